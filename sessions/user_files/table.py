"""Reads tables as people save them: CSV, TSV, xlsx or plain text."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sessions.errors import InputError
from sessions.user_files.number import decimal_marks, parse_number
from sessions.user_files.text import read_text, tidy
from sessions.user_files.workbook import is_workbook, read_sheets

MAX_BYTES = 20_000_000
MAX_ROWS = 100_000
# A spreadsheet may be saved with all its empty rows.
_ROWS_OF_A_SHEET = 1 << 20
_HEADER_WITHIN_ROWS = 30
_SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", _SPACES)
# What Excel makes of a name such as OCT1, and of a word that begins like a formula.
_CONVERTED = re.compile(
    r"\d{4}-\d\d-\d\d 00:00:00|\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
    r"|#(NAME\?|REF!|VALUE!|N/A)"
)

_Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]
    """By column, trimmed and otherwise as written: "null", "NA" and "true" stay words."""
    decimal_marks: Mapping[str, str]
    """By column, what the other numbers show of the meaning of 1,250 or 1.250."""

    def text(self, column: str) -> str | None:
        """None where the column is absent, or the cell is empty or `n/a`."""
        cell = self.cells.get(column, "")
        return None if cell.lower() in ("", "n/a") else cell

    def name(self, column: str) -> str | None:
        """Like `text`, but refuses what a spreadsheet has turned into a date or an error."""
        cell = self.text(column)
        if cell and _CONVERTED.fullmatch(cell):
            raise self.error(
                column,
                f"a spreadsheet has turned this into {cell!r}. Format the column as text, and "
                "type it again.",
            )
        return cell

    def number(self, column: str) -> float | None:
        """With a decimal point or comma. None where the cell says that there is no value."""
        try:
            return parse_number(self.cells.get(column, ""), self.decimal_marks.get(column, ""))
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def error(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}, column {column}: {problem}")


@dataclass(frozen=True)
class Table:
    path: Path
    columns: tuple[str, ...]
    """In lower case, with `_` for spaces and hyphens."""
    rows: tuple[Row, ...]


def read_table(
    path: Path,
    required: Sequence[str],
    aliases: Mapping[str, Sequence[str]] | None = None,
    headerless: bool = False,
    max_rows: int = MAX_ROWS,
    language: str | None = None,
) -> Table:
    """The header is the first row that names every required column; a title may stand above it.

    `aliases` gives other headings for a column. With `headerless`, a file of one column and no
    header is taken as the first required column. `language` is as for `read_text`.
    """
    names = {alias: name for name, others in (aliases or {}).items() for alias in others}
    workbook = is_workbook(path)
    if workbook:
        readings = {
            sheet: _filled(enumerate(rows, 1))
            for sheet, rows in read_sheets(path, MAX_BYTES, max_rows).items()
        }
    else:
        text = read_text(path, MAX_BYTES, language)
        if text.count("\n") > _ROWS_OF_A_SHEET:
            raise _too_long(path, max_rows)
        readings = {delimiter: _split(path, text, delimiter) for delimiter in _DELIMITERS}
    tops = {
        key: list(itertools.islice(rows, _HEADER_WITHIN_ROWS)) for key, rows in readings.items()
    }
    headers = {
        key: header for key, top in tops.items() if (header := _header(top, required, names))
    }
    if not workbook and len(headers.get(_SPACES, (0, ()))[1]) > 1 and len(required) == 1:
        # Otherwise a title such as "Word list" would pass for a header.
        del headers[_SPACES]
    if not headers and not headerless:
        raise _no_header(path, required, tops.values())
    choices = list(headers or (key for key, top in tops.items() if top))
    if workbook and len(choices) > 1:
        raise InputError(
            f"{path} has several sheets that could be meant ({', '.join(choices)}). "
            "Save the right one as a file of its own."
        )
    if not choices:
        return Table(path, tuple(required), ())
    if headers:
        key = max(headers, key=lambda key: len(headers[key][1]))
        place, columns = headers[key]
    else:
        key, place, columns = choices[0], -1, [required[0]]
    lines = list(
        itertools.islice(itertools.chain(tops[key][place + 1 :], readings[key]), max_rows + 1)
    )
    if len(lines) > max_rows:
        raise _too_long(path, max_rows)
    if len(columns) == 1:
        lines = _single_column(path, lines, columns[0], split=not workbook)
    return _table(path, columns, lines, semicolons=key == ";")


def _too_long(path: Path, max_rows: int) -> InputError:
    return InputError(f"{path} has more than {max_rows:,} rows. Check that it is the right file.")


def _split(path: Path, text: str, delimiter: str) -> Iterator[_Line]:
    # Excel names its delimiter on a first line of its own.
    text = re.sub(r"\A\"?sep=.\"?[,;\t]*(?=\n)", "", text, flags=re.IGNORECASE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    previous = 0
    try:
        for cells in reader:
            if any(cells):
                yield from _filled([(previous + 1, cells)])
            previous = reader.line_num
    except csv.Error:
        raise InputError(
            f"{path}, line {previous + 1}: a cell is far too long. Close any quote that is open, "
            "and check that it is the right file."
        ) from None


def _filled(lines: Iterable[_Line]) -> Iterator[_Line]:
    """Tidy cells, without blank rows or empty cells at a row's end."""
    for number, raw in lines:
        cells = [re.sub(r'^"([^"]*)"$', r"\1", tidy(cell).strip(" \t\n")).strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if any(cell.strip(",;") for cell in cells):
            yield number, cells


def _header(
    top: list[_Line], required: Sequence[str], names: Mapping[str, str]
) -> tuple[int, list[str]] | None:
    """The widest of the rows that could be the header, as a title may be a column's name too."""
    found = []
    for place, (_, cells) in enumerate(top):
        columns = [re.sub(r"[\s-]+", "_", cell.lower().lstrip("# ")) for cell in cells]
        for index, column in enumerate(columns):
            if column in names and names[column] not in columns:
                columns[index] = names[column]
        if set(required) <= set(columns):
            found.append((place, columns))
    if not found:
        return None
    place, columns = found[0] if len(found[0][1]) > 1 else max(found, key=lambda f: len(f[1]) > 1)
    # In a bare list, "word" may be one of the words. Only a title can stand above its header.
    if len(columns) == 1 and any(_could_be_entry(top, above) for above in range(place)):
        return None
    return place, columns


def _could_be_entry(top: list[_Line], place: int) -> bool:
    number, cells = top[place]
    return len(" ".join(cells).split()) == 1 and top[place + 1][0] == number + 1


def _no_header(path: Path, required: Sequence[str], tops: Iterable[list[_Line]]) -> InputError:
    rows = (cells for top in tops for _, cells in top)
    nearest = max(rows, key=lambda row: sum(cell.lower() in required for cell in row), default=None)
    if nearest is None:
        return InputError(f"{path} is empty. It needs the columns {', '.join(required)}.")
    missing = [name for name in required if name not in map(str.lower, nearest)]
    return InputError(
        f"{path} has no column {', '.join(missing or required)}. Its header row must name "
        f"{', '.join(required)}, and it reads: {', '.join(nearest)[:100]}"
    )


def _single_column(path: Path, lines: list[_Line], column: str, split: bool) -> list[_Line]:
    single = []
    for number, cells in lines:
        cells = [cell for cell in cells if cell]
        if split:
            cells = [cells[0].strip(",; ").strip('"'), *cells[1:]]
        if len(cells) > 1 or (split and re.search("[,;]", cells[0])):
            raise InputError(
                f"{path}, line {number} has several entries ({', '.join(cells)[:60]}). Put one on "
                f"each line, or add a header row that names every column, one of them {column}."
            )
        single.append((number, cells))
    return single


def _table(path: Path, columns: list[str], lines: list[_Line], semicolons: bool) -> Table:
    named = [column for column in columns if column]
    if twice := [column for column in named if named.count(column) > 1]:
        raise InputError(f"{path} has two columns named {twice[0]}. Rename or delete one.")
    shown = {
        column: decimal_marks(cells[place] for _, cells in lines if place < len(cells))
        for place, column in enumerate(columns)
    }
    usual = "".join(sorted(set("".join(shown.values())))) or ("," if semicolons else "")
    marks = {column: own or usual for column, own in shown.items()}
    rows = []
    for number, cells in lines:
        if len(cells) > len(columns):
            raise InputError(
                f"{path}, line {number} has {len(cells)} cells under a header of {len(columns)}. "
                "Name every column, and put quotes around any cell with a comma in it."
            )
        by_column = dict(itertools.zip_longest(columns, cells, fillvalue=""))
        by_column.pop("", None)
        row = Row(path, number, by_column, marks)
        for column, cell in by_column.items():
            if "\n" in cell and (len(columns) == 1 or re.search(r"\n.*[\t,;]", cell)):
                raise row.error(column, "it runs over several lines. Close its quote.")
        rows.append(row)
    return Table(path, tuple(named), tuple(rows))
