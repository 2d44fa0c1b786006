"""Which channel of a recording holds the voice."""

import numpy as np
from numpy.typing import NDArray

_FRAME_S = 0.05


def liveliness(samples: NDArray[np.float32], rate_hz: float) -> NDArray[np.float64]:
    """For each column, how much its level rises and falls, as speech does and hum does not.

    Channels are chosen by this and never mixed, as two of opposite polarity would cancel.
    """
    width = max(round(_FRAME_S * rate_hz), 2)
    whole = np.nan_to_num(samples[: len(samples) // width * width], posinf=0, neginf=0)
    if not len(whole):
        return np.zeros(samples.shape[1])
    frames = whole.reshape(-1, width, samples.shape[1])
    # The median passes over the sync pulses that a second channel may carry.
    levels = np.median(np.abs(np.diff(frames, axis=1)), axis=1)
    return np.asarray(levels.std(axis=0), np.float64)
