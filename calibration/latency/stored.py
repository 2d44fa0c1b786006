"""Keeps each rig's calibrations, and finds the one that fits the rig as it now is."""

import contextlib
import hashlib
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from calibration.checks.finding import Finding, listing
from devices.rig import Rig
from sessions.events import DisplayOpened
from sessions.folder import replace_file, user_data
from sessions.manifest import Latencies
from sessions.raw.stream_format import StreamInfo
from sessions.record import Record

Setup = dict[str, str]
"""All that can change a rig's latencies, by the name that its user knows it by."""

OLD_DAYS = 90
_NAME = "Calibration"
_REMEDY = "Run `speechrig calibrate`."
# A port is renumbered when it is replugged, and the other two may be wired only to calibrate.
_NO_EFFECT = ("port", "photodiode_channel", "sync_channel")
_SCREEN = "the screen"


class Measurement(Record):
    """One figure of a calibration, with the readings behind it."""

    name: str
    value: float | None = None
    """None if it could not be measured, and `remark` then says why."""
    uncertainty: float = 0.0
    """Half the width of the value's 95% interval."""
    unit: Literal["ms", "ppm"] = "ms"
    jitter_ms: float | None = None
    """The standard deviation of single readings."""
    remark: str = ""
    times_s: tuple[float, ...] = ()
    readings_ms: tuple[float, ...] = ()

    @property
    def value_s(self) -> float | None:
        return None if self.value is None else self.value / 1e3

    @property
    def result(self) -> str:
        if self.value is None:
            return "not measured"
        sign = "+" if self.unit == "ppm" else ""
        jitter = "" if self.jitter_ms is None else f", jitter {self.jitter_ms:.1f} ms"
        return f"{self.value:{sign}.1f} ± {max(self.uncertainty, 0.1):.1f} {self.unit}{jitter}"


class Calibration(Record):
    rig: str
    made: datetime = Field(default_factory=lambda: datetime.now().astimezone())
    simulated: bool = False
    setup: Setup
    latencies: Latencies
    checks: tuple[Finding, ...] = ()
    measurements: tuple[Measurement, ...] = ()


def describe_setup(
    rig: Rig, streams: Mapping[str, StreamInfo], display: DisplayOpened | None, headless: bool
) -> Setup:
    table = rig.as_json()
    setup = {"display.screen": str(rig.display.screen)}
    setup |= _entries("trigger", table.get("trigger", {}), _NO_EFFECT)
    for name, settings in table["streams"].items():
        setup |= _entries(f"streams.{name}", settings, _NO_EFFECT[1:])
    for name, info in streams.items():
        setup[f"the device of {name}"] = f"{info.device.get('name', '')} at {info.rate_hz:g} Hz"
        if mode := info.device.get("mode"):
            setup[f"the sound system's mode for {name}"] = mode
    if display:
        kind = "virtual" if headless else "with sync" if display.vsync else "without sync"
        width, height = display.size_px
        setup[_SCREEN] = f"{width}x{height} at {display.refresh_hz:.0f} Hz, {kind}"
    return setup


def _entries(place: str, table: Mapping[str, Any], ignored: tuple[str, ...]) -> Setup:
    return {f"{place}.{key}": str(value) for key, value in table.items() if key not in ignored}


def store(calibration: Calibration) -> Path:
    """Earlier ones are kept, since a rig may be changed back."""
    path = _folder(calibration.rig) / f"{calibration.made:%Y-%m-%d_%H%M%S}.json"
    replace_file(path, calibration.model_dump_json(indent=1))
    return path


def _folder(rig_name: str) -> Path:
    readable = re.sub(r"[^A-Za-z0-9]+", "-", rig_name)[:40]
    digest = hashlib.sha256(rig_name.encode(errors="replace")).hexdigest()[:8]
    return user_data() / "calibrations" / f"{readable}-{digest}"


def _stored(rig_name: str) -> list[Calibration]:
    """The newest first. A damaged file counts as none."""
    found = []
    for path in _folder(rig_name).glob("*.json"):
        with contextlib.suppress(OSError, ValidationError):
            found.append(Calibration.model_validate_json(path.read_bytes()))
    return sorted(found, key=lambda calibration: calibration.made.timestamp(), reverse=True)


def _changes(then: Setup, now: Setup) -> list[str]:
    """A screen that could not be opened is not known to have changed."""
    keys = [key for key in then | now if key != _SCREEN or key in now]
    return [key for key in keys if then.get(key) != now.get(key)]


def find_calibration(rig: Rig, setup: Setup) -> tuple[Latencies | None, Finding]:
    """The latencies for a session on this rig, and what the operator should know of them."""
    stored = _stored(rig.name)
    fitting = next((one for one in stored if not _changes(one.setup, setup)), None)
    latencies = fitting.latencies if fitting else None
    unknown = _needed_and_unknown(rig, latencies or Latencies())
    remarks = [f"Unknown: {listing(unknown)}.", _REMEDY] if unknown else []
    if fitting is None:
        found = "This rig has no calibration."
        if stored:
            changes = listing(_changes(stored[0].setup, setup))
            found = f"The rig has changed ({changes}), so its calibration is not used."
        if unknown or stored:
            return None, Finding.of(_NAME, "warning", found, *(remarks or [_REMEDY]))
        return None, Finding.of(_NAME, "pass", found, "Its wiring needs none.")
    days = max(0, int(datetime.now().timestamp() - fitting.made.timestamp()) // 86_400)
    found = f"That of {fitting.made:%Y-%m-%d} is used, {days} day{'s' * (days != 1)} old."
    if days > OLD_DAYS and not remarks:
        remarks = ["Drivers and settings may have changed since.", _REMEDY]
    return latencies, Finding.of(_NAME, "warning" if remarks else "pass", found, *remarks)


def _needed_and_unknown(rig: Rig, known: Latencies) -> list[str]:
    """What a session cannot measure for itself."""
    streams, unknown = rig.streams.values(), []
    if known.display_lag_s is None and not any(s.photodiode_channel for s in streams):
        unknown.append("the display's lag (which takes a photodiode to measure)")
    unwired = any(s.kind == "audio" and not (rig.trigger and s.carries_pulses) for s in streams)
    if known.audio_latency_s is None and unwired:
        unknown.append("the microphone's latency")
    return unknown
