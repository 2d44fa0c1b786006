"""The background of the virtual cortex: endless noise of any spectrum, and interictal spikes."""

from collections.abc import Callable

import numpy as np
import scipy.fft
from numpy.typing import NDArray

_PEAK_UV = 700.0
_REACH_S = 0.6

Spectrum = Callable[[NDArray[np.float64]], NDArray[np.float64]]

_SHARED_BELOW_HZ = 200.0


def high_gamma(hz: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(hz < 250, np.clip((hz - 50) / 20, 0, 1) / hz, 0.0)


class Discharges:
    def __init__(self, per_min: float, start_s: float, rng: np.random.Generator) -> None:
        self._rng, self._interval_s = rng, 60 / per_min
        self._peaks_s = [start_s + rng.exponential(self._interval_s)]
        self._passed_s: list[float] = []

    def potential_uv(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The next samples at the focus."""
        while self._peaks_s[-1] < times_s[-1] + _REACH_S:
            self._passed_s.append(self._peaks_s[-1])
            self._peaks_s.append(self._peaks_s[-1] + self._rng.exponential(self._interval_s))
        self._peaks_s = [peak_s for peak_s in self._peaks_s if peak_s > times_s[0] - _REACH_S]
        since_s = times_s[:, None] - self._peaks_s
        sharp = np.exp(-((since_s / 0.012) ** 2))
        slow = np.exp(-(((since_s - 0.18) / 0.09) ** 2))
        return np.asarray(-_PEAK_UV * (sharp + 0.4 * slow).sum(axis=1))

    def take_peaks_s(self) -> list[float]:
        """Those that have begun since the last call."""
        peaks_s, self._passed_s = self._passed_s, []
        return peaks_s


class ShapedNoise:
    """Overlapping frames with random spectra, which costs far less than filtering white noise.

    `amplitude` gives the spectrum's shape by frequency. Each channel has an RMS of 1. `mixing`
    (channels by channels, with columns of length 1) makes channels share their noise.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        rate_hz: float,
        channels: int,
        amplitude: Spectrum,
        mixing: NDArray[np.float32] | None = None,
    ) -> None:
        self._rng, self._channels, self._mixing = rng, channels, mixing
        self._hop = scipy.fft.next_fast_len(round(rate_hz), real=True)
        frame = 2 * self._hop
        frequencies_hz = np.arange(1, self._hop, dtype=np.float64) * rate_hz / frame
        shape = np.trim_zeros(np.append(0.0, amplitude(frequencies_hz)), "b")
        # Real and imaginary parts are uniform, with a variance of 1/12 each.
        self._shape = (shape * frame * np.sqrt(3 / np.sum(shape**2))).astype(np.float32)[:, None]
        self._shared_bins = int(np.searchsorted(frequencies_hz, _SHARED_BELOW_HZ))
        # The squares of overlapping halves add up to 1, so the power is steady.
        self._window = np.sin(np.pi * (np.arange(frame) + 0.5) / frame).astype(np.float32)[:, None]
        self._tail = self._frame()[self._hop :]
        self._ready = self._tail[:0]

    def take(self, samples: int) -> NDArray[np.float32]:
        """The next samples by channels. They are the caller's to change."""
        while len(self._ready) < samples:
            frame = self._frame()
            self._tail += frame[: self._hop]
            self._ready = np.concatenate([self._ready, self._tail])
            self._tail = frame[self._hop :]
        taken, self._ready = self._ready[:samples], self._ready[samples:]
        return taken

    def _frame(self) -> NDArray[np.float32]:
        parts = self._rng.random((len(self._shape), 2 * self._channels), np.float32)
        parts -= 0.5
        parts *= self._shape
        spectrum = parts.view(np.complex64)
        if self._mixing is not None:
            spectrum[: self._shared_bins] = spectrum[: self._shared_bins] @ self._mixing
        frame: NDArray[np.float32] = scipy.fft.irfft(spectrum, 2 * self._hop, axis=0)
        frame *= self._window
        return frame
