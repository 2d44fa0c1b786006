"""Runs the controls that a claim calls for, and says which of them could not be run."""

from collections.abc import Iterator, Sequence

import numpy as np

from decoding.controls.check import Check, Claim, Name
from decoding.controls.frames import BASELINE, FRAME_S, Frames, Trials, cut_frames
from decoding.controls.information import common_enough, information, labellings_of
from decoding.controls.muscle import muscle_check
from decoding.controls.origin import (
    CERTAIN_P,
    SHOWN_P,
    SUGGESTED_P,
    Contrast,
    origin_checks,
    responds,
    response_check,
)
from decoding.controls.time_course import time_courses
from decoding.results import Curves, Method
from decoding.signals import Signal, SpikeTrain
from decoding.statistics.permutations import is_clumped, repeats_itself

_FEWEST_TRIALS = 8
_FEWEST_TO_ACCUSE = 24
"""Among fewer spoken trials, a difference that is not found may well be there."""
HELD_TO: dict[Claim, tuple[Name, ...]] = {
    "production": ("spoken-classes", "timing", "cue", "voice", "muscle"),
    "speaking": ("voice",),
    "labels": (),
}
_NO_VOICE = "It needs the voice's onset, and these trials are covert or have no audio."


def order_check(
    trials: Trials,
    signals: Sequence[Signal],
    units: Sequence[SpikeTrain],
    rng: np.random.Generator,
) -> Check:
    if is_clumped(trials.classes):
        return Check(
            "order", "failed", "The trials of each class came together, and not in random order. "
            "A slow drift can then pass for decoding, so do not trust the score or its p-value.",
        )  # fmt: skip
    if not repeats_itself(trials.classes):
        return Check("order", "passed", "The classes were mixed throughout, in no fixed cycle.")
    cycle = "The classes came in a fixed cycle, and not in random order."
    frames = cut_frames(signals, units, trials)
    if frames and (enough := common_enough(frames.trials.labels)).any():
        before = frames.values[enough, BASELINE].mean(axis=1)
        if information([before], labellings_of(frames.trials[enough], rng)).p_value <= SHOWN_P:
            return Check("order", "failed", f"{cycle} They can be decoded before their cue.")
    return Check("order", "cannot-tell", f"{cycle} Nothing gives them away before their cue.")


def production_controls(
    claim: Claim,
    trials: Trials,
    signals: Sequence[Signal],
    units: Sequence[SpikeTrain],
    emg: Sequence[Signal],
    rng: np.random.Generator,
) -> Iterator[Check | Curves | Method]:
    """A check for each control that the claim is held to, and the figures that go with them."""
    pending = list(HELD_TO[claim])
    spoken = trials[~trials.rests]
    # Overt and covert trials cannot be set side by side, so the larger part is judged.
    heard = bool(spoken.heard.sum() >= max(len(spoken) / 3, 1))
    spoken = spoken[spoken.heard == heard]
    frames = cut_frames(signals, units, spoken) if pending and len(spoken) else None
    if frames and len(frames.trials) >= _FEWEST_TRIALS:
        for result in _controls(claim, frames, bool(trials.rests.any()), signals, emg, rng):
            if isinstance(result, Check):
                pending.remove(result.name)
            yield result
    for name in pending:
        lacks_voice = name in ("timing", "cue", "voice") and not heard
        text = _NO_VOICE if lacks_voice else "There are too few spoken trials of each class."
        yield Check(name, "not-run", text)


def _controls(
    claim: Claim,
    frames: Frames,
    has_rest: bool,
    signals: Sequence[Signal],
    emg: Sequence[Signal],
    rng: np.random.Generator,
) -> Iterator[Check | Curves | Method]:
    heard, enough = frames.trials.heard.all(), common_enough(frames.trials.labels)
    if claim == "speaking" or not enough.any():
        if claim == "production" and has_rest:
            text = (
                "Only one spoken class has enough trials, so speech is all that is told from rest."
            )
            yield Check("spoken-classes", "failed", text)
        if heard:
            yield response_check(frames, can_pass=claim == "speaking")
        return
    contrast = Contrast(frames[enough], rng)
    yield _spoken_classes_check(contrast, has_rest)
    if heard:
        yield _timing_check(contrast)
        yield from origin_checks(contrast, rng)
    elif contrast.ends_with_perception():
        yield Check("cue", "failed", "The classes differ just after the cue, and at no later time.")
    if signals:
        yield muscle_check(contrast, signals, emg)
    else:
        yield Check("muscle", "not-run", "It needs a recorded signal, and there are only spikes.")
    yield from time_courses(contrast.frames, contrast.labellings)
    yield Method(
        "The controls took the slow potential, log band power and spike counts in separate frames "
        f"of {1000 * FRAME_S:.0f} ms. The variance between the classes, in windows locked to the "
        f"cue and to the voice, was tested against {len(contrast.labellings) - 1} shuffles of the "
        "labels, corrected by the maximum over the windows."
    )


def _shares_a_response(contrast: Contrast) -> bool:
    return len(contrast.classes) >= _FEWEST_TO_ACCUSE and responds(contrast.frames)


def _spoken_classes_check(contrast: Contrast, has_rest: bool) -> Check:
    if not has_rest:
        return Check("spoken-classes", "passed", "Rest is not among the classes.")
    p = f"p = {contrast.p_value:.3f}"
    if contrast.p_value <= SHOWN_P:
        return Check("spoken-classes", "passed", f"The spoken classes differ ({p}).")
    if _shares_a_response(contrast):
        text = f"The electrodes respond to speaking, but alike for every spoken class ({p})."
        return Check("spoken-classes", "failed", text)
    return Check("spoken-classes", "cannot-tell", f"The effect is too weak to place ({p}).")


def _timing_check(contrast: Contrast) -> Check:
    trials, classes = contrast.frames.trials, contrast.classes
    times_s = np.column_stack([trials.onsets_s - trials.cues_s, trials.lengths_s])
    if information([times_s.astype(np.float32)], contrast.labellings).p_value > SHOWN_P:
        return Check("timing", "passed", "The classes were said about as soon, and for as long.")
    differ = "The classes differ in how soon or for how long they were said"
    beyond = min(contrast.after.p_value, *(3 * own.p_value for own in contrast.before.values()))
    prepares = (contrast.precedes(w) and contrast.awaits_the_voice(w) for w in contrast.before)
    if beyond <= SHOWN_P or any(prepares):
        return Check("timing", "passed", f"{differ}, and the signals differ beyond that.")
    # Of just two classes that differ in length, nothing is left to compare once length is out.
    comparable = classes.max() > 1 or contrast.p_value > SUGGESTED_P
    lost_with_it = beyond > SUGGESTED_P or contrast.p_value <= CERTAIN_P
    if lost_with_it and comparable and _shares_a_response(contrast):
        return Check("timing", "failed", f"{differ}, and the signals differ in nothing else.")
    return Check("timing", "cannot-tell", f"{differ}. The effect is too weak to set apart from it.")
