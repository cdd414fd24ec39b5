"""Progress, cancellation and the time limit."""

import math
import time
from collections.abc import Callable

from engine.model.errors import PlaitError

Progress = Callable[[str, float], None]
"""Is told a stage and the share of the work done. It cancels by raising CancelledError."""


class Pace:
    """Long loops call `tick` often, so that the operator sees progress and can cancel."""

    def __init__(self, progress: Progress | None = None, time_limit: float | None = None) -> None:
        self._progress = progress
        self._time_limit = time_limit
        self._deadline = time.monotonic() + (time_limit or math.inf)
        self._stage = ""
        self._done = self._stage_end = 0.0
        self.cut_short = False
        """Whether some work was left out for lack of time."""

    def begin(self, stage: str, until: float) -> None:
        """Starts a stage, at whose end the share `until` of all the work will be done."""
        self._stage, self._done = stage, self._stage_end
        self._stage_end = max(self._stage_end, until)
        self.tick(0)

    def tick(self, share_of_rest: float = 0.01) -> None:
        self._done += (self._stage_end - self._done) * share_of_rest
        if self._progress:
            self._progress(self._stage, self._done)

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def out_of_time(self) -> bool:
        """Asked before work that a sound plan can do without."""
        self.tick()
        self.cut_short = self.cut_short or self.seconds_left <= 0
        return self.cut_short

    def too_late(self, what: str) -> PlaitError:
        return PlaitError(
            f"the time limit of {self._time_limit:g} s ran out before {what}; allow more time"
        )
