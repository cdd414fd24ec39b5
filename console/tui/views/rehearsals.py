"""View 6: drills, or the report of the replay that is running."""

from collections.abc import Iterator
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from adapters.files.bundled import bundled
from console.reports import rehearsals as report
from console.tui import look
from console.tui.desks.drill import DrillDesk
from console.tui.desks.replay import ReplayDesk
from console.tui.guard import guarded
from console.tui.listings.rehearsals import (
    availability_listing,
    failures_listing,
    incidents_listing,
)
from console.tui.map.widget import Map, scene_of
from console.tui.views.view import View
from console.tui.widgets.dialogs import Prompt
from console.tui.widgets.listing import lines_listing
from console.tui.widgets.sheet import Sheet
from engine.model.network import Element, Network
from engine.model.trace import Trace
from engine.model.units import counted, listed, percent_text

_INTRODUCTION = (
    "A drill fails things on a copy of the switches as they are now. Nothing real changes.",
    "",
    "Space   fail or restore this one",
    "< >     less or more traffic",
    "r       rank every failure by harm",
    "t       replay a trace",
)


class Rehearsals(View):
    TAB = "Drills"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "app.fail", "Fail"),
        Binding("r", "rank", "Rank"),
        Binding("greater_than_sign", "scale(0.1)", "Traffic", key_display="<>"),
        Binding("less_than_sign", "scale(-0.1)", show=False),
        Binding("t", "open_trace", "Replay"),
    ]

    def compose(self) -> ComposeResult:
        self._left, self._right = Sheet(id="choices", opens=False), Sheet(opens=False)
        self._figures, self._map = Static(id="figures"), Map()
        with Horizontal(id="upper"):
            yield self._left.add_class("first")
            yield Vertical(self._figures, self._right)
        yield self._map

    @property
    def selection(self) -> Element | None:
        return row if isinstance(row := self._left.row, Element) else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action == "open_trace" or not isinstance(self.shift.desk, ReplayDesk)

    def draw(self) -> None:
        desk = self.shift.desk
        self._left.opens = isinstance(desk, ReplayDesk)
        self.set_class(isinstance(desk, ReplayDesk), "-replay")
        if isinstance(desk, ReplayDesk):
            self._left.show(incidents_listing(desk.trace, desk.report))
            self._right.show(availability_listing(desk.report))
            title, lines = "Replay", _replay_lines(desk)
        elif isinstance(desk, DrillDesk):
            self._left.show(failures_listing(desk.snapshot.network, desk.failed, desk.ranking))
            changes = [look.signed(line) for line in desk.changes[1:]]
            self._right.show(lines_listing("What recovery wrote", changes, "Nothing."))
            title, lines = "Drill", _drill_lines(desk)
        else:
            self._left.show(failures_listing(desk.snapshot.network, set(), {}))
            self._right.show(lines_listing("What recovery wrote", [], "No drill is running."))
            title, lines = "Drills and replay", iter(_INTRODUCTION)
        self._figures.border_title = title
        self._figures.update(look.stacked(lines))
        self._map.show(scene_of(desk.snapshot))
        self._map.select(self.selection)

    def on_sheet_moved(self) -> None:
        self._map.select(self.selection)

    def on_sheet_opened(self, event: Sheet.Opened) -> None:
        if isinstance(desk := self.shift.desk, ReplayDesk) and desk.report:
            desk.playing = False
            desk.seek(desk.report.incidents[event.row].worst_time)

    @guarded
    def action_rank(self) -> None:
        self.shift.rehearse(DrillDesk.rank_all)

    @guarded
    def action_scale(self, step: float) -> None:
        self.shift.rehearse(lambda desk: desk.rescale(step))

    def action_open_trace(self) -> None:
        def start(typed: str) -> None:
            def read(network: Network) -> Trace:
                from adapters.files.traces import load_trace

                return load_trace(typed, network)

            self.shift.replay(read)

        lines = ["A trace file, or one that ships with Plait:", ", ".join(bundled("trace"))]
        self.app.push_screen(Prompt("Replay a trace", lines, start))


def _drill_lines(desk: DrillDesk) -> Iterator[Text | str]:
    if desk.ranked_share is not None:
        yield Text.assemble("Ranking ", look.bar(desk.ranked_share, 20, look.QUIET))
    if (result := desk.result) is None:
        yield from _INTRODUCTION[2:]
        return
    yield look.plain(
        f"{counted(result.flows_hit, 'flow') + ' hit':20}{'Before':>11}{'Recovered':>12}", "bold"
    )
    for label, before, after in report.drill_rows(result):
        yield f"{label:20}{before:>11}{after:>12}"
    network = desk.snapshot.network
    if hot := report.overloaded(network, result.after):
        yield look.marked("error", listed((f"{name} {percent_text(hot[name])}" for name in hot), 2))
    if cut_off := [" → ".join(network.demands[index].pair) for index in result.cut_off]:
        yield look.marked("error", f"cut off: {listed(cut_off, 2)}")


def _replay_lines(desk: ReplayDesk) -> Iterator[Text | str]:
    if desk.report is None:
        yield Text.assemble("Playing it through ", look.bar(desk.reported_share, 16, look.QUIET))
    else:
        yield from (
            f"{label:20}{value:>14}" for label, value in report.replay_figures(desk.report).items()
        )
