"""What the runner asks of a device. Adapters are found by the entry points `speechrig.devices`."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

from sessions.clock import HostClock
from sessions.raw.stream_format import Chunk, StreamInfo, StreamKind
from sessions.recordings.channel_types import microvolts_in


class DeviceSettings(BaseModel):
    """One table of the rig file. An adapter adds its own keys in a subclass."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    adapter: str = Field(examples=['"lsl", "sounddevice" or "serial"'])


class SourceSettings(DeviceSettings):
    kind: StreamKind = Field(examples=['"ecog"'])
    trigger_channel: str | None = None
    photodiode_channel: str | None = None
    sync_channel: int | str | None = None
    """An analog line that shows the pulses: its number, counted from 1, or its name."""
    audio_channel: int | str | None = None
    """The one that holds the patient's voice: its number, counted from 1, or its name."""

    @property
    def carries_pulses(self) -> bool:
        """Whether the trigger box's pulses should show in this stream, in any form."""
        return self.trigger_channel is not None or self.sync_channel is not None

    @property
    def request(self) -> str | None:
        """What a person must do each time that this stream is opened, if anything."""
        return None

    @field_validator("sync_channel", "audio_channel", mode="before")
    @classmethod
    def _is_number_or_name(cls, channel: object) -> object:
        if channel is None or isinstance(channel, str) or (type(channel) is int and channel > 0):
            return channel
        raise ValueError(f"{channel!r} is no channel. Give its number, counted from 1, or its name")


class AmplifierSettings(SourceSettings):
    """What an amplifier may not know of itself. `described` applies it."""

    voice_channel: str | None = None
    trigger_mask: int | None = Field(default=None, gt=0, lt=1 << 32, strict=True)
    lowpass_hz: float | None = Field(default=None, gt=0, strict=True)
    unit: str | None = None
    """What a stored 1 is worth on an electrode, such as "mV" or "0.25 uV"."""

    @field_validator("unit")
    @classmethod
    def _is_a_voltage(cls, unit: str) -> str:
        if not microvolts(unit):
            raise ValueError(
                f'{unit!r} is no voltage. Use "V", "mV", "uV", "nV" or, say, "0.25 uV"'
            )
        return unit


def microvolts(voltage: str) -> float:
    """0 if it is no voltage."""
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:e-?\d\d?)?)?(.*)", voltage)
    return float(found[1] or 1) * (microvolts_in(found[2]) or 0) if found else 0.0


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
        """Connect and start the samples. It is called again, after `reset`, to reconnect."""

    @abstractmethod
    def read(self, timeout_s: float) -> Chunk | None:
        """The samples since the last call, or None. They are valid until the next call."""

    def reset(self) -> None:
        """Get ready to `open` again after a failure. Override it to keep what must not be lost."""
        self.close()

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
