"""Small sessions of four phonemes and rest from the virtual cortex, held in memory.

There are no files, clocks or speech detection: each voice onset is the true one, give or take 5 ms.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from decoding.signals import Signal
from devices.virtual.cortex import Cortex
from devices.virtual.layout import grids, hybrid_part
from devices.virtual.patient import Patient
from devices.virtual.room import Room
from devices.virtual.settings import BedsideSettings, Faults
from paradigms import general_analysis, isolated_phonemes
from paradigms.settings import Settings
from paradigms.task_data import RecordedTrial, TaskData
from runner.offline.decode.tasks import Analyst, Task

Order = Literal["random", "blocks"]

CONTACTS, NEEDLES, REPEATS = 12, 3, 12
_GRID_HZ, _NEEDLE_HZ, _AUDIO_HZ = 640.0, 4000.0, 4000.0
_TRIAL_S, _PIECE_S = 2.0, 8.0
_ANALYST = Analyst("Phonemes", "general", general_analysis.analyze, Settings())
_NO_FAULTS = Faults()


def confounded_task(
    seed: int,
    effect: float = 0.0,
    faults: Faults = _NO_FAULTS,
    *,
    order: Order = "random",
    needles: bool = False,
    emg: bool = False,
) -> Task:
    """The general decoder gives its headline. The needles hold no neuron."""
    trials, room, microphone = _run(seed, order)
    rng = np.random.default_rng(seed)
    layout = hybrid_part("N", NEEDLES, rng) if needles else grids(CONTACTS, 0, rng)
    rate_hz = _NEEDLE_HZ if needles else _GRID_HZ
    cortex = Cortex(BedsideSettings(effect=effect, faults=faults, emg=emg), layout, rate_hz, rng)
    pieces, jaw = [], []
    for times_s in _pieces(trials, rate_hz):
        pieces.append(cortex.potentials_uv(times_s, room))
        jaw.append(cortex.confounds.emg_uv[:, None])
    signal = _signal(pieces, rate_hz, layout.names)
    signal = replace(signal, kind="micro") if needles else signal
    data = TaskData(trials, (signal,), has_audio=True, seed=seed, full=False)
    muscles = (_signal(jaw, rate_hz, ["EMG"]),) if emg else ()
    return Task("phonemes", _ANALYST, data, None, microphone=microphone, emg=muscles)


@lru_cache(maxsize=2)
def _run(seed: int, order: Order) -> tuple[tuple[RecordedTrial, ...], Room, Signal]:
    rng = np.random.default_rng([seed, 1])
    planned = isolated_phonemes.trials(isolated_phonemes.PhonemeSettings(repeats=REPEATS), rng)
    if order == "blocks":
        # Each phoneme fills a block, with a rest after every second trial.
        model = {trial.label: trial for trial in planned}
        names = [n for own in rng.permutation(list("pkua")) for n in [own, own, "rest"] * 5]
        planned = [model[name] for name in names]
    room, trials = Room(), []
    patient = Patient(BedsideSettings(silent_fraction=0, wrong_fraction=0), rng)
    for index, trial in enumerate(planned):
        cue_s = 1 + _TRIAL_S * index
        marker = trial.model_dump() | {"kind": "text", "trial_left_s": _TRIAL_S}
        room.sights.append((cue_s, trial.label))
        onset_s = offset_s = None
        if said := patient.answer(marker, cue_s, cue_s).utterance:
            room.add(said)
            onset_s = said.onset_s + rng.normal(0, 0.005)
            offset_s = said.onset_s + said.speech.phones[-1].end_s
        trials.append(RecordedTrial(trial, 0, cue_s, 1.0, cue_s + _TRIAL_S, onset_s, offset_s))
    sound = [
        (room.voice_at(times_s, _AUDIO_HZ) + rng.normal(0, 0.001, len(times_s)))[:, None]
        for times_s in _pieces(tuple(trials), _AUDIO_HZ)
    ]
    return tuple(trials), room, _signal(sound, _AUDIO_HZ, ["VOICE"])


def _pieces(trials: tuple[RecordedTrial, ...], rate_hz: float) -> list[NDArray[np.float64]]:
    times_s = np.arange(round((trials[-1].end_s + 1) * rate_hz), dtype=np.float64) / rate_hz
    return np.array_split(times_s, round(times_s[-1] / _PIECE_S))


def _signal(pieces: Sequence[NDArray[np.floating]], rate_hz: float, names: list[str]) -> Signal:
    samples = np.concatenate(pieces, dtype=np.float32)
    return Signal(
        name="amplifier",
        kind="ecog",
        rate_hz=rate_hz,
        line_hz=60.0,
        channels=tuple(names),
        read=lambda start, stop: samples[start:stop].copy(),
        stretches=((0, len(samples)),),
        sample_at=lambda times_s: np.asarray(times_s, dtype=np.float64) * rate_hz,
    )
