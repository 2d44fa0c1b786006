"""The power spectra of short windows, at any frequencies."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import get_window


class ShortTimeSpectrum:
    """What a zero-padded FFT gives at `frequencies_hz`, without computing the other bins.

    Each window's mean is taken off before the taper, or it would leak into the low bands.
    """

    def __init__(
        self,
        rate_hz: float,
        window_s: float,
        frequencies_hz: NDArray[np.float64],
        taper: str = "hann",
    ) -> None:
        self.samples = max(2, round(window_s * rate_hz))
        weights = get_window(taper, self.samples)[:, None]
        phase = 2 * np.pi * np.outer(np.arange(self.samples) / rate_hz, frequencies_hz)
        waves = np.hstack([np.cos(phase), np.sin(phase)]) * weights
        scale = np.sqrt(2 / (rate_hz * np.sum(weights**2)))
        self._waves = ((waves - waves.mean(axis=0)) * scale).astype(np.float32)

    def power(self, windows: NDArray[np.float32]) -> NDArray[np.float32]:
        """The one-sided spectral density. The last axis goes from samples to frequencies."""
        parts = windows.reshape(-1, self.samples) @ self._waves
        real, imaginary = np.split(np.square(parts, out=parts), 2, axis=1)
        return np.asarray(real + imaginary).reshape(*windows.shape[:-1], real.shape[1])
