"""Finds interictal spikes and large artefacts.

Only frequencies below 45 Hz are looked at. So neither hum, nor the voice, nor the high gamma that
is to be decoded can get a trial left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoding.channels.runs import SLOT_S
from decoding.channels.survey import Survey
from decoding.channels.sweep import Piece, band_gain

BIN_S = 0.1
_RATE_HZ = 200
# The limits are multiples of a channel's RMS in the same band.
_SPIKE, _RUN_OF_SPIKES, _HUGE, _COMMON = 8.0, 14.0, 25.0, 8.0
# A lone spike is this much higher than what lies 200 ms to either side, and a rhythm is not. Nor
# is a run of spikes, so it has a limit of its own.
_SPIKE_OVER_SURROUNDINGS = 2.5
_FEWEST_IN_COMMON = 3
# A channel is given up when spikes touch this share of trial-sized slots, and its own this many.
_MOST_SLOTS, _FEWEST_OWN_SLOTS = 0.2, 5


@dataclass(frozen=True, eq=False)
class Marks:
    """The bins of one piece."""

    edges: NDArray[np.float64]
    """In samples of the signal."""
    local: NDArray[np.bool_]
    """Channels by bins: a spike, or a huge deflection."""
    common: NDArray[np.bool_]
    """A large deflection on half of the channels or more."""


class ArtefactDetector:
    def __init__(self, survey: Survey, watched: NDArray[np.bool_]) -> None:
        self._watched = watched
        self._rms_uv = [
            np.where(watched & (rms > 0), rms, np.inf)[:, None]
            for rms in map(survey.rms_uv, _gains(survey.frequencies_hz))
        ]

    def mark(self, piece: Piece) -> Marks:
        per_bin = round(BIN_S * _RATE_HZ)
        peaks = []
        for gain, rms_uv in zip(_gains(piece.frequencies_hz), self._rms_uv, strict=True):
            heights = np.abs(piece.resampled(_RATE_HZ, gain))
            firsts = np.arange(0, heights.shape[1], per_bin)
            peaks.append(np.maximum.reduceat(heights, firsts, axis=1) / rms_uv)
        sharp, wide = peaks
        # The ends are faded, and beyond them is unknown, so nothing there can be called brief.
        around = np.pad(sharp[:, 1:-1], ((0, 0), (3, 3)), constant_values=np.inf)
        is_brief = sharp > _SPIKE_OVER_SURROUNDINGS * np.maximum(around[:, :-4], around[:, 4:])
        many = max(_FEWEST_IN_COMMON, self._watched.sum() / 2)
        return Marks(
            edges=np.interp(
                [*firsts, heights.shape[1]], (0, heights.shape[1]), (piece.start, piece.stop)
            ),
            local=((sharp > _SPIKE) & is_brief) | (sharp > _RUN_OF_SPIKES) | (wide > _HUGE),
            common=np.sum(np.maximum(sharp, wide) > _COMMON, axis=0) >= many,
        )


def artefact_spans(
    marks: Sequence[Marks], rate_hz: float, dispensable: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], list[int]]:
    """Rows of first and last sample, and the channels that are better lost than their trials."""
    if not marks:
        return np.empty((0, 2)), []
    spans = np.concatenate([np.column_stack([m.edges[:-1], m.edges[1:] - 1]) for m in marks])
    common = np.concatenate([m.common for m in marks])
    local = np.concatenate([m.local for m in marks], axis=1)
    slot_of = np.unique(spans[:, 0] // (SLOT_S * rate_hz), return_inverse=True)[1]
    slots = np.zeros((len(local), slot_of.max() + 1), dtype=bool)
    channels, bins = np.nonzero(local)
    slots[channels, slot_of[bins]] = True
    slots[:, slot_of[common]] = False

    given_up = []
    while slots.any(axis=0).mean() > _MOST_SLOTS:
        counts = slots.sum(axis=1) * dispensable
        if counts.max() < _FEWEST_OWN_SLOTS:
            break
        given_up.append(int(counts.argmax()))
        slots[given_up[-1]] = local[given_up[-1]] = False
    return spans[common | local.any(axis=0)], given_up


def _gains(frequencies_hz: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    """A band for spikes, and a wider one."""
    return [band_gain(frequencies_hz, hz) for hz in ((5, 15, 35, 45), (0.5, 3, 35, 45))]
