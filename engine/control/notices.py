"""Things that happen, told as they happen."""

from collections.abc import Callable
from typing import Literal

Level = Literal["info", "good", "warning", "error"]
Notify = Callable[[Level, str], None]
