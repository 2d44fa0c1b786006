"""`derived/online.tsv`, and what the live decoder's part in a session means for its statistics."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.stats import chi2

from decoding.online.evidence import THRESHOLD, accuracy_interval, sequential_p_value
from decoding.results import Score
from decoding.signals import Signal
from runner.offline.prepare.showings import showing_id
from runner.online.tasks import stops_when_sure, task_cued, tasks_of
from sessions.errors import Notice
from sessions.events import BlockSkipped, CueShown, Ended, FeedbackShown, Predicted
from sessions.session import Session
from sessions.table_text import Cell, program_table

ONLINE_TABLE = "online.tsv"

STOPPED_EARLY = (
    "The task ended early, once the live decoder's evidence was in. So the headline has the "
    "sequential p-value, which allows for that. Its score is likely to be a little too high, and "
    "any other p-value that rests on these trials too small."
)

_COLUMNS = (
    *("trial", "paradigm", "trial_type", "predicted", "probability", "why_not"),
    *("accuracy", "accuracy_low", "accuracy_high", "evidence", "feedback"),
)


def online_table(session: Session, predictions: Sequence[Predicted]) -> str:
    """A row for each showing, even if the decoder never reached it."""
    blocks, tasks = session.manifest.blocks, tasks_of(session.manifest.blocks)
    made = {(own.block, own.trial, own.cue_host_s): own for own in predictions}
    attempts: Counter[tuple[int, int]] = Counter()
    rows: list[dict[str, Cell]] = []
    for event in session.event_log.records:
        if isinstance(event, FeedbackShown) and event.block in tasks and rows:
            rows[-1]["feedback"] = event.label
        if isinstance(event, CueShown) and task_cued(event, tasks):
            attempts[place := (event.block, event.trial)] += 1
            rows.append(
                {
                    "trial": showing_id(*place, attempts[place]),
                    "paradigm": blocks[event.block].paradigm,
                    "trial_type": blocks[event.block].trials[event.trial].label,
                    **_cells(made.get((*place, event.host_s))),
                }
            )
    return program_table(_COLUMNS, ([row.get(name) for name in _COLUMNS] for row in rows))


def _cells(made: Predicted | None) -> dict[str, Cell]:
    if made is None:
        return {"why_not": "not-running"}
    cells = made.model_dump(include={"predicted", "probability", "why_not"})
    if made.scored:
        low, high = accuracy_interval(made.right, made.scored)
        cells |= {"accuracy": made.right / made.scored, "accuracy_low": low, "accuracy_high": high}
    return cells | {"evidence": None if made.evidence is None else f"{made.evidence:.6g}"}


def split_at(signals: Sequence[Signal], feedback_s: Sequence[float]) -> tuple[Signal, ...]:
    """Breaks the signals where each feedback begins, so that no analysis's window can cross it.

    The feedback shows the predicted label, and a response to it would pass for speech.
    """
    split = []
    for signal in signals:
        cuts = np.sort(signal.sample_at(feedback_s))
        stretches = (
            piece
            for start, stop in signal.stretches
            for piece in pairwise(
                [start, *map(int, cuts[(cuts >= start + 1) & (cuts < stop)]), stop]
            )
        )
        split.append(replace(signal, stretches=tuple(stretches)))
    return tuple(split)


def p_value_after_stop(session: Session, paradigm: str) -> float | None:
    """None unless the task ended early after its evidence was in, by the rule or by the operator.

    The evidence is what was logged at the time, since that is what decided the stop.
    """
    blocks = session.manifest.blocks
    tasks = {at: task for at, task in tasks_of(blocks).items() if task.paradigm == paradigm}
    greatest = dict.fromkeys(tasks.values(), 1.0)
    shown, was_cut = set(), False
    for event in session.event_log.records:
        match event:
            case CueShown() if task_cued(event, tasks):
                shown.add((event.block, event.trial))
            case Predicted(evidence=float(evidence)) if task := tasks.get(event.block):
                greatest[task] = max(greatest[task], evidence)
            case BlockSkipped(block=block) if block in tasks:
                was_cut |= max(greatest.values()) >= THRESHOLD
            case Ended(status="aborted"):
                was_cut |= max(greatest.values(), default=1.0) >= THRESHOLD
    if not was_cut or len(shown) == sum(len(blocks[at].trials) for at in tasks):
        return None
    # Where there are spoken and imagined runs, the headline is that of the spoken ones.
    return sequential_p_value(greatest[min(greatest, key=lambda task: task.covert)])


def joint_sequential_p(scores: Sequence[Score]) -> float | None:
    """For several sessions, of which one at least stopped early: Fisher's method on their own."""
    if all(score.sequential_p is None for score in scores):
        return None
    return float(chi2.sf(-2 * np.log([score.p_value for score in scores]).sum(), 2 * len(scores)))


def stopping_notices(session: Session) -> list[Notice]:
    notices = []
    for task in dict.fromkeys(tasks_of(session.manifest.blocks).values()):
        if p_value_after_stop(session, task.paradigm) is not None:
            notices.append(Notice("stopped-early", f"{task.paradigm}: {STOPPED_EARLY}"))
        elif not task.has_draws and any(map(stops_when_sure, task.blocks.values())):
            text = (
                "stop_when_sure had no effect, because the probabilities of the trials' order are "
                "not known. They are known only for an order that balanced_order made."
            )
            notices.append(Notice("cannot-stop", f"{task.paradigm}: {text}"))
    return list(dict.fromkeys(notices))
