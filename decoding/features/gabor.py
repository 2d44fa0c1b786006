"""The summed magnitudes of a bank of Gabor wavelets.

A wavelet passes only a narrow band. So one real FFT of each channel is enough, and then a short
inverse FFT of each wavelet's own bins. That gives the same magnitudes as a convolution, at fewer
points in time.
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from decoding.features.line_noise import notch_gain

_FWHM_IN_SIGMAS = 2 * np.sqrt(2 * np.log(2))
# A Gaussian is down to 0.03% at this many standard deviations.
_REACH_IN_SIGMAS = 4.0
# Working arrays of this many values stay in the processor's cache.
_BATCH_VALUES = 65_536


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
