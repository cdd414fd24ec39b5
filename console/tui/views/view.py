"""What the app needs from each view."""

from textual.containers import Container

from console.tui.listings.flows import FlowFacts
from console.tui.listings.switches import SwitchFacts
from console.tui.shift import Shift
from console.tui.widgets.dialogs import CloseUp, Page
from engine.model.network import Element


class View(Container):
    TAB = ""

    def __init__(self, shift: Shift) -> None:
        super().__init__()
        self.shift = shift

    @property
    def selection(self) -> Element | None:
        """What the keys to fail and to drain act on."""
        return None

    def draw(self) -> None:
        """Called whenever there is something new, and only while this view is in sight."""
        raise NotImplementedError

    def enter(self) -> None:
        self.query(".first").first().focus()

    def open_close_up(self, element: Element) -> None:
        """The flows on a link, or the rules on a switch."""
        shift, name = self.shift, element.name
        if element.kind == "link":
            close_up = CloseUp(
                lambda: FlowFacts(shift.desk.snapshot).on_link(name),
                lambda pair: Page("Flow", FlowFacts(shift.desk.snapshot).detail(pair)),
            )
        else:
            close_up = CloseUp(
                lambda: SwitchFacts(shift.desk.snapshot).rules(name),
                lambda rule: Page(f"On {name}", SwitchFacts(shift.desk.snapshot).rule(name, rule)),
            )
        self.app.push_screen(close_up)
