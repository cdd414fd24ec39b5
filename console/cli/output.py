"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from engine.model.units import printable

CHECK_FAILED = 3
"""The exit code when --check finds something."""


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)


def warn(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


def warning(*texts: str) -> None:
    warn(*(f"Warning: {text}" for text in texts))


def say_json(value: object, *, indent: int | None = 2) -> None:
    text = json.dumps(value, indent=indent, ensure_ascii=False, allow_nan=False)
    # JSON escapes only the lowest control characters, and terminals obey some of the others.
    # Nor would it be JSON in any encoding but UTF-8.
    plain = text.replace("\n", "").isprintable() and (sys.stdout.encoding or "").lower() == "utf-8"
    print(text if plain else json.dumps(value, indent=indent))
    sys.stdout.flush()


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> None:
    """Prints aligned columns. `align` has an "r" for each column that is set to the right."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = []
        for cell, width, side in zip(line, widths, align.ljust(len(widths)), strict=False):
            padding = " " * (width - cell_len(cell))
            cells.append(padding + cell if side == "r" else cell + padding)
        print("  ".join(cells).rstrip())


@contextmanager
def progress_line() -> Iterator[Callable[[str, float], None]]:
    """Yields a callback that shows a stage and its share done, if a person is watching."""
    shown = ""

    def show(stage: str, done: float) -> None:
        nonlocal shown
        text = f"{done:4.0%} {printable(stage)}"
        if text != shown and sys.stderr.isatty():
            shown = text
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
