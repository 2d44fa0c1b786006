"""Neural data as the analyses see it: read in pieces, never whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

LARGEST_UV = 1e12
"""Only a damaged sample is larger, and its square would overflow."""
BIPOLAR = "(bipolar)"
"""The group of channels that are differences of neighbours, and need no other reference."""
_CACHED_VALUES = 1 << 16


@dataclass(frozen=True, eq=False)
class Signal:
    """The usable electrodes of one stream."""

    name: str
    kind: Literal["ecog", "seeg", "micro"]
    rate_hz: float
    line_hz: float
    channels: tuple[str, ...]
    read: Callable[[int, int], NDArray[np.float32]]
    """Samples `start` to `stop` by channels, in µV, before the common average."""
    stretches: tuple[tuple[int, int], ...]
    """The `(start, stop)` of each run of samples with no gap. No filter may cross their ends."""
    sample_at: Callable[[ArrayLike], NDArray[np.float64]]
    """Fractional sample indexes for session times; NaN where there is no sample."""
    lowpass_hz: float | None = None
    """The amplifier's own low-pass, if it is known."""
    groups: tuple[str, ...] = ()
    """For each channel, the grid or strip it belongs to. Left out, they all form one."""

    def __post_init__(self) -> None:
        if self.groups and len(self.groups) != len(self.channels):
            raise ValueError("groups needs one entry for each channel")

    def only(self, channels: Sequence[str]) -> "Signal":
        """The same signal with just these of its channels."""
        columns = [self.channels.index(name) for name in channels]
        return replace(
            self,
            channels=tuple(channels),
            read=lambda start, stop: self.read(start, stop)[:, columns],
            groups=tuple(self.groups[column] for column in columns) if self.groups else (),
        )


@dataclass(frozen=True, eq=False)
class SpikeTrain:
    """The spikes of one unit, as a lab's sorter or the amplifier gave them."""

    name: str
    times_s: NDArray[np.float64]
    """In order, on the session's clock."""
    observed_s: NDArray[np.float64]
    """The start and stop of each span that was recorded. Outside them, silence means nothing."""
    stream: str | None = None
    """The stream that it was found in, if the session holds that."""
    channel: str | None = None

    def covers(self, events_s: ArrayLike, window_s: tuple[float, float]) -> NDArray[np.bool_]:
        """Which events have their whole window within one recorded span."""
        times_s = np.asarray(events_s, dtype=np.float64)[:, None]
        starts_s, stops_s = np.reshape(self.observed_s, (-1, 2)).T
        inside = (times_s + window_s[0] >= starts_s) & (times_s + window_s[1] <= stops_s)
        return np.asarray(inside.any(axis=1))


def touches(
    starts_s: NDArray[np.float64], stops_s: NDArray[np.float64], others_s: ArrayLike
) -> NDArray[np.bool_]:
    """Which spans overlap any of the others, which are rows of start and stop in any order."""
    others = np.reshape(others_s, (-1, 2))
    begins_s, ends_s = others[np.argsort(others[:, 0])].T
    reached_s = np.fmax.accumulate(np.r_[-np.inf, ends_s])
    return np.asarray(reached_s[np.searchsorted(begins_s, stops_s)] > starts_s)


def by_channel(samples: NDArray[np.floating]) -> NDArray[np.float32]:
    """A copy as channels by samples. Small blocks stay in the processor's cache as they turn."""
    turned = np.empty(samples.shape[::-1], np.float32)
    step = max(1, _CACHED_VALUES // max(1, samples.shape[1]))
    for at in range(0, len(samples), step):
        turned[:, at : at + step] = samples[at : at + step].T
    return turned
