"""Finds trains of stimulation, seizures and other disturbances that last.

Strength alone proves nothing above 45 Hz, where a task's high gamma can be very strong. But high
gamma is noise, while a stimulator repeats itself exactly. So a rise in power only nominates an
episode, and its waveform decides.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from decoding.channels import periodicity
from decoding.channels.artefacts import BIN_S
from decoding.channels.runs import joined, runs_of
from decoding.channels.sweep import MARGIN_S, Piece, band_gain
from decoding.signals import Signal

Kind = Literal["stimulation", "seizure", "disturbance"]
Read = Callable[[int, int, int], NDArray[np.float32]]
"""One channel's samples, by its row, a start and a stop."""

_LOW_HZ, _HIGH_HZ = (0.3, 1.0, 35.0, 45.0), (30.0, 50.0, 350.0, 480.0)
_LOW_RATE_HZ, _HIGH_RATE_HZ = 100, 1000
_CELLS_IN_BIN = 5
_BINS_IN_S = round(1 / BIN_S)
# Unless they say otherwise, limits are multiples of a channel's usual RMS in the same band.
_RAISED, _STRONG, _BEYOND_RESTING, _LARGE = 1.8, 3.5, 4.5, 5.0
_SHORTEST_TRAIN_S, _SHORTEST_SLOW_TRAIN_S = 0.2, 1.0
_SHORTEST_SEIZURE_S, _SHORTEST_WEAK_SEIZURE_S, _SHORTEST_DISTURBANCE_S = 3.0, 7.0, 1.1
_LONGEST_TESTED_S, _MOST_TESTS_AT_ONCE = 4.0, 6
_REPEATING, _REPEATING_CLOSELY, _BRIEF_S = 0.75, 0.86, 0.6
# The heartbeat moves electrodes too, but more slowly than this.
_RHYTHMIC, _SLOWEST_SEIZURE_HZ = 0.5, 1.4
# The cortex makes something near a sine wave too: alpha, beta, or a burst of narrow gamma.
_PLAIN_SHARE, _LONGEST_GAMMA_BURST_S, _RESTING_HZ, _EVOLVING_RATIO = 0.9, 1.2, (7.0, 30.0), 1.3
_LONGEST_TRAIN_AT_MAINS_S = 15.0
_FEWEST_DISTURBED = 3
# A pulse is measured against the channel's whole RMS, and against the moments around it.
_PULSE, _LARGE_PULSE, _PULSE_OVER_SURROUNDINGS = 2.5, 6.0, 5.0
_LONGEST_PERIOD_S, _JITTER_S, _MOST_PULSING = 1.1, 0.03, 0.8


@dataclass(frozen=True, eq=False)
class Levels:
    """The bins of one piece, less those that it shares with its neighbours."""

    spans: NDArray[np.float64]
    """Each bin's start and stop, in samples of the signal."""
    low: NDArray[np.float32]
    high: NDArray[np.float32]
    """Channels by bins: the power below and above about 45 Hz."""
    pulses: NDArray[np.float64]
    """Rows of a channel, a sample and a height, for peaks that stand alone."""


@dataclass(frozen=True)
class Episode:
    kind: Kind
    start: int
    stop: int
    rows: tuple[int, ...]
    """The channels that show it."""


@dataclass(frozen=True)
class _Rise:
    row: int
    start: int
    stop: int
    is_low: bool
    ratio: float
    """Its RMS over the usual one in its band."""
    of_whole: float
    """Its RMS over the channel's usual one in both bands."""


def measure(piece: Piece, signal: Signal) -> Levels:
    hz = piece.frequencies_hz
    top = min(1.0, signal.rate_hz / _HIGH_RATE_HZ)
    corners_hz = np.maximum.accumulate(np.multiply(_HIGH_HZ, (1, 1, top, top)))
    low = _binned(piece.resampled(_LOW_RATE_HZ, band_gain(hz, _LOW_HZ)), _LOW_RATE_HZ)
    high = _binned(piece.resampled(_HIGH_RATE_HZ, band_gain(hz, corners_hz)), _HIGH_RATE_HZ)
    count = min(low.shape[1], high.shape[1])
    per_bin = BIN_S * (piece.stop - piece.start) / piece.duration_s
    margin = round(MARGIN_S / BIN_S)
    first = 1 if any(piece.start == start for start, _ in signal.stretches) else margin
    is_last = any(0 <= stop - piece.stop < per_bin for _, stop in signal.stretches)
    last = max(first, min(count - 1, round(piece.duration_s / BIN_S) - (1 if is_last else margin)))
    low_power, high_power = (
        np.einsum("cbs,cbs->cb", band, band)[:, first:last] / band.shape[2] for band in (low, high)
    )
    rows, cells, heights = _lone_peaks(np.abs(high, out=high))
    places = (cells + 0.5) / _CELLS_IN_BIN
    pulses = np.column_stack([rows, piece.start + places * per_bin, heights])
    starts = piece.start + np.arange(first, last) * per_bin
    return Levels(
        np.column_stack([starts, starts + per_bin]),
        low_power,
        high_power,
        pulses[(places >= first) & (places < last + 1)],
    )


def _binned(values: NDArray[np.float32], rate_hz: int) -> NDArray[np.float32]:
    width = round(BIN_S * rate_hz)
    return values[:, : values.shape[1] // width * width].reshape(len(values), -1, width)


def _lone_peaks(
    heights: NDArray[np.float32],
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    """Cells of 20 ms with a peak far above the calm on both sides. A burst has no such calm."""
    flat = heights.reshape(len(heights), -1)
    firsts = np.arange(0, flat.shape[1], heights.shape[2] // _CELLS_IN_BIN)
    cells = np.maximum.reduceat(flat, firsts, axis=1)
    rows, places = np.nonzero(cells > _PULSE_OVER_SURROUNDINGS * np.median(cells, axis=1)[:, None])
    padded = np.pad(cells, ((0, 0), (_CELLS_IN_BIN, _CELLS_IN_BIN)), mode="edge")
    around = sliding_window_view(padded, 2 * _CELLS_IN_BIN + 1, axis=1)[rows, places]
    sides = np.stack([around[:, :_CELLS_IN_BIN], around[:, _CELLS_IN_BIN + 1 :]])
    peaks, calm = cells[rows, places], np.sort(sides)[:, :, 1].max(axis=0)
    lone = (peaks > _PULSE_OVER_SURROUNDINGS * calm) & (peaks >= sides[0, :, -1])
    lone &= peaks > sides[1, :, 0]
    return rows[lone], places[lone], peaks[lone]


@dataclass(frozen=True, eq=False)
class EpisodeFinder:
    signal: Signal
    read: Read
    is_voice: Callable[[NDArray[np.float32], int, int], bool]
    """Whether these samples, from a start to a stop, are the sound that the microphone heard."""

    def find(
        self, levels: Sequence[Levels], watched: NDArray[np.bool_], quiet: NDArray[np.bool_]
    ) -> list[Episode]:
        """Only the `quiet` channels, which seem to be in order, can show a mere disturbance."""
        if sum(len(piece.spans) for piece in levels) < 2 * _BINS_IN_S:
            return []
        spans = np.concatenate([piece.spans for piece in levels])
        pulses = np.concatenate([piece.pulses for piece in levels])
        if self.signal.kind == "micro":
            pulses = self._on_many(pulses, int(watched.sum()))
        rises: list[_Rise] = []
        found: list[Episode] = []
        for row in np.flatnonzero(watched).tolist():
            low = np.concatenate([piece.low[row] for piece in levels], dtype=np.float64)
            high = np.concatenate([piece.high[row] for piece in levels], dtype=np.float64)
            usual_low, usual_high = _usual(low), _usual(high)
            if (whole := usual_low + usual_high) > 0:
                rises += _rises(row, spans, low, usual_low, whole, is_low=True)
                rises += _rises(row, spans, high, usual_high, whole, is_low=False)
                own = pulses[pulses[:, 0] == row, 1:] / [1, np.sqrt(whole)]
                found += self._pulse_trains(row, own, len(spans) * BIN_S)
        found += self._judged(rises, found)
        found += self._disturbances([rise for rise in rises if quiet[rise.row]])
        return self._merged(found, rises)

    def _seconds(self, part: _Rise | Episode) -> float:
        return (part.stop - part.start) / self.signal.rate_hz

    def _on_many(self, pulses: NDArray[np.float64], channels: int) -> NDArray[np.float64]:
        """A neuron's spikes are pulses too, but they are on one wire, or at most on a tetrode."""
        times, reach = np.sort(pulses[:, 1]), _JITTER_S * self.signal.rate_hz
        before, after = (np.searchsorted(times, pulses[:, 1] + side) for side in (-reach, reach))
        return pulses[after - before >= max(5, channels / 2)]

    def _pulse_trains(
        self, row: int, pulses: NDArray[np.float64], recorded_s: float
    ) -> list[Episode]:
        """Three pulses at even intervals, or two large ones. `pulses` has samples and heights."""
        rate_hz = self.signal.rate_hz
        samples, heights = pulses[pulses[:, 1] > _PULSE].T
        # Neighbouring pieces may both have seen one.
        is_new = np.diff(samples, prepend=-np.inf) > _JITTER_S * rate_hz
        samples, is_large = samples[is_new], heights[is_new] > _LARGE_PULSE
        periods_s = np.diff(samples) / rate_hz
        even = np.abs(np.diff(periods_s, prepend=np.inf, append=-np.inf)) < _JITTER_S
        linked = even[:-1] | even[1:] | (is_large[:-1] & is_large[1:])
        trains = samples[runs_of(linked & (periods_s < _LONGEST_PERIOD_S))].astype(int)
        # What never stops, as a pacemaker does not, cannot be stepped around.
        if np.diff(trains).sum() > _MOST_PULSING * recorded_s * rate_hz:
            return []
        return [Episode("stimulation", start, stop, (row,)) for start, stop in trains.tolist()]

    def _judged(self, rises: Sequence[_Rise], known: Sequence[Episode]) -> list[Episode]:
        """The longest first. Time that is settled, either way, is not read again."""
        tick = BIN_S * self.signal.rate_hz
        size = (
            int(max([0, *(rise.stop for rise in rises), *(one.stop for one in known)]) / tick) + 2
        )
        taken, tests = np.zeros(size, np.bool_), np.zeros((2, size), int)

        def ticks(part: _Rise | Episode) -> slice:
            return slice(int(part.start / tick), int(part.stop / tick) + 1)

        for episode in known:
            taken[ticks(episode)] = True
        found = []
        for rise in sorted(rises, key=lambda r: -self._seconds(r) * np.log(max(r.ratio, 1))):
            tried = tests[int(rise.is_low), ticks(rise)]
            if taken[ticks(rise)].all() or np.median(tried) >= _MOST_TESTS_AT_ONCE:
                continue
            tried += 1
            if kind := self._kind(rise):
                found.append(Episode(kind, rise.start, rise.stop, (rise.row,)))
                taken[ticks(rise)] = True
        return found

    def _kind(self, rise: _Rise) -> Kind | None:
        seconds, rate_hz = self._seconds(rise), self.signal.rate_hz
        is_seizure = rise.is_low and self._is_seizure(rise)
        if is_seizure and seconds > _SHORTEST_WEAK_SEIZURE_S:
            return "seizure"
        spare = max(0, round((seconds - _LONGEST_TESTED_S) * rate_hz / 2))
        start, stop = rise.start + spare, rise.stop - spare
        values = self.read(rise.row, start, stop)
        wave = periodicity.describe(values, rate_hz, _LOW_HZ if rise.is_low else _HIGH_HZ)
        if self._is_train(rise, wave):
            return None if self.is_voice(values, start, stop) else "stimulation"
        return "seizure" if is_seizure else None

    def _is_train(self, rise: _Rise, wave: periodicity.Wave) -> bool:
        seconds, is_plain = self._seconds(rise), wave.peak_share > _PLAIN_SHARE
        # Alpha and beta are nearly periodic, and so is any noise for a moment.
        is_doubtful = _is_resting(wave.peak_hz) or seconds < _BRIEF_S
        if wave.repetition < (_REPEATING_CLOSELY if is_doubtful else _REPEATING):
            return False
        # Hum swells and fades, and can come to stay.
        if abs(wave.peak_hz - self.signal.line_hz) < max(1, 1 / seconds) and (
            rise.ratio < _STRONG or (is_plain and seconds > _LONGEST_TRAIN_AT_MAINS_S)
        ):
            return False
        too_long = wave.peak_hz > _RESTING_HZ[1] and seconds > _LONGEST_GAMMA_BURST_S
        return not is_plain or too_long or rise.of_whole > _STRONG

    def _is_seizure(self, rise: _Rise) -> bool:
        is_strong = rise.ratio > _STRONG
        if self._seconds(rise) < (_SHORTEST_SEIZURE_S if is_strong else _SHORTEST_WEAK_SEIZURE_S):
            return False
        length = round(2 * self.signal.rate_hz)
        count = min(12, (rise.stop - rise.start) * 2 // length)
        rhythms = [
            periodicity.rhythm(self.read(rise.row, at, at + length), self.signal.rate_hz, _LOW_HZ)
            for at in np.linspace(rise.start, rise.stop - length, count).astype(int).tolist()
        ]
        beats_hz = [
            hz for strength, hz in rhythms if strength > _RHYTHMIC and hz > _SLOWEST_SEIZURE_HZ
        ]
        if 2 * len(beats_hz) < len(rhythms):
            return False
        slow_hz, usual_hz, fast_hz = np.quantile(beats_hz, (0.15, 0.5, 0.85))
        is_evolving = fast_hz > _EVOLVING_RATIO * slow_hz
        return bool(is_evolving or not _is_resting(usual_hz) or rise.ratio > _BEYOND_RESTING)

    def _disturbances(self, rises: Sequence[_Rise]) -> Iterator[Episode]:
        """Large, lasting and on several channels at once, whatever its shape."""
        strong = [
            rise
            for rise in rises
            if rise.is_low
            and rise.ratio > _STRONG
            and self._seconds(rise) > _SHORTEST_DISTURBANCE_S
        ]
        starts, stops = np.reshape([(rise.start, rise.stop) for rise in strong], (-1, 2)).T
        for rise in strong:
            shared = np.minimum(stops, rise.stop) - np.maximum(starts, rise.start)
            company = np.sum(2 * shared > rise.stop - rise.start)
            if rise.ratio > _LARGE and company >= _FEWEST_DISTURBED:
                yield Episode("disturbance", rise.start, rise.stop, (rise.row,))

    def _merged(self, found: Sequence[Episode], rises: Sequence[_Rise]) -> list[Episode]:
        margin = round(BIN_S * self.signal.rate_hz)
        merged = []
        for start, stop in joined([(e.start, e.stop) for e in found], 2 * margin).tolist():
            own = [episode for episode in found if start <= episode.start <= stop]
            named = [episode for episode in own if episode.kind != "disturbance"] or own
            rows = {episode.rows[0] for episode in own} | {
                rise.row
                for rise in rises
                if 2 * (min(rise.stop, stop) - max(rise.start, start)) > stop - start
            }
            kind = max(named, key=self._seconds).kind
            merged.append(Episode(kind, start - margin, stop + margin, tuple(sorted(rows))))
        return merged


def _is_resting(frequency_hz: float) -> bool:
    return _RESTING_HZ[0] <= frequency_hz <= _RESTING_HZ[1]


def _usual(power: NDArray[np.float64]) -> float:
    """The median, unless episodes fill so much of the time that it lies among them."""
    smooth = uniform_filter1d(power, _BINS_IN_S // 2)
    calm, median = np.quantile(smooth, (0.1, 0.5))
    return float(min(median, 3 * calm))


def _rises(
    row: int,
    spans: NDArray[np.float64],
    power: NDArray[np.float64],
    usual: float,
    whole: float,
    is_low: bool,
) -> Iterator[_Rise]:
    """Slow waves are followed over a second, and pulses across the calm between them."""
    if usual <= 0:
        return
    limit = _RAISED**2 * usual
    reach = _BINS_IN_S if is_low else 2
    raised = (uniform_filter1d(power, _BINS_IN_S) if is_low else power) > limit
    shortest = round((_SHORTEST_SLOW_TRAIN_S if is_low else _SHORTEST_TRAIN_S) / BIN_S)
    runs = joined(runs_of(raised), reach)
    for first, last in runs[np.diff(runs)[:, 0] >= shortest].tolist():
        # Filters and smoothing spread a strong episode beyond its true ends.
        own = power[first:last]
        level = np.quantile(own, 0.75) if len(own) < 6 * _BINS_IN_S else 0
        inside = first + np.flatnonzero(own > max(limit, level / 10))
        if len(inside) and inside[-1] + 1 - inside[0] >= shortest:
            mean = float(power[inside[0] : inside[-1] + 1].mean())
            start, stop = round(spans[inside[0], 0]), round(spans[inside[-1], 1])
            yield _Rise(row, start, stop, is_low, (mean / usual) ** 0.5, (mean / whole) ** 0.5)
