"""Lists what is connected to this computer. No port or device is opened."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from devices.windows_audio import default_input
from runner.live.screen import count_true_pixels, has_screen
from sessions.errors import RigError

_LSL_ANSWERS_S = 2.0

T = TypeVar("T")


@dataclass(frozen=True)
class Port:
    name: str
    description: str


@dataclass(frozen=True)
class AudioInput:
    number: int
    name: str
    system: str
    channels: int
    rate_hz: float
    is_default: bool


@dataclass(frozen=True)
class LslStream:
    identity: dict[str, str]
    """By the keys of a rig file's `match`."""
    channels: int
    rate_hz: float
    """0 for markers."""


@dataclass(frozen=True)
class Listed(Generic[T]):
    found: tuple[T, ...] = ()
    problem: str | None = None


@dataclass(frozen=True)
class Inventory:
    ports: Listed[Port]
    microphones: Listed[AudioInput]
    screens_px: Listed[tuple[int, int]]
    streams: Listed[LslStream]


def take_inventory() -> Inventory:
    return Inventory(_list(_ports), _list(_microphones), _list(_screens_px), _list(_streams))


def _list(find: Callable[[], list[T]]) -> Listed[T]:
    try:
        return Listed(tuple(find()))
    except Exception as error:  # each library fails in ways of its own, and must not hide the rest
        return Listed(problem=str(error) or type(error).__name__)


def _ports() -> list[Port]:
    from serial.tools.list_ports import comports

    return [
        Port(port.device, f"{port.description}, {port.hwid}" if port.vid else port.description)
        for port in sorted(comports())
    ]


def _microphones() -> list[AudioInput]:
    import sounddevice

    return [
        AudioInput(
            one["index"],
            one["name"],
            sounddevice.query_hostapis(one["hostapi"])["name"],
            one["max_input_channels"],
            one["default_samplerate"],
            one["index"] == default_input(sounddevice),
        )
        for one in sounddevice.query_devices()
        if one["max_input_channels"]
    ]


def _screens_px() -> list[tuple[int, int]]:
    if not has_screen():
        raise RigError("DISPLAY is not set. Run this from a desktop.")
    count_true_pixels()
    import pyglet

    pyglet.options["shadow_window"] = False
    return [(screen.width, screen.height) for screen in pyglet.canvas.get_display().get_screens()]


def _streams() -> list[LslStream]:
    import pylsl

    from devices.lsl_discovery import identity

    found = [
        LslStream(identity(stream), stream.channel_count(), stream.nominal_srate())
        for stream in pylsl.resolve_streams(_LSL_ANSWERS_S)
    ]
    return sorted(found, key=lambda stream: (-stream.channels, list(stream.identity.values())))
