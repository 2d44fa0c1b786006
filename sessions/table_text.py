"""Writes tables as text, for programs or for spreadsheets."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

MISSING = "n/a"
Cell = str | int | float | None

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠", "'")


def program_table(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Tab-separated, as BIDS has it. Text is kept as it is, and quoted where it needs to be."""
    return _joined([columns, *([_written(cell) for cell in row] for row in rows)], "\t")


def spreadsheet_table(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Comma-separated, with the mark that makes Excel read UTF-8. No cell can run as a formula."""
    cells = (
        [_guarded(cell) if isinstance(cell, str) else _written(cell) for cell in row]
        for row in (columns, *rows)
    )
    return "\ufeff" + _joined(cells, ",")


def unguarded(text: str) -> str:
    """The text that `spreadsheet_table` was given for a cell."""
    parts = text.split(";")
    return ";".join(part[1:] if _guarded(part[1:]) == part != "" else part for part in parts)


def _guarded(text: str) -> str:
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
    parts = text.split(";")
    return ";".join(f"'{p}" if p.lstrip().startswith(_FORMULA_STARTS) else p for p in parts)


def _written(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.6f}" if math.isfinite(cell) else MISSING
    return MISSING if cell is None or cell == "" else str(cell)


def _joined(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([cell.replace("\r", "\n") for cell in row] for row in rows)
    return text.getvalue()
