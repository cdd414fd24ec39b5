"""Turns raw reports into the alternating changes that a Trace promises."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from engine.model.network import Element
from engine.model.trace import Event, StateChange
from engine.model.units import counted, listed


@dataclass
class Tidier:
    """Drops the reports that change nothing, and keeps count of them.

    A report normally states what is so, and the latest one holds. If `overlapping`, each failure
    is an outage of its own, and an element is down until the last of them has ended.
    """

    overlapping: bool = False
    _open: Counter[Element] = field(default_factory=Counter, init=False)
    _repeats: int = field(default=0, init=False)
    _unexplained: int = field(default=0, init=False)

    def changes(self, reports: Iterable[Event]) -> Iterator[Event]:
        """`reports` are in time order."""
        for report in reports:
            if not isinstance(report, StateChange) or self._changes_state(report):
                yield report

    def notes(self) -> Iterator[str]:
        if self._repeats and self.overlapping:
            yield f"merged {counted(self._repeats, 'outage')} into overlapping ones"
        elif self._repeats:
            yield f"merged {counted(self._repeats, 'report')} that repeated a known state"
        if self._unexplained:
            reports = counted(self._unexplained, "report")
            yield f"ignored {reports} of coming up with no failure before"
        if endless := sorted(element.name for element in +self._open):
            outages = counted(len(endless), "outage")
            yield f"{outages} with no end, taken to last to the end of the trace: {listed(endless)}"

    def _changes_state(self, report: StateChange) -> bool:
        if report.up and report.element not in self._open:
            self._unexplained += 1
            return False
        before = self._open[report.element]
        if self.overlapping:
            after = max(0, before - 1) if report.up else before + 1
        else:
            after = 0 if report.up else 1
        self._open[report.element] = after
        changed = bool(before) != bool(after)
        self._repeats += not changed and not (self.overlapping and report.up)
        return changed
