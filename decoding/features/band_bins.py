"""Which bins of a spectrum make up each band, on this rig."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoding.features.bands import Band, fit_band
from decoding.results import Note
from decoding.signals import Signal

BIN_HZ = 2.0


@dataclass(frozen=True, eq=False)
class BandBins:
    names: tuple[str, ...]
    """Of the bands that the signal holds, such as "8–12 Hz"."""
    frequencies_hz: NDArray[np.float64]
    means: NDArray[np.float32]
    """Frequencies by bands. A spectrum times this is the mean of each band."""
    notes: tuple[Note, ...]


def band_bins(bands_hz: Sequence[Band], signal: Signal, hole_hz: float) -> BandBins:
    """The 2 Hz bins of each band, without those within `hole_hz` of a harmonic of the mains."""
    grid_hz = np.arange(BIN_HZ, signal.rate_hz / 2, BIN_HZ)
    nearest_hz = np.maximum(np.round(grid_hz / signal.line_hz), 1) * signal.line_hz
    clear = np.abs(grid_hz - nearest_hz) > hole_hz
    names, masks, notes = [], [], []
    for wanted in bands_hz:
        band, cuts = fit_band(wanted, signal)
        notes += cuts
        if band is None:
            continue
        mask = clear & (grid_hz >= band[0]) & (grid_hz <= band[1])
        name = f"{band[0]:.0f}–{band[1]:.0f} Hz"
        if mask.any():
            names.append(name)
            masks.append(mask)
        else:
            notes.append(Note(f"The band of {name} holds no bin that is clear of the mains."))
    members = np.array(masks, dtype=bool).reshape(len(masks), len(grid_hz)).T
    used = members.any(axis=1)
    means = (members[used] / members.sum(axis=0)).astype(np.float32)
    return BandBins(tuple(names), grid_hz[used], means, tuple(notes))
