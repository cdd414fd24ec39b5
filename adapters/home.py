"""Where Plait keeps its state."""

import os
from pathlib import Path

from platformdirs import user_state_path


def state_directory() -> Path:
    return Path(os.environ.get("PLAIT_HOME") or user_state_path("plait")).expanduser()
