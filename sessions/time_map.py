"""Maps a stream's sample index to session time, and back.

Session time is the reference stream's: zero at its first sample, running at its stated rate, and
running on through its gaps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Stretch:
    """Samples with no gap among them. The knots run from its first sample to one past its last."""

    knot_samples: NDArray[np.float64]
    knot_s: NDArray[np.float64]

    @property
    def start(self) -> int:
        return round(float(self.knot_samples[0]))

    @property
    def stop(self) -> int:
        return round(float(self.knot_samples[-1]))


@dataclass(frozen=True)
class Gap:
    at_sample: int
    """The stored index of the first sample after the gap."""
    missing_samples: int


@dataclass(frozen=True)
class TimeMap:
    """Piecewise linear, and NaN where there is no sample."""

    stretches: tuple[Stretch, ...]

    def seconds(self, samples: ArrayLike) -> NDArray[np.float64]:
        return _through(samples, [(part.knot_samples, part.knot_s) for part in self.stretches])

    def samples(self, seconds: ArrayLike) -> NDArray[np.float64]:
        """Fractional indexes into the stream as stored."""
        return _through(seconds, [(part.knot_s, part.knot_samples) for part in self.stretches])

    def covers(self, start_s: float, stop_s: float) -> bool:
        """Whether every sample between the two times is there."""
        return any(p.knot_s[0] <= start_s and stop_s <= p.knot_s[-1] for p in self.stretches)

    def filled(self, rate_hz: float) -> "TimeMap":
        """Stretches whose times are NaN are counted on from the nearest whose times are known."""
        known = [part for part in self.stretches if np.isfinite(part.knot_s[0])]
        stretches = []
        for part in self.stretches:
            if np.isnan(part.knot_s[0]):
                earlier = [other for other in known if other.stop <= part.start]
                source, knot = (earlier[-1], -1) if earlier else (known[0], 0)
                counted_s = (part.knot_samples - source.knot_samples[knot]) / rate_hz
                part = Stretch(part.knot_samples, source.knot_s[knot] + counted_s)
            stretches.append(part)
        return TimeMap(tuple(stretches))


def _through(
    values: ArrayLike, lines: list[tuple[NDArray[np.float64], NDArray[np.float64]]]
) -> NDArray[np.float64]:
    given = np.asarray(values, np.float64)
    mapped = np.full(given.shape, np.nan)
    for source, target in lines:
        inside = (given >= source[0]) & (given < source[-1])
        mapped[inside] = np.interp(given[inside], source, target)
    return mapped
