"""Finds a stream's gaps in its timestamps, which jitter, and relates its clock to another's."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sessions.recordings.recording import RecordedStream, Segment, segments_from

_LEAST_GAP_S = 0.004
_AROUND_GAP_S = 1.0
_SMOOTHING_S = 20.0


def telling_stamps(stamps_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.intp]:
    """Which stamps of a chunk to keep: its ends, and those on either side of a jump."""
    jumps = np.abs(np.diff(stamps_s) - 1 / rate_hz) > max(0.5 / rate_hz, _LEAST_GAP_S / 2)
    kept = np.append(True, jumps) | np.append(jumps, True)
    return np.flatnonzero(kept[: len(stamps_s)])


class StampedClock:
    def __init__(
        self, samples: NDArray[np.intp], stamps_s: NDArray[np.float64], rate_hz: float
    ) -> None:
        if not np.all(np.abs(stamps_s) < 1e12):
            raise ValueError("some of its timestamps are damaged")
        self._samples, self._stamps_s, self._rate_hz = samples, stamps_s, rate_hz
        period_s = self._usual_period_s()
        self.speed = 1 / (period_s * rate_hz)
        self._late_s = stamps_s - samples * period_s
        self._gaps_s = self._find_gaps()

    def segments(self) -> tuple[Segment, ...]:
        """Counted at the stated rate, from the first sample."""
        parts, lost = [(0, 0.0)], 0
        for at, gap_s in self._gaps_s.items():
            lost += round(gap_s * self._rate_hz * self.speed)
            first = int(self._samples[at])
            parts.append((first, (first + lost) / self._rate_hz))
        return segments_from(parts, self._rate_hz)

    def counted_s(self, stamps_s: ArrayLike, stream: RecordedStream) -> NDArray[np.float64]:
        """From timestamps to the time that this clock's own `stream` counts."""
        own_s = stream.times_s(self._samples)
        knots_s, ahead_s = [], []
        for part in np.split(np.arange(len(own_s)), list(self._gaps_s)):
            windows = 1 + int(np.ptp(own_s[part]) / _SMOOTHING_S)
            for window in np.array_split(part, min(windows, len(part))):
                counted_s = own_s[window] - own_s[window[0]]
                stamped_s = self._stamps_s[window]
                slope = np.polyfit(counted_s, stamped_s, 1)[0] if len(window) > 1 else 1.0
                ends_s = np.mean(stamped_s) + slope * (counted_s[[0, -1]] - np.mean(counted_s))
                knots_s += ends_s.tolist()
                ahead_s += (ends_s - own_s[window[[0, -1]]]).tolist()
        given = np.asarray(stamps_s, np.float64)
        return np.asarray(given - np.interp(given, np.maximum.accumulate(knots_s), ahead_s))

    def placed(
        self, stream: RecordedStream, main: RecordedStream, main_clock: "StampedClock"
    ) -> RecordedStream:
        """This clock's stream, on the time that the main one counts."""
        own = replace(stream, segments=self.segments())
        counted_s, main_s = own.times_s(self._samples), main_clock.counted_s(self._stamps_s, main)
        slope, start_s = np.polyfit(counted_s, main_s, 1) if len(main_s) > 1 else (1, main_s[0])
        if not slope > 0:
            raise ValueError("the timestamps of one of its streams do not advance")
        segments = (replace(s, start_s=float(start_s + slope * s.start_s)) for s in own.segments)
        return replace(stream, segments=tuple(segments), speed=float(1 / slope))

    def _usual_period_s(self) -> float:
        span = max(1, min(len(self._samples) // 10, 100))
        passed_s = self._stamps_s[span:] - self._stamps_s[:-span]
        periods_s = passed_s / (self._samples[span:] - self._samples[:-span])
        period_s = float(np.median(periods_s)) if len(periods_s) else 0.0
        return period_s if 0.5 < period_s * self._rate_hz < 2 else 1 / self._rate_hz

    def _find_gaps(self) -> dict[int, float]:
        """By the stamp after each. Late samples catch up again, and lost ones never do."""
        steps_s = np.diff(self._late_s)
        jitter_s = float(np.quantile(np.abs(steps_s), 0.75)) if len(steps_s) > 8 else 0.0
        least_s = max(_LEAST_GAP_S, 1.5 / self._rate_hz, 4 * jitter_s)
        reach = _AROUND_GAP_S * self._rate_hz
        gaps_s, since = {}, 0
        for at in (np.flatnonzero(steps_s > least_s) + 1).tolist():
            around = [self._samples[at - 1] - reach, self._samples[at] + reach]
            start, stop = np.searchsorted(self._samples, around).tolist()
            gap_s = self._late_s[at:stop].min() - self._late_s[max(start, since) : at].min()
            if gap_s > least_s:
                gaps_s[at], since = float(gap_s), at
        return gaps_s
