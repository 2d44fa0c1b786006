"""Whether the vocal folds are vibrating."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from decoding.speech.bands import HOP, RATE_HZ

_STEP_FRAMES = 5
_DECIMATION = 4
_RATE_HZ = RATE_HZ // _DECIMATION
_WINDOW = 200  # 50 ms: three periods of the deepest voice
_LAGS = slice(_RATE_HZ // 500, _RATE_HZ // 60)


def measure_periodicity(
    samples: NDArray[np.float32], quiet: NDArray[np.bool_]
) -> NDArray[np.float32]:
    """For each frame, the autocorrelation at the pitch period: near 1 in a vowel.

    The spectrum of the `quiet` frames is taken off first, since mains hum is periodic too.
    """
    low = signal.resample_poly(samples, 1, _DECIMATION).astype(np.float32)
    step = _STEP_FRAMES * HOP // _DECIMATION
    windows = sliding_window_view(np.pad(low, _WINDOW // 2), _WINDOW)[::step]
    taper = signal.get_window("hann", _WINDOW).astype(np.float32)
    spectra = np.abs(fft.rfft(windows * taper, 512)) ** 2
    background = np.flatnonzero(quiet[::_STEP_FRAMES])
    if len(background):
        room = np.median(spectra[background], axis=0)
        spectra = np.maximum(spectra - 3 * room, 0) + np.minimum(room, np.median(room))
    # Dividing out the envelope stops one ringing resonance from passing for a pitch.
    envelope = ndimage.uniform_filter1d(spectra, 65, axis=1)
    spectra /= np.sqrt(np.maximum(envelope, 0)) + 1e-20
    correlation = fft.irfft(spectra, 1024)
    of_taper = fft.irfft(np.abs(fft.rfft(taper, 512)) ** 2, 1024)
    lags = slice(2 * _LAGS.start, 2 * _LAGS.stop)
    peaks = (correlation[:, lags] * (of_taper[0] / of_taper[lags]) ** 0.5).max(axis=1)
    strength = peaks / (correlation[:, 0] + 1e-30)
    nearest = np.minimum((np.arange(len(quiet)) + 2) // _STEP_FRAMES, len(strength) - 1)
    return np.asarray(strength[nearest], np.float32)
