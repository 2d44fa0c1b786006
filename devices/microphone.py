"""Microphones and audio interfaces, through PortAudio.

sounddevice is imported only on opening, since the import itself starts PortAudio.
"""

import contextlib
import os
import queue
import threading
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from devices import windows_audio
from devices.adapter import Source, SourceSettings
from devices.channels import with_wiring
from devices.windows_audio import ASIO, WASAPI
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import Chunk, StreamInfo
from sessions.recordings.channel_types import audio_channel

_BLOCK_S = 0.02
_BACKLOG_S = 60
# Windows lists each device once for each of its audio systems. The first of these that has it wins.
_PREFERRED_SYSTEMS = (ASIO, WASAPI)


class MicrophoneSettings(SourceSettings):
    kind: Literal["audio"] = Field(examples=['"audio"'])
    sync_channel: int | None = None
    audio_channel: int | None = None
    device: str | int | None = None
    """Part of the device's name, or its number. Without it, the system's default input."""
    rate: float | None = Field(default=None, ge=8000, le=384_000)
    """In hertz. Without it, the device's own."""
    channels: int | None = Field(default=None, ge=1, strict=True)
    """Without it, one channel, or as many as it takes to reach the two above."""
    sound_system: Literal["asio", "wasapi-shared"] | None = None
    """For Windows. Without it, WASAPI, and exclusive if the device allows that."""

    @field_validator("device", mode="before")
    @classmethod
    def _is_name_or_number(cls, device: object) -> object:
        if device is not None and (type(device) not in (str, int) or device == ""):
            raise ValueError("give part of the device's name in quotes, or its number")
        return device


class Microphone(Source[MicrophoneSettings]):
    settings_type = MicrophoneSettings

    # Opening and closing are not thread-safe in PortAudio.
    _portaudio = threading.Lock()
    _open_streams: ClassVar[set[Any]] = set()

    def __init__(self, settings: MicrophoneSettings, clock: HostClock) -> None:
        super().__init__(settings, clock)
        self._stream: Any = None
        self._chunks: queue.Queue[Chunk] = queue.Queue(round(_BACKLOG_S / _BLOCK_S))
        self._dropped = False
        self._was_tried = False
        self._losses: windows_audio.LossWatch | None = None
        if settings.sound_system == "asio":
            # sounddevice reads this on import. It starts every ASIO driver, so it is no default.
            os.environ.setdefault("SD_ENABLE_ASIO", "1")

    @property
    def backlog_s(self) -> float:
        return self._chunks.qsize() * _BLOCK_S

    def open(self, timeout_s: float) -> StreamInfo:
        self.close()
        windows_audio.start_com()
        with self._portaudio:
            sounddevice = _import_sounddevice()
            if self._was_tried and not self._open_streams:
                # PortAudio lists devices only as it starts, so a replugged one needs a restart.
                sounddevice._terminate()
                sounddevice._initialize()
            self._was_tried = True
            device = _choose(_inputs(sounddevice), self.settings, sounddevice)
            info = self._stream_info(device)
            mode = self._start(sounddevice, device, info)
        return info.model_copy(update={"device": {**info.device, "mode": mode}}) if mode else info

    def read(self, timeout_s: float) -> Chunk | None:
        try:
            return self._chunks.get(timeout=timeout_s)
        except queue.Empty:
            if self._stream is None or not self._stream.active:
                raise RigError("The microphone stopped. Check its cable.") from None
            return None

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            with self._portaudio:
                self._open_streams.discard(stream)
                stream.close(ignore_errors=True)
        with contextlib.suppress(queue.Empty):
            while True:
                self._chunks.get_nowait()

    def _stream_info(self, device: dict[str, Any]) -> StreamInfo:
        sync, voice = self.settings.sync_channel, self.settings.audio_channel or 1
        count = self.settings.channels or max(max(sync, 2) if sync else 1, voice)
        if count > device["max_input_channels"]:
            reaching = "audio_channel" if voice == count else "sync_channel"
            field = "channels" if self.settings.channels else reaching
            raise InputError(
                f"{field}: this needs {count} inputs, and {device['name']!r} has "
                f"{device['max_input_channels']}. Change it, or choose another device."
            )
        channels = [audio_channel(f"ch{number + 1}", "float32") for number in range(count)]
        return StreamInfo(
            kind="audio",
            rate_hz=self.settings.rate or device["default_samplerate"],
            sample_type="float32",
            channels=with_wiring(channels, self.settings),
            device={
                "adapter": "sounddevice",
                "name": device["name"],
                "host_api": device["system"],
                "native_rate_hz": f"{device['default_samplerate']:g}",
            },
        )

    def _start(self, sounddevice: Any, device: dict[str, Any], info: StreamInfo) -> str:
        """The mode in which it opened, where the sound system has several."""
        is_wasapi = device["system"] == WASAPI
        modes: list[tuple[str, Any]] = [("", None)]
        if is_wasapi:
            modes = list(windows_audio.wasapi_modes(sounddevice, not self.settings.sound_system))
        for mode, extra_settings in modes:
            stream = None
            self._losses = windows_audio.LossWatch(info.rate_hz) if is_wasapi else None
            try:
                stream = sounddevice.InputStream(
                    device=device["index"],
                    samplerate=info.rate_hz,
                    channels=len(info.channels),
                    dtype=info.sample_type,
                    blocksize=round(info.rate_hz * _BLOCK_S),
                    latency=windows_audio.WASAPI_BUFFER_S if is_wasapi else "high",
                    extra_settings=extra_settings,
                    callback=self._on_block,
                )
                stream.start()
            except sounddevice.PortAudioError as error:
                refusal = error
                if stream is not None:
                    stream.close(ignore_errors=True)
                continue
            self._stream = stream
            self._open_streams.add(stream)
            return mode
        raise RigError(
            f"The microphone {device['name']!r} cannot be opened at {info.rate_hz:g} Hz "
            f"({refusal}). Close other programs that use it, see that the system's privacy "
            "settings allow the microphone, or set another `rate`."
        )

    def _on_block(
        self, samples: NDArray[np.float32], _frames: int, _times: Any, status: Any
    ) -> None:
        # PortAudio's own timestamps are missing or wrong on several systems, so they are not used.
        arrival_s = self.clock.now()
        has_lost = self._losses is not None and self._losses.has_lost(len(samples), arrival_s)
        overflow = self._dropped or has_lost or bool(status.input_overflow)
        try:
            self._chunks.put_nowait(Chunk(samples.copy(), arrival_s, overflow=overflow))
            self._dropped = False
        except queue.Full:
            self._dropped = True


def _import_sounddevice() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise RigError(
            f"PortAudio cannot be loaded ({error}). On Debian or Ubuntu, install libportaudio2."
        ) from None
    return sounddevice


def _inputs(sounddevice: Any) -> list[dict[str, Any]]:
    systems = sounddevice.query_hostapis()
    return [
        {**device, "system": systems[device["hostapi"]]["name"]}
        for device in sounddevice.query_devices()
        if device["max_input_channels"] > 0
    ]


def _choose(inputs: list[dict[str, Any]], settings: MicrophoneSettings, sounddevice: Any) -> Any:
    wanted, demanded = settings.device, settings.sound_system
    if demanded:
        system = ASIO if demanded == "asio" else WASAPI
        if not (inputs := [device for device in inputs if device["system"] == system]):
            raise RigError(
                f"There is no input under {system}. Plug it in and install its Windows driver, "
                "or take `sound_system` out of the rig file."
            )
    if wanted is None and demanded == "asio":
        wanted = ""
    if isinstance(wanted, str):
        found = [device for device in inputs if wanted.lower() in device["name"].lower()]
        found = [device for device in found if "[Loopback]" not in device["name"]] or found
        # The system comes before an exact name, as MME cuts names short and so fits a cut one.
        for system in _PREFERRED_SYSTEMS:
            found = [device for device in found if device["system"] == system] or found
        found = [device for device in found if wanted.lower() == device["name"].lower()] or found
    else:
        index = windows_audio.default_input(sounddevice) if wanted is None else wanted
        found = [device for device in inputs if device["index"] == index]
    if len(found) > 1:
        raise InputError(
            f"device: {len(found)} microphones fit {wanted!r}: {_listing(found)}. "
            "Give more of the name, or the number."
        )
    if not found:
        what = "default microphone" if wanted is None else f"microphone {wanted!r}"
        raise RigError(
            f"There is no {what}. The inputs are: {_listing(inputs) or 'none'}. "
            "Plug it in, or correct `device` in the rig file."
        )
    return found[0]


def _listing(devices: list[dict[str, Any]]) -> str:
    return "; ".join(f"{one['index']} {one['name']!r} ({one['system']})" for one in devices)
