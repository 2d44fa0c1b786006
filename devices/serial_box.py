"""Trigger boxes on a serial port."""

import contextlib
import threading
import time

import serial

from devices.adapter import TriggerBox
from devices.box_profiles import SerialSettings
from sessions.errors import RigError

_WRITE_TIMEOUT_S = 0.1


class SerialBox(TriggerBox[SerialSettings]):
    """Writes only to the port that the rig names, and asks it nothing.

    A pulse asked for too soon waits its turn, since it would otherwise garble two codes.
    """

    settings_type = SerialSettings

    def __init__(self, settings: SerialSettings) -> None:
        super().__init__(settings)
        self._profile = settings.profile
        self._frames = [self._profile.frame_of(code) for code in range(256)]
        self._width_s = self._profile.width_s
        self._changed = threading.Condition()
        self._port: serial.SerialBase | None = None
        self._lowerer: threading.Thread | None = None
        self._lower_at_s: float | None = None
        self._free_at_s = 0.0
        self._failure: str | None = None

    @property
    def spacing_s(self) -> float:
        return self._width_s + self._profile.low_s

    def open(self) -> None:
        self.close()
        try:
            port = serial.serial_for_url(
                self.settings.port,
                baudrate=self._profile.baud,
                write_timeout=_WRITE_TIMEOUT_S,
                exclusive=True,
                do_not_open=True,
            )
            port.rts = self._profile.rts
            port.open()
        except (OSError, ValueError) as error:
            raise RigError(
                f"The trigger box on {self.settings.port} cannot be opened ({error}). Check its "
                "cable and trigger.port in the rig file, and close any other program that uses it."
            ) from None
        self._port, self._failure = port, None
        time.sleep(self._profile.ready_s)
        for command in self._profile.opening:
            self._write(command)
            time.sleep(self.spacing_s)
        if self._failure:
            self.close()
            raise RigError(self._failure)
        if self._profile.host_ends_pulse:
            self._lowerer = threading.Thread(target=self._end_pulses, name="trigger", daemon=True)
            self._lowerer.start()

    def pulse(self, code: int) -> None:
        if not 0 < code < len(self._frames):
            raise ValueError(f"trigger codes run from 1 to {len(self._frames) - 1}: {code}")
        with self._changed:
            self._wait_until_free()
            if self._port is None:
                raise RigError(f"The trigger box on {self.settings.port} is not open.")
            if not self._failure:
                self._write(self._frames[code])
            if self._failure:
                raise RigError(self._failure)
            if self._profile.host_ends_pulse:
                self._lower_at_s = time.perf_counter() + self._width_s
                self._changed.notify_all()
            else:
                self._free_at_s = time.perf_counter() + self.spacing_s

    def close(self) -> None:
        with self._changed:
            self._wait_until_free()
            if self._port is not None and self.settings.closing_code is not None:
                self._write(self._frames[self.settings.closing_code])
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
                self._write(self._frames[0])
                self._lower_at_s = None
                self._free_at_s = time.perf_counter() + self._profile.low_s
                self._changed.notify_all()

    def _write(self, frame: bytes) -> None:
        assert self._port is not None
        # No flush: on Windows it polls in steps of 50 ms.
        try:
            self._port.write(frame)
        except OSError as error:
            self._failure = (
                f"The trigger box on {self.settings.port} stopped taking codes ({error}). "
                "Check its cable."
            )
