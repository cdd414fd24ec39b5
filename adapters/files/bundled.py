"""The networks, traces and drills that ship with Plait."""

from pathlib import Path

import plait_fixtures


def bundled(kind: str) -> dict[str, Path]:
    """The files of one kind ("networks", "traces" or "drills") by the names that select them."""
    folder = Path(plait_fixtures.__file__).with_name(kind)
    return {path.stem: path for path in sorted(folder.glob("*.*"))}
