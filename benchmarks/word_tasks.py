"""Made-up runs of the three word tasks, in their real orders, with effects planted on request.

They share no code with the virtual bedside. An effect of 1 is easy to decode.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from benchmarks.no_effect import no_effect_signal
from decoding.signals import Signal
from decoding.speech.pronunciation import pronounce
from paradigms import cvc_words, rhyme_test, scrolling_text
from paradigms.phonology import CONTRASTS
from paradigms.task_data import RecordedTrial, SpokenPhone, SpokenWord, TaskData
from sessions.trials import ScrollingText

VOWEL_ELECTRODE, FRAME_ELECTRODE, HEARING_ELECTRODE = 0, 1, 7
PHONE_ELECTRODES = {"labial": 0, "coronal": 1, "dorsal": 2, "obstruent": 3, "voiced": 4}
PHONE_DELAYS_S = {
    "labial": -0.08,
    "coronal": -0.08,
    "dorsal": -0.08,
    "obstruent": 0.0,
    "voiced": 0.0,
}
_BURST_UV = 30.0


@dataclass(frozen=True)
class Rig:
    rate_hz: float = 500.0
    line_hz: float = 50.0
    channels: int = 8


_SMALL_RIG = Rig()


class _Cortex:
    """Drifting, correlated noise, to which bursts of high gamma are added."""

    def __init__(self, rng: np.random.Generator, seconds: float, rig: Rig) -> None:
        self._rng, self._rate_hz = rng, rig.rate_hz
        self._quiet = no_effect_signal(rng, seconds, rig.rate_hz, rig.channels, line_hz=rig.line_hz)
        self._samples = self._quiet.read(*self._quiet.stretches[0])
        band = butter(4, (70, 170), "bandpass", fs=rig.rate_hz, output="sos")
        carrier = sosfilt(band, rng.standard_normal(round(60 * rig.rate_hz)))
        self._carrier: NDArray[np.float64] = _BURST_UV * carrier / carrier.std()

    def burst(self, channel: int, start_s: float, length_s: float, size: float) -> None:
        if size:
            start, length = round(start_s * self._rate_hz), round(length_s * self._rate_hz)
            noise = self._carrier[self._rng.integers(len(self._carrier) - length) :][:length]
            self._samples[start : start + length, channel] += size * np.hanning(length) * noise

    def speak(self, word: SpokenWord, effect: float, speaking: float) -> None:
        """`speaking` follows the voice alone. `effect` follows the phones, place before manner."""
        length_s = word.end_s - word.start_s
        for channel in PHONE_ELECTRODES.values():
            self.burst(channel, word.start_s - 0.25, length_s + 0.4, speaking)
        self.burst(HEARING_ELECTRODE, word.start_s + 0.12, length_s, speaking)
        for phone in word.phones:
            for name, channel in PHONE_ELECTRODES.items():
                if phone.name in CONTRASTS[name].positive:
                    self.burst(channel, phone.start_s + PHONE_DELAYS_S[name] - 0.04, 0.2, effect)

    @property
    def signal(self) -> Signal:
        return replace(self._quiet, read=lambda start, stop: self._samples[start:stop].copy())


def cvc_task(
    seed: int,
    *,
    modes: Sequence[str] = ("overt", "overt"),
    effect: float = 0.0,
    word_effect: float = 0.0,
    trial_s: float = 2.6,
    rig: Rig = _SMALL_RIG,
) -> TaskData:
    """A run for each mode. `word_effect` marks each word in a way of its own, as its look might."""
    rng = np.random.default_rng(seed)
    shown = [
        (run, trial)
        for run, mode in enumerate(modes)
        for trial in cvc_words.trials(cvc_words.CvcSettings.model_validate({"mode": mode}), rng)
    ]
    vowels, frames = (sorted({t.tags[tag] for _, t in shown}) for tag in ("vowel", "frame"))
    marks_s = {label: rng.uniform(0.5, 2.1, 3) for label in sorted({t.label for _, t in shown})}
    cortex = _Cortex(rng, trial_s * len(shown) + 4, rig)
    trials = []
    for index, (run, trial) in enumerate(shown):
        cue_s = 1 + trial_s * index
        vowel, frame = vowels.index(trial.tags["vowel"]), frames.index(trial.tags["frame"])
        cortex.burst(VOWEL_ELECTRODE, cue_s + 0.6 + 0.45 * vowel, 0.5, effect)
        cortex.burst(FRAME_ELECTRODE, cue_s + 0.5 + 0.2 * frame, 0.4, effect)
        for mark_s in marks_s[trial.label]:
            cortex.burst(2, cue_s + mark_s, 0.3, word_effect)
        trials.append(RecordedTrial(trial, run, cue_s, trial_s, cue_s + trial_s, None, None))
    return TaskData(tuple(trials), (cortex.signal,), has_audio=False, seed=seed, full=False)


def rhyme_task(
    seed: int,
    *,
    words: int = 60,
    repeats: int = 1,
    effect: float = 0.0,
    speaking: float = 1.0,
    trial_s: float = 2.8,
    rig: Rig = _SMALL_RIG,
) -> TaskData:
    rng = np.random.default_rng(seed)
    shown = rhyme_test.trials(rhyme_test.RhymeSettings(max_words=words, repeats=repeats), rng)
    cortex = _Cortex(rng, trial_s * len(shown) + 4, rig)
    trials = []
    for index, trial in enumerate(shown):
        cue_s = 2 + trial_s * index
        start_s = cue_s + rng.uniform(0.6, 0.7)
        word = _said(trial.label, trial.phones[0].split(), start_s, 0.16, rng)
        cortex.speak(word, effect, speaking)
        times_s = cue_s, trial_s, cue_s + trial_s, word.start_s, word.end_s
        trials.append(RecordedTrial(trial, 0, *times_s, words=(word,)))
    return TaskData(tuple(trials), (cortex.signal,), has_audio=True, seed=seed, full=False)


def scrolling_task(
    seed: int,
    *,
    sentences: int = 9,
    runs: int = 1,
    effect: float = 0.0,
    speaking: float = 0.0,
    rig: Rig = _SMALL_RIG,
) -> TaskData:
    rng = np.random.default_rng(seed)
    settings = scrolling_text.ScrollingSettings(max_sentences=sentences)
    shown = [(run, trial) for run in range(runs) for trial in scrolling_text.trials(settings, rng)]
    cortex = _Cortex(rng, sum(trial.duration_s for _, trial in shown) + 4, rig)
    trials, cue_s = [], 2.0
    for run, trial in shown:
        text = trial.cues[0]
        assert isinstance(text, ScrollingText)
        cues_s = tuple(cue_s + centre_s for centre_s in text.word_centres_s)
        words = tuple(
            _said(word, pronounce(word).variants[0], centre_s - 0.04 * len(word), 0.1, rng)
            for word, centre_s in zip(trial.words, cues_s, strict=True)
        )
        for word in words:
            cortex.speak(word, effect, speaking)
        end_s = cue_s + trial.duration_s
        times_s = cue_s, text.duration_s, end_s, words[0].start_s, words[-1].end_s
        trials.append(RecordedTrial(trial, run, *times_s, words, cues_s))
        cue_s = end_s
    return TaskData(tuple(trials), (cortex.signal,), has_audio=True, seed=seed, full=False)


def _said(
    text: str, phones: Sequence[str], start_s: float, phone_s: float, rng: np.random.Generator
) -> SpokenWord:
    """A phone's length owes nothing to which phone it is."""
    edges_s = start_s + np.cumsum([0, *(phone_s * rng.uniform(0.7, 1.3, len(phones)))])
    spoken = tuple(map(SpokenPhone, phones, edges_s[:-1].tolist(), edges_s[1:].tolist()))
    return SpokenWord(text, start_s, spoken[-1].end_s, spoken)
