"""Band power after events, scored against each event's own baseline (Ibayashi et al. 2018)."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.signal import resample_poly

from decoding.features.bands import Band, ShortTimeSpectrum
from decoding.features.epochs import EventFeatures, cut_epochs
from decoding.features.line_noise import HumFit, line_harmonics
from decoding.signals import Signal

_RESOLUTION_HZ = 2.0
_STEPS_IN_A_WINDOW = 10
_SAMPLES_IN_A_CYCLE = 4


def baseline_scored_power(
    signal: Signal,
    events_s: ArrayLike,
    *,
    bands_hz: Sequence[Band],
    bins_s: NDArray[np.float64],
    baseline_s: float,
    window_s: float,
) -> EventFeatures:
    """Band power in deviations of each event's own baseline, after Ibayashi et al. (2018).

    The log power of Hamming windows of `window_s` is z-scored at each frequency against the
    `baseline_s` before the event. `bins_s` has a row of start and stop for each time bin, which
    averages the windows whose centres it holds. Pass the bands through `fit_band` first.
    """
    step_s = window_s / _STEPS_IN_A_WINDOW
    before_s = -np.arange(window_s / 2, baseline_s - window_s / 2 + 1e-9, step_s)
    after_s = np.arange(step_s / 2, bins_s.max(), step_s)
    top_hz = max(high for _, high in bands_hz)
    factor = max(1, int(signal.rate_hz / (_SAMPLES_IN_A_CYCLE * top_hz)))
    rate_hz = signal.rate_hz / factor
    epochs = cut_epochs(signal, events_s, (-baseline_s, after_s[-1] + window_s / 2))

    frequencies_hz = _RESOLUTION_HZ * np.arange(1, top_hz / _RESOLUTION_HZ + 1, dtype=np.float64)
    spectrum = ShortTimeSpectrum(rate_hz, window_s, frequencies_hz, "hamming")
    samples, length = ceil(len(epochs.times_s) / factor), spectrum.samples
    starts_s = np.concatenate([before_s, after_s]) - window_s / 2 - epochs.times_s[0]
    starts = np.clip(np.round(starts_s * rate_hz).astype(np.intp), 0, samples - length)
    hum = HumFit(samples, rate_hz, line_harmonics(signal.line_hz, rate_hz, top_hz + 2 / window_s))
    band_means = _means(frequencies_hz, np.add(bands_hz, np.array([-0.5, 0.5]) * _RESOLUTION_HZ))
    bin_means = _means(after_s, bins_s)

    def score(piece: NDArray[np.float32]) -> NDArray[np.float32]:
        if factor > 1:
            piece = resample_poly(piece, 1, factor, axis=1, padtype="line").astype(np.float32)
        hum.subtract(piece)
        windows = sliding_window_view(piece, length, axis=1)[:, starts]
        # Bridged electrodes can cancel to exactly zero in the common average.
        level = np.log(np.maximum(spectrum.power(windows), 1e-20))
        baseline, response = level[:, : len(before_s)], level[:, len(before_s) :]
        response -= baseline.mean(axis=1, keepdims=True)
        response /= np.maximum(baseline.std(axis=1, ddof=1, keepdims=True), 1e-3)
        return np.asarray(band_means @ response.mT @ bin_means.T)

    shape = (len(epochs), len(epochs.channels), len(bands_hz), len(bins_s))
    values = np.empty(shape, dtype=np.float32)
    epochs.fill(values, score)
    method = (
        f"Log power of {1000 * window_s:g} ms Hamming windows was z-scored against the "
        f"{1000 * baseline_s:g} ms before each event, and averaged over "
        f"{', '.join(f'{low:g}–{high:g} Hz' for low, high in bands_hz)}."
    )
    flat = values.reshape(*shape[:2], len(bands_hz) * len(bins_s))
    times_s = bins_s.mean(axis=1)
    return EventFeatures(flat, epochs.kept, epochs.channels, times_s, method, epochs.notes)


def _means(places: NDArray[np.float64], spans: NDArray[np.float64]) -> NDArray[np.float32]:
    """Weights, spans by places, that average the places in each span."""
    inside = (places >= spans[:, :1] - 1e-9) & (places < spans[:, 1:] - 1e-9)
    return np.asarray(inside / np.maximum(inside.sum(axis=1, keepdims=True), 1), dtype=np.float32)
