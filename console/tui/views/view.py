"""What the app needs from each view."""

from textual.containers import Container

from console.tui.listings.flows import FlowFacts
from console.tui.listings.switches import SwitchFacts
from console.tui.shift import Shift
from console.tui.widgets.dialogs import CloseUp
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
        self.draw()
        self.query(".first").first().focus()

    def open_close_up(self, element: Element) -> None:
        """The flows on a link, or the rules on a switch."""
        shift, name = self.shift, element.name
        if element.kind == "link":
            self.app.push_screen(CloseUp(lambda: FlowFacts(shift.desk.snapshot).on_link(name)))
        else:
            self.app.push_screen(CloseUp(lambda: SwitchFacts(shift.desk.snapshot).rules(name)))
