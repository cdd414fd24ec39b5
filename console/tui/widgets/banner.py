"""The three lines above every view: where you are, the views, and what is wrong."""

from collections.abc import Sequence

from rich.style import Style
from rich.text import Text
from textual.widgets import Static

from console.reports.network import assumptions
from console.tui import look
from console.tui.desks.desk import Desk, Mode
from console.tui.desks.drill import DrillDesk
from console.tui.desks.replay import ReplayDesk
from console.tui.desks.watched import WatchedDesk
from console.tui.desks.workbench import Work
from console.tui.shift import Shift
from console.tui.status import STALE_S, findings
from engine.model.units import percent_text

_BADGES = {Mode.SIMULATED: "blue", Mode.LIVE: "red", Mode.DRILL: "yellow", Mode.REPLAY: "magenta"}
_ASSUMED = {"capacity": "capacity", "fail_prob": "risk", "table_size": "tables"}


class Banner(Static):
    _shown: Text | None = None

    def show(self, shift: Shift, names: Sequence[str], current: int) -> None:
        desk, home, work, width = shift.desk, shift.home, shift.bench.work, self.size.width
        badge = look.plain(f" {desk.mode} ", f"bold reverse {_BADGES[desk.mode]}")
        name = look.plain(f" {desk.snapshot.network.name}", "bold")
        where = Text.assemble(badge, name, look.plain(f"  {desk.place}"))
        text = look.stacked(
            [
                look.spread(where, _state(desk, home), width),
                _tabs_and_assumptions(desk, names, current, width),
                look.spread(_verdict(desk, home, work), _progress(work), width),
            ]
        )
        if text != self._shown:
            self._shown = text
            self.update(text, layout=False)
        self.set_class(desk.mode == Mode.LIVE, "-live")


def tabs(names: Sequence[str], current: int, action: str) -> Text:
    """A row of names, each of which runs `action` with its index when clicked."""
    line = Text()
    for index, name in enumerate(names):
        style = Style(reverse=index == current, bold=index == current)
        line.append(f" {name} ", style + Style.from_meta({"@click": f"{action}({index})"}))
    return line


def _state(desk: Desk, home: WatchedDesk) -> Text:
    parts = [look.plain("read-only", "bold")] if home.read_only else []
    if isinstance(desk, WatchedDesk):
        age = desk.age_s
        stale = age is not None and age > STALE_S
        parts += [
            _recovery(desk),
            look.plain(
                "no data yet" if age is None else f"data {age:.0f} s old",
                f"bold reverse {look.BAD}" if stale else "",
            ),
        ]
    elif isinstance(desk, DrillDesk):
        parts += [look.plain(f"traffic × {desk.scale:g}")] if desk.scale != 1 else []
        parts += [look.plain("BEFORE recovery" if desk.show_before else "after recovery", "bold")]
    elif isinstance(desk, ReplayDesk):
        parts += [look.plain("synthetic data" if desk.trace.synthetic else "recorded data")]
    return Text(" · ").join(parts) + Text(" ")


def _recovery(desk: WatchedDesk) -> Text:
    protected = desk.armed or desk.watched_elsewhere
    if protected and desk.vigil.watcher.error:
        return look.plain("recovery STALLED", look.BAD)
    if protected:
        return look.plain("recovery armed" if desk.armed else "recovery by plait watch", look.GOOD)
    writer = desk.vigil.other_writer
    return look.plain(f"locked by {writer.program}" if writer else "recovery OFF", look.BUSY)


def _tabs_and_assumptions(desk: Desk, names: Sequence[str], current: int, width: int) -> Text:
    line = tabs([f"{index + 1} {name}" for index, name in enumerate(names)], current, "app.view")
    assumed = assumptions(desk.snapshot.network, desk.snapshot.settings)
    topics = [_ASSUMED.get(topic, topic.replace("_", " ")) for topic in assumed]
    note = f"assumed: {', '.join(topics)} " if topics else ""
    if len(note) + line.cell_len >= width:
        note = "assumed: see ? "
    return look.spread(line, look.plain(note, look.FAINT), width)


def _verdict(desk: Desk, home: WatchedDesk, work: Work | None) -> Text:
    snapshot = desk.snapshot
    if work and desk.mode != Mode.LIVE and snapshot.plan is None:
        return look.plain(" Making the first plan for the simulator")
    found = findings(desk)
    if desk is not home and home.mode == Mode.LIVE:
        # A rehearsal must never hide a real incident.
        found[:0] = [(lvl, f"LIVE: {text}") for lvl, text in findings(home) if lvl == "error"][:1]
    current = snapshot.installed and snapshot.plan and snapshot.plan is desk.operations.plan
    if current and snapshot.peak is not None and all(level == "info" for level, _ in found):
        found.insert(0, ("good", f"all clear; the highest load is {percent_text(snapshot.peak)}"))
    line = Text(" ") + Text("  ").join(look.marked(*finding) for finding in found)
    line.stylize("bold")
    return line


def _progress(work: Work | None) -> Text:
    if work is None:
        return Text()
    return Text.assemble(f"{work.kind} ", look.bar(work.done, 8, look.QUIET), f" {work.done:.0%} ")
