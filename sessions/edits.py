"""What people decided about trials and channels, in tables under `edits/` that they can edit."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from sessions.contact import name_key
from sessions.errors import InputError
from sessions.folder import replace_file
from sessions.session import Session
from sessions.table_text import spreadsheet_table, unguarded
from sessions.user_files.table import Row, read_table
from sessions.user_files.validation import suggest

TRIALS = "trials.csv"
CHANNELS = "channels.csv"
STIMULATION = "stimulation.csv"

_OTHER_ENDINGS = (".xlsx", ".xls", ".ods", ".numbers", ".tsv", ".txt")
_RESULTS = {"positive": True, "negative": False}
_Key = tuple[str, ...]


def read_trial_decisions(session: Session) -> dict[str, bool]:
    """True to accept and False to reject, by the `trial` column of events.tsv."""
    return {trial: accept for (trial,), accept in _trials(session).choices()}


def read_bad_channels(session: Session) -> dict[str, dict[str, bool]]:
    """By stream and channel: True for bad, and False for good whatever the checks find."""
    marks: dict[str, dict[str, bool]] = {}
    for (stream, channel), bad in _channels(session).choices():
        marks.setdefault(stream, {})[channel] = bad
    return marks


def read_stimulation(session: Session) -> dict[str, bool]:
    """By `name_key`, whether stimulating a contact ever disturbed language.

    A row may name a pair, as in G1-G2, and then stands for both of its contacts.
    """
    path = session.edits / STIMULATION
    if not (path.exists() and path.stat().st_size):
        return {}
    names = [name for stream in session.streams.values() for name in stream.channel_names]
    known, found = set(map(name_key, names)), dict[str, bool]()
    aliases = {"channel": ("channels", "contact", "contacts", "pair", "electrode")}
    for row in read_table(path, ("channel", "result"), aliases).rows:
        site, result = row.name("channel") or "", (row.text("result") or "").lower()
        if not result:
            continue
        if result not in _RESULTS:
            raise row.error("result", f"{result!r} is not known. {suggest(result, _RESULTS)}")
        for name in [site] if name_key(site) in known else re.split("[-–]", site):
            if (key := name_key(name)) not in known:
                raise row.error("channel", f"{name!r} was not recorded. {suggest(name, names)}")
            found[key] = found.get(key, False) or _RESULTS[result]
    return found


def decide_trial(session: Session, trial: str, accept: bool | None) -> None:
    """None takes the decision back."""
    _trials(session).change({(trial.lower(),): accept})


def mark_channel(session: Session, stream: str, channel: str, bad: bool | None) -> None:
    """None takes the mark back."""
    names = session.stream(stream).channel_names
    if channel not in names:
        raise InputError(f"{stream} has no channel {channel!r}. {suggest(channel, names)}")
    _channels(session).change({(stream, channel): bad})


def mark_bad_channels(session: Session, channels: Sequence[tuple[str, str]]) -> None:
    """By stream and name, all in one write. The streams may be yet to come."""
    if channels:
        _channels(session).change(dict.fromkeys(channels, True))


def unread_tables(session: Session) -> list[Path]:
    """Tables that a spreadsheet or an editor saved under another ending, and so have no effect."""
    stems = [Path(name).stem for name in (TRIALS, CHANNELS, STIMULATION)]
    files = sorted(file for stem in stems for file in session.edits.glob(f"{stem}.*"))
    return [file for file in files if file.suffix.lower() in _OTHER_ENDINGS]


@dataclass(frozen=True)
class _Sheet:
    """Each row names something in its first columns, and gives one of two words in the next."""

    path: Path
    naming: tuple[str, ...]
    choosing: str
    meanings: Mapping[str, bool]
    spelt_as_recorded: Callable[..., _Key]

    def choices(self) -> Iterator[tuple[_Key, bool]]:
        earlier: dict[_Key, tuple[str, int]] = {}
        for row in self._rows():
            key, choice = self._key(row), (row.text(self.choosing) or "").lower()
            if not choice:
                continue
            if choice not in self.meanings:
                remedy = suggest(choice, self.meanings)
                raise row.error(self.choosing, f"{choice!r} is not known. {remedy}")
            other, line = earlier.setdefault(key, (choice, row.line))
            if other != choice:
                raise row.error(self.choosing, f"line {line} says {other}. Delete one of the two.")
            yield key, self.meanings[choice]

    def change(self, choices: Mapping[_Key, bool | None]) -> None:
        """People's own columns, such as notes, are kept."""
        words: dict[bool | None, str] = {meaning: word for word, meaning in self.meanings.items()}
        self.path.parent.mkdir(exist_ok=True)
        with FileLock(self.path.with_name(".lock")):
            stored = self._rows()
            header = list(stored[0].cells if stored else (*self.naming, self.choosing))
            rows = [(self._key(r), {c: unguarded(r.cells[c]) for c in header}) for r in stored]
            present = {key for key, _ in rows}
            for key in (key for key in choices if key not in present):
                named = dict(zip(self.naming, key, strict=True))
                rows.append((key, dict.fromkeys(header, "") | named))
            for key, cells in rows:
                if key in choices:
                    cells[self.choosing] = words.get(choices[key], "")
            said = [column for column in header if column not in self.naming]
            self._write(header, (list(c.values()) for _, c in rows if any(map(c.get, said))))

    def _write(self, header: list[str], rows: Iterable[list[str]]) -> None:
        try:
            replace_file(self.path, spreadsheet_table(header, rows))
        except PermissionError:
            raise InputError(
                f"{self.path} cannot be written. If it is open in a spreadsheet, close it there."
            ) from None

    def _key(self, row: Row) -> _Key:
        return self.spelt_as_recorded(*(unguarded(row.cells[column]) for column in self.naming))

    def _rows(self) -> Sequence[Row]:
        if not (self.path.exists() and self.path.stat().st_size):
            return ()
        return read_table(self.path, (*self.naming, self.choosing)).rows


def _trials(session: Session) -> _Sheet:
    meanings = {"accept": True, "reject": False}
    return _Sheet(session.edits / TRIALS, ("trial",), "decision", meanings, lambda t: (t.lower(),))


def _channels(session: Session) -> _Sheet:
    def spelt_as_recorded(stream: str, channel: str) -> _Key:
        stream = _meant(stream, session.stream_names)
        names = session.streams[stream].channel_names if stream in session.streams else []
        return stream, _meant(channel, names)

    naming, meanings = ("stream", "channel"), {"bad": True, "good": False}
    return _Sheet(session.edits / CHANNELS, naming, "status", meanings, spelt_as_recorded)


def _meant(typed: str, names: Sequence[str]) -> str:
    """A spreadsheet capitalises names and drops their leading zeros."""
    if typed in names:
        return typed
    alike = [name for name in names if name_key(name) == name_key(typed)]
    return alike[0] if len(alike) == 1 else typed
