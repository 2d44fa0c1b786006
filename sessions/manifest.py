"""`session.json`: what was planned, on which rig, with which software. It is written once."""

import codecs
import platform
from datetime import datetime
from importlib import metadata
from pathlib import Path

from pydantic import Field, JsonValue, ValidationError

from sessions.contact import Contact
from sessions.errors import InputError
from sessions.record import Record
from sessions.trials import Block

FORMAT_VERSION = 1
FILE_NAME = "session.json"
NO_PARTICIPANT = "unknown"
"""The code of an import that was given none."""

# Several times what the longest plan gives.
_MOST_BYTES = 256 << 20
_RECORDED_PACKAGES = ("speechrig", "psychopy", "pylsl", "pyserial", "sounddevice", "numpy")


def _software_versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in _RECORDED_PACKAGES}
    return {"python": platform.python_version(), "system": platform.system(), **packages}


class Latencies(Record):
    """What a calibration of the rig measured. None is "not measured", which is not zero."""

    trigger_delay_s: float | None = None
    """From the write to the box until the edge in the amplifier."""
    display_lag_s: float | None = None
    """From the trigger's edge until the light."""
    audio_latency_s: float | None = None
    """From a sound until the host's time for its sample."""


class Manifest(Record):
    format: int = FORMAT_VERSION
    participant: str
    created: datetime = Field(default_factory=lambda: datetime.now().astimezone())
    simulated: bool = False
    seed: int
    line_frequency: float | None
    rig: dict[str, JsonValue] = Field(default_factory=dict)
    montage: tuple[Contact, ...] = ()
    imported: bool = False
    """Recorded without speechrig. Event times and source stamps are then on one exact clock."""
    warnings: tuple[str, ...] = ()
    """What was amiss with an imported events table."""
    latencies: Latencies | None = None
    software: dict[str, str] = Field(default_factory=_software_versions)
    blocks: tuple[Block, ...]


class _Versioned(Record):
    format: int


def read_manifest(folder: Path) -> Manifest:
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} is not a session: it has no {FILE_NAME}. Check the path.")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is damaged (it is far too large). Restore it from a copy.")
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8)  # as Notepad may save it
    try:
        version = _Versioned.model_validate_json(content).format
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} is in format {version}, and this speechrig reads up to format "
                f"{FORMAT_VERSION}. Upgrade speechrig."
            )
        return Manifest.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"])) or "the file"
        raise InputError(
            f"{path} is damaged ({field}: {first['msg']}). Restore it from a copy."
        ) from None
