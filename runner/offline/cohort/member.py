"""One session of a cohort: its analysis, which any process may run, and what comes of it."""

import threading
from dataclasses import dataclass, field
from pathlib import Path

from runner.offline.decode.result_store import StoredResults, read_results
from runner.offline.pipeline import analyze_session, stored_findings
from runner.offline.prepare.freshness import analysis_software, decoding_inputs, preparing_inputs
from runner.offline.prepare.preparation import sole_analysis
from sessions.errors import InputError, Notice, RigError
from sessions.session import Session, open_session
from sessions.verify import verify_session

# A Dask worker may have several threads, and the figures' style belongs to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Analysed:
    results: StoredResults = field(default_factory=lambda: StoredResults(False, (), {}))
    notices: tuple[Notice, ...] = ()
    failure: str = ""
    """With a failure there are no results, as a failed check could leave them flattering."""


@dataclass(frozen=True)
class Member:
    name: str
    participant: str = ""
    """Empty if the session could not be opened."""
    analysed: Analysed = field(default_factory=Analysed)
    was_up_to_date: bool = False
    left_out: str = ""
    """Why a sound session does not count."""
    files: dict[str, str | None] = field(default_factory=dict)
    """By paradigm, the file of each that was run by its path."""

    @property
    def state(self) -> str:
        if self.analysed.failure:
            return "failed"
        if self.left_out:
            return "left out"
        return "up to date" if self.was_up_to_date else "analysed"


def stored_analysis(session: Session, full: bool) -> Analysed | None:
    """None unless it is whole and up to date."""
    inputs = preparing_inputs(session, verify_session(session)) | decoding_inputs(session)
    findings = stored_findings(session, inputs | {"full": str(full)})
    return Analysed(read_results(session.derived), findings.notices) if findings else None


def analyze_member(path: Path, full: bool, software: dict[str, str]) -> Analysed:
    """Never raises. `software` is what the computer that asks has."""
    if different := [n for n, version in analysis_software().items() if software.get(n) != version]:
        return Analysed(
            failure=f"The worker has another version of {', '.join(different)}, so its numbers "
            "could differ. Install the same versions on every worker."
        )
    if not path.is_dir():
        return Analysed(failure=f"The worker cannot see {path}. Share it under the same path.")
    try:
        with _ONE_AT_A_TIME, sole_analysis(open_session(path)):
            findings = analyze_session(path, full)
            if findings.failures:
                return Analysed(failure=" ".join(f.sentence for f in findings.failures))
            return Analysed(read_results(findings.report_path.parent), findings.notices)
    except Exception as error:
        return failed_by(error)


def failed_by(error: BaseException) -> Analysed:
    plain = isinstance(error, InputError | RigError)
    text = str(error) if plain else f"{type(error).__name__}: {error}"
    return Analysed(failure=text.encode(errors="replace").decode())
