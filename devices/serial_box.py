"""Trigger boxes on a serial port."""

import contextlib
import threading
import time
from dataclasses import dataclass

import serial
from pydantic import Field, field_validator

from devices.adapter import DeviceSettings, TriggerBox
from sessions.errors import RigError
from sessions.validation import suggest

_WRITE_TIMEOUT_S = 0.1


@dataclass(frozen=True)
class BoxProfile:
    """How one model of box is driven."""

    baud: int
    frames: tuple[bytes, ...] = tuple(bytes([code]) for code in range(256))
    """What to write for each code. Code 0 lowers the lines."""
    ready_s: float = 0.1
    """The wait after opening, during which a box may lose what is written."""


PROFILES = {
    "triggerbox": BoxProfile(baud=115_200),  # Brain Products rev. 02, which ignores the baud rate
}


class SerialSettings(DeviceSettings):
    box: str = Field(examples=['"triggerbox"'])
    port: str = Field(min_length=1, examples=['"COM3"'])
    """A port's name or path, or a pyserial URL."""
    pulse_ms: float = Field(default=10.0, ge=1, le=100, strict=True)

    @field_validator("box")
    @classmethod
    def _has_profile(cls, box: str) -> str:
        if box not in PROFILES:
            raise ValueError(f"{box!r} is not a known box. {suggest(box, PROFILES)}")
        return box


class SerialBox(TriggerBox[SerialSettings]):
    """Each pulse is followed by an equally long low period, so that a slow amplifier sees both.

    A pulse asked for sooner than that waits its turn, since it would otherwise garble two codes.
    """

    settings_type = SerialSettings

    def __init__(self, settings: SerialSettings) -> None:
        super().__init__(settings)
        self._profile = PROFILES[settings.box]
        self._width_s = settings.pulse_ms / 1000
        self._changed = threading.Condition()
        self._port: serial.SerialBase | None = None
        self._lowerer: threading.Thread | None = None
        self._lower_at_s: float | None = None
        self._free_at_s = 0.0
        self._failure: str | None = None

    @property
    def spacing_s(self) -> float:
        return 2 * self._width_s

    def open(self) -> None:
        self.close()
        try:
            self._port = serial.serial_for_url(
                self.settings.port,
                baudrate=self._profile.baud,
                write_timeout=_WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            raise RigError(
                f"The trigger box on {self.settings.port} cannot be opened ({error}). Check its "
                "cable and trigger.port in the rig file, and close any other program that uses it."
            ) from None
        self._failure = None
        time.sleep(self._profile.ready_s)
        self._write(0)
        if self._failure:
            self.close()
            raise RigError(self._failure)
        time.sleep(self._width_s)
        self._lowerer = threading.Thread(target=self._end_pulses, name="trigger", daemon=True)
        self._lowerer.start()

    def pulse(self, code: int) -> None:
        if not 0 < code < len(self._profile.frames):
            raise ValueError(f"trigger codes run from 1 to {len(self._profile.frames) - 1}: {code}")
        with self._changed:
            self._wait_until_free()
            if self._port is None:
                raise RigError(f"The trigger box on {self.settings.port} is not open.")
            if not self._failure:
                self._write(code)
            if self._failure:
                raise RigError(self._failure)
            self._lower_at_s = time.perf_counter() + self._width_s
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._wait_until_free()
            port, self._port = self._port, None
            self._changed.notify_all()
        if self._lowerer:
            self._lowerer.join()
            self._lowerer = None
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()

    def _wait_until_free(self) -> None:
        while self._lower_at_s is not None or time.perf_counter() < self._free_at_s:
            self._changed.wait(max(self._free_at_s - time.perf_counter(), 0) or self._width_s)

    def _end_pulses(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._lower_at_s is not None or self._port is None)
                if self._lower_at_s is None:
                    return
                left_s = self._lower_at_s - time.perf_counter()
            # On Windows a lock's timeout is rounded to 16 ms, and a sleep is not.
            time.sleep(max(left_s, 0))
            with self._changed:
                self._write(0)
                self._lower_at_s = None
                self._free_at_s = time.perf_counter() + self._width_s
                self._changed.notify_all()

    def _write(self, code: int) -> None:
        assert self._port is not None
        # No flush: on Windows it polls in steps of 50 ms.
        try:
            self._port.write(self._profile.frames[code])
        except OSError as error:
            self._failure = (
                f"The trigger box on {self.settings.port} stopped taking codes ({error}). "
                "Check its cable."
            )
