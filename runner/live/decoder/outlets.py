"""The features and the predictions as LSL streams, for a lab's own programs."""

from collections.abc import Sequence

from decoding.online.band_power import RunningScores, frame_samples
from devices.lsl_markers import MarkerOutlet
from runner.online.windows import LEAD_IN_S, Electrodes
from sessions.clock import HostClock
from sessions.events import Predicted

_MOST_BEHIND_S = 1.0


class Outlets:
    def __init__(self, source_id: str, electrodes: Sequence[Electrodes], clock: HostClock) -> None:
        self._predictions = MarkerOutlet(f"{source_id}-predictions", "speechrig-predictions")
        self._features = [_FeatureOutlet(source_id, own, clock) for own in electrodes]

    def send_prediction(self, made: Predicted) -> None:
        self._predictions.push(made.model_dump_json(exclude={"kind", "host_s", "cue_host_s"}))

    def send_features(self) -> None:
        for outlet in self._features:
            outlet.send()


class _FeatureOutlet:
    """Each electrode's log band power in every frame, as a running z-score."""

    def __init__(self, source_id: str, electrodes: Electrodes, clock: HostClock) -> None:
        import pylsl

        self._electrodes, self._stream, self._clock = electrodes, electrodes.stream, clock
        self._frame = frame_samples(self._stream.rate_hz)
        info = pylsl.StreamInfo(
            f"speechrig-features-{self._stream.name}",
            "Features",
            len(electrodes.rows),
            self._stream.rate_hz / self._frame,
            "float32",
            f"{source_id}-features-{self._stream.name}",
        )
        channels = info.desc().append_child("channels")
        for row in electrodes.rows:
            channels.append_child("channel").append_child_value("label", row)
        self._outlet, self._lsl_now = pylsl.StreamOutlet(info), pylsl.local_clock
        self._filter, self._scores = electrodes.new_filter(), RunningScores()
        self._taken: int | None = None

    def send(self) -> None:
        stream = self._stream
        stream.refresh()
        stored = stream.samples - stream.samples % self._frame
        age_s = self._clock.now() - stream.latest_arrival_s
        if self._taken is None or stored - self._taken > _MOST_BEHIND_S * stream.rate_hz:
            # Old features are of no use to a synthesiser, so it starts again near the end.
            start = stored - round(LEAD_IN_S * stream.rate_hz / self._frame) * self._frame
            if start < 0 or age_s > _MOST_BEHIND_S:
                return
            self._filter = self._electrodes.new_filter()
            self._filter.push(stream.read(start, stored, self._electrodes.columns))
        elif stored > self._taken:
            power = self._filter.push(stream.read(self._taken, stored, self._electrodes.columns))
            scores = self._scores.push(power.reshape(-1, power.shape[2]))
            self._outlet.push_chunk(scores, self._lsl_now() - age_s)
        self._taken = stored
