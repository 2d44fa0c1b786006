"""Who is who in a dataset: subject labels, and `participants.tsv`."""

import hashlib
import re
from collections.abc import Collection
from pathlib import Path

from sessions.errors import InputError
from sessions.exports.contents import OLDEST_YEARS, Contents
from sessions.table_text import MISSING

TABLE = "participants.tsv"
_ID = "participant_id"


def label_for(code: str, taken: Collection[str] = ()) -> str:
    """BIDS allows only letters and digits, and some disks ignore case.

    A code that would lose something to either rule gains a digest, so P-01 never becomes P01.
    """
    label = re.sub(r"[^A-Za-z0-9]", "", code)
    if label == code and not any(t != code and t.lower() == code.lower() for t in taken):
        return label
    return f"{label}x{hashlib.sha256(code.encode()).hexdigest()[:6]}"


def subjects_in(root: Path) -> list[str]:
    return sorted(folder.name.removeprefix("sub-") for folder in root.glob("sub-*/"))


def table_with(root: Path, subject: str, contents: Contents) -> str:
    """The table's text with this subject in it. Whatever it states already stays as it is."""
    path, age = root / TABLE, contents.age_years
    header, rows = _read(path) if path.exists() else ([_ID, "age", "sex"], [])
    listed = {row[_ID] for row in rows}
    everyone = dict.fromkeys([*(f"sub-{label}" for label in subjects_in(root)), subject])
    rows += [{_ID: name} for name in everyone if name not in listed]
    own = next(row for row in rows if row[_ID] == subject)
    stated_sex = own.get("sex", "")
    if contents.sex and stated_sex[:1].lower() in {"f", "m", "o"} - {contents.sex[0]}:
        raise InputError(
            f"{path} gives the sex of {subject} as {stated_sex}, but --sex is {contents.sex}. "
            "If they are one person, correct one of the two. If not, use another dataset."
        )
    given = {"age": None if age is None else str(min(age, OLDEST_YEARS)), "sex": contents.sex}
    for column, value in given.items():
        if value and own.get(column, "") in ("", MISSING):
            own[column] = value
            header += [column] * (column not in header)
    lines = [header, *([row.get(column) or MISSING for column in header] for row in rows)]
    return "".join("\t".join(line) + "\n" for line in lines)


def _read(path: Path) -> tuple[list[str], list[dict[str, str]]]:
    """Strictly, and cell for cell, since what is read here is written back."""
    try:
        text = path.read_text(encoding="utf-8-sig")
    except UnicodeError:
        text = ""
    lines = [line.rstrip().split("\t") for line in text.split("\n") if line.strip()]
    header, *rows = [[cell.strip() for cell in line] for line in lines] or [[""]]
    is_whole = len(set(header)) == len(header) and all(len(row) <= len(header) for row in rows)
    if header[0] != _ID or not is_whole:
        raise InputError(
            f"{path} cannot be added to. Save it as tab-separated UTF-8, with {_ID} as the first "
            "column, and a heading of its own over every column."
        )
    return header, [dict(zip(header, row, strict=False)) for row in rows]
