"""A made-up run of the task, with effects planted on request."""

import numpy as np

from benchmarks.no_effect import background
from paradigms.isolated_phonemes.analysis import CLASSES
from paradigms.task_data import RecordedTrial, TaskData
from sessions.trials import Text, Trial
from tests.decoding.synthetic import as_signal, shuffled_rounds


def make_task(
    seed=0,
    *,
    repeats=6,
    order=None,
    rate_hz=500.0,
    line_hz=50.0,
    channels=8,
    effect=0.0,
    cue_response=0.0,
    delay_s=0.8,
    has_audio=True,
    damage=None,
    **signal_fields,
):
    """Phoneme `i` raises the power of channel `i` (wrapping round), each at its own time."""
    rng = np.random.default_rng(seed)
    order = shuffled_rounds(rng, repeats) if order is None else order
    samples = background(rng, 2.5 * len(order) + 2, rate_hz, channels, line_hz)

    def burst(channel, at_s, size):
        times_s = np.arange(round(0.3 * rate_hz)) / rate_hz
        tones = np.sin(2 * np.pi * (np.outer(times_s, range(70, 125, 5)) + rng.random(11)))
        start = round(at_s * rate_hz)
        envelope = 10 * size * np.hanning(len(times_s))
        samples[start : start + len(times_s), channel] += envelope * tones.sum(axis=1)

    trials = []
    for index, label in enumerate(order):
        name, cue_s = CLASSES[label], 1 + 2.5 * index
        voice_s = None if name == "rest" else cue_s + delay_s + rng.normal(0, 0.1)
        burst(channels - 1, cue_s + 0.25, cue_response)
        if voice_s is not None:
            burst(label % channels, voice_s - 0.45 + 0.2 * label, effect)
        trial = Trial(label=name, cues=(Text(text=name, duration_s=1.5),))
        heard_s = voice_s if has_audio else None
        trials.append(RecordedTrial(trial, 0, cue_s, 1.5, cue_s + 2.5, heard_s, None))
    if damage:
        damage(samples)
    signal = as_signal(samples, rate_hz, line_hz, **signal_fields)
    return TaskData(tuple(trials), (signal,), has_audio, seed, full=False)
