"""Bar charts in plain text."""

from collections.abc import Callable, Mapping, Sequence

_EIGHTHS = " ▏▎▍▌▋▊▉"
_FULL = "█"
_GAP = "  "
_WIDEST_BAR = 24


def bar_chart(
    rows: Sequence[str],
    series: Mapping[str, Sequence[float | None]],
    label: Callable[[float], str],
    width: int,
) -> list[str]:
    """A column of bars for each series, all from zero and on one scale. None leaves a dash."""
    known = [value for values in series.values() for value in values if value is not None]
    longest = max(known, default=0) or 1
    row_width = max(map(len, rows))
    label_width = max((len(label(value)) for value in known), default=1)
    room = (width - row_width) // len(series) - len(_GAP) - label_width - 1
    bar_width = max(1, min(room, _WIDEST_BAR))

    def cell(value: float | None) -> str:
        if value is None:
            return "–".rjust(label_width)
        return f"{label(value):>{label_width}} {_bar(value / longest * bar_width)}"

    def line(name: str, cells: Sequence[str]) -> str:
        padded = (text.ljust(label_width + 1 + bar_width) for text in cells)
        return _GAP.join([name.rjust(row_width), *padded]).rstrip()

    body = zip(rows, *series.values(), strict=True)
    return [line("", list(series)), *(line(row, [*map(cell, values)]) for row, *values in body)]


def _bar(cells: float) -> str:
    whole, eighths = divmod(round(cells * 8), 8)
    return _FULL * whole + _EIGHTHS[eighths].strip()
