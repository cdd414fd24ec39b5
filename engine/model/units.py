"""Figures in the words that operators read."""

import math
from collections.abc import Iterable


def rate_text(bits_per_second: float) -> str:
    for prefix, size in (("E", 1e18), ("P", 1e15), ("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(bits_per_second) >= size * 0.9995:
            return f"{bits_per_second / size:.3g} {prefix}bit/s"
    return f"{bits_per_second:.0f} bit/s"


def volume_text(bits: float) -> str:
    return rate_text(bits).removesuffix("/s")


def percent_text(share: float) -> str:
    """A share to one decimal, which reads 0% or 100% only if it is."""
    if 0 < share < 0.001:
        return "<0.1%"
    return "99.9%" if 0.999 < share < 1 - 1e-9 else f"{share:.1%}"


def chance_text(probability: float) -> str:
    """A probability close to 1, cut (never rounded up) two digits after its nines."""
    if probability >= 1:
        return "100%"
    decimals = min(10, max(1, math.floor(nines(probability))))
    percent = math.floor(probability * 10 ** (decimals + 2) + 1e-6) / 10**decimals
    return f"{percent:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def nines(probability: float) -> float:
    """0.999 is three nines."""
    return math.inf if probability >= 1 else abs(math.log10(1 - probability))


def duration_text(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds * 1000:.0f} ms" if 0 < seconds < 1 else f"{seconds:.3g} s"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Iterable[str], most: int = 5, separator: str = ", ") -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + rest


def printable(text: str) -> str:
    """Text that is safe for a terminal: control characters are shown, not obeyed."""
    return text.translate(_VISIBLE_CONTROLS)


_BIDI_CONTROLS = (*range(0x202A, 0x202F), *range(0x2066, 0x206A))
_VISIBLE_CONTROLS = {
    code: f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"
    for code in (*range(0x20), *range(0x7F, 0xA0), 0x2028, 0x2029, *_BIDI_CONTROLS)
}
