"""From a session folder to its report. This runs at the bedside, and again a year later."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from runner.offline.decode.headline import decode_task
from runner.offline.decode.outcome import Outcome
from runner.offline.decode.result_store import write_results
from runner.offline.decode.tasks import gather_tasks
from runner.offline.prepare import freshness
from runner.offline.prepare.preparation import Prepared, prepare_session, sole_analysis
from runner.offline.report.session_report import REPORT, write_report
from runner.offline.report.summary import write_summary
from runner.offline.report.tables import write_tables
from runner.offline.report.wording import headline_sentence
from runner.offline.steps import Failure, Progress, Steps
from runner.offline.wording import listed
from sessions.errors import Notice, RigError
from sessions.folder import replace_file
from sessions.session import Session, open_session

FAILURE_LOG = "failures.log"

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_LARGEST_REUSED_BYTES = 30 << 20


@dataclass(frozen=True)
class Findings:
    report_path: Path
    headlines: tuple[str, ...]
    """A plain sentence for each paradigm."""
    notices: tuple[Notice, ...]
    failures: tuple[Failure, ...]
    outcomes: tuple[Outcome, ...]


def analyze_session(
    path: Path, full: bool = False, progress: Progress | None = None, audio: bool = False
) -> Findings:
    """Writes everything under `derived/`. With `audio`, the report holds some of the voice."""
    with sole_analysis(open_session(path)), tuned_process():
        # Opened again, since the session may have grown during the wait for another analysis.
        session = open_session(path)
        inputs = freshness.describe_inputs(session, full)
        (session.derived / freshness.FILE_NAME).unlink(missing_ok=True)
        steps = Steps(progress)
        prepared = prepare_session(session, steps)
        outcomes = _decode(prepared, full, steps)
        notices = (
            *prepared.notices,
            *contamination_notices(prepared),
            *(notice for outcome in outcomes for notice in outcome.notices),
        )
        with steps.step("Writing the tables"):
            write_tables(prepared)
        with steps.step("Storing the results"):
            write_results(session.derived, outcomes, prepared.contacts, full)
        try:
            write_report(prepared, outcomes, notices, steps, full=full, audio=audio)
            write_summary(prepared, outcomes, notices, steps.failures, full)
            _log_failures(session, steps.failures)
            if not steps.failures:
                replace_file(session.derived / freshness.FILE_NAME, inputs)
        except OSError as error:
            raise RigError(
                f"{session.derived} cannot be written ({error.strerror}). The recording is safe. "
                "Free some space, and run `speechrig analyze` on the session."
            ) from None
    headlines = tuple(f"{outcome.paradigm}: {headline_sentence(outcome)}" for outcome in outcomes)
    return Findings(session.derived / REPORT, headlines, notices, tuple(steps.failures), outcomes)


def _decode(prepared: Prepared, full: bool, steps: Steps) -> tuple[Outcome, ...]:
    tasks = []
    with steps.step("Gathering the trials"):
        tasks = gather_tasks(prepared, full)
    width = 0.35 / max(len(tasks), 1)
    return tuple(
        decode_task(task, steps, (0.5 + index * width, 0.5 + (index + 1) * width))
        for index, task in enumerate(tasks)
    )


def contamination_notices(prepared: Prepared) -> Iterator[Notice]:
    for stream, leak in prepared.leaks.items():
        yield Notice(
            "acoustic-contamination",
            f"The voice leaks into {stream} as sound, on {listed(leak.channels)}. Such a leak can "
            "pass for decoding: trust only a score made without these electrodes.",
        )


def _log_failures(session: Session, failures: Sequence[Failure]) -> None:
    path = session.derived / FAILURE_LOG
    if failures:
        replace_file(path, "\n".join(f"{f.sentence}\n{f.details}" for f in failures))
    else:
        path.unlink(missing_ok=True)


@contextmanager
def tuned_process() -> Iterator[None]:
    # Once glibc has freed a block this large, it reuses smaller ones and does not ask the kernel
    # for fresh pages each time.
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
    thresholds = gc.get_threshold()
    # Figures and imports make many objects, and each full collection walks them all.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        # The analysis has threads of its own. BLAS's would spin beside them, waiting for work.
        with threadpool_limits(1):
            yield
    finally:
        gc.set_threshold(*thresholds)
