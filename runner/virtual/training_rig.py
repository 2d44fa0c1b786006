"""The virtual bedside as a rig, for the demo and for training."""

import contextlib
import dataclasses
import uuid
from collections.abc import Iterator, Sequence

from devices.rig import Rig
from devices.virtual.settings import BedsideSettings
from paradigms.catalog import paradigm_of
from runner.virtual.bedside import virtual_bedside
from runner.virtual.screen import virtual_screen
from sessions.trials import Block


def bedside_for(blocks: Sequence[Block], seed: int, effect: float = 1.0) -> BedsideSettings:
    """The virtual patient wears the hybrid electrode if any of the paradigms asks for it."""
    is_hybrid = any(paradigm_of(block).electrodes == "hybrid" for block in blocks)
    return BedsideSettings(seed=seed, effect=effect, electrodes="hybrid" if is_hybrid else "grid")


@contextlib.contextmanager
def training_rig(settings: BedsideSettings, headless: bool) -> Iterator[Rig]:
    """With `headless` it brings a virtual screen, whose pixels its photodiode reads."""
    markers = f"speechrig-{uuid.uuid4().hex[:12]}"
    with contextlib.ExitStack() as running:
        framebuffer = running.enter_context(virtual_screen()).framebuffer if headless else None
        bedside = running.enter_context(virtual_bedside(settings, markers, framebuffer))
        yield dataclasses.replace(bedside.rig, marker_source_id=markers)
