"""Where in each trial the epoch is cut."""

import numpy as np
from numpy.typing import NDArray

from decoding.results import Note
from paradigms.isolated_phonemes.analysis_settings import AnalysisSettings
from paradigms.task_data import TaskData

REST = "rest"


def has_voice(data: TaskData) -> bool:
    return any(t.voice_onset_s is not None and t.trial.label != REST for t in data.trials)


def lock_delays_s(
    data: TaskData, settings: AnalysisSettings, rng: np.random.Generator
) -> tuple[NDArray[np.float64], list[Note]]:
    """How long after its cue each trial's epoch is centred.

    A trial with no voice borrows the delay of a spoken trial of its run. Were rest cut at a fixed
    delay, the response to the cue would lie elsewhere in its window, and that alone would decode.
    """
    if not has_voice(data):
        cause = "No voice was found" if data.has_audio else "There is no microphone"
        text = (
            f"{cause}, so every trial was cut around {settings.typical_delay_s:g} s after its cue."
        )
        return np.full(len(data.trials), settings.typical_delay_s), [Note(text)]

    is_rest = np.array([t.trial.label == REST for t in data.trials])
    runs = np.array([t.block for t in data.trials])
    delays_s = np.array(
        [np.nan if t.voice_onset_s is None else t.voice_onset_s - t.cue_s for t in data.trials]
    )
    voiced = ~is_rest & np.isfinite(delays_s)
    for run in np.unique(runs):
        in_run = runs == run
        lenders = voiced & in_run if np.any(voiced & in_run) else voiced
        borrowers = in_run & ~voiced
        delays_s[borrowers] = np.resize(rng.permutation(delays_s[lenders]), borrowers.sum())

    notes = []
    if settings.rest_lock == "middle":
        delays_s[is_rest] = np.array([t.cue_duration_s / 2 for t in data.trials])[is_rest]
        notes.append(
            "Rest trials were cut around the middle of the cue. A response to the cue alone can "
            "then tell them from speech, and raise the score."
        )
    if silent := int(np.sum(~is_rest & ~voiced)):
        notes.append(
            f"No voice was found in {silent} of the {np.sum(~is_rest)} trials that asked for one. "
            "They stay in, cut at the delays of other trials."
        )
    return delays_s, [Note(text) for text in notes]
