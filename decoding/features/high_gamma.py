"""Continuous Butterworth high-gamma power, as Lotte et al. (2015) computed it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import floor

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal import butter, freqz, iirnotch, sosfreqz
from scipy.signal.windows import tukey

from decoding.features.bands import Band
from decoding.features.epochs import cut_epochs
from decoding.features.line_noise import HumFit, line_harmonics
from decoding.results import Note
from decoding.signals import Signal

STEP_S = 0.005
_STEPS_IN_TILE = 200
_TILE_S = STEP_S * _STEPS_IN_TILE
# Half of it fades, and the filters settle in the other half.
_MARGIN_S = 0.25


@dataclass(frozen=True, eq=False)
class HighGamma:
    """Mean power in steps of 5 ms, kept for whole seconds of the session."""

    power: NDArray[np.float32]
    """Channels by steps."""
    steps: NDArray[np.intp]
    """The session time at which each step begins, over `STEP_S`."""
    channels: tuple[str, ...]
    notes: tuple[Note, ...]

    def of_channels(self, rows: NDArray[np.intp]) -> "HighGamma":
        return replace(self, power=self.power[rows], channels=tuple(self.channels[r] for r in rows))

    def covers(self, events_s: NDArray[np.float64], epoch_s: float) -> NDArray[np.bool_]:
        """Which events have power throughout an epoch centred on them."""
        first, length = _first_steps(events_s, epoch_s), round(epoch_s / STEP_S)
        found = np.searchsorted(self.steps, first + length) - np.searchsorted(self.steps, first)
        return np.asarray(found == length)

    def log_power(
        self, events_s: NDArray[np.float64], epoch_s: float, bin_s: float, bin_step_s: float
    ) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """Events by channels by bins, and each bin's middle. The events must be covered."""
        length, width = round(epoch_s / STEP_S), round(bin_s / STEP_S)
        starts = np.arange(0, length - width + 1, round(bin_step_s / STEP_S))
        into_bin = np.arange(length)[:, None] - starts
        means = (((into_bin >= 0) & (into_bin < width)) / width).astype(np.float32)
        values = np.empty((len(events_s), len(self.channels), len(starts)), dtype=np.float32)
        for row, at in enumerate(np.searchsorted(self.steps, _first_steps(events_s, epoch_s))):
            values[row] = self.power[:, at : at + length] @ means
        np.log(np.maximum(values, 1e-20, out=values), out=values)
        return values, (starts + width / 2) * STEP_S - epoch_s / 2


def high_gamma(
    signal: Signal,
    spans_s: Sequence[tuple[float, float]],
    *,
    band_hz: Band,
    order: int = 4,
    notch_q: float = 35.0,
) -> HighGamma:
    """Continuous band power throughout `spans_s`, after Lotte et al. (2015).

    This suits events that overlap, such as phones. Of the result, `covers(events_s, epoch_s)` says
    which events have power throughout an epoch centred on them. Then
    `log_power(events_s, epoch_s, bin_s, bin_step_s)` gives events by channels by bins, and each
    bin's time. It also has `channels` and `notes`. Pass the band through `fit_band` first.
    """
    wanted = [range(floor(start / _TILE_S), floor(stop / _TILE_S) + 1) for start, stop in spans_s]
    tiles = np.array(sorted(set().union(*wanted)), dtype=np.intp)
    window_s = (-_MARGIN_S, _TILE_S + _MARGIN_S)
    epochs = cut_epochs(signal, tiles * _TILE_S, window_s, noun="seconds of the runs")
    samples, rate_hz = len(epochs.times_s), signal.rate_hz
    harmonics_hz = line_harmonics(signal.line_hz, rate_hz, 2 * band_hz[1])
    # A fitted line does the work of the paper's high-pass.
    hum = HumFit(samples, rate_hz, harmonics_hz)
    fade = tukey(samples, _MARGIN_S * rate_hz / samples).astype(np.float32)

    # The filters multiply the spectrum, so the inverse transform needs only the low bins.
    padded = fft.next_fast_len(samples, real=True)
    reduced = min(padded, fft.next_fast_len(round(padded * 5 * band_hz[1] / rate_hz), real=True))
    frequencies_hz = fft.rfftfreq(padded, 1 / rate_hz)[: reduced // 2 + 1]
    band_pass = butter(order, band_hz, "bandpass", fs=rate_hz, output="sos")
    response = sosfreqz(band_pass, frequencies_hz, fs=rate_hz)[1]
    for notch_hz in harmonics_hz[(harmonics_hz >= band_hz[0]) & (harmonics_hz <= band_hz[1])]:
        response *= freqz(*iirnotch(notch_hz, notch_q, rate_hz), frequencies_hz, fs=rate_hz)[1]
    gain = (np.abs(response) ** 2 * reduced / padded).astype(np.float32)

    # Each step's mean comes from the running sum, read between samples at the step's two edges.
    sample_s = padded / reduced / rate_hz
    edges = (np.arange(_STEPS_IN_TILE + 1) * STEP_S - epochs.times_s[0]) / sample_s + 0.5
    whole, part = edges.astype(np.intp), edges % 1

    def power(piece: NDArray[np.float32]) -> NDArray[np.float32]:
        hum.subtract(piece)
        piece *= fade
        squares = fft.irfft(fft.rfft(piece, padded)[:, : len(gain)] * gain, reduced) ** 2
        sums = np.cumsum(squares, axis=1, dtype=np.float64)
        at_edges = sums[:, whole - 1] + part * squares[:, whole]
        return np.asarray(np.diff(at_edges) * (sample_s / STEP_S), dtype=np.float32)

    by_tile = np.empty((len(epochs.channels), len(epochs), _STEPS_IN_TILE), dtype=np.float32)
    epochs.fill(by_tile.swapaxes(0, 1), power)
    steps = (tiles[epochs.kept, None] * _STEPS_IN_TILE + np.arange(_STEPS_IN_TILE)).ravel()
    return HighGamma(
        by_tile.reshape(len(by_tile), len(steps)), steps, epochs.channels, epochs.notes
    )


def _first_steps(events_s: NDArray[np.float64], epoch_s: float) -> NDArray[np.intp]:
    return np.round((events_s - epoch_s / 2) / STEP_S).astype(np.intp)
