"""Micromed's SystemPlus, which connects to us over TCP."""

import time
from ipaddress import IPv4Address

from pydantic import Field, field_validator

from devices.adapter import AmplifierSettings, Source
from devices.channels import as_wired
from devices.micromed_listener import Acquisition, Listener
from devices.micromed_protocol import Samples, Trigger
from devices.sample_counter import SampleCounter
from sessions.clock import HostClock
from sessions.errors import RigError
from sessions.raw.stream_format import Chunk, StreamInfo

_MARKER_REACH_S = 1.0


class MicromedSettings(AmplifierSettings):
    host: str = "127.0.0.1"
    """The address of this computer on which to listen."""
    port: int = Field(default=5123, ge=1, le=65535, strict=True)
    markers: bool = Field(default=True, strict=True)
    """Whether the trigger box is wired to Micromed's trigger input."""

    @property
    def carries_pulses(self) -> bool:
        return super().carries_pulses or self.markers

    @property
    def request(self) -> str:
        return "Start the acquisition in SystemPlus once the patient's screen is up."

    @field_validator("host")
    @classmethod
    def _is_an_address(cls, host: str) -> str:
        try:
            return str(IPv4Address("127.0.0.1" if host == "localhost" else host))
        except ValueError:
            raise ValueError(
                f'{host!r} is no address. Give one of this computer\'s, as in "127.0.0.1"'
            ) from None


class MicromedSource(Source[MicromedSettings]):
    settings_type = MicromedSettings

    def __init__(self, settings: MicromedSettings, clock: HostClock) -> None:
        super().__init__(settings, clock)
        self._address = f"{settings.host}:{settings.port}"
        self._listener: Listener | None = None
        self._acquisition: Acquisition | None = None
        self._counter = SampleCounter(1.0)
        self._latest: Samples | None = None
        self._trusts_markers = True

    @property
    def backlog_s(self) -> float:
        acquisition = self._acquisition
        return acquisition.packets.samples / acquisition.info.rate_hz if acquisition else 0.0

    def open(self, timeout_s: float) -> StreamInfo:
        listener = self._listener = self._listener or self._listen()
        deadline_s = time.monotonic() + timeout_s
        while (found := listener.acquisition) is None or (
            found.ending and not found.packets.samples
        ):
            if time.monotonic() > deadline_s:
                why = found.ending if found else listener.refused
                raise RigError(
                    f"SystemPlus is not sending to {self._address}{f' ({why})' if why else ''}. "
                    "Enter that address in SystemPlus, and start its acquisition after speechrig."
                )
            time.sleep(0.02)
        if found is not self._acquisition:
            self._acquisition, self._counter = found, SampleCounter(found.info.rate_hz)
            self._latest, self._trusts_markers = None, self.settings.markers
        return as_wired(found.info, self.settings)

    def read(self, timeout_s: float) -> Chunk | None:
        if (acquisition := self._acquisition) is None:
            raise RigError(f"SystemPlus is not connected to {self._address}.")
        deadline_s = time.monotonic() + timeout_s
        ending = acquisition.ending
        while waiting := acquisition.packets.get(0 if ending else deadline_s - time.monotonic()):
            packet, arrival_s = waiting
            if isinstance(packet, Samples):
                self._latest = packet
                return self._counter.chunk(packet.first, packet.values, arrival_s)
            if self._trusts_markers:
                self._mark(packet, acquisition.info.rate_hz)
        if ending:
            raise RigError(f"SystemPlus stopped sending: {ending}. Start its acquisition again.")
        return None

    def reset(self) -> None:
        """The port and the connection stay: SystemPlus may connect only once, and at any time."""

    def close(self) -> None:
        listener, self._listener, self._acquisition = self._listener, None, None
        if listener:
            listener.close()

    def _listen(self) -> Listener:
        try:
            return Listener(self.settings.host, self.settings.port, self.clock)
        except OSError as error:
            raise RigError(
                f"Cannot listen for SystemPlus on {self._address} ({error.strerror}). Check that "
                "host is an address of this computer, and close any other program on that port."
            ) from None

    def _mark(self, trigger: Trigger, rate_hz: float) -> None:
        """SystemPlus may count from before it connected. That offset is refused, not guessed."""
        first, count = (self._latest.first, len(self._latest.values)) if self._latest else (0, 0)
        ahead = trigger.sample - (first + count)
        if abs(ahead) > _MARKER_REACH_S * rate_hz + count:
            self._trusts_markers = False
            raise RigError(
                f"SystemPlus's triggers are {ahead / rate_hz:+.1f} s away from its samples, so "
                "they are left out. Stop its acquisition and start it again."
            )
        self._counter.mark(trigger.sample, trigger.code)
