"""Places each cue in the reference stream: by its light, its pulse, the fit or the host clock."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from calibration.clocks.stream_clock import REACH_S, StreamClock
from calibration.pulses.flashes import flash_positions, own_flashes
from calibration.pulses.matching import SentPulses
from calibration.results import PlacedCue, TimedBy
from calibration.timeline import Timeline
from sessions.errors import Notice
from sessions.events import CueShown
from sessions.manifest import Latencies

_SAME_FLIP_S = 0.5
_LATE_PULSE_S = 0.005


def given_cues(events: Sequence[CueShown], timeline: Timeline) -> list[PlacedCue]:
    onsets_s = timeline.from_host([event.host_s for event in events])
    nearest = timeline.first_samples(onsets_s - 0.5 / timeline.rate_hz)
    return _placed(events, onsets_s, nearest, ["given"] * len(events))


class CuePlacer:
    """Works from the weakest evidence to the best, each overriding the last where it is present."""

    def __init__(
        self, events: Sequence[CueShown], timeline: Timeline, sent: SentPulses, known: Latencies
    ) -> None:
        self.notices: list[Notice] = []
        self._events, self._timeline, self._sent, self._known = events, timeline, sent, known
        self._reference = timeline.reference
        self._host_s = np.array([event.host_s for event in events]) + (known.trigger_delay_s or 0)
        self._timed_by = np.full(len(events), "host-clock", object)
        self._onsets_s = timeline.from_host(self._host_s)

    def place(self, clocks: Sequence[StreamClock]) -> list[PlacedCue]:
        if not self._reference.placed:
            lost = np.full(len(self._events), np.nan)
            return _placed(self._events, self._onsets_s, lost, self._timed_by.tolist())
        triggers_s = self._by_pulses() if self._reference.edge_of.size else self._onsets_s
        # A pulse may leave late, and its light does not wait for it.
        flips_s = np.fmin(triggers_s, self._timeline.from_host(self._host_s))
        lights_s, light_samples_s = self._lights(clocks, flips_s)
        lit = np.isfinite(lights_s)
        lag_s = self._known.display_lag_s
        if np.any(measured := lit & (self._timed_by == "trigger")) or np.any(measured := lit):
            lag_s = float(np.median((lights_s - triggers_s)[measured]))
        if lag_s is not None:
            self._onsets_s = triggers_s + lag_s
        elif self._events:
            self._notice_uncalibrated()
        self._onsets_s[lit], self._timed_by[lit] = light_samples_s[lit], "photodiode"
        samples = self._timeline.first_samples(self._onsets_s)
        inferred = np.isin(self._timed_by, ["fit", "host-clock"])
        samples[inferred & ~self._reference.is_sure(samples)] = np.nan
        self._notice_beyond_reach()
        return _placed(self._events, self._onsets_s, samples, self._timed_by.tolist())

    def _by_pulses(self) -> NDArray[np.float64]:
        """The best time for each cue's edge, which may lie between samples."""
        reference, rate_hz = self._reference, self._timeline.rate_hz
        assert reference.seen
        pulses = self._own_pulses()
        self._host_s[pulses >= 0] = self._sent.times_s[pulses[pulses >= 0]]
        fitted_s = self._timeline.from_host(self._host_s)
        self._timed_by[reference.distance_s(self._host_s) <= REACH_S] = "fit"
        edges = np.where(pulses >= 0, reference.edge_of[pulses], -1)
        seen = edges >= 0
        edges_s = self._timeline.time_map(reference).seconds(reference.seen.edges.samples[edges])
        self._timed_by[seen] = "trigger"
        self._onsets_s = np.where(seen, edges_s, fitted_s)
        late_s = (edges_s - 1 / rate_hz - fitted_s)[seen]
        self._notice_late(late_s[(late_s > _LATE_PULSE_S) & (late_s < _SAME_FLIP_S)])
        return np.where(seen, fitted_s.clip(edges_s - 0.999 / rate_hz, edges_s), fitted_s)

    def _own_pulses(self) -> NDArray[np.int64]:
        sent, own = self._sent, np.full(len(self._events), -1)
        spans = np.searchsorted(sent.times_s, self._host_s[:, None] + [-_SAME_FLIP_S, _SAME_FLIP_S])
        for index, (event, span) in enumerate(zip(self._events, spans, strict=True)):
            same = [at for at in range(*span) if sent.codes[at] == event.code]
            own[index] = min(same, key=lambda at: abs(sent.times_s[at] - event.host_s), default=-1)
        return own

    def _lights(
        self, clocks: Sequence[StreamClock], flips_s: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """When each cue's light rose, and the time of the first sample to show it; or NaN."""
        found = np.full((2, len(self._events)), np.nan)
        flashed = np.flatnonzero([event.flash for event in self._events])
        flashed = flashed[np.argsort(flips_s[flashed])]
        diodes = [(c, column) for c in clocks for column in c.stream.info.columns("photodiode")]
        if not diodes or not len(flashed):
            return found
        clock, column = diodes[0]
        stream, time_map = clock.stream, self._timeline.time_map(clock)
        positions = flash_positions(stream, column)
        # A flash that began among lost samples shows a false edge where they end.
        positions = positions[~np.isin(np.ceil(positions), clock.cuts)]
        flashes_s = time_map.seconds([positions, np.ceil(positions)])
        own = own_flashes(flips_s[flashed], flashes_s[0], clock.uncertainty_s)
        found[:, flashed[own >= 0]] = flashes_s[:, own[own >= 0]]
        recorded = np.isfinite(time_map.samples(flips_s[flashed]))
        recorded &= np.isfinite(time_map.samples(flips_s[flashed] + 0.1))
        if missed := int(np.sum(recorded & (own < 0))):
            message = (
                f"The photodiode in {stream.name} shows no clear flash for {missed} of "
                f"{len(flashed)} cues, which were placed without it. Check that it sits on the "
                "patch, and that the screen was on."
            )
            self.notices.append(Notice("photodiode", message))
        return found

    def _notice_uncalibrated(self) -> None:
        message = (
            "Neither a photodiode nor a calibration gave the display's lag, so each cue appeared "
            "later than its stated time, typically by 10 to 50 ms. Run `speechrig calibrate`."
        )
        self.notices.append(Notice("uncalibrated", message))

    def _notice_late(self, late_s: NDArray[np.float64]) -> None:
        if len(late_s):
            message = (
                f"The pulses of {len(late_s)} cues came late, by up to {1e3 * late_s.max():.0f} "
                "ms, so those timed by their pulse may be late too. Close other programs."
            )
            self.notices.append(Notice("late-pulses", message))

    def _notice_beyond_reach(self) -> None:
        far = self._timed_by == "host-clock"
        far &= np.isfinite(self._timeline.first_samples(self._onsets_s))
        if self._reference.evidence and far.any():
            furthest_s = float(self._reference.distance_s(self._host_s[far]).max())
            doubt_ms = 1e3 * self._reference.uncertainty_beyond_reach_s(furthest_s)
            message = (
                f"{far.sum()} cues have no pulse within {REACH_S:.0f} s, so they were placed by "
                f"the host clock. They may be off by about {doubt_ms:.0f} ms."
            )
            self.notices.append(Notice("host-clock", message))


def _placed(
    events: Sequence[CueShown],
    onsets_s: NDArray[np.float64],
    samples: NDArray[np.float64],
    timed_by: Sequence[TimedBy],
) -> list[PlacedCue]:
    return [
        PlacedCue(event, float(onset_s), None if np.isnan(sample) else int(sample), how)
        for event, onset_s, sample, how in zip(events, onsets_s, samples, timed_by, strict=True)
    ]
