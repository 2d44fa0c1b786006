"""Causal band power. The result does not depend on how the samples are cut into chunks."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from decoding.signals import LARGEST_UV

Band = tuple[float, float]

FRAME_S = 0.01
_HIGH_GAMMA_HZ = (70.0, 170.0)
_SPIKE_BAND_HZ = (300.0, 3000.0)
_ORDER = 2
"""Of each edge, so that the band-pass as a whole is of order 4."""
_HIGHEST_SHARE_OF_RATE = 0.45
_NOTCH_WIDTH_HZ = 6.0
_FEWEST_TO_AVERAGE = 8
_ODD_LEVEL = 3.0
_SETTLING_S = 10.0


def bands_for(rate_hz: float, wide_band: bool) -> tuple[Band, ...]:
    """High gamma, or the highest octave of a slow stream. Microelectrodes add the spike band."""
    top_hz = _HIGHEST_SHARE_OF_RATE * rate_hz
    high_hz = min(_HIGH_GAMMA_HZ[1], top_hz)
    bands = [(min(_HIGH_GAMMA_HZ[0], high_hz / 1.5), high_hz)]
    if wide_band and top_hz > 2 * _SPIKE_BAND_HZ[0]:
        bands.append((_SPIKE_BAND_HZ[0], min(_SPIKE_BAND_HZ[1], top_hz)))
    return tuple(bands)


@cache
def band_filter(band_hz: Band, rate_hz: float, line_hz: float | None) -> NDArray[np.float64]:
    """Second-order sections. With no stated line frequency, both kinds of mains are stopped."""
    sections = [signal.butter(_ORDER, band_hz, "bandpass", fs=rate_hz, output="sos")]
    if band_hz[0] < _SPIKE_BAND_HZ[0]:
        # Power falls with frequency, so without this tilt the band would be only its lower edge.
        sections.append(np.array([[1.0, -1, 0, 1, 0, 0]]))
        for mains_hz in (line_hz,) if line_hz else (50.0, 60.0):
            for hum_hz in mains_hz * np.arange(1, 4):
                if hum_hz < rate_hz / 2:
                    notch = signal.iirnotch(hum_hz, hum_hz / _NOTCH_WIDTH_HZ, rate_hz)
                    sections.append(np.concatenate(notch)[None])
    return np.vstack(sections)


def frame_samples(rate_hz: float) -> int:
    return max(2, round(FRAME_S * rate_hz))


class BandPower:
    """The first chunk decides which channels are fit to be in their group's common average."""

    def __init__(
        self, rate_hz: float, bands_hz: Sequence[Band], line_hz: float | None, groups: Sequence[str]
    ) -> None:
        self._frame = frame_samples(rate_hz)
        self._filters = [band_filter(band_hz, rate_hz, line_hz) for band_hz in bands_hz]
        self._states = [np.zeros((len(sos), len(groups), 2)) for sos in self._filters]
        self._group_of = np.unique(groups, return_inverse=True)[1]
        self._averages: NDArray[np.float64] | None = None
        self._offsets = np.zeros((len(groups), 1))

    def push(self, samples: NDArray[np.floating]) -> NDArray[np.float64]:
        """Whole frames of samples by channels give bands by channels by frames.

        A frame is NaN where its channel was flat or not a number.
        """
        values = np.array(samples.T, dtype=np.float64, order="C")
        frames = len(values), -1, self._frame
        is_sound = np.abs(values) < LARGEST_UV
        is_lost = (values.reshape(frames) == values[:, :: self._frame, None]).all(axis=2)
        if not is_sound.all():
            is_lost |= ~is_sound.reshape(frames).all(axis=2)
            values = np.where(is_sound, values, self._offsets)
        if self._averages is None:
            self._offsets = values[:, :1].copy()
            self._averages = self._averaging_weights(values, is_lost.mean(axis=1) < 0.5)
        values -= self._offsets
        values -= (self._averages @ values)[self._group_of]
        power = np.empty((len(self._filters), *is_lost.shape))
        for band, sos in enumerate(self._filters):
            passed, self._states[band] = signal.sosfilt(sos, values, zi=self._states[band])
            framed = passed.reshape(frames)
            power[band] = np.einsum("cfs,cfs->cf", framed, framed) / self._frame
        power[:, is_lost] = np.nan
        return power

    def _averaging_weights(
        self, values: NDArray[np.float64], is_alive: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        """Groups by channels. One loose contact would spread its noise over all the others."""
        levels = np.diff(values).std(axis=1)
        weights = np.zeros((self._group_of.max() + 1, len(values)))
        for group, row in enumerate(weights):
            members = (self._group_of == group) & is_alive
            if members.any():
                members &= levels < _ODD_LEVEL * np.median(levels[members])
            if members.sum() >= _FEWEST_TO_AVERAGE:
                row[members] = 1 / members.sum()
        return weights


class RunningScores:
    """Log power as z-scores against about the last ten seconds. A lost frame gives 0."""

    def __init__(self) -> None:
        self._frames = 0
        self._mean: NDArray[np.float64] | float = 0.0
        self._variance: NDArray[np.float64] | float = 0.0

    def push(self, power: NDArray[np.float64]) -> NDArray[np.float32]:
        """From rows by frames to frames by rows."""
        scores = np.empty(power.shape[::-1], np.float32)
        for score, frame in zip(scores, np.log(power.T + 1e-30), strict=True):
            self._frames += 1
            share = max(1 / self._frames, FRAME_S / _SETTLING_S)
            change = frame - self._mean
            change[np.isnan(change)] = 0
            self._mean = self._mean + share * change
            self._variance = (1 - share) * (self._variance + share * change**2)
            score[:] = (1 - share) * change / np.sqrt(self._variance + 1e-12)
        return scores
