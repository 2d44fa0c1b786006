"""The rig file's `[trigger]` table for a serial box, and how each model of box is driven."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from devices.adapter import DeviceSettings
from sessions.user_files.validation import suggest

# Two samples of a 256 Hz amplifier.
_PULSE_MS = 10.0
_BOOTLOADER_BAUD = 1200
_PLACEHOLDER = re.compile(r"\{(byte|hex|decimal)\}")


@dataclass(frozen=True)
class BoxProfile:
    baud: int
    width_s: float
    host_ends_pulse: bool = True
    frame: str = "{byte}"
    """What to write for a code. Code 0 lowers the lines."""
    ready_s: float = 0.1
    """The wait after opening, during which a box may lose what is written."""
    opening: tuple[bytes, ...] = (b"\0",)
    """Written once the box is ready, each followed by a pulse's spacing."""
    least_low_s: float = 0.0
    rts: bool = True

    @property
    def low_s(self) -> float:
        """As long as the pulse, so that a slow amplifier sees both."""
        return max(self.width_s, self.least_low_s)

    def frame_of(self, code: int) -> bytes:
        forms = {"byte": chr(code), "hex": f"{code:02X}", "decimal": str(code)}
        # Latin-1 alone gives one byte for each of the 256 codes.
        return _PLACEHOLDER.sub(lambda found: forms[found[1]], self.frame).encode("latin-1")


class SerialSettings(DeviceSettings):
    box: str = Field(examples=['"triggerbox"'])
    port: str = Field(min_length=1, examples=['"COM3"'])
    """A port's name or path, or a pyserial URL."""
    pulse_ms: float | None = Field(default=None, ge=1, le=100, strict=True)
    closing_code: int | None = Field(default=None, ge=0, le=255, strict=True)
    switch: Literal["P", "S"] | None = None
    baud: int | None = Field(default=None, ge=300, le=12_000_000, strict=True)
    frame: str | None = None
    ended_by: Literal["host", "box"] | None = None
    ready_s: float | None = Field(default=None, ge=0, le=10, strict=True)

    @property
    def profile(self) -> BoxProfile:
        return BOXES[self.box].profile(self, (self.pulse_ms or _PULSE_MS) / 1000)

    @field_validator("box")
    @classmethod
    def _is_known(cls, box: str) -> str:
        if box not in BOXES:
            raise ValueError(f"{box!r} is not a known box. {suggest(box, BOXES)}")
        return box

    @field_validator("baud")
    @classmethod
    def _starts_no_bootloader(cls, baud: int | None) -> int | None:
        if baud == _BOOTLOADER_BAUD:
            raise ValueError("1200 baud puts some boards into their bootloader. Use another rate")
        return baud

    @field_validator("frame")
    @classmethod
    def _carries_the_code(cls, frame: str) -> str:
        if not _PLACEHOLDER.search(frame) or max(frame) > "\xff":
            raise ValueError(
                "it needs {byte}, {hex} or {decimal} where the code goes, and no character "
                'above \\u00FF, as in frame = "T{decimal}\\n"'
            )
        return frame

    @model_validator(mode="after")
    def _fits_the_box(self) -> Self:
        if self.box == "mmbt-s" and self.switch is None:
            raise ValueError(
                'switch is missing. Look at the box, and add switch = "P" or switch = "S"'
            )
        allowed = {"adapter", "box", "port", *BOXES[self.box].keys}
        if self.switch == "P":
            allowed.remove("pulse_ms")
        for key in self.model_dump(exclude_none=True):
            if key not in allowed:
                raise ValueError(f"{key} cannot be set for this {self.box} box. Remove it")
        return self


@dataclass(frozen=True)
class _Model:
    keys: tuple[str, ...]
    """Those of the rig file that it takes."""
    profile: Callable[[SerialSettings, float], BoxProfile]


def _mmbt_s(settings: SerialSettings, width_s: float) -> BoxProfile:
    held = BoxProfile(9600, width_s, rts=False)
    # At P, a closing zero would count as one more pulse and delay the next code.
    return held if settings.switch == "S" else replace(held, width_s=0.008, host_ends_pulse=False)


def _cedrus_xid(settings: SerialSettings, width_s: float) -> BoxProfile:
    width_ms = round(width_s * 1000)
    return BoxProfile(
        settings.baud or 115_200,
        width_ms / 1000,
        host_ends_pulse=False,
        frame="mh{byte}\0",
        # The XID protocol, the pulse's width, and all lines low.
        opening=(b"c10", b"mp" + struct.pack("<I", width_ms), b"mh\0\0"),
    )


def _generic(settings: SerialSettings, width_s: float) -> BoxProfile:
    profile = BoxProfile(
        settings.baud or 115_200,
        width_s,
        host_ends_pulse=settings.ended_by != "box",
        frame=settings.frame or "{byte}",
        # Opening the port resets an Arduino Uno.
        ready_s=2.0 if settings.ready_s is None else settings.ready_s,
    )
    return replace(profile, opening=(profile.frame_of(0),) if profile.host_ends_pulse else ())


BOXES = {
    "triggerbox": _Model(
        ("pulse_ms", "closing_code"), lambda _, width_s: BoxProfile(115_200, width_s)
    ),
    "triggerbox-plus": _Model(
        ("pulse_ms", "closing_code"), lambda _, width_s: BoxProfile(2_000_000, width_s)
    ),
    "biosemi": _Model((), lambda *_: BoxProfile(115_200, 0.008, host_ends_pulse=False, opening=())),
    "mmbt-s": _Model(("switch", "pulse_ms"), _mmbt_s),
    "bbtk": _Model(
        ("pulse_ms",),
        lambda _, width_s: BoxProfile(
            115_200, width_s, frame="{hex}", opening=(b"RR",), least_low_s=0.025
        ),
    ),
    "cedrus-xid": _Model(("pulse_ms", "baud"), _cedrus_xid),
    "generic": _Model(("pulse_ms", "baud", "frame", "ended_by", "ready_s"), _generic),
}
