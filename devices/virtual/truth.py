"""Reads the ground truth of a simulated or live session. For tests and benchmarks only."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devices.virtual.articulation import Phone
from devices.virtual.instruments import COUNTER, COUNTER_WRAP
from devices.virtual.settings import NEEDLES
from devices.virtual.truth_log import Discharged, Edge, Fired, Light, Line, Planted, Seen
from sessions.errors import InputError
from sessions.raw.sealed_log import Log
from sessions.raw.stream import Stream
from sessions.session import open_session

_SAME_CUE_S = 1.0


@dataclass(frozen=True)
class TrueCue:
    """A sample is the first stored at or after its event, or None if that one was not stored."""

    block: int
    trial: int
    cue: int
    main: bool
    label: str
    code: int | None
    pulse_lost: bool
    trigger_s: float | None
    trigger_sample: int | None
    light_s: float | None
    light_sample: int | None
    behaviour: str
    """`correct`, `silent` or `wrong`."""
    words: tuple[str, ...]
    """What was said or imagined, which need not be what was asked."""
    voice_onset_s: float | None
    phones: tuple[Phone, ...]
    scrolling: bool
    word: int | None
    """Set when this is a word of a scrolling text at the centre."""


class Truth:
    """Times are seconds from the reference stream's first stored sample, at its stated rate.

    They run on through gaps. `planted` has the settings, and the electrodes by their roles.
    """

    def __init__(self, path: Path, session: Path) -> None:
        lines: list[Line] = Log(path, Line).records
        if not lines or not isinstance(lines[0], Planted):
            raise InputError(f"{path} is not a ground-truth file. Check the path.")
        self.planted = lines[0]
        streams = open_session(session).streams
        self.taken = {
            name: _sample_numbers(stream)
            for name, stream in streams.items()
            if name in self.planted.clocks and stream.samples
        }
        """For each stream, the device's own number for each stored sample."""
        if not self.taken:
            raise InputError(f"{session} holds no sample of the virtual bedside. Check the path.")
        self.reference = next(iter(self.taken))
        self._clock = self.planted.clocks[self.reference]
        self._edges = [line for line in lines if isinstance(line, Edge)]
        self._lights_s = np.array([line.time_s for line in lines if isinstance(line, Light)])
        seen = [line for line in lines if isinstance(line, Seen)]
        self.cues = [self._true_cue(cue) for cue in seen]
        peaks_s = [line.time_s for line in lines if isinstance(line, Discharged)]
        self.discharges_s = self._reference_s(peaks_s)
        self._spikes = [spike for line in lines if isinstance(line, Fired) for spike in line.spikes]

    @property
    def trials(self) -> list[TrueCue]:
        """The main cues. Of scrolling text, each word."""
        return [cue for cue in self.cues if cue.main and not (cue.scrolling and cue.word is None)]

    def spike_samples(self) -> list[NDArray[np.intp]]:
        """For each of `planted.units`, the stored samples of its troughs in the needles' stream."""
        units, times_s = np.reshape(self._spikes, (-1, 2)).T
        numbers, taken = self.planted.clocks[NEEDLES].position(times_s).round(), self.taken[NEEDLES]
        samples = np.searchsorted(taken, numbers.astype(np.int64)).clip(max=len(taken) - 1)
        stored = taken[samples] == numbers
        return [samples[stored & (units == unit)] for unit in range(len(self.planted.units))]

    def sample_times_s(self, stream: str, stored_samples: ArrayLike) -> NDArray[np.float64]:
        """When stored samples of any stream were taken. For `mic`, the audio-to-neural map."""
        numbers = self.taken[stream][np.asarray(stored_samples)]
        return self._reference_s(self.planted.clocks[stream].time_s(numbers))

    def pulse_samples(self, stream: str) -> list[int]:
        """The first stored sample of each pulse that was on the lines, spurious ones included."""
        edges_s = sorted(edge.time_s for edge in self._edges if edge.fate != "lost")
        samples = (self._stored_sample(stream, edge_s) for edge_s in edges_s)
        return [sample for sample in samples if sample is not None]

    def gaps(self, stream: str) -> list[tuple[int, int]]:
        """The stored sample after each gap, and how many are missing: negative if doubled."""
        missing = np.diff(self.taken[stream]) - 1
        return [(int(at) + 1, int(missing[at])) for at in np.flatnonzero(missing)]

    def _reference_s(self, true_s: ArrayLike) -> NDArray[np.float64]:
        first = int(self.taken[self.reference][0])
        return (self._clock.position(true_s) - first) / self._clock.rate_hz

    def _stored_sample(self, stream: str, true_s: float) -> int | None:
        number = int(np.ceil(self.planted.clocks[stream].position(true_s)))
        at = int(np.searchsorted(self.taken[stream], number))
        return at if at < len(self.taken[stream]) and self.taken[stream][at] == number else None

    def _placed(self, true_s: float | None) -> tuple[float | None, int | None]:
        if true_s is None:
            return None, None
        return float(self._reference_s(true_s)), self._stored_sample(self.reference, true_s)

    def _true_cue(self, seen: Seen) -> TrueCue:
        edges = [
            edge
            for edge in self._edges
            if edge.code == seen.code
            and edge.fate != "spurious"
            and abs(edge.time_s - seen.time_s) < _SAME_CUE_S
        ]
        edge = min(edges, key=lambda edge: abs(edge.time_s - seen.time_s), default=None)
        light_s = None
        if (seen.main or seen.code is not None) and len(self._lights_s):
            nearest_s = float(self._lights_s[np.abs(self._lights_s - seen.time_s).argmin()])
            light_s = nearest_s if abs(nearest_s - seen.time_s) < _SAME_CUE_S else None
        said, voice_onset_s, phones = seen.said, None, []
        if said:
            voice_onset_s = self._placed(said.onset_s)[0] if said.aloud else None
            for name, *edges_s in said.phones:
                phones.append(
                    Phone(name, *self._reference_s(np.add(edges_s, said.onset_s)).tolist())
                )
        return TrueCue(
            seen.block,
            seen.trial,
            seen.cue,
            seen.main,
            seen.label,
            seen.code,
            edge is not None and edge.fate == "lost",
            *self._placed(edge.time_s if edge else None),
            *self._placed(light_s),
            seen.behaviour,
            said.words if said else (),
            voice_onset_s,
            tuple(phones),
            seen.scrolling,
            seen.word,
        )


def _sample_numbers(stream: Stream) -> NDArray[np.int64]:
    column = stream.channel_names.index(COUNTER.name)
    counter = stream.read_stored(0, stream.samples, [column])[:, 0].astype(np.int64)
    counter[1:] += COUNTER_WRAP * np.cumsum(np.diff(counter) < -COUNTER_WRAP // 2)
    return counter
