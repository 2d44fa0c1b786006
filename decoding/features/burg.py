"""Burg's autoregressive spectra, and the features that Pei et al. (2011) made of them."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.signal import resample_poly

from decoding.features.bands import Band, band_bins
from decoding.features.epochs import EventFeatures, cut_epochs
from decoding.signals import Signal

# Longer than the resampling filter reaches.
_MARGIN_S = 0.03
# Fewer spend their time in the interpreter, and more only take memory.
_WINDOWS_AT_ONCE = 4500
_TINY = 1e-300


def burg(
    windows: NDArray[np.float64], order: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each row's error filter, as lags by rows starting with 1, and its error's variance.

    This is Vos's (2013) exact rearrangement: the recursion runs on a row's autocorrelation and its
    two ends, so the samples are passed over once and not at every order.
    """
    count, length = windows.shape
    padded = np.zeros((count, length + order))
    centred = np.subtract(windows, windows.mean(axis=1, keepdims=True), out=padded[:, :length])
    lagged = sliding_window_view(padded, length, axis=1)
    twice = np.ascontiguousarray(2 * np.vecdot(centred[:, None], lagged).T)
    head = np.ascontiguousarray(centred[:, : order + 1].T)
    tail = np.ascontiguousarray(centred[:, : -order - 2 : -1].T)

    filters, gradient = np.zeros((2, order + 1, count))
    filters[0] = 1
    gradient[0], gradient[1] = twice[0] - head[0] ** 2 - tail[0] ** 2, twice[1]
    for lag in range(1, order + 1):
        known, slope = filters[: lag + 1], gradient[: lag + 1]
        energy = np.maximum(_dot(known, slope), _TINY)
        reflection = np.clip(-_dot(known, slope[::-1]) / energy, -1, 1)
        known += reflection * known[::-1]
        if lag < order:
            slope += reflection * slope[::-1]
            for end in (head, tail):
                twice[lag:0:-1] -= end[:lag] * end[lag]
                slope -= end[lag::-1] * _dot(end[lag::-1], known)
            gradient[lag + 1] = _dot(twice[lag + 1 : 0 : -1], known)
    return filters, (1 - reflection**2) * energy / (2 * (length - order))


def burg_amplitudes(
    windows: NDArray[np.float64], order: int, frequencies_hz: NDArray[np.float64], rate_hz: float
) -> NDArray[np.float64]:
    """Rows by frequencies: the square root of the one-sided spectral density."""
    filters, variance = burg(windows, order)
    phase = 2 * np.pi * np.outer(np.arange(order + 1), frequencies_hz / rate_hz)
    gain = (filters.T @ np.cos(phase)) ** 2 + (filters.T @ np.sin(phase)) ** 2
    return np.asarray(np.sqrt((2 * variance / rate_hz)[:, None] / np.maximum(gain, _TINY)))


def burg_features(
    signal: Signal,
    events_s: ArrayLike,
    *,
    bands_hz: Sequence[Band],
    window_s: tuple[float, float],
    spectrum_s: float = 0.333,
    step_s: float = 0.05,
    order: int = 25,
    line_hole_hz: float = 4.0,
    highest_rate_hz: float = 1200.0,
) -> EventFeatures:
    """Band amplitudes from autoregressive spectra, after Pei et al. (2011).

    Windows of `spectrum_s` slide through `window_s`. Each window's mean, the local motor potential,
    follows as a last band. Frequencies within `line_hole_hz` of the mains' harmonics are left out,
    and a signal faster than `highest_rate_hz` is resampled.
    """
    bins = band_bins(bands_hz, signal, line_hole_hz)
    epochs = cut_epochs(signal, events_s, (window_s[0] - _MARGIN_S, window_s[1] + _MARGIN_S))
    # A model at the lower rate must still hold every band.
    needed_hz = max(highest_rate_hz, 2.5 * bins.frequencies_hz.max(initial=0))
    ratio = Fraction(min(1.0, needed_hz / signal.rate_hz)).limit_denominator(100)
    rate_hz = float(signal.rate_hz * ratio)
    count = 1 + int((window_s[1] - window_s[0] - spectrum_s) / step_s + 1e-6)
    starts_s = window_s[0] + step_s * np.arange(count) - epochs.times_s[0]
    starts = np.round(starts_s * rate_hz).astype(np.intp)
    length = max(round(spectrum_s * rate_hz), order + 2)
    channels_at_once = max(1, _WINDOWS_AT_ONCE // count)

    def of_channels(piece: NDArray[np.float32]) -> NDArray[np.float32]:
        piece = resample_poly(piece, ratio.numerator, ratio.denominator, axis=1)
        windows = sliding_window_view(piece.astype(np.float64), length, axis=1)[:, starts]
        windows = windows.reshape(-1, length)
        bands = burg_amplitudes(windows, order, bins.frequencies_hz, rate_hz) @ bins.means
        features = np.column_stack([bands, windows.mean(axis=1)]).reshape(len(piece), count, -1)
        return features.transpose(0, 2, 1).reshape(len(piece), -1).astype(np.float32)

    def of_epoch(piece: NDArray[np.float32]) -> NDArray[np.float32]:
        parts = np.split(piece, range(channels_at_once, len(piece), channels_at_once))
        return np.concatenate([of_channels(part) for part in parts])

    shape = len(epochs), len(epochs.channels), (len(bins.names) + 1) * count
    values = np.empty(shape, dtype=np.float32)
    epochs.fill(values, of_epoch)
    method = (
        f"Common-average signals at {rate_hz:.0f} Hz gave Burg spectra of order {order}, in "
        f"{spectrum_s * 1000:g} ms windows every {step_s * 1000:g} ms from {window_s[0]:g} to "
        f"{window_s[1]:g} s. The features were the amplitudes at {', '.join(bins.names)}, without "
        "the mains' harmonics, and the local motor potential."
    )
    times_s, notes = starts_s + epochs.times_s[0] + spectrum_s / 2, bins.notes + epochs.notes
    return EventFeatures(values, epochs.kept, epochs.channels, times_s, method, notes)


def _dot(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.einsum("lr,lr->r", one, other))
