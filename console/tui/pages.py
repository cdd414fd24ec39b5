"""The help page and the list of events."""

from rich.table import Table
from rich.text import Text

from console.reports.network import assumed_lines, network_line
from console.tui import look
from console.tui.desks.desk import Desk, Notice
from console.tui.keys import KEYS, MARKS
from console.tui.status import findings
from console.tui.widgets.dialogs import CloseUp, Page
from console.tui.widgets.listing import Column, Listing


def help_page(desk: Desk) -> Page:
    network = desk.snapshot.network
    keys = Table.grid(padding=(0, 2))
    keys.add_column(max_width=14)
    for heading, rows in (*KEYS.items(), ("Marks", MARKS)):
        keys.add_row()
        keys.add_row(look.plain(heading, "bold"))
        for key, meaning in rows:
            keys.add_row(look.plain(key, look.QUIET), look.plain(meaning))
    about: list[Text | str] = [
        look.plain(network_line(network), "bold"),
        *assumed_lines(network, desk.snapshot.settings),
    ]
    return Page("Help", look.stacked([*about, *(look.marked(*f) for f in findings(desk))]), keys)


def events_page(desk: Desk) -> CloseUp:
    columns: list[Column[Notice]] = [
        Column(
            "Time",
            max((len(n.when) for n in tuple(desk.notices)), default=8),
            lambda notice, _: notice.when,
        ),
        Column("Event", 20, lambda notice, _: look.marked(notice.level, notice.text), most=1000),
    ]
    return CloseUp(
        lambda: Listing(
            "Events", columns, tuple(desk.notices)[::-1], lambda n: n.text, "None yet."
        ),
        lambda notice: Page(notice.when, look.stacked(notice.text.split("\n"))),
    )
