"""Reads the cells of an Excel workbook as text."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from sessions.errors import InputError
from sessions.user_files.text import read_bytes

_MAX_UNPACKED_BYTES = 100_000_000


def is_workbook(path: Path) -> bool:
    """By content, since a renamed file keeps its format."""
    return path.is_file() and zipfile.is_zipfile(path)


def read_sheets(path: Path, max_bytes: int, max_rows: int) -> dict[str, list[list[str]]]:
    """The visible sheets, by name. Of a sheet that is too long, only enough to tell so."""
    import openpyxl

    content = io.BytesIO(read_bytes(path, max_bytes))
    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(content).infolist())
            > _MAX_UNPACKED_BYTES
        ):
            raise InputError(f"{path} is too large a workbook. Save the table alone, as CSV.")
        # It warns of styles and extensions that it drops, which do not touch the values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    # Some programs state a wrong size, which would cut the table short.
                    sheet.reset_dimensions()
                    sheets[sheet.title] = _rows(sheet.iter_rows(values_only=True), max_rows)
            return sheets
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"{path} is not an xlsx workbook, or it is damaged. Save it as xlsx or CSV."
        ) from None


def _rows(values: Iterable[Sequence[object]], max_rows: int) -> list[list[str]]:
    rows: list[list[str]] = []
    filled = 0
    for row in values:
        rows.append([_text(value) for value in row])
        filled += any(rows[-1])
        if filled > 2 * max_rows + 100:
            break
    return rows


def _text(value: object) -> str:
    if isinstance(value, bool):
        # Excel turns the typed word "true" into a truth value.
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
