"""Reads a stream's rate, gaps and clock jumps from its timestamps, which jitter."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from sessions.raw.true_rate import true_rate_hz
from sessions.recordings.recording import RecordedStream, segments_from

_LEAST_GAP_S = 0.004
_LEAST_JUMP_S = 0.1
_AROUND_STEP_S = 1.0
_SMOOTHING_S = 20.0
_MOST_RATE_ERROR = 0.01
_LONGEST_UNPROVEN_GAP_S = 3600.0
_LONGEST_GAP_S = 12 * 3600.0
_CONVINCING = 7.0
"""In natural log odds: about a thousand to one."""
_MOST_CHANNELS_HEARD = 32


def telling_stamps(stamps_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.intp]:
    """Which stamps of a chunk to keep: its ends, and those on either side of a jump."""
    jumps = np.abs(np.diff(stamps_s) - 1 / rate_hz) > max(0.5 / rate_hz, _LEAST_GAP_S / 2)
    return np.flatnonzero(np.append(True, jumps) | np.append(jumps, True))


class StampedClock:
    """`stream` is the given one with its true rate and its gaps, counted from its first sample."""

    def __init__(
        self,
        stream: RecordedStream,
        samples: NDArray[np.intp],
        stamps_s: NDArray[np.float64],
        main: "StampedClock | None" = None,
    ) -> None:
        self.warnings: list[str] = []
        self.jumps: list[tuple[float, float]] = []
        """The stamp before each, less the earlier jumps, and its size."""
        stated_hz = stream.info.rate_hz
        self._rate_hz = rate_hz = true_rate_hz(samples, stamps_s, stated_hz)
        self.stream = stream.with_info(rate_hz=rate_hz)
        self._period_s = _usual_period_s(samples, stamps_s, rate_hz)
        if rate_hz != stated_hz:
            self.warnings.append(
                f"An XDF stream states {stated_hz:g} Hz, but its timestamps show {rate_hz:g} Hz. "
                "The measured rate was used."
            )
        elif abs(self._period_s * rate_hz - 1) > _MOST_RATE_ERROR:
            self.warnings.append(
                f"An XDF stream states {stated_hz:g} Hz, and its timestamps show an unsteady "
                f"{1 / self._period_s:.4g} Hz. Times are counted at the stated rate."
            )
        late_s = stamps_s - samples * self._period_s
        # A few stamps that stray and come back say nothing of the samples around them.
        sound = np.abs(late_s - ndimage.median_filter(late_s, 7, mode="nearest")) < _AROUND_STEP_S
        self._samples, self._stamps_s = samples[sound], stamps_s[sound]
        self._gaps: list[int] = []
        parts, lost = [(0, 0.0)], 0
        for at, step_s in self._lasting_steps().items():
            if missing := self._samples_lost(at, step_s, main):
                lost += missing
                self._gaps.append(at)
                parts.append((int(self._samples[at]), (self._samples[at] + lost) / rate_hz))
        self.stream = replace(self.stream, segments=segments_from(parts, rate_hz))

    def counted_s(self, stamps_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """From timestamps to the time that this clock's stream counts."""
        own_s = self.stream.times_s(self._samples)
        knots_s, ahead_s = [], []
        for part in np.split(np.arange(len(own_s)), self._gaps):
            windows = 1 + int(np.ptp(own_s[part]) / _SMOOTHING_S)
            for window in np.array_split(part, min(windows, len(part))):
                counted_s = own_s[window] - own_s[window[0]]
                stamped_s = self._stamps_s[window]
                slope = np.polyfit(counted_s, stamped_s, 1)[0] if len(window) > 1 else 1.0
                ends_s = np.mean(stamped_s) + slope * (counted_s[[0, -1]] - np.mean(counted_s))
                knots_s += ends_s.tolist()
                ahead_s += (ends_s - own_s[window[[0, -1]]]).tolist()
        return np.asarray(stamps_s - np.interp(stamps_s, np.maximum.accumulate(knots_s), ahead_s))

    def placed(self, main: "StampedClock") -> RecordedStream:
        """This clock's stream, on the time that the main one counts."""
        counted_s, main_s = self.stream.times_s(self._samples), main.counted_s(self._stamps_s)
        slope, start_s = np.polyfit(counted_s, main_s, 1) if len(main_s) > 1 else (1, main_s[0])
        if not slope > 0:
            raise ValueError("the timestamps of one of its streams do not advance")
        parts = self.stream.segments
        segments = (replace(s, start_s=float(start_s + slope * s.start_s)) for s in parts)
        return replace(self.stream, segments=tuple(segments), speed=float(1 / slope))

    def without_jumps(self, stamps_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Markers' stamps, less each of this clock's jumps that they can have shared."""
        stamps_s = stamps_s.copy()
        for at_s, size_s in self.jumps:
            has_fallen = np.diff(stamps_s, prepend=-np.inf) < min(0, size_s / 2)
            later = np.logical_or.accumulate((stamps_s > at_s) | (has_fallen & (size_s < 0)))
            if later.any() and at_s <= stamps_s[later][0] - size_s <= self._stamps_s[-1]:
                stamps_s[later] -= size_s
        return stamps_s

    def _lasting_steps(self) -> dict[int, float]:
        """By the stamp after each. Late samples catch up again, and lost ones never do."""
        late_s = self._stamps_s - self._samples * self._period_s
        steps_s = np.diff(late_s)
        jitter_s = float(np.quantile(np.abs(steps_s), 0.75)) if len(steps_s) > 8 else 0.0
        least_s = max(_LEAST_GAP_S, 1.5 / self._rate_hz, 4 * jitter_s)
        falls_s = -max(least_s, _LEAST_JUMP_S)
        reach = _AROUND_STEP_S * self._rate_hz
        found, since = {}, 0
        for at in (np.flatnonzero((steps_s > least_s) | (steps_s < falls_s)) + 1).tolist():
            around = [self._samples[at - 1] - reach, self._samples[at] + reach]
            start, stop = np.searchsorted(self._samples, around).tolist()
            size_s = late_s[at:stop].min() - late_s[max(start, since) : at].min()
            if size_s > least_s if steps_s[at - 1] > 0 else size_s < falls_s:
                found[at], since = float(size_s), at
        return found

    def _samples_lost(self, at: int, step_s: float, main: "StampedClock | None") -> int:
        """Decides whether a step was a gap or the clock's jump, and takes a jump out."""
        sample, missing = int(self._samples[at]), round(step_s / self._period_s)
        if abs(step_s) < _LEAST_JUMP_S:
            return missing
        odds = _odds_of_running_on(self.stream, sample, missing if step_s > 0 else np.inf)
        is_broken = odds < -_CONVINCING
        is_shared = main and any(abs(step_s - size_s) < _LEAST_JUMP_S for _, size_s in main.jumps)
        longest_s = _LONGEST_GAP_S if is_broken else _LONGEST_UNPROVEN_GAP_S
        if 0 < step_s < longest_s and odds < _CONVINCING and not is_shared:
            return missing
        self.jumps.append((float(self._stamps_s[at - 1]), step_s))
        self._stamps_s[at:] -= step_s
        if is_broken:
            verdict = "The signal breaks there too, for an unknown time, so later times may be off."
        elif odds >= _CONVINCING:
            verdict = "The signal runs on unbroken, so the clock jumped and no sample is lost."
        else:
            verdict = "That was taken for a jump of the clock. Check that no sample is lost there."
        self.warnings.append(
            f"The timestamps of an XDF stream leap by {step_s:+,.1f} s after "
            f"{sample / self._rate_hz:.1f} s of samples. {verdict}"
        )
        return int(is_broken)  # a seam, so that no trial is read across it


def _usual_period_s(
    samples: NDArray[np.intp], stamps_s: NDArray[np.float64], rate_hz: float
) -> float:
    span = max(1, min(len(samples) // 10, 100))
    periods_s = (stamps_s[span:] - stamps_s[:-span]) / (samples[span:] - samples[:-span])
    period_s = float(np.median(periods_s)) if len(periods_s) else 0.0
    return period_s if 0.5 < period_s * rate_hz < 2 else 1 / rate_hz


def _odds_of_running_on(stream: RecordedStream, sample: int, missing: float) -> float:
    """Log odds that the signal's change at `sample` is that between neighbours, and not a gap's.

    It is about 0 for a signal as rough as white noise, which cannot tell.
    """
    second = round(stream.info.rate_hz)
    lag, start = max(1, int(min(missing, second))), max(0, sample - 2 * second)
    columns = stream.info.columns("ecog", "seeg", "micro", "audio")[:_MOST_CHANNELS_HEARD]
    rows = stream.read(start, min(stream.samples, sample + 2 * second), columns).astype(np.float64)
    sides = np.split(rows[:, np.isfinite(rows).all(axis=0)], [sample - start])
    near, far = (np.concatenate([side[by:] - side[:-by] for side in sides]) for by in (1, lag))
    if len(far) < 10 * len(columns) or not near.any():
        return 0.0
    # Channels share their noise, so each independent direction counts once.
    variances, directions = np.linalg.eigh(near.T @ near / len(near))
    live = variances > 1e-9 * variances.max()
    whitened = directions[:, live] / np.sqrt(variances[live])
    spreads = np.mean((far @ whitened) ** 2, axis=0).clip(1)
    changes = ((sides[1][0] - sides[0][-1]) @ whitened) ** 2
    evidence = (np.log(spreads) - changes * (1 - 1 / spreads)) / 2
    return float(evidence[spreads > 2].sum())
