"""Reads what the analysis left under `derived/`, after running it again if need be."""

import contextlib
import json
from dataclasses import dataclass

from pydantic import Field

from runner.offline.decode.result_store import StoredResults, read_results
from runner.offline.report import summary
from runner.offline.steps import Failure, Progress
from sessions.errors import InputError, Notice, RigError
from sessions.events_table import PHONES, WORDS, EventRow, SpokenRow, read_events, read_spoken
from sessions.folder import EDITS, RAW
from sessions.manifest import FILE_NAME as MANIFEST
from sessions.record import Record
from sessions.session import Session
from sessions.timing_file import Timing, read_timing


class Summary(Record):
    full: bool
    channels_left_out: dict[str, dict[str, str]]
    line_frequency: dict[str, float] = Field(default_factory=dict)
    warnings: tuple[Notice, ...]
    failures: tuple[Failure, ...]


@dataclass(frozen=True)
class Derived:
    summary: Summary
    timing: Timing
    trials: tuple[EventRow, ...]
    words: tuple[SpokenRow, ...]
    phones: tuple[SpokenRow, ...]
    results: StoredResults | None


def current_analysis(session: Session, progress: Progress) -> Derived:
    found = _read(session)
    if found and found.results and not _is_stale(session):
        return found

    from runner.offline.pipeline import analyze_session

    # A report that was made in full must not be replaced by a shorter one.
    findings = analyze_session(session.path, bool(found and found.summary.full), progress)
    if found := _read(session):
        return found
    failed = " ".join(failure.sentence for failure in findings.failures)
    raise RigError(f"The analysis left nothing to export. {failed} See {findings.report_path}.")


def _read(session: Session) -> Derived | None:
    folder, timing, results = session.derived, read_timing(session), None
    with contextlib.suppress(InputError):
        results = read_results(folder)
    try:
        stated = Summary.model_validate(json.loads((folder / summary.FILE_NAME).read_bytes()))
        words, phones = (tuple(read_spoken(folder / name)) for name in (WORDS, PHONES))
        trials = tuple(read_events(folder))
    except (OSError, ValueError):
        return None
    return Derived(stated, timing, trials, words, phones, results) if timing else None


def _is_stale(session: Session) -> bool:
    """Folders count too, since deleting an edit changes only its folder."""
    sources = [session.path / MANIFEST]
    for folder in (session.path / RAW, session.path / EDITS):
        sources += [folder, *folder.rglob("[!.]*")]
    changed_ns = max(path.stat().st_mtime_ns for path in sources if path.exists())
    return changed_ns > (session.derived / summary.FILE_NAME).stat().st_mtime_ns
