"""From a session folder to its report. This runs at the bedside, and again a year later."""

import gc
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from runner.offline.decode import result_store
from runner.offline.decode.contact_map import MAP_TABLE, ContactMap, map_table, map_task
from runner.offline.decode.headline import decode_task
from runner.offline.decode.online import ONLINE_TABLE, online_table, stopping_notices
from runner.offline.decode.outcome import Outcome
from runner.offline.decode.tasks import Task, gather_tasks
from runner.offline.prepare.freshness import (
    ANALYSIS_STAMP,
    Digests,
    decoding_inputs,
    has_plugin,
    stamp_text,
    stamped_inputs,
)
from runner.offline.prepare.preparation import Prepared, prepare_session, sole_analysis
from runner.offline.prepare.tables import TABLES, table_files
from runner.offline.report import summary
from runner.offline.report.session_report import REPORT, report_page
from runner.offline.report.wording import headline_sentence
from runner.offline.steps import Failure, Progress, Steps
from runner.offline.wording import listed
from runner.online.session_decoder import replay
from sessions.careful import FileInUse
from sessions.edits import read_stimulation
from sessions.errors import Notice, RigError
from sessions.events import Predicted
from sessions.folder import replace_files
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
    path: Path,
    full: bool = False,
    progress: Progress | None = None,
    audio: bool = False,
    online: bool = False,
    on_verdicts: Callable[[Sequence[Outcome], Sequence[Notice]], None] = lambda *_: None,
) -> Findings:
    """Writes everything under `derived/`. With `audio`, the report holds some of the voice.

    With `online`, the live decoder is run over the session, and `online.tsv` has its predictions.
    `on_verdicts` gets those so far as each becomes known, long before the report is drawn.
    """
    with sole_analysis(open_session(path)), tuned_process():
        # Opened again, since the session may have grown during the wait for another analysis.
        session, steps = open_session(path), Steps(progress)
        inputs = decoding_inputs(session) | {"full": str(full), "audio": str(audio)}
        prepared = prepare_session(session, steps)
        inputs |= prepared.inputs | ({"online": "True"} if online else {})
        # A plugin may read files that no digest covers, so its analysis runs whenever it is asked.
        reusable = not (has_plugin(session) or steps.failures)
        if reusable and (stored := stored_findings(session, inputs)):
            return stored

        stimulation = read_stimulation(session)
        tasks: list[Task] = []
        with steps.step("Gathering the trials"):
            tasks = gather_tasks(prepared, full)
        warned = (*prepared.notices, *contamination_notices(prepared), *stopping_notices(session))

        def with_notices(known: Sequence[Outcome]) -> tuple[Notice, ...]:
            return (*warned, *(notice for outcome in known for notice in outcome.notices))

        def announce(known: Sequence[Outcome]) -> None:
            if not steps.failures:  # or it must be read beside them, in the report
                on_verdicts(known, with_notices(known))

        outcomes = _decode(tasks, steps, announce)
        notices = with_notices(outcomes)
        files: dict[str, str] = {}
        with steps.step("Running the live decoder", (0.85, 0.85) if online else None):
            predictions, warnings = replay(session) if online else (session.events(Predicted), [])
            notices += tuple(Notice("started-from-nothing", warning) for warning in warnings)
            if online or predictions:
                files[ONLINE_TABLE] = online_table(session, predictions)
        maps: list[ContactMap] = []
        with steps.step("Mapping the contacts", (0.85, 0.85)):
            maps = [own for task in tasks for own in map_task(task, prepared, stimulation)]
            files[MAP_TABLE] = map_table(maps)
        with steps.step("Writing the tables"):
            files |= table_files(prepared)
        with steps.step("Storing the results"):
            results = result_store.results_text(outcomes, prepared.contacts, full)
            files[result_store.FILE_NAME] = results
        files[REPORT] = report_page(
            prepared, outcomes, maps, notices, steps, full=full, audio=audio
        )
        files[summary.FILE_NAME] = summary.summary_text(
            prepared, outcomes, notices, steps.failures, full
        )
        if steps.failures:
            files[FAILURE_LOG] = "\n".join(f"{f.sentence}\n{f.details}" for f in steps.failures)
        _store(session, files, inputs)
    return Findings(
        session.derived / REPORT, _headlines(outcomes), notices, tuple(steps.failures), outcomes
    )


def stored_findings(session: Session, inputs: Digests) -> Findings | None:
    """Those in `derived/`, if they were made from these inputs and no step failed."""
    stamped = stamped_inputs(session, ANALYSIS_STAMP)
    if not inputs.items() <= stamped.items() or (session.derived / FAILURE_LOG).exists():
        return None
    outcomes = result_store.read_results(session.derived).outcomes
    warnings = json.loads((session.derived / summary.FILE_NAME).read_bytes())["warnings"]
    notices = tuple(Notice(**warning) for warning in warnings)
    return Findings(session.derived / REPORT, _headlines(outcomes), notices, (), outcomes)


def _headlines(outcomes: Sequence[Outcome]) -> tuple[str, ...]:
    return tuple(f"{outcome.paradigm}: {headline_sentence(outcome)}" for outcome in outcomes)


def _decode(
    tasks: Sequence[Task], steps: Steps, on_verdicts: Callable[[Sequence[Outcome]], None]
) -> tuple[Outcome, ...]:
    width = 0.35 / max(len(tasks), 1)
    outcomes: list[Outcome] = []
    for index, task in enumerate(tasks):
        share = 0.5 + index * width, 0.5 + (index + 1) * width
        outcomes.append(decode_task(task, steps, share, lambda new: on_verdicts([*outcomes, new])))
    return tuple(outcomes)


def contamination_notices(prepared: Prepared) -> Iterator[Notice]:
    for stream, leak in prepared.leaks.items():
        yield Notice(
            "acoustic-contamination",
            f"The voice leaks into {stream} as sound, on {listed(leak.channels)}. Such a leak can "
            "pass for decoding: trust only a score made without these electrodes.",
        )


def _store(session: Session, files: dict[str, str], inputs: Digests) -> None:
    """All or nothing, and no file of an earlier analysis stays beside those of this one."""
    earlier = (*TABLES, MAP_TABLE, ONLINE_TABLE, result_store.FILE_NAME, FAILURE_LOG)
    stamp = stamp_text(inputs, {name: text.encode() for name, text in files.items()})
    try:
        replace_files(session.derived, {**dict.fromkeys(earlier), **files, ANALYSIS_STAMP: stamp})
    except OSError as error:
        full_disk = f"{session.derived} cannot be written ({error.strerror}). Free some space."
        raise RigError(
            f"{error if isinstance(error, FileInUse) else full_disk} The recording is safe, and "
            "any earlier report is as it was. Run `speechrig analyze` on the session again."
        ) from None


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
