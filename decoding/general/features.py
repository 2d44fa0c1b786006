"""The general decoder's features: the slow potential and power in wide bands, in time bins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.signal.windows import tukey

from decoding.features.bands import Band, fit_band
from decoding.features.epochs import Epochs, cut_epochs, shared_events
from decoding.features.line_noise import HumFit, line_harmonics, notch_gain
from decoding.results import Note
from decoding.signals import Signal

MARGIN_S = 0.2
"""How far beyond the window the samples are read, on each side."""
_FADE_S = 0.1
_FIELD_BANDS_HZ = ((8.0, 30.0), (30.0, 70.0), (70.0, 170.0))
_SPIKE_BAND_HZ = (300.0, 3000.0)
_HIGHEST_HUM_HZ = 200.0
_BIN_S = 0.1
_FEWEST_BINS, _MOST_BINS = 4, 12


@dataclass(frozen=True, eq=False)
class Features:
    values: NDArray[np.float32]
    """Events by rows by time bins. A row is one kind of feature of one electrode."""
    family_sizes: tuple[int, ...]
    """The rows come in families: one kind of feature, of every electrode of one signal."""
    signals: dict[str, tuple[tuple[str, ...], tuple[Band, ...]]]
    """Each signal's electrodes and bands. Its families are the slow potential, then each band."""
    kept: NDArray[np.intp]
    """Which of the events these are."""
    notes: tuple[Note, ...]


def general_features(
    signals: Sequence[Signal], events_s: ArrayLike, window_s: tuple[float, float], noun: str
) -> Features:
    """The features of the events that every signal holds. No label is looked at."""
    padded_s = (window_s[0] - MARGIN_S, window_s[1] + MARGIN_S)
    cut = [cut_epochs(signal, events_s, padded_s, noun=noun) for signal in signals]
    notes = [note for epochs in cut for note in epochs.notes]
    whole, kept = shared_events([epochs.kept for epochs in cut])
    notes += [
        Note(f"The general decoder did not use {e.signal.name}, which lacks most of the {noun}.")
        for e, is_whole in zip(cut, whole, strict=True)
        if not is_whole
    ]
    bins = int(np.clip(round((window_s[1] - window_s[0]) / _BIN_S), _FEWEST_BINS, _MOST_BINS))
    edges_s = np.linspace(*window_s, bins + 1, dtype=np.float64)

    blocks, sizes, used = [], [], {}
    for epochs in compress(cut, whole):
        signal, bands_hz = epochs.signal, []
        for wanted_hz in _FIELD_BANDS_HZ + ((_SPIKE_BAND_HZ,) if signal.kind == "micro" else ()):
            band_hz, band_notes = fit_band(wanted_hz, signal)
            notes += band_notes
            bands_hz += [band_hz] if band_hz else []
        sizes += [len(epochs.channels)] * (1 + len(bands_hz))
        used[signal.name] = (epochs.channels, tuple(bands_hz))
        rows = (1 + len(bands_hz)) * len(epochs.channels)
        values = np.empty((len(epochs), rows, bins), dtype=np.float32)
        epochs.fill(values, _extractor(epochs, bands_hz, edges_s))
        blocks.append(values[np.isin(epochs.kept, kept)])
    return Features(np.concatenate(blocks, axis=1), tuple(sizes), used, kept, tuple(notes))


def _extractor(
    epochs: Epochs, bands_hz: list[Band], edges_s: NDArray[np.float64]
) -> Callable[[NDArray[np.float32]], NDArray[np.float32]]:
    samples, rate_hz = len(epochs.times_s), epochs.signal.rate_hz
    harmonics_hz = line_harmonics(epochs.signal.line_hz, rate_hz, _HIGHEST_HUM_HZ)
    hum = HumFit(samples, rate_hz, harmonics_hz)
    fade = tukey(samples, 2 * _FADE_S * rate_hz / samples).astype(np.float32)
    length = fft.next_fast_len(samples, real=True)
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    # Power falls with frequency, so without the tilt a band would be little but its lower edge.
    gain = (notch_gain(frequencies_hz, harmonics_hz) * frequencies_hz).astype(np.float32)
    slow = _bin_means(epochs.times_s, 1 / rate_hz, edges_s)
    plans = []
    for band_hz in bands_hz:
        low, high = np.searchsorted(frequencies_hz, band_hz)
        points = fft.next_fast_len(max(2 * (high - low), 4 * len(edges_s)))
        step_s = length / rate_hz / points
        times_s = epochs.times_s[0] + np.arange(points) * step_s
        plans.append((slice(low, high), points, _bin_means(times_s, step_s, edges_s)))

    def extract(piece: NDArray[np.float32]) -> NDArray[np.float32]:
        hum.subtract(piece)
        rows = [piece @ slow]
        piece *= fade
        spectrum = fft.rfft(piece, length)
        for band, points, means in plans:
            power = np.abs(fft.ifft(spectrum[:, band] * gain[band], points)) ** 2
            rows.append(np.log(np.maximum(power @ means, 1e-20)))
        return np.concatenate(rows)

    return extract


def _bin_means(
    times_s: NDArray[np.float64], step_s: float, edges_s: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Weights, times by bins: how much of each step lies in each bin."""
    overlap_s = np.diff(np.clip(edges_s - times_s[:, None], -step_s / 2, step_s / 2), axis=1)
    return np.asarray(overlap_s / overlap_s.sum(axis=0), dtype=np.float32)
