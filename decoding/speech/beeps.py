"""Monitor beeps: a few widely spaced partials, higher and steadier than a voice."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from decoding.speech.bands import HOP, RATE_HZ, frames, runs

_WINDOW = 512
_STEP_FRAMES = 4
_BIN_HZ = RATE_HZ / _WINDOW
_HIGHEST_VOICE_BIN = round(330 / _BIN_HZ)
_LEAST_STEPS = 4
_STEADINESS = 0.001  # A speaker's pitch moves by more than this share from step to step.


def beep_power(
    samples: NDArray[np.float32], power: NDArray[np.float32], quiet: NDArray[np.bool_]
) -> NDArray[np.float32]:
    """An upper bound on what beeps add to `power`, so that they can count as background.

    A voice that starts during a beep is then still heard, in the other bands.
    """
    bound = np.zeros_like(power)
    pitch = _tone_pitch(samples, quiet)
    steady = np.abs(np.diff(pitch)) < _STEADINESS * pitch[1:]
    for first, last in runs(steady):
        if last - first + 1 < _LEAST_STEPS:
            continue
        start, stop = first * _STEP_FRAMES, last * _STEP_FRAMES + 1
        typical = np.median(power[start:stop], axis=0)
        band = int(typical.argmax())
        loudest = power[start:stop, band].max()
        # Speech hides the tone's purity, but the beep lasts while its band stays up.
        reach = slice(max(start - frames(0.5), 0), stop + frames(0.5))
        ends = reach.start + np.flatnonzero(power[reach, band] < typical[band] / 4)
        start = int(ends[ends < start].max(initial=reach.start))
        stop = int(ends[ends >= stop].min(initial=min(reach.stop, len(power))))
        during = slice(max(start - frames(0.02), 0), stop + frames(0.02))
        bound[during] = np.maximum(bound[during], typical * loudest / typical[band])
        for edge in (start, stop):  # Switching on and off splatters into every band.
            near = slice(max(edge - frames(0.008), 0), edge + frames(0.008))
            bound[near] = np.maximum(bound[near], np.minimum(power[near], loudest))
    return bound


def _tone_pitch(samples: NDArray[np.float32], quiet: NDArray[np.bool_]) -> NDArray[np.float64]:
    """For each step, the lowest partial in bins, or NaN where the sound is no tone."""
    windows = sliding_window_view(np.pad(samples, _WINDOW // 2), _WINDOW)[: -1 : _STEP_FRAMES * HOP]
    taper = signal.get_window("hann", _WINDOW).astype(np.float32)
    spectra = np.abs(fft.rfft(windows * taper)) ** 2
    background = spectra[quiet[::_STEP_FRAMES]]
    room = background.mean(axis=0) if len(background) else 0
    excess = np.maximum(spectra - 5 * room, 0)
    total = excess.sum(axis=1)
    pitch = np.full(len(spectra), np.nan)
    steps = np.flatnonzero(excess[:, :_HIGHEST_VOICE_BIN].sum(axis=1) < 0.01 * total)
    excess = excess[steps]
    partials = excess == ndimage.maximum_filter1d(excess, 2 * _HIGHEST_VOICE_BIN - 1, axis=1)
    in_partials = (excess * ndimage.maximum_filter1d(partials, 5, axis=1)).sum(axis=1)
    strong = partials & (excess > 0.1 * excess.max(axis=1, keepdims=True))
    lowest = np.clip(strong.argmax(axis=1), 1, spectra.shape[1] - 2)
    below, at, above = (np.log(spectra[steps, lowest + side] + 1e-30) for side in (-1, 0, 1))
    vertex = lowest + (above - below) / (2 * np.maximum(2 * at - below - above, 1e-6))
    pitch[steps] = np.where(in_partials > 0.97 * total[steps], vertex, np.nan)
    return pitch
