"""Smoothed log power from a bank of Gabor wavelets, as Ramsey et al. (2018) computed it.

A wavelet passes only a narrow band. So one real FFT of each channel is enough, and then a short
inverse FFT of each wavelet's own bins. That gives the same magnitudes as a convolution, at fewer
points in time.
"""

from math import ceil

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.signal.windows import tukey

from decoding.features.bands import Band
from decoding.features.epochs import EventFeatures, cut_epochs
from decoding.features.line_noise import HumFit, line_harmonics, notch_gain
from decoding.signals import Signal
from decoding.threads import in_threads

_FWHM_IN_SIGMAS = 2 * np.sqrt(2 * np.log(2))
# A Gaussian is down to 0.03% at this many standard deviations.
_REACH_IN_SIGMAS = 4.0
# Working arrays of this many values stay in the processor's cache.
_BATCH_VALUES = 65_536

# Fading a piece in and out keeps its strong low frequencies from leaking into the band.
_FADE_S = 0.1
# The paper keeps every sample, but a trace smoothed over 100 ms holds no more than these.
_STEP_S = 0.025


class GaborBank:
    """Wavelets of unit energy, for pieces of one length.

    `width_cycles` is the full width at half maximum, in wavelengths. Values within `reach_s` of
    either end of a piece are spoilt by that end. `notches_hz` are the line's harmonics.
    """

    def __init__(
        self,
        samples: int,
        rate_hz: float,
        frequencies_hz: NDArray[np.float64],
        width_cycles: float,
        notches_hz: NDArray[np.float64] | None = None,
    ) -> None:
        self._fft_length = fft.next_fast_len(samples, real=True)
        bin_hz = rate_hz / self._fft_length
        sigma_hz = _sigma_hz(frequencies_hz, width_cycles)[:, None]
        points = fft.next_fast_len(ceil(2 * _REACH_IN_SIGMAS * sigma_hz.max() / bin_hz))
        bins = np.round(frequencies_hz / bin_hz).astype(np.intp)[:, None]
        bins = bins + np.arange(points) - points // 2
        gains = np.exp(-0.5 * ((bins * bin_hz - frequencies_hz[:, None]) / sigma_hz) ** 2)
        gains *= points / self._fft_length / np.sqrt(sigma_hz * np.sqrt(np.pi))
        self._bins = np.clip(bins, 0, self._fft_length // 2)
        gains[self._bins != bins] = 0
        if notches_hz is not None:
            gains *= notch_gain(fft.rfftfreq(self._fft_length, 1 / rate_hz), notches_hz)[self._bins]
        self._gains = gains.astype(np.complex64)
        self.step_s: float = 1 / (points * bin_hz)
        times_s = np.arange(points) * self.step_s
        self.times_s: NDArray[np.float64] = times_s[times_s < samples / rate_hz]
        """When each magnitude is taken, from the piece's first sample."""

    def magnitude(self, piece: NDArray[np.float32]) -> NDArray[np.float32]:
        """From channels by samples to channels by `times_s`, summed over the wavelets."""
        wavelets, points = self._bins.shape
        total = np.zeros((len(piece), points), dtype=np.float32)
        wavelet_step = max(1, min(wavelets, _BATCH_VALUES // points))
        channel_step = max(1, _BATCH_VALUES // (wavelet_step * points))
        for channel in range(0, len(piece), channel_step):
            rows = slice(channel, channel + channel_step)
            spectrum = fft.rfft(piece[rows], self._fft_length)
            for wavelet in range(0, wavelets, wavelet_step):
                some = slice(wavelet, wavelet + wavelet_step)
                bands = spectrum.take(self._bins[some], axis=1)
                bands *= self._gains[some]
                total[rows] += np.abs(fft.ifft(bands, overwrite_x=True)).sum(axis=1)
        return total[:, : len(self.times_s)]


def reach_s(frequency_hz: float, width_cycles: float) -> float:
    """How far a wavelet extends to each side in time."""
    return float(_REACH_IN_SIGMAS * width_cycles / frequency_hz / _FWHM_IN_SIGMAS)


def reach_hz(frequency_hz: float, width_cycles: float) -> float:
    """How far a wavelet extends to each side in frequency."""
    return float(_REACH_IN_SIGMAS * _sigma_hz(np.array(frequency_hz), width_cycles))


def _sigma_hz(frequencies_hz: NDArray[np.float64], width_cycles: float) -> NDArray[np.float64]:
    return np.asarray(frequencies_hz * _FWHM_IN_SIGMAS / (2 * np.pi * width_cycles))


def gabor_traces(
    signal: Signal,
    events_s: ArrayLike,
    runs: ArrayLike,
    *,
    band_hz: Band,
    window_s: tuple[float, float],
    width_cycles: float = 4.0,
    smoothing_s: float = 0.1,
) -> EventFeatures:
    """The course of one band's log power around each event, after Ramsey et al. (2018).

    The magnitudes of Gabor wavelets at each Hz are summed, z-scored and smoothed. `runs` gives each
    event's run, and a run has one mean and one deviation for all electrodes together. Pass the band
    through `fit_band` first.
    """
    margin_s = smoothing_s / 2 + reach_s(band_hz[0], width_cycles) + _FADE_S
    epochs = cut_epochs(signal, events_s, (window_s[0] - margin_s, window_s[1] + margin_s))
    samples, rate_hz = len(epochs.times_s), signal.rate_hz
    top_hz = band_hz[1] + reach_hz(band_hz[1], width_cycles)
    harmonics_hz = line_harmonics(signal.line_hz, rate_hz, top_hz)
    hum = HumFit(samples, rate_hz, harmonics_hz, degree=2)
    fade = tukey(samples, 2 * _FADE_S * rate_hz / samples).astype(np.float32)
    frequencies_hz = np.arange(band_hz[0], band_hz[1] + 1e-6, dtype=np.float64)
    bank = GaborBank(samples, rate_hz, frequencies_hz, width_cycles, harmonics_hz)

    times_s = np.linspace(*window_s, 1 + max(1, round((window_s[1] - window_s[0]) / _STEP_S)))
    smoother = _moving_average(bank.times_s + epochs.times_s[0], bank.step_s, times_s, smoothing_s)
    inside = smoother.any(axis=1)
    values = np.empty((len(epochs), len(epochs.channels), len(times_s)), dtype=np.float32)
    means, variances = np.empty(len(epochs)), np.empty(len(epochs))

    def fill(row: int) -> None:
        piece = epochs[row]
        hum.subtract(piece)
        piece *= fade
        # Bridged electrodes can cancel to exactly zero in the common average.
        power = np.log(np.maximum(bank.magnitude(piece)[:, inside], 1e-20))
        means[row], variances[row] = power.mean(dtype=np.float64), power.var(dtype=np.float64)
        values[row] = power @ smoother[inside]

    in_threads(fill, range(len(epochs)))
    run_of = np.asarray(runs)[epochs.kept]
    for run in np.unique(run_of):
        rows = run_of == run
        deviation = np.sqrt(variances[rows].mean() + means[rows].var())
        values[rows] = (values[rows] - means[rows].mean()) / (deviation or 1.0)
    method = (
        f"The magnitudes of Gabor wavelets ({width_cycles:g} wavelengths wide) at each Hz from "
        f"{band_hz[0]:g} to {band_hz[1]:.0f} Hz were summed after notch filtering. Their log was "
        f"z-scored in each run, smoothed over {1000 * smoothing_s:g} ms, and cut from "
        f"{window_s[0]:g} to {window_s[1]:g} s."
    )
    return EventFeatures(values, epochs.kept, epochs.channels, times_s, method, epochs.notes)


def _moving_average(
    from_s: NDArray[np.float64], step_s: float, to_s: NDArray[np.float64], width_s: float
) -> NDArray[np.float32]:
    """Weights, old times by new: how much of each old step lies in each new window."""
    distance_s = np.abs(from_s[:, None] - to_s)
    overlap_s = np.clip((max(width_s, step_s) + step_s) / 2 - distance_s, 0, step_s)
    return np.asarray(overlap_s / overlap_s.sum(axis=0), dtype=np.float32)
