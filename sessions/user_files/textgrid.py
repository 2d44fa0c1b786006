"""Praat's TextGrids, in the long and the short text form."""

import hashlib
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from praatio import textgrid as praat

from sessions.errors import InputError
from sessions.folder import replace_file
from sessions.user_files.text import read_bytes, read_text

_MAX_BYTES = 64 << 20
_LEDGER = ".automatic-labels"
_REMEDY = "Mend it, or save it again from Praat with 'Save as text file'."
# Both forms hold the same strings, numbers and flags. The long one only adds captions.
_TOKEN = re.compile(r'"(?:[^"]|"")*"|![^\n]*|\[[^\]\n]*\]|[^\s=\["]+|"')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")


class Interval(NamedTuple):
    start_s: float
    end_s: float
    label: str


@dataclass(frozen=True)
class TextGrid:
    end_s: float
    tiers: Mapping[str, Sequence[Interval]]
    """Only the intervals that have a label. A point is an interval of no length."""


def read_textgrid(path: Path) -> TextGrid:
    """Read a TextGrid, or name its fault. praatio would read a file that was cut short."""
    values = _Values(path)
    if not values.text("the file type").startswith("ooTextFile") or (
        values.text("the object class") != "TextGrid"
    ):
        raise InputError(f"{path} is not a TextGrid in Praat's long or short form. {_REMEDY}")
    values.number("the start time")
    end_s = values.number("the end time")
    tiers: dict[str, list[Interval]] = {}
    if values.take("whether it has tiers") == "<exists>":
        for number in range(1, values.count("the number of tiers") + 1):
            kind = values.text(f"the class of tier {number}")
            if kind not in ("IntervalTier", "TextTier"):
                raise values.fault(f"tier {number} is of the unknown class {kind!r}")
            name = values.text(f"the name of tier {number}").strip()
            if name in tiers:
                raise values.fault(f"two tiers have the same name, {name!r}", "Rename one of them.")
            tiers[name] = _read_tier(values, name, has_lengths=kind == "IntervalTier")
    values.finish()
    return TextGrid(end_s, tiers)


def write_unless_edited(path: Path, grid: TextGrid) -> bool:
    """Write automatic labels. Returns False, and writes nothing, if a person's work is there.

    A ledger in the folder holds the checksum of each file that was written automatically.
    """
    ledger = path.with_name(_LEDGER)
    known = ledger.read_bytes() if ledger.exists() else b""
    if path.exists() and _checksum(path.read_bytes()) not in known:
        return False
    text = _long_form(grid)
    if (checksum := _checksum(text.encode())) not in known:
        path.parent.mkdir(parents=True, exist_ok=True)
        with ledger.open("ab") as file:
            file.write(checksum + b"\n")
    replace_file(path, text)
    return True


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:20].encode()


def _long_form(grid: TextGrid) -> str:
    made = praat.Textgrid(0, grid.end_s)
    for name, intervals in grid.tiers.items():
        entries, reached_s = [], 0.0
        for interval in intervals:
            start_s = max(round(interval.start_s, 4), reached_s)
            end_s = min(round(interval.end_s, 4), grid.end_s)
            if start_s < end_s:
                entries.append((start_s, end_s, interval.label))
                reached_s = end_s
        made.addTier(praat.IntervalTier(name, entries, 0, grid.end_s))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "made.TextGrid")
        made.save(str(path), "long_textgrid", includeBlankSpaces=True)
        return path.read_text(encoding="utf-8")


class _Values:
    """A file's values in order. Each is asked for by what it should be, for the messages."""

    def __init__(self, path: Path) -> None:
        self._path, self._place = path, 0
        if read_bytes(path, _MAX_BYTES).startswith(b"ooBinaryFile"):
            raise InputError(
                f"{path} is in Praat's binary form. Open it there, and use 'Save as text file'."
            )
        self._content = read_text(path, _MAX_BYTES)
        self._tokens = (
            token for token in _TOKEN.finditer(self._content) if token[0][0] in '"<+-.0123456789'
        )
        if not self._content.strip():
            raise InputError(f"{path} is empty. {_REMEDY}")

    def fault(self, problem: str, remedy: str = _REMEDY) -> InputError:
        line = self._content.count("\n", 0, self._place) + 1
        return InputError(f"{self._path}, line {line}: {problem}. {remedy}")

    def take(self, what: str) -> str:
        token = next(self._tokens, None)
        if token is None:
            raise InputError(f"{self._path} is cut short: it ends before {what}. {_REMEDY}")
        self._place = token.start()
        return token[0]

    def text(self, what: str) -> str:
        token = self.take(what)
        if len(token) < 2 or token[0] != '"':
            raise self.fault(f"{what} should be text between quotes, but is {token[:30]}")
        return token[1:-1].replace('""', '"')

    def number(self, what: str) -> float:
        token = self.take(what)
        if not _NUMBER.fullmatch(token):
            raise self.fault(f"{what} should be a number such as 1.5, but is {token[:30]}")
        return float(token)

    def count(self, what: str) -> int:
        value = self.number(what)
        if value < 0 or not value.is_integer():
            raise self.fault(f"{what} should be a whole number, but is {value}")
        return int(value)

    def finish(self) -> None:
        if token := next(self._tokens, None):
            self._place = token.start()
            raise self.fault("there are more tiers or intervals than the file's sizes say")


def _read_tier(values: _Values, name: str, has_lengths: bool) -> list[Interval]:
    values.number(f"the start of tier {name!r}")
    values.number(f"the end of tier {name!r}")
    intervals: list[Interval] = []
    for number in range(1, values.count(f"the size of tier {name!r}") + 1):
        what = f"{'interval' if has_lengths else 'point'} {number} of tier {name!r}"
        start_s = values.number(f"the start of {what}")
        if intervals and start_s < intervals[-1].end_s - 1e-9:
            raise values.fault(
                f"{what} starts at {start_s} s and so overlaps the one before, which ends at "
                f"{intervals[-1].end_s} s"
            )
        end_s = values.number(f"the end of {what}") if has_lengths else start_s
        if end_s < start_s:
            raise values.fault(f"{what} ends at {end_s} s, before it starts at {start_s} s")
        intervals.append(Interval(start_s, end_s, values.text(f"the label of {what}").strip()))
    return [interval for interval in intervals if interval.label]
