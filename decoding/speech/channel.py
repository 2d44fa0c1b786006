"""Which channel of a recording holds the voice."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

_FRAME_S, _ECHO_S = 0.05, 0.1
_VOICE_OVER_ROOM_DB, _LOUD_DB, _APART_DB = 12.0, 10.0, 6.0
_FEWEST_FRAMES, _TELLING_SHARE = 10, 0.1


def liveliness(samples: NDArray[np.float32], rate_hz: float) -> NDArray[np.float64]:
    """For each column, how much its level rises and falls, as speech does and hum does not.

    Channels are chosen by this and never mixed, as two of opposite polarity would cancel.
    """
    levels = _levels(samples, rate_hz)
    return np.asarray(levels.std(axis=0) if len(levels) else np.zeros(samples.shape[1]), np.float64)


def has_several_talkers(samples: NDArray[np.float32], rate_hz: float) -> bool:
    """Whether one column is often loud while another, which has a voice of its own, is not.

    Each column is measured against its own loudest moments, so gains do not matter.
    """
    levels = _levels(samples, rate_hz)
    if len(levels) < 2 * _FEWEST_FRAMES:
        return False
    decibels = 20 * np.log10(np.maximum(levels, 1e-12))
    decibels -= np.sort(decibels, axis=0)[-_FEWEST_FRAMES]
    voiced = decibels[:, np.quantile(decibels, 0.2, axis=0) < -_VOICE_OVER_ROOM_DB]
    # A far microphone hears the same voice later, and for longer.
    nearby = maximum_filter1d(voiced, 2 * round(_ECHO_S / _FRAME_S) + 1, axis=0)
    for own in voiced.T:
        loud = own > -_LOUD_DB
        alone = np.sum(own[loud, None] - nearby[loud] > _APART_DB, axis=0).max()
        if alone >= max(_FEWEST_FRAMES, _TELLING_SHARE * loud.sum()):
            return True
    return False


def _levels(samples: NDArray[np.float32], rate_hz: float) -> NDArray[np.float32]:
    width = max(round(_FRAME_S * rate_hz), 2)
    whole = np.nan_to_num(samples[: len(samples) // width * width], posinf=0, neginf=0)
    frames = whole.reshape(-1, width, samples.shape[1])
    # The median passes over the sync pulses that a second channel may carry.
    return np.asarray(np.median(np.abs(np.diff(frames, axis=1)), axis=1))
