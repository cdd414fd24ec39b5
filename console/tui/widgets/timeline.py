"""A replay's place in its trace, under every view."""

from collections import Counter
from functools import lru_cache

from rich.text import Text
from textual import events
from textual.widgets import Static

from adapters.files.quantities import parse_duration, parse_time
from console.reports.rehearsals import moment_text
from console.tui import look
from console.tui.desks.replay import ReplayDesk
from console.tui.widgets.dialogs import Prompt
from engine.model.errors import InputError
from engine.model.trace import StateChange
from engine.model.units import duration_text


class Timeline(Static):
    _desk: ReplayDesk | None = None
    _shown: Text | None = None

    def show(self, desk: ReplayDesk | None) -> None:
        self._desk, self.display = desk, desk is not None
        if desk is None or not self.size.width:
            return
        trace, width = desk.trace, self.size.width
        here, failures = _column(desk, desk.time, width), _failures(desk, width)
        track = Text()
        for x in range(width):
            if x == here:
                track.append("█", "bold")
            elif failures[x]:
                track.append("┃" if failures[x] > 1 else "│", look.BAD)
            else:
                track.append("━" if x < here else "─", look.PICKED if x < here else look.FAINT)
        state = "▶ playing" if desk.playing else "‖ paused"
        progress = (
            f"{duration_text(desk.time - trace.start)} of {duration_text(trace.end - trace.start)}"
        )
        caption = f"{state} × {desk.speed:,}   {moment_text(trace, desk.time)}   {progress}"
        if (text := look.stacked([track, caption])) != self._shown:
            self._shown = text
            self.update(text, layout=False)

    def on_click(self, event: events.Click) -> None:
        if self._desk and (offset := event.get_content_offset(self)):
            trace = self._desk.trace
            self._desk.seek(trace.start + (trace.end - trace.start) * offset.x / self.size.width)


def seek_prompt(desk: ReplayDesk) -> Prompt:
    trace = desk.trace

    def seek(typed: str) -> None:
        if typed.startswith(("+", "-")):
            time = desk.time + int(typed[0] + "1") * parse_duration(typed[1:])
        else:
            time = parse_time(typed) if ":" in typed or "-" in typed else parse_duration(typed)
            time += trace.start if trace.dated and time < trace.end - trace.start else 0
        if not trace.start <= time <= trace.end:
            raise InputError(f"the trace runs from {span}")
        desk.seek(time)

    span = f"{moment_text(trace, trace.start)} to {moment_text(trace, trace.end)}"
    return Prompt("Go to", [f"A time from {span}; or 2h from the start; or +10m or -30s."], seek)


def _column(desk: ReplayDesk, time: float, width: int) -> int:
    span = desk.trace.end - desk.trace.start
    return min(int((time - desk.trace.start) / (span or 1) * width), width - 1)


@lru_cache(maxsize=1)
def _failures(desk: ReplayDesk, width: int) -> Counter[int]:
    return Counter(
        _column(desk, moment.time, width)
        for moment in desk.moments
        if isinstance(moment.event, StateChange) and not moment.event.up
    )
