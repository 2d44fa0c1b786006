"""Announces the cues on LSL, for other programs that record or react to them."""

STREAM_NAME = "speechrig-cues"


class MarkerOutlet:
    """A stream of strings. An inlet finds a restarted outlet again by its `source_id`."""

    def __init__(self, source_id: str, name: str = STREAM_NAME) -> None:
        import pylsl

        self._now = pylsl.local_clock
        info = pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id)
        self._outlet: pylsl.StreamOutlet | None = pylsl.StreamOutlet(info)

    def push(self, text: str, host_clock_age_s: float = 0.0) -> None:
        """Send a marker for something that happened `host_clock_age_s` ago."""
        if self._outlet is not None:
            self._outlet.push_sample([text], self._now() - host_clock_age_s)

    def close(self) -> None:
        self._outlet = None  # pylsl closes an outlet when its last reference goes
