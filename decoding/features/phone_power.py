"""Band power around the onset of each phone of a word, after Mugler et al. (2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from decoding.features.bands import BandBins, ShortTimeSpectrum
from decoding.features.epochs import cut_epochs
from decoding.features.line_noise import HumFit, line_harmonics
from decoding.results import Note
from decoding.signals import Signal
from decoding.threads import in_threads

# How far a short window lets a harmonic above the highest bin leak down.
_LEAK_HZ = 20.0


@dataclass(frozen=True, eq=False)
class PhonePower:
    values: list[NDArray[np.float32]]
    """For each word kept: onsets by channels by bands by bins. The last band is the potential."""
    kept: NDArray[np.intp]
    channels: tuple[str, ...]
    notes: tuple[Note, ...]


def phone_power(
    signal: Signal,
    words_s: NDArray[np.float64],
    onsets_s: Sequence[NDArray[np.float64]],
    bins: BandBins,
    *,
    times_s: NDArray[np.float64],
    baseline_times_s: NDArray[np.float64],
    spectrum_s: float,
) -> PhonePower:
    """Log band power and the local motor potential, less their means over the word's baseline.

    Windows are centred on `times_s` from each onset. Onsets and the baseline count from the word.
    """
    every_s = np.concatenate([[0.0], *onsets_s])
    margin_s = spectrum_s / 2 + 2 / signal.rate_hz
    first_s = min(baseline_times_s[0], every_s.min() + times_s[0]) - margin_s
    last_s = max(baseline_times_s[-1], every_s.max() + times_s[-1]) + margin_s
    epochs = cut_epochs(signal, words_s, (first_s, last_s), noun="words")
    top_hz = bins.frequencies_hz.max(initial=0) + _LEAK_HZ
    harmonics_hz = line_harmonics(signal.line_hz, signal.rate_hz, top_hz)
    hum = HumFit(len(epochs.times_s), signal.rate_hz, harmonics_hz)
    spectrum = ShortTimeSpectrum(signal.rate_hz, spectrum_s, bins.frequencies_hz)

    def levels(piece: NDArray[np.float32], centres_s: NDArray[np.float64]) -> NDArray[np.float32]:
        centres = (centres_s - epochs.times_s[0]) * signal.rate_hz
        starts = np.round(centres - spectrum.samples / 2).astype(np.intp)
        windows = sliding_window_view(piece, spectrum.samples, axis=1)[:, starts]
        power = np.log(np.maximum(spectrum.power(windows) @ bins.means, 1e-20))
        return np.concatenate([power, windows.mean(axis=-1, keepdims=True)], axis=-1)

    def of_word(row: int) -> NDArray[np.float32]:
        piece = epochs[row]
        hum.subtract(piece)
        baseline = levels(piece, baseline_times_s).mean(axis=1, keepdims=True)
        own = [levels(piece, at_s + times_s) - baseline for at_s in onsets_s[epochs.kept[row]]]
        return np.ascontiguousarray(np.swapaxes(own, 2, 3))

    values = in_threads(of_word, range(len(epochs)))
    return PhonePower(values, epochs.kept, epochs.channels, epochs.notes)
