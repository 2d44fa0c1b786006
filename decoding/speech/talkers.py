"""Whether an utterance is in the same voice as the others, by its pitch and its timbre."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, signal

from decoding.speech.bands import RATE_HZ

FEWEST_KNOWN = 10
_STEP, _WINDOW, _FILTERS, _CEPSTRA, _FRAMES = 160, 512, 48, 40, 15
_DECIMATION, _PITCH_WINDOW = 4, 200
_PERIODS = np.arange(RATE_HZ // 500, RATE_HZ // 60)
_PERIODIC, _FEWEST_VOICED = 0.35, 5
# A voice is never taken to be steadier than this, in semitones and in log distance.
_LEAST_PITCH_SPREAD, _LEAST_TIMBRE_SPREAD = 1.3, 0.12
# Pitch alone cannot decide, since a creak or a question moves it by as much as another talker.
_PITCH_WEIGHT, _MOST_PITCH_SPREADS, _OTHER_FROM = 0.7, 4.0, 5.0
_TYPICAL_UNDER = 4.0
_LEAST_VARIANCE = 0.15  # of a cepstrum, so that a very even voice does not make trifles count


@dataclass(frozen=True, eq=False)
class Voiceprint:
    pitch: float
    """In semitones."""
    cepstra: NDArray[np.float64]
    """Of some voiced frames. They are finer than the acoustic model's, which ignore the talker."""


def voiceprint(samples: NDArray[np.float32]) -> Voiceprint | None:
    """Of an utterance at `RATE_HZ`. None if too little of it is voiced."""
    if len(samples) < _WINDOW:
        return None
    low = np.pad(signal.resample_poly(samples, 1, _DECIMATION), _PITCH_WINDOW // 2)
    windows = sliding_window_view(low, _PITCH_WINDOW)[:: _STEP // _DECIMATION]
    windows = windows[: len(samples) // _STEP]
    windows = windows - windows.mean(axis=1, keepdims=True)
    # A flattened spectrum keeps the first formant from passing for the pitch.
    spectra = np.abs(fft.rfft(windows * np.hanning(_PITCH_WINDOW), _WINDOW)) ** 1.3
    correlation = fft.irfft(spectra, _WINDOW * _DECIMATION)
    peaks = correlation[:, _PERIODS] / (correlation[:, :1] + 1e-30)
    energy = (windows**2).sum(axis=1)
    voiced = np.flatnonzero((peaks.max(axis=1) > _PERIODIC) & (energy > energy.max() / 30))
    if len(voiced) < _FEWEST_VOICED:
        return None
    pitch = np.median(12 * np.log2(RATE_HZ / _PERIODS[peaks[voiced].argmax(axis=1)]))
    chosen = voiced[np.linspace(0, len(voiced) - 1, _FRAMES).astype(int)]
    frames = sliding_window_view(np.pad(np.diff(samples), _WINDOW // 2), _WINDOW)[chosen * _STEP]
    power = np.abs(fft.rfft(frames * np.hanning(_WINDOW))) ** 2 @ _filters()
    cepstra = fft.dct(np.log(power + power.max() * 1e-5), norm="ortho")[:, 1:_CEPSTRA]
    return Voiceprint(float(pitch), cepstra)


def other_voices(prints: Sequence[Voiceprint], known: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which utterances are in another voice than most of the `known` ones."""
    if known.sum() < FEWEST_KNOWN:
        return np.zeros(len(prints), bool)
    pitch = np.abs(_spreads(np.array([one.pitch for one in prints]), known, _LEAST_PITCH_SPREAD))
    cepstra = np.array([one.cepstra for one in prints])
    typical = known & (pitch < 3)
    for _ in range(2):  # The second time, the voice is learnt without the odd utterances.
        timbre = _spreads(_distances(cepstra, typical), known, _LEAST_TIMBRE_SPREAD)
        oddness = timbre + _PITCH_WEIGHT * pitch
        typical = known & (oddness < _TYPICAL_UNDER)
    return timbre + _PITCH_WEIGHT * np.minimum(pitch, _MOST_PITCH_SPREADS) > _OTHER_FROM


def _distances(cepstra: NDArray[np.float64], typical: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The log Mahalanobis distance of each utterance's mean from the frames of the typical others.

    The directions in which one talker's phones differ then count for little.
    """
    sums, products = cepstra.sum(axis=1), cepstra.mT @ cepstra
    counts = _FRAMES * (typical.sum() - typical)[:, None]
    means = (sums[typical].sum(axis=0) - sums * typical[:, None]) / counts
    scatter = products[typical].sum(axis=0) - products * typical[:, None, None]
    covariances = scatter / counts[:, None] - means[:, :, None] * means[:, None, :]
    apart = (sums / _FRAMES - means)[:, :, None]
    steadied = covariances + _LEAST_VARIANCE * np.eye(cepstra.shape[2])
    return np.asarray(
        np.log((apart * np.linalg.solve(steadied, apart)).sum(axis=(1, 2)) + 1e-9) / 2
    )


def _spreads(
    values: NDArray[np.float64], known: NDArray[np.bool_], least: float
) -> NDArray[np.float64]:
    """Robust z scores among the known utterances."""
    apart = values - np.median(values[known])
    return np.asarray(apart / max(1.48 * float(np.median(np.abs(apart[known]))), least))


@cache
def _filters() -> NDArray[np.float64]:
    mels = np.linspace(np.log1p(60 / 700), np.log1p(7000 / 700), _FILTERS + 2)
    edges = 700 * np.expm1(mels) * _WINDOW / RATE_HZ
    bins = np.arange(_WINDOW // 2 + 1)
    return np.array([np.interp(bins, edges[n : n + 3], [0, 1, 0]) for n in range(_FILTERS)]).T
