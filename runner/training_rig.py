"""The virtual bedside as a rig, for the demo and for training."""

import contextlib
import dataclasses
import uuid
from collections.abc import Iterator

from devices.rig import Rig
from devices.virtual.settings import BedsideSettings
from runner.virtual_bedside import virtual_bedside
from runner.virtual_screen import virtual_screen


@contextlib.contextmanager
def training_rig(settings: BedsideSettings, headless: bool) -> Iterator[Rig]:
    """With `headless` it brings a virtual screen, whose pixels its photodiode reads."""
    markers = f"speechrig-{uuid.uuid4().hex[:12]}"
    with contextlib.ExitStack() as running:
        framebuffer = running.enter_context(virtual_screen()).framebuffer if headless else None
        bedside = running.enter_context(virtual_bedside(settings, markers, framebuffer))
        yield dataclasses.replace(bedside.rig, marker_source_id=markers)
