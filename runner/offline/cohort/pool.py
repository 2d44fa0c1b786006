"""From several sessions of one participant to one analysis and its report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from decoding.results import Result, Score
from paradigms.settings import Settings
from paradigms.task_data import TaskData
from runner.offline.cohort.copies import find_copies
from runner.offline.cohort.joint_output import claim_folder, session_names, write_joint_report
from runner.offline.cohort.pooled_task import Share, pool_task
from runner.offline.decode.headline import decode_task
from runner.offline.decode.online import STOPPED_EARLY, joint_sequential_p
from runner.offline.decode.outcome import Outcome
from runner.offline.decode.tasks import Task, gather_tasks
from runner.offline.pipeline import Findings, contamination_notices, tuned_process
from runner.offline.prepare.preparation import Prepared, prepare_session
from runner.offline.report.pooled_report import Pooled, pooled_page
from runner.offline.report.session_report import REPORT
from runner.offline.report.summary import decoding_entries
from runner.offline.report.wording import headline_sentence
from runner.offline.steps import Progress, Steps
from runner.offline.wording import listed
from sessions.errors import InputError, Notice
from sessions.manifest import NO_PARTICIPANT
from sessions.session import Session, open_session

_KIND = "pooled"


@tuned_process()
def pool_sessions(
    paths: Sequence[Path], out: Path, full: bool = False, progress: Progress | None = None
) -> Findings:
    """Writes the report and summary in `out`. The sessions' own reports stay as they are."""
    sessions = [open_session(path) for path in paths]
    _refuse_strangers(sessions)
    claim_folder(out, _KIND)
    # The first session gives the seed and the settings, and the order typed must not matter.
    sessions.sort(key=lambda s: (s.manifest.created.timestamp(), s.manifest.seed, s.path.resolve()))
    names = session_names([session.path for session in sessions])

    steps, prepared, notices = Steps(progress), {}, []
    for index, (name, session) in enumerate(zip(names, sessions, strict=True)):
        own = Steps(progress and partial(_report_part, progress, name, index, len(sessions)))
        prepared[name] = one = prepare_session(session, own)
        steps.failures += [replace(f, step=f"{f.step} of {name}") for f in own.failures]
        notices += [
            Notice(notice.code, f"{name}: {notice.message}")
            for notice in (*one.notices, *contamination_notices(one))
        ]
    if sessions[0].participant == NO_PARTICIPANT:
        text = (
            "These sessions were imported without --participant, and are taken to be of one person."
        )
        notices.append(Notice("no-participant", text))
    tasks = []
    for shares in _shares(prepared, full, notices):
        task, cautions = pool_task(shares)
        tasks.append((task, shares))
        notices += cautions
    if not any(len(shares) > 1 for _, shares in tasks):
        raise InputError(
            f"There is nothing to pool: no paradigm has usable trials and electrodes in two of "
            f"{listed(names)}. Analyse each session alone to see why."
        )

    pooled = []
    for index, (task, shares) in enumerate(tasks):
        alone = {share.name: _headline_alone(share.task, steps) for share in shares}
        joint_p = joint_sequential_p([own.headline for own in alone.values() if own.headline])
        if any(share.task.sequential_p is not None for share in shares):
            task = replace(task, sequential_p=1.0 if joint_p is None else joint_p)
            notices.append(Notice("stopped-early", f"{task.paradigm}: {STOPPED_EARLY}"))
        outcome = decode_task(
            task, steps, (0.5 + 0.4 * index / len(tasks), 0.5 + 0.4 * (index + 1) / len(tasks))
        )
        leaking = task.uncontaminated is not None
        pooled.append(Pooled(outcome, alone, shares[0].contacts, leaking))
        notices += outcome.notices
    if progress:
        progress("Drawing the report", 0.9)
    page = pooled_page(prepared, pooled, notices, steps, full)
    summary = {
        "participant": sessions[0].participant,
        "simulated": sessions[0].simulated,
        "full": full,
        "sessions": [
            {
                "name": name,
                "status": one.session.status,
                "decoding": [
                    e for p in pooled if name in p.alone for e in decoding_entries(p.alone[name])
                ],
            }
            for name, one in prepared.items()
        ],
        "decoding": [entry for one in pooled for entry in decoding_entries(one.outcome)],
    }
    write_joint_report(out, _KIND, summary, page, notices, steps)
    outcomes = tuple(one.outcome for one in pooled)
    headlines = tuple(f"{outcome.paradigm}: {headline_sentence(outcome)}" for outcome in outcomes)
    return Findings(out / REPORT, headlines, tuple(notices), tuple(steps.failures), outcomes)


def _refuse_strangers(sessions: Sequence[Session]) -> None:
    first = sessions[0]
    for other in sessions[1:]:
        if other.participant != first.participant:
            raise InputError(
                f"{first.path} is of participant {first.participant}, and {other.path} of "
                f"{other.participant}. Only one participant's sessions can be pooled: use "
                "`speechrig cohort` for a group."
            )
        if other.simulated != first.simulated:
            simulated, real = (first, other) if first.simulated else (other, first)
            raise InputError(
                f"{simulated.path} is simulated, and {real.path} is not. Leave one of them out."
            )
    for copy, original in find_copies(sessions):
        raise InputError(
            f"{sessions[copy].path} holds the same recording as {sessions[original].path}, so the "
            "decoder would be tested on trials it was trained on. Give each session once."
        )


def _report_part(
    progress: Progress, name: str, index: int, count: int, activity: str, done: float
) -> None:
    """Preparing is the first half of an analysis, of one session as of several."""
    progress(f"{name}: {activity}", (0.5 * index + done) / count)


def _shares(prepared: dict[str, Prepared], full: bool, notices: list[Notice]) -> list[list[Share]]:
    """For each paradigm, the sessions with something to give. Others are added to `notices`."""
    by_paradigm: dict[str, list[Share]] = {}
    for name, one in prepared.items():
        for task in gather_tasks(one, full):
            if not (task.data.trials and task.data.signals):
                lacking = "electrode" if task.data.trials else "trial"
                text = f"{task.paradigm}: {name} is left out, as it has no usable {lacking}."
                if task.data.trials and task.data.units:
                    text += " Sorted units cannot be pooled: take the mean with `speechrig cohort`."
                notices.append(Notice("pooling", text))
                continue
            blocks = (b for b in one.session.manifest.blocks if b.paradigm == task.paradigm)
            labels = frozenset(t.label for b in blocks if not b.practice for t in b.trials)
            by_paradigm.setdefault(task.paradigm, []).append(
                Share(name, task, labels, one.contacts)
            )
    return list(by_paradigm.values())


def _headline_alone(task: Task, steps: Steps) -> Outcome:
    def up_to_headline(data: TaskData, settings: Settings) -> Iterator[Result]:
        for result in task.analyst.analyze(data, settings):
            if isinstance(result, Score) and result.analysis == task.analyst.headline:
                yield result
                return

    analyst = replace(task.analyst, analyze=up_to_headline)
    return decode_task(replace(task, analyst=analyst), steps)
