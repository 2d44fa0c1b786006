"""The features that the acoustic model was trained on."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from decoding.speech.bands import RATE_HZ

STEP = 160
STEP_S = STEP / RATE_HZ
_WINDOW, _FFT, _FILTERS, _CEPSTRA, _LIFTER = 410, 512, 25, 13, 22
_LOWEST_HZ, _HIGHEST_HZ = 130, 6800
_RANGE_DB = 50
_LEAST_GAIN = 0.1


def _mel_power(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Frames by filters. Frame i is centred on the middle of samples i * STEP to (i + 1) * STEP."""
    emphasised = np.r_[np.float32(0), samples[1:] - np.float32(0.97) * samples[:-1]]
    padded = np.pad(emphasised, ((_WINDOW - STEP) // 2, _WINDOW), "reflect")
    windows = sliding_window_view(padded, _WINDOW)[: len(samples) : STEP]
    taper = np.hamming(_WINDOW).astype(np.float32)
    pieces = (windows[first : first + 2048] for first in range(0, len(windows), 2048))
    return np.concatenate([np.abs(fft.rfft(p * taper, _FFT)) ** 2 @ _filters() for p in pieces])


def cepstra(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Cepstra by frames, with steady noise turned down."""
    power = _mel_power(samples)
    level = power.mean(axis=1)
    floor = np.percentile(level, 95) * 10 ** (-_RANGE_DB / 10) + 1e-20
    noise = power[level <= np.percentile(level, 10)].mean(axis=0)
    steady = ndimage.convolve1d(power, np.array([0.25, 0.5, 0.25]), axis=0) + 1e-20
    gain = ndimage.uniform_filter1d(np.maximum(1 - noise / steady, _LEAST_GAIN), 9, axis=1)
    coefficients = fft.dct(np.log(power * gain + floor), norm="ortho")[:, :_CEPSTRA]
    lifter = 1 + _LIFTER / 2 * np.sin(np.pi * np.arange(_CEPSTRA) / _LIFTER)
    return np.asarray((coefficients * lifter).T, np.float32)


def with_slopes(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The model's three streams: cepstra, their slopes and their curvatures."""
    padded = np.pad(values, ((0, 0), (3, 3)), "edge")
    slopes = padded[:, 4:] - padded[:, :-4]
    return np.stack([values, slopes[:, 1:-1], slopes[:, 2:] - slopes[:, :-2]])


@cache
def _filters() -> NDArray[np.float32]:
    mels = np.linspace(np.log1p(_LOWEST_HZ / 700), np.log1p(_HIGHEST_HZ / 700), _FILTERS + 2)
    edges = np.round(700 * np.expm1(mels) * _FFT / RATE_HZ)
    triangles = [
        np.interp(np.arange(_FFT // 2 + 1), edges[first : first + 3], [0, 1, 0])
        for first in range(_FILTERS)
    ]
    return np.array([triangle / triangle.sum() for triangle in triangles], np.float32).T
