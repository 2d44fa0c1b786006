"""Joins one paradigm's trials from several sessions, in which every run stays a run of its own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from paradigms.task_data import RecordedTrial, SpokenWord
from runner.offline.cohort.pooled_signals import Slot, pool_signals
from runner.offline.decode.tasks import Task
from runner.offline.wording import counted, listed
from sessions.contact import Contact
from sessions.errors import InputError, Notice

# Further from a session's first and last trial than any window or guard reaches.
_MARGIN_S = 60.0


@dataclass(frozen=True)
class Share:
    """What one session brings."""

    name: str
    task: Task
    planned_labels: frozenset[str]
    contacts: Mapping[str, Sequence[Contact]]


def pool_task(shares: Sequence[Share]) -> tuple[Task, list[Notice]]:
    """Every share must have trials. Raises `InputError` if they have no electrode in common."""
    first, tasks, slots = shares[0].task, [share.task for share in shares], _slots(shares)
    signals, losses = pool_signals(slots, [task.data.signals for task in tasks])
    if not signals:
        raise InputError(
            f"These sessions of {first.paradigm} cannot be pooled. {' '.join(losses)} "
            "Pool only those that fit, or take their mean with `speechrig cohort`."
        )
    uncontaminated = None
    if any(task.uncontaminated is not None for task in tasks):
        clean = [t.data.signals if t.uncontaminated is None else t.uncontaminated for t in tasks]
        names = {signal.name for signal in signals}
        uncontaminated = tuple(s for s in pool_signals(slots, clean)[0] if s.name in names)

    trials: list[RecordedTrial] = []
    left_out_s = []
    for slot, task in zip(slots, tasks, strict=True):
        first_block = 1 + max((trial.block for trial in trials), default=-1)
        trials += [_moved(trial, slot.offset_s, first_block) for trial in task.data.trials]
        for start_s, stop_s in task.data.left_out_s:
            low_s = max(start_s + slot.offset_s, slot.span_s[0])
            high_s = min(stop_s + slot.offset_s, slot.span_s[1])
            left_out_s += [(low_s, high_s)] if low_s <= high_s else []

    # A class that only one day had would be told from the others by its day. A passage's labels are
    # no classes: its speech and silence come from every day.
    everywhere = frozenset.intersection(*(share.planned_labels for share in shares))
    strays = [t for t in trials if t.trial.label not in everywhere and not t.word_cues_s]
    if strays:
        labels = sorted({trial.trial.label for trial in strays})
        losses.append(
            f"Left out {counted(len(strays), 'trial')} whose label is not in every session, and "
            f"could be decoded from the day alone: {listed(labels, 12)}."
        )
        left_out_s += [(trial.cue_s, trial.end_s) for trial in strays]
        trials = [t for t in trials if t.trial.label in everywhere or t.word_cues_s]
    data = replace(
        first.data,
        trials=tuple(trials),
        signals=signals,
        has_audio=any(task.data.has_audio for task in tasks),
        left_out_s=tuple(left_out_s),
        units=(),
    )
    cautions = [*losses, *_differences(shares)]
    if any(signal.kind == "micro" for signal in signals) and len(shares) > 1:
        cautions.append("Any units are sorted over all sessions, as if no needle had moved.")
    if any(task.data.units for task in tasks):
        cautions.append(
            "Units sorted elsewhere are left out, as they cannot be matched across days."
        )
    notices = [Notice("pooling", f"{first.paradigm}: {text}") for text in cautions]
    return Task(first.paradigm, first.analyst, data, uncontaminated), notices


def _slots(shares: Sequence[Share]) -> list[Slot]:
    slots: list[Slot] = []
    for share in shares:
        trials = share.task.data.trials
        low_s = min(trial.cue_s for trial in trials) - _MARGIN_S
        high_s = max(trial.end_s for trial in trials) + _MARGIN_S
        offset_s = math.ceil(slots[-1].span_s[1] - low_s) if slots else 0
        slots.append(
            Slot(share.name, offset_s, (low_s + offset_s, high_s + offset_s), share.contacts)
        )
    return slots


def _moved(trial: RecordedTrial, offset_s: float, first_block: int) -> RecordedTrial:
    def later(time_s: float | None) -> float | None:
        return None if time_s is None else time_s + offset_s

    def moved_word(word: SpokenWord) -> SpokenWord:
        phones = tuple(
            replace(p, start_s=p.start_s + offset_s, end_s=p.end_s + offset_s) for p in word.phones
        )
        return SpokenWord(word.text, word.start_s + offset_s, word.end_s + offset_s, phones)

    return replace(
        trial,
        block=first_block + trial.block,
        cue_s=trial.cue_s + offset_s,
        end_s=trial.end_s + offset_s,
        voice_onset_s=later(trial.voice_onset_s),
        voice_offset_s=later(trial.voice_offset_s),
        words=tuple(map(moved_word, trial.words)),
        word_cues_s=tuple(cue_s + offset_s for cue_s in trial.word_cues_s),
    )


def _differences(shares: Sequence[Share]) -> Iterator[str]:
    used = shares[0].task.analyst.settings.model_dump()
    for share in shares[1:]:
        own = share.task.analyst.settings.model_dump()
        if keys := [key for key in used if key != "repeats" and own.get(key) != used[key]]:
            yield (
                f"The settings of {share.name} differ in {listed(keys, 6)}. The analysis uses "
                f"those of {shares[0].name}."
            )
    silent = [share.name for share in shares if not share.task.data.has_audio]
    if 0 < len(silent) < len(shares):
        yield f"There is no audio in {listed(silent)}, so those trials cannot be locked to a voice."
