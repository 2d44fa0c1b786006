"""What the runner asks of a device. Adapters are found by the entry points `speechrig.devices`."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from sessions.clock import HostClock
from sessions.stream_format import Chunk, StreamInfo, StreamKind


class DeviceSettings(BaseModel):
    """One table of the rig file. An adapter adds its own keys in a subclass."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    adapter: str = Field(examples=['"lsl", "sounddevice" or "serial"'])


class SourceSettings(DeviceSettings):
    kind: StreamKind = Field(examples=['"ecog"'])
    trigger_channel: str | None = None
    photodiode_channel: str | None = None
    sync_channel: int | None = Field(default=None, ge=1, strict=True)


S = TypeVar("S", bound=SourceSettings)
D = TypeVar("D", bound=DeviceSettings)


class Source(ABC, Generic[S]):
    """An amplifier or a microphone. Failures are `RigError`s that say what to do.

    A setting that does not fit the device is an `InputError` that starts with the setting's key.
    """

    settings_type: ClassVar[type[SourceSettings]]

    def __init__(self, settings: S, clock: HostClock) -> None:
        self.settings = settings
        self.clock = clock

    @property
    def backlog_s(self) -> float:
        """How much has arrived and is still unread. It is bounded, and any thread may ask."""
        return 0.0

    @abstractmethod
    def open(self, timeout_s: float) -> StreamInfo:
        """Connect and start the samples. It is called again, after `close`, to reconnect."""

    @abstractmethod
    def read(self, timeout_s: float) -> Chunk | None:
        """The samples since the last call, or None. They are valid until the next call."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the device. It is safe to call at any time, and twice."""


class TriggerBox(ABC, Generic[D]):
    """Puts codes on the trigger lines. Failures are `RigError`s that say what to do."""

    settings_type: ClassVar[type[DeviceSettings]]

    def __init__(self, settings: D) -> None:
        self.settings = settings

    @property
    @abstractmethod
    def spacing_s(self) -> float:
        """The least time from the start of one pulse to the start of the next."""

    @abstractmethod
    def open(self) -> None:
        """Connect, and return once the box is ready. It is called again to reconnect."""

    @abstractmethod
    def pulse(self, code: int) -> None:
        """Raise the lines now and return at once. The pulse ends by itself."""

    @abstractmethod
    def close(self) -> None:
        """Lower the lines and let go of the box. It is safe to call at any time, and twice."""
