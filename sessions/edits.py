"""What people decided about trials and channels, in tables under `edits/` that they can edit."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import FileLock

from sessions.errors import InputError
from sessions.folder import replace_file
from sessions.session import Session
from sessions.table_text import spreadsheet_table, unguarded
from sessions.user_files.table import Row, read_table
from sessions.user_files.validation import suggest

TRIALS = "trials.csv"
CHANNELS = "channels.csv"

_TRIAL_COLUMNS = ("trial", "decision")
_CHANNEL_COLUMNS = ("stream", "channel", "status")
_DECISIONS = {"accept": True, "reject": False}
_STATUSES = {"bad": True, "good": False}


def read_trial_decisions(session: Session) -> dict[str, bool]:
    """True to accept and False to reject, by the `trial` column of events.tsv."""
    decided = _choices(session.edits / TRIALS, _TRIAL_COLUMNS, _DECISIONS)
    return {trial: accept for (trial,), accept in decided}


def read_bad_channels(session: Session) -> dict[str, dict[str, bool]]:
    """By stream and channel: True for bad, and False for good whatever the checks find."""
    marks: dict[str, dict[str, bool]] = {}
    for (stream, channel), bad in _choices(session.edits / CHANNELS, _CHANNEL_COLUMNS, _STATUSES):
        marks.setdefault(stream, {})[channel] = bad
    return marks


def decide_trial(session: Session, trial: str, accept: bool | None) -> None:
    """None takes the decision back."""
    decision = "" if accept is None else "accept" if accept else "reject"
    _set(session.edits / TRIALS, _TRIAL_COLUMNS, (trial.lower(),), decision)


def mark_channel(session: Session, stream: str, channel: str, bad: bool | None) -> None:
    """None takes the mark back."""
    names = session.stream(stream).channel_names
    if channel not in names:
        raise InputError(f"{stream} has no channel {channel!r}. {suggest(channel, names)}")
    status = "" if bad is None else "bad" if bad else "good"
    _set(session.edits / CHANNELS, _CHANNEL_COLUMNS, (stream, channel), status)


def _choices(
    path: Path, columns: Sequence[str], meanings: dict[str, bool]
) -> Iterator[tuple[tuple[str, ...], bool]]:
    earlier: dict[tuple[str, ...], tuple[str, int]] = {}
    for row in _rows(path, columns):
        key, choice = _key(row.cells, columns), (row.text(columns[-1]) or "").lower()
        if not choice:
            continue
        if choice not in meanings:
            raise row.error(columns[-1], f"{choice!r} is not known. {suggest(choice, meanings)}")
        other, line = earlier.setdefault(key, (choice, row.line))
        if other != choice:
            raise row.error(columns[-1], f"line {line} says {other}. Delete one of the two.")
        yield key, meanings[choice]


def _key(cells: dict[str, str], columns: Sequence[str]) -> tuple[str, ...]:
    names = {column: unguarded(cells[column]) for column in columns[:-1]}
    return tuple(name.lower() if column == "trial" else name for column, name in names.items())


def _set(path: Path, columns: Sequence[str], key: tuple[str, ...], choice: str) -> None:
    """People's own columns, such as notes, are kept."""
    path.parent.mkdir(exist_ok=True)
    with FileLock(path.with_name(".lock")):
        rows = [{c: unguarded(cell) for c, cell in r.cells.items()} for r in _rows(path, columns)]
        header = list(rows[0] if rows else columns)
        if not any(_key(row, columns) == key for row in rows):
            rows.append(dict.fromkeys(header, "") | dict(zip(columns, key, strict=False)))
        for row in rows:
            if _key(row, columns) == key:
                row[columns[-1]] = choice
        kept = [row for row in rows if any(row[c] for c in header if c not in columns[:-1])]
        replace_file(path, spreadsheet_table(header, (list(row.values()) for row in kept)))


def _rows(path: Path, columns: Sequence[str]) -> Sequence[Row]:
    return read_table(path, columns).rows if path.exists() and path.stat().st_size else ()
