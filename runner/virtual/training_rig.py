"""The virtual bedside as a rig, for the demo and for training."""

import contextlib
import dataclasses
import uuid
from collections.abc import Iterator, Sequence

from devices.rig import Rig, parse_rig
from devices.virtual.settings import BedsideSettings
from paradigms.catalog import paradigm_of
from runner.live.screen import has_screen, small_window, unseen_screen
from runner.virtual.bedside import virtual_bedside
from sessions.errors import InputError
from sessions.events import Started
from sessions.manifest import FILE_NAME
from sessions.session import Session
from sessions.trials import Block


def bedside_for(blocks: Sequence[Block], seed: int, effect: float = 1.0) -> BedsideSettings:
    """The virtual patient wears the hybrid electrode if any of the paradigms asks for it."""
    is_hybrid = any(paradigm_of(block).electrodes == "hybrid" for block in blocks)
    return BedsideSettings(seed=seed, effect=effect, electrodes="hybrid" if is_hybrid else "grid")


@contextlib.contextmanager
def training_rig(settings: BedsideSettings, headless: bool) -> Iterator[Rig]:
    """With `headless` it brings a virtual screen, whose pixels its photodiode reads on Linux."""
    markers = f"speechrig-{uuid.uuid4().hex[:12]}"
    with contextlib.ExitStack() as running:
        framebuffer = running.enter_context(unseen_screen()) if headless else None
        bedside = running.enter_context(virtual_bedside(settings, markers, framebuffer))
        yield dataclasses.replace(bedside.rig, marker_source_id=markers)


def was_headless(session: Session) -> bool:
    starts = session.events(Started)
    return starts[-1].headless if starts else not has_screen()


@contextlib.contextmanager
def stored_rig(session: Session, moved: Rig | None = None) -> Iterator[Rig]:
    """`moved` is the same rig, with ports or streams that are now found elsewhere."""
    headless = was_headless(session)
    if session.manifest.simulated and not moved:
        bedside = bedside_for(session.manifest.blocks, session.manifest.seed)
        with small_window(), training_rig(bedside, headless or not has_screen()) as rig:
            yield rig
        return
    rig = parse_rig(session.manifest.rig, str(session.path / FILE_NAME))
    if moved and list(moved.streams) != list(rig.streams):
        raise InputError(
            f"{moved.origin}: streams: the session began with {', '.join(rig.streams) or 'none'}. "
            "Give the same streams, in that order."
        )
    with unseen_screen() if headless else contextlib.nullcontext():
        yield moved or rig
