"""The session's sorted units on its clock, and the trials that they leave uncovered."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calibration.results import Alignment
from decoding.signals import SpikeTrain
from runner.offline.prepare.channels.result import StreamCheck
from runner.offline.prepare.showings import Showing
from runner.offline.wording import counted
from sessions.errors import Notice
from sessions.raw.unit_file import read_unit_file
from sessions.session import Session
from sessions.time_map import Stretch, TimeMap
from sessions.units.placing import PlacedUnit, device_units, stored_units


@dataclass(frozen=True)
class SessionUnits:
    analysed: tuple[PlacedUnit, ...] = ()
    superseded: tuple[PlacedUnit, ...] = ()
    """An amplifier's own, of a stream that the lab has sorted since."""
    notices: tuple[Notice, ...] = ()

    @property
    def spikes(self) -> int:
        return sum(len(unit.times_s) for unit in self.analysed)

    @property
    def recorded(self) -> TimeMap | None:
        """Its stretches are the times at which any unit was recorded."""
        if not self.analysed:
            return None
        spans_s = np.unique(np.vstack([unit.observed_s for unit in self.analysed]), axis=0)
        return TimeMap(tuple(Stretch(span_s, span_s) for span_s in spans_s))

    def uncovered(self, trials: Sequence[Showing]) -> int:
        """How many of these trials lie where no unit was recorded."""
        if not (recorded := self.recorded):
            return 0
        return sum(not recorded.covers(t.cue_s, t.cue_s + t.cue_duration_s) for t in trials)


def find_units(session: Session, alignment: Alignment) -> SessionUnits:
    """Of several sortings of one stream, only the latest counts."""
    maps = {name: stream.time_map for name, stream in alignment.streams.items()}
    streams = {name: (session.streams[name].rate_hz, maps[name]) for name in maps}
    sets = {s.origin.stream: s for s in map(read_unit_file, session.unit_files) if s}
    analysed = [u for s in sets.values() for u in stored_units(s, streams, alignment.from_host)]
    superseded: list[PlacedUnit] = []
    notices = [Notice("source-file", text) for s in sets.values() for text in s.origin.warnings]
    for name, stream in session.streams.items():
        units, lost = device_units(stream, maps.get(name))
        (superseded if name in sets else analysed).extend(units)
        if lost:
            text = (
                f"{lost} of the spikes that {name} detected itself are damaged or cannot be "
                "placed among its samples, and were left out."
            )
            notices.append(Notice("lost-spikes", text))
    return SessionUnits(tuple(analysed), tuple(superseded), tuple(notices))


def unit_notices(units: SessionUnits, trials: Sequence[Showing], alone: bool) -> Iterator[Notice]:
    """Unless the units are `alone`, a gap in a stream has a warning of its own."""
    yield from units.notices
    shown = [trial for trial in trials if trial.completed and (alone or trial.left_out != "gap")]
    if missed := units.uncovered(shown):
        yield Notice(
            "gap",
            f"No unit was being recorded in {missed} of {counted(len(trials), 'trial')}. Check "
            "that the spike times are in seconds, and on the same clock as the trials.",
        )


def spike_trains(
    units: SessionUnits, checks: Sequence[StreamCheck], cuts_s: Sequence[float]
) -> tuple[SpikeTrain, ...]:
    """The units to decode: none from a channel that was left out. No window may cross a cut."""
    left_out = {(check.name, c.name) for check in checks for c in check.channels if c.left_out}
    trains = []
    for unit in units.analysed:
        if (unit.stream, unit.channel) not in left_out:
            spans_s = [
                part
                for start_s, stop_s in unit.observed_s.tolist()
                for part in pairwise(
                    [start_s, *(s for s in cuts_s if start_s < s < stop_s), stop_s]
                )
            ]
            observed_s = np.reshape(spans_s, (-1, 2))
            trains.append(
                SpikeTrain(unit.name, unit.times_s, observed_s, unit.stream, unit.channel)
            )
    return tuple(trains)
