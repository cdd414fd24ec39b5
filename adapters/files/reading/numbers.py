"""Numbers in any region's spelling. One that could mean two things is refused."""

import math
import re
from collections.abc import Iterable

from adapters.files.reading.problems import quoted
from engine.model.errors import InputError

UNSURE = "?"
"""A decimal mark that is not known, in a file where even 1.500 may mean thousands."""


class AmbiguousNumberError(InputError):
    """A number whose mark could be a decimal mark or could set off thousands."""


_QUANTITY = re.compile(
    r"(?P<sign>[+\-\u2212]?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[\s'’_](?=[0-9]{3}))*)"
    r"(?P<exponent>[eE][+-]?[0-9]{1,4})?\s*(?P<unit>[^\d\s.,].*)?"
)
_SPACER = re.compile(r"[\s'’_]")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?P<mark>[^0-9])(?:[0-9]{2,3}(?P=mark))*[0-9]{3}")
_MOST_CHARACTERS = 400
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def split_quantity(value: object, wanted: str, decimal: str | None = None) -> tuple[float, str]:
    """A finite number and the unit after it. `decimal` only matters for the likes of 1,500."""
    number, unit = math.nan, ""
    if isinstance(value, float) or (type(value) is int and abs(value) < 1e300):
        number = float(value)
    elif isinstance(value, str) and (parts := _parts(value)):
        whole, fraction = _split_digits(parts, decimal)
        if whole.isdigit() or _GROUPED.fullmatch(whole):
            sign = "-" if parts["sign"] not in "+" else ""
            digits = f"{re.sub('[^0-9]', '', whole)}.{_SPACER.sub('', fraction)}"
            number, unit = float(f"{sign}{digits}{parts['exponent'] or ''}"), parts["unit"] or ""
    if not math.isfinite(number):
        raise InputError(f"{quoted(value)} is not {wanted}")
    return number + 0.0, unit  # adding 0.0 turns -0.0 into 0.0


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the unambiguous numbers among these cells imply."""
    marks = set()
    for cell in cells:
        parts = _parts(cell) if "." in cell or "," in cell else None
        if parts and not _could_be_thousands(parts) and (found := _marks(parts["digits"])):
            grouping_only = found.count(found[-1]) > 1
            if not grouping_only or _GROUPED.fullmatch(parts["digits"]):
                marks.add({".": ",", ",": "."}[found[-1]] if grouping_only else found[-1])
    return marks


def times_ten_to(number: float, power: int) -> float:
    """Shifts the decimal point exactly: 99.9 / 100 is not the float that 0.999 is."""
    digits, _, exponent = repr(number).partition("e")
    return float(f"{digits}e{int(exponent or 0) + power}")


def narrow(text: str) -> str:
    """Full-width letters, digits and brackets, as East Asian keyboards type them, in ASCII."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def _parts(text: str) -> re.Match[str] | None:
    return _QUANTITY.fullmatch(narrow(text).strip()) if len(text) <= _MOST_CHARACTERS else None


def _marks(digits: str) -> list[str]:
    return [character for character in digits if character in ".,"]


def _could_be_thousands(parts: re.Match[str]) -> bool:
    return not parts["exponent"] and bool(_EITHER_WAY.fullmatch(parts["digits"]))


def _split_digits(parts: re.Match[str], decimal: str | None) -> tuple[str, str]:
    """What stands before and after the decimal mark."""
    digits = parts["digits"]
    marks = _marks(digits)
    if not marks or marks.count(marks[-1]) > 1:
        return digits, ""
    whole, mark, fraction = digits.rpartition(marks[-1])
    if _could_be_thousands(parts):
        if decimal == UNSURE or (decimal is None and mark == ","):
            raise AmbiguousNumberError(
                f"{digits!r} could be {whole}{fraction} or {float(f'{whole}.{fraction}'):g}; "
                "write it that way, or name the decimal mark with --decimal"
            )
        if mark != (decimal or "."):
            return digits, ""
    return whole or "0", fraction
