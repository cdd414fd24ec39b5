"""Failures that are told to the operator as one message, never as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class PlaitError(Exception):
    """The request was sound but could not be done. Exit code 1."""


class InputError(PlaitError):
    """A file, name or setting is wrong. Exit code 2."""


class CancelledError(PlaitError):
    """The operator stopped the work."""


def message_of(error: Exception) -> str:
    """For code that must carry on whatever goes wrong."""
    return str(error) if isinstance(error, PlaitError) else f"internal error: {error!r}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known name, or nothing if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
