"""A short run of isolated-phonemes with no effect."""

from collections.abc import Iterable

import numpy as np

from benchmarks.no_effect import no_effect_signal
from decoding.results import Result
from paradigms.isolated_phonemes import paradigm
from paradigms.task_data import RecordedTrial, TaskData

_TRIAL_S = 2.0


def task(seed: int) -> TaskData:
    rng = np.random.default_rng(seed)
    recorded = []
    for index, trial in enumerate(paradigm.trials(paradigm.settings(repeats=8), rng)):
        cue_s = 1 + _TRIAL_S * index
        voice_s = None if trial.response == "rest" else cue_s + rng.normal(0.8, 0.1)
        recorded.append(RecordedTrial(trial, 0, cue_s, 1.0, cue_s + _TRIAL_S, voice_s, None))
    signal = no_effect_signal(rng, recorded[-1].end_s + 1)
    return TaskData(tuple(recorded), (signal,), has_audio=True, seed=seed, full=False)


def results(seed: int) -> Iterable[Result]:
    return paradigm.analyze(task(seed), paradigm.settings(permutations=199))
