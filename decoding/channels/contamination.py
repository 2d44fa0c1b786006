"""The test of Roussel et al. (2020) for sound that leaks into the electrodes.

Sound in a channel follows the voice at the voice's own frequencies. The brain's high gamma follows
it too, but at all frequencies alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal.windows import hamming

from decoding.channels.sweep import FADE_S, MARGIN_S, Piece
from decoding.features.bands import Band

BAND_HZ = (65.0, 250.0)
"""From the lowest to the highest edge of the papers' high gamma bands."""
WINDOW_S = 0.2
SHUFFLES = 10_000
_RATE_HZ, _FRAME_HZ = 600, 50
_SHORTEST_S = 5.0
_LEAST_SOUNDING_S = 0.5
_CHANNELS_AT_ONCE = 4
_FLANK_BINS = range(3, 7)
_HUM_REACH_HZ = 7.5
_ALARM_P = 0.001
# In standard errors: the peak that must go with that p, and that names a channel; and one that is
# an alarm by itself. A monotonous voice has too few frequencies for a small p.
_CONFIRMING_PEAK, _CERTAIN_PEAK = 4.0, 6.0


@dataclass(frozen=True)
class Contamination:
    frequencies_hz: NDArray[np.float64]
    matrix: NDArray[np.float64]
    """Audio bins by neural bins: the highest correlation in any channel."""
    statistic: float
    """The mean of the diagonal."""
    p_value: float
    found: bool
    channels: tuple[str, ...]
    """Those that sound leaks into. Empty unless `found`."""


class ContaminationTest:
    """Gathers the correlations piece by piece, from any thread."""

    def __init__(self, channels: Sequence[str], band_hz: Band, line_hz: float) -> None:
        self._channels = channels
        self._hz = np.arange(band_hz[0], band_hz[1] + 1e-6, 1 / WINDOW_S, dtype=np.float64)
        self._hums = np.abs((self._hz + line_hz / 2) % line_hz - line_hz / 2) < _HUM_REACH_HZ
        length, bins = round(WINDOW_S * _RATE_HZ), len(self._hz)
        phases = 2 * np.pi * np.outer(np.arange(length) / _RATE_HZ, self._hz)
        waves = np.hstack([np.cos(phases), np.sin(phases)]) * hamming(length, sym=False)[:, None]
        self._waves = waves.astype(np.float32)
        self._lock = Lock()
        self._frames = 0
        self._audio = np.zeros((2, 2 * bins))
        self._neural = np.zeros((2, len(channels), 2 * bins))
        self._products = np.zeros((len(channels), 2 * bins, bins))

    def add(self, neural: Piece, audio: Piece, spoilt_s: NDArray[np.float64]) -> None:
        """`spoilt_s` are the times of artefacts on many channels, from the piece's start."""
        hop = _RATE_HZ // _FRAME_HZ
        centres_s = np.arange(MARGIN_S, neural.duration_s - MARGIN_S, 1 / _FRAME_HZ)
        clear = (np.abs(centres_s[:, None] - spoilt_s) > WINDOW_S + FADE_S).all(axis=1)
        firsts = round((MARGIN_S - WINDOW_S / 2) * _RATE_HZ) + hop * np.flatnonzero(clear)
        voice = self._power(self._windows(audio)[0, firsts])
        # Power rests on a few loud moments, which can match by chance. So the peaks that name
        # channels are taken from magnitudes, which are kept in each array's second half.
        voice = np.hstack([voice, np.sqrt(voice)])
        bins = len(self._hz)
        sums, products = np.empty_like(self._neural), np.empty_like(self._products)
        windows = self._windows(neural)
        for first in range(0, len(windows), _CHANNELS_AT_ONCE):
            rows = slice(first, first + _CHANNELS_AT_ONCE)
            power = self._power(windows[rows, firsts])
            for half, values in ((slice(bins), power), (slice(bins, None), np.sqrt(power))):
                sums[:, rows, half] = _sums(values)
                products[rows, half] = voice[:, half].T @ values
        with self._lock:
            self._frames += len(firsts)
            self._audio += _sums(voice)
            self._neural += sums
            self._products += products

    def result(self, rng: np.random.Generator) -> Contamination | None:
        """None if there was too little audio, or too narrow a band."""
        frames, bins = self._frames, len(self._hz)
        if frames < _SHORTEST_S * _FRAME_HZ or bins <= _FLANK_BINS[-1] or not self._audio.any():
            return None
        audio_sd, neural_sd = (
            np.sqrt(np.maximum(squares / frames - (sums / frames) ** 2, 0))
            for sums, squares in (self._audio, self._neural)
        )
        means = _pairs(self._audio[0], self._neural[0]) / frames**2
        scale = _pairs(audio_sd, neural_sd)
        correlations = (self._products / frames - means) / np.where(scale > 0, scale, np.inf)

        matrix = correlations[:, :bins].max(axis=0)
        statistic = float(matrix.diagonal().mean())
        orders = rng.permuted(np.tile(np.arange(bins), (SHUFFLES, 1)), axis=1)
        null = matrix[np.arange(bins), orders].mean(axis=1)
        p_value = (int(np.sum(null >= statistic - 1e-12)) + 1) / (SHUFFLES + 1)
        if p_value >= _ALARM_P:
            # One knock on the microphone can be all that a frequency holds, and among many
            # channels some are loud just then.
            total, squares = self._audio[:, :bins]
            correlations[:, bins:][:, total**2 < _LEAST_SOUNDING_S * _FRAME_HZ * squares] = 0
        peaks = _diagonal_peaks(correlations[:, bins:], frames / _FRAME_HZ, self._hums)
        found = bool(peaks.max() > (_CONFIRMING_PEAK if p_value < _ALARM_P else _CERTAIN_PEAK))
        rows = np.flatnonzero(found & (peaks > _CONFIRMING_PEAK))
        named = tuple(self._channels[row] for row in rows.tolist())
        return Contamination(self._hz, matrix, statistic, p_value, found, named)

    def _windows(self, piece: Piece) -> NDArray[np.float32]:
        """Channels by first samples by samples, as a view."""
        # Strong slow waves would come through the Hamming window's side lobes.
        gain = np.interp(piece.frequencies_hz, self._hz[0] - np.array([35, 15]), (0, 1))
        samples = piece.resampled(_RATE_HZ, gain)
        return np.asarray(sliding_window_view(samples, len(self._waves), axis=1))

    def _power(self, windows: NDArray[np.float32]) -> NDArray[np.float32]:
        parts = windows @ self._waves
        parts *= parts
        return np.asarray(parts[..., : len(self._hz)] + parts[..., len(self._hz) :])


def _sums(power: NDArray[np.float32]) -> NDArray[np.float64]:
    """Over the frames, of the values and of their squares."""
    wide, ones = power.astype(np.float64), np.ones(power.shape[-2])
    return np.array([ones @ wide, ones @ (wide * wide)])


def _pairs(audio: NDArray[np.float64], neural: NDArray[np.float64]) -> NDArray[np.float64]:
    """Channels by audio bins by neural bins: power times power, then magnitude times magnitude."""
    halves = zip(np.split(audio, 2), np.split(neural, 2, axis=1), strict=True)
    return np.concatenate([voice[:, None] * own[:, None, :] for voice, own in halves], axis=1)


def _diagonal_peaks(
    correlations: NDArray[np.float64], seconds: float, hums: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Each channel's highest peak on the diagonal, in standard errors.

    A peak is a frequency of the voice that the channel follows better at that same frequency than
    15 to 30 Hz above and below it. Hum drowns the brain at the line's harmonics, so that whatever
    lies between two would pass for a peak. The flanks therefore pass over those bins.
    """
    bins = correlations.shape[1]
    offsets = np.arange(bins)[:, None] - np.arange(bins)
    below, above = ((sign * offsets >= _FLANK_BINS[0]) & ~hums[:, None] for sign in (-1, 1))
    below &= below[::-1].cumsum(axis=0)[::-1] <= len(_FLANK_BINS)
    above &= above.cumsum(axis=0) <= len(_FLANK_BINS)
    flanks = np.maximum(
        *(correlations @ (f / np.maximum(f.sum(axis=0), 1)) for f in (below, above))
    )
    heights = (correlations - flanks).diagonal(axis1=1, axis2=2)
    # A window holds about two independent values. Strong high gamma makes a correlation less sure.
    error = np.sqrt(WINDOW_S / 2 / seconds) * (1 + 4 * np.median(np.abs(correlations), axis=2))
    return np.asarray((heights / error).max(axis=1))
