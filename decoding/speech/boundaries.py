"""Where one phone gives way to the next, once it is known which phones were said.

The model's frames are 10 ms apart and each hears 85 ms, so its best path is coarse. Here all
paths are weighed, and each is credited for putting its boundaries where the spectrum changes.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from decoding.speech.acoustic_model import STATES_PER_PHONE
from decoding.speech.bands import FRAME_S, band_power
from decoding.speech.cepstra import STEP_S

# Frames overlap and so are not independent: speech recognisers scale them by about this much.
_ACOUSTIC_SCALE = 0.15
_CHANGE_WEIGHT = 2.0
_CHANGE_WIDTH_S = 0.008
_RANGE_DB = 50
FINE = 2
REACH = 20 * FINE  # frames that a boundary may move
FINE_S = STEP_S / FINE


def spectral_change(samples: NDArray[np.float32], frames: int) -> NDArray[np.float64]:
    """How fast the spectrum moves at the start of each fine frame; about 1 on average."""
    power = band_power(samples)
    level = np.log(power + np.percentile(power.sum(axis=1), 95) * 10 ** (-_RANGE_DB / 10) + 1e-20)
    slopes = ndimage.gaussian_filter1d(level, _CHANGE_WIDTH_S / FRAME_S, axis=0, order=1)
    change = np.sqrt((slopes**2).mean(axis=1))
    places = np.arange(frames * FINE) * FINE_S / FRAME_S
    return np.asarray(np.interp(places, np.arange(len(change)), change / (change.mean() + 1e-9)))


def running_totals(scores: NDArray[np.float32], scale: float) -> NDArray[np.float64]:
    """For each state, the sum of its scores up to the start of each fine frame."""
    padded = np.pad(scores, ((0, 0), (1, 1)), "edge")
    halves = [0.75 * scores + 0.25 * padded[:, :-2], 0.75 * scores + 0.25 * padded[:, 2:]]
    fine = np.stack(halves, axis=2).reshape(len(scores), -1) * (scale / FINE)
    return np.pad(fine.cumsum(axis=1, dtype=np.float64), ((0, 0), (1, 0)))


def soft_boundaries(
    scores: NDArray[np.float32], samples: NDArray[np.float32], rough: NDArray[np.intp]
) -> NDArray[np.float64]:
    """The start of each unit but the first, in seconds.

    `scores` is their states by frames, and `rough` the frames of all their edges on the best path.
    """
    totals = running_totals(scores, _ACOUSTIC_SCALE)
    bonus = _CHANGE_WEIGHT * np.r_[spectral_change(samples, scores.shape[1]), 0]
    before = _arrivals(totals, bonus, FINE * rough)
    backward = FINE * (rough[-1] - rough[::-1])
    after = _arrivals(totals[::-1, -1:] - totals[::-1, ::-1], bonus[::-1], backward)[::-1, ::-1]
    logs = before + after + bonus
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(shares @ np.arange(shares.shape[1]) / shares.sum(axis=1) * FINE_S)


def _arrivals(
    totals: NDArray[np.float64], bonus: NDArray[np.float64], rough: NDArray[np.intp]
) -> NDArray[np.float64]:
    """For each boundary and time, the log likelihood of all that comes before it."""
    arrivals = np.full((len(rough), totals.shape[1]), -np.inf)
    arrivals[0, 0] = 0
    for unit, (start, stop) in enumerate(pairwise(rough.tolist())):
        near = slice(max(start - REACH, 0), stop + REACH)
        reached = arrivals[unit, near] + bonus[near]
        for total in totals[unit * STATES_PER_PHONE : (unit + 1) * STATES_PER_PHONE, near]:
            reached[1:] = total[1:] + np.logaddexp.accumulate(reached - total)[:-1]
            reached[0] = -np.inf
        arrivals[unit + 1, near] = reached
    return arrivals[1:-1]
