"""Reads the numbers of a table, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

_NO_VALUE = ("", "n/a", "na", "nan", "#n/a", "null", "none")
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)\d*([.,]?)\d*(e[+-]?\d+)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_LONGEST = 400


def decimal_marks(cells: Iterable[str]) -> str:
    """The marks that these cells use where they cannot be separating thousands."""
    sure = (cell for cell in cells if len(cell) < _LONGEST and not _MAYBE_THOUSANDS.fullmatch(cell))
    return "".join(sorted({found[1] for cell in sure if (found := _NUMBER.fullmatch(cell))}))


def parse_number(cell: str, marks: str) -> float | None:
    """None for a cell that says there is no value. Raises ValueError with a remedy."""
    plain = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if plain.lower() in _NO_VALUE:
        return None
    if unsure := _MAYBE_THOUSANDS.fullmatch(plain):
        # A point is decimal unless the table uses commas; a comma only if it uses nothing else.
        if (marks == ",") != (unsure[1] == ","):
            whole, decimal = plain.replace(unsure[1], ""), plain.replace(",", ".")
            raise ValueError(
                f"{cell!r} may mean {whole} or {decimal}. Write all numbers with one decimal mark, "
                "best a point, and with none between thousands."
            )
    elif grouped := _GROUPED.fullmatch(plain):
        plain = plain.replace(grouped[1], "")
    if len(plain) < _LONGEST and _NUMBER.fullmatch(plain):
        number = float(plain.replace(",", "."))
        if math.isfinite(number):
            return number
    raise ValueError(f"{cell[:40]!r} is not a number. Write it as in 1234.5, with no unit.")
