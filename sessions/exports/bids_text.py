"""The text files of BIDS. Its readers disagree about quoting, so no cell ever needs any."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from sessions.table_text import MISSING, Cell, program_table

_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def plain(text: str) -> str:
    """Tabs and line breaks become spaces, and straight double quotes become curly ones."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return printable.replace('"', "”").strip()


def channel_names(names: Iterable[str]) -> list[str]:
    """Still different from each other, and read alike from the header and from a table."""
    made: dict[str, None] = {}
    for number, given in enumerate(names, start=1):
        name = _DECIMAL_COMMA.sub(".", plain(given)).replace("\\", "/")
        while name in made or name in ("", MISSING):
            name += f"#{number}"
        made[name] = None
    return list(made)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> None:
    cells = ([row.get(column) for column in columns] for row in rows)
    cleaned = ([plain(cell) if isinstance(cell, str) else cell for cell in row] for row in cells)
    path.write_text(program_table(columns, cleaned), encoding="utf-8", newline="")


def write_json(path: Path, content: Mapping[str, object]) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="")
