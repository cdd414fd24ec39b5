"""Collects what is wrong with a file, so that one attempt shows all of it."""

from collections.abc import Callable

from engine.model.errors import InputError
from engine.model.units import printable

Warn = Callable[[str], None]

MOST_PROBLEMS = 20


def ignore(_warning: str) -> None:
    """Stands in when nobody listens for warnings."""


def quoted(value: object) -> str:
    """A value as a message shows it, cut short if it is long."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a mapping"
    shown = repr(value)
    return shown if len(shown) <= 60 else f"{shown[:56]}...{shown[-1]}"


class Problems:
    """Errors and warnings about one file. A place is "line 4", a field, or "" for the whole."""

    def __init__(self, origin: str, warn: Warn = ignore) -> None:
        self.origin = origin
        self.listener = warn
        self._found: list[str] = []

    def warn(self, place: str, message: str) -> None:
        self.listener(self._located(place, message))

    def add(self, place: str, message: str) -> None:
        """Notes an error and lets reading go on, until there are too many to be worth it."""
        if len(self._found) == MOST_PROBLEMS:
            raise self.fatal("", f"stopped after {MOST_PROBLEMS} errors; there are more")
        self._found.append(self._located(place, message))

    def fatal(self, place: str, message: str) -> InputError:
        """The error to raise when reading cannot go on. It includes those found before."""
        return InputError("\n".join([*self._found, self._located(place, message)]))

    def raise_any(self) -> None:
        if self._found:
            raise InputError("\n".join(self._found))

    def _located(self, place: str, message: str) -> str:
        return printable(f"{self.origin}{', ' if place else ''}{place}: {message}")
