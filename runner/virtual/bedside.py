"""Starts the virtual bedside in its own process, and gives the rig that records from it."""

import contextlib
import os
import struct
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from devices.lsl_confinement import confine_lsl
from devices.rig import Rig, parse_rig
from devices.virtual.settings import BedsideSettings
from runner.live.screen import VirtualScreen
from runner.processes.child import ChildProcess, Link
from runner.processes.priority import Priority
from sessions.errors import InputError, RigError

_START_S = 180.0  # a first start, under a virus scanner, is slow
_STOP_S = 5.0
_PATCH_INSET_PX = 10
_XWD_SIZE = struct.Struct(">16x2I")
_WATCHING, _STOP = "watching", "stop"


@dataclass(frozen=True)
class VirtualBedside:
    rig: Rig
    _child: ChildProcess

    def wait_until_watching(self, timeout_s: float = 10.0) -> None:
        """Wait until the patient has found a new marker stream. Earlier cues go unanswered."""
        if _receive(self._child, timeout_s) != _WATCHING:
            raise RigError("The virtual patient did not find the stage's cues. Start it again.")


@contextlib.contextmanager
def virtual_bedside(
    bedside: BedsideSettings,
    marker_source_id: str,
    framebuffer: Path | None,
    truth_path: Path | None = None,
) -> Iterator[VirtualBedside]:
    """The photodiode reads `framebuffer`, a virtual screen's, or else follows each cue's pulse."""
    lsl_config = confine_lsl()
    arguments = lsl_config, bedside, marker_source_id, framebuffer, truth_path
    # It stands for hardware, which a busy computer does not slow.
    child = ChildProcess("speechrig-bedside", _main, *arguments, priority=Priority.FIRST)
    try:
        table = _receive(child, _START_S)
        if not isinstance(table, dict):
            raise RigError("The virtual bedside did not start. Any error of its own is above.")
        yield VirtualBedside(parse_rig(table, "the virtual bedside"), child)
    finally:
        child.link.send(_STOP)
        child.end(_STOP_S)
    while _receive(child, 0) is not None:
        pass


def _receive(child: ChildProcess, timeout_s: float) -> object:
    message = child.link.receive(timeout_s)
    if isinstance(message, InputError | RigError):
        raise message
    return message


def _main(
    link: Link,
    lsl_config: Path,
    bedside: BedsideSettings,
    marker_source_id: str,
    framebuffer: Path | None,
    truth_path: Path | None,
) -> None:
    from threadpoolctl import threadpool_limits

    from devices.virtual.live import LiveBedside

    os.environ["LSLAPICFG"] = str(lsl_config)
    # The threads that time the pulses must not wait for the one that computes samples.
    sys.setswitchinterval(2e-4)
    threadpool_limits(1)
    was_watching = False

    def go_on(wait_s: float) -> bool:
        nonlocal was_watching
        watching = live.cues.connected
        if watching and not was_watching:
            link.send(_WATCHING)
        was_watching = watching
        time.sleep(wait_s)
        return link.receive() is None

    try:
        is_lit = _patch_reader(framebuffer) if framebuffer else None
        prefix = f"speechrig-virtual-{uuid.uuid4().hex[:12]}"
        live = LiveBedside(bedside, prefix, marker_source_id, is_lit, truth_path)
        link.send(live.rig)
        live.run(go_on)
    except (InputError, RigError) as error:
        link.send(error)


def _patch_reader(framebuffer: Path) -> Callable[[], bool]:
    try:
        with framebuffer.open("rb") as file:
            width, height = _XWD_SIZE.unpack(file.read(_XWD_SIZE.size))
        pixels = VirtualScreen("", framebuffer, (width, height)).pixels()
        pixel = pixels[-1 - _PATCH_INSET_PX, _PATCH_INSET_PX]
    except (OSError, ValueError, IndexError, struct.error):
        raise RigError(
            f"The virtual photodiode cannot read the screen {framebuffer}. Start the screen first."
        ) from None
    return lambda: bool(pixel[1] > 200)
