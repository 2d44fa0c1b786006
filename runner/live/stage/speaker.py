"""Plays the sound cues on the system's default output."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from runner.live.stage.media import read_sound
from sessions.clock import HostClock
from sessions.errors import RigError

# Long enough that the frame loop cannot starve the callback.
_LATENCY_S = 0.03


@dataclass
class _Playing:
    samples: NDArray[np.float32]
    on_start: Callable[[float], None]
    played: int = 0


def speaker_problem() -> str | None:
    """Why no sound can be played, if that is so."""
    try:
        Speaker(HostClock.starting_at(0.0)).close()
    except RigError as error:
        return str(error)
    return None


class Speaker:
    """The stream plays silence between sounds, since starting one takes an unknown time."""

    def __init__(self, clock: HostClock) -> None:
        self._clock = clock
        self._playing: _Playing | None = None
        self._sounds: dict[Path, NDArray[np.float32]] = {}
        try:
            import sounddevice
        except OSError as error:
            raise _unplayable(error) from None
        try:
            device = sounddevice.query_devices(kind="output")
            self._stream = sounddevice.OutputStream(
                samplerate=device["default_samplerate"],
                channels=min(2, device["max_output_channels"]),
                dtype="float32",
                latency=_LATENCY_S,
                callback=self._fill,
            )
            self._stream.start()
        except (sounddevice.PortAudioError, ValueError) as error:
            raise _unplayable(error) from None

    def load(self, file: Path) -> None:
        import soxr

        if file not in self._sounds:
            samples, rate_hz = read_sound(file)
            if samples.shape[1] != self._stream.channels:
                samples = samples.mean(axis=1, keepdims=True)
            self._sounds[file] = soxr.resample(samples, rate_hz, self._stream.samplerate)

    def play(self, file: Path, on_start: Callable[[float], None]) -> None:
        """`on_start` gets the host time at which the first sample leaves the sound card."""
        if not self._stream.active:
            raise RigError("The sound output has stopped. Check its cable, and resume the session.")
        self._playing = _Playing(self._sounds[file], on_start)

    def stop(self) -> None:
        self._playing = None

    def close(self) -> None:
        with contextlib.suppress(Exception):  # an unplugged device fails to close, too
            self._stream.close()

    def _fill(self, out: NDArray[np.float32], frames: int, times: Any, _status: Any) -> None:
        now_s = self._clock.now()
        out.fill(0)
        if (playing := self._playing) is None:
            return
        if playing.played == 0:
            ahead_s = times.outputBufferDacTime - times.currentTime
            # Some drivers give no times, or times on two different clocks.
            playing.on_start(now_s + (ahead_s if 0 < ahead_s < 1 else self._stream.latency))
        piece = playing.samples[playing.played : playing.played + frames]
        out[: len(piece)] = piece
        playing.played += frames


def _unplayable(error: Exception) -> RigError:
    return RigError(
        f"The task has sounds, and this computer cannot play them ({error}). "
        "Connect a speaker or headphones, and make them the system's default output."
    )
