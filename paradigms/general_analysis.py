"""The analysis of a paradigm that brings none of its own."""

from collections.abc import Iterator

import numpy as np

from decoding.general.decoder import decode_events
from decoding.results import Result, TooFewTrials
from paradigms.settings import Settings
from paradigms.task_data import TaskData

_SHORTEST_WINDOW_S, _LONGEST_WINDOW_S = 0.05, 2.0


def analyze(data: TaskData, settings: Settings) -> Iterator[Result]:
    """Decodes each trial's label from the time after its cue. The headline is `general`."""
    yield from decode_labels(data, headline=True)


def decode_labels(
    data: TaskData, *, headline: bool = False, longest_s: float = _LONGEST_WINDOW_S
) -> Iterator[Result]:
    """The general decoder on each trial, from its cue for the typical length of a trial."""
    if not data.trials:
        raise TooFewTrials("Too few trials to decode: there is no usable trial.")
    # One window for all: were it each trial's own length, that alone could tell the classes.
    typical_s = np.median([trial.end_s - trial.cue_s for trial in data.trials])
    yield from decode_events(
        data.signals,
        [trial.cue_s for trial in data.trials],
        [trial.trial.label for trial in data.trials],
        window_s=(0.0, round(float(np.clip(typical_s, _SHORTEST_WINDOW_S, longest_s)), 2)),
        runs=[trial.block for trial in data.trials],
        seed=data.seed,
        full=data.full,
        headline=headline,
        units=data.units,
        voices_s=[trial.voice_onset_s for trial in data.trials],
    )
