"""Brings back the rig and the screen that a session began on."""

import contextlib
from collections.abc import Iterator

from devices.rig import Rig, parse_rig
from runner.virtual.screen import has_screen, virtual_screen
from runner.virtual.training_rig import bedside_for, training_rig
from sessions.errors import InputError
from sessions.events import Started
from sessions.manifest import FILE_NAME
from sessions.session import Session


def was_headless(session: Session) -> bool:
    starts = session.events(Started)
    return starts[-1].headless if starts else not has_screen()


@contextlib.contextmanager
def stored_rig(session: Session, moved: Rig | None = None) -> Iterator[Rig]:
    """`moved` is the same rig, with ports or streams that are now found elsewhere."""
    headless = was_headless(session)
    if session.manifest.simulated and not moved:
        bedside = bedside_for(session.manifest.blocks, session.manifest.seed)
        with training_rig(bedside, headless or not has_screen()) as rig:
            yield rig
        return
    rig = parse_rig(session.manifest.rig, str(session.path / FILE_NAME))
    if moved and list(moved.streams) != list(rig.streams):
        raise InputError(
            f"{moved.origin}: streams: the session began with {', '.join(rig.streams) or 'none'}. "
            "Give the same streams, in that order."
        )
    with virtual_screen() if headless else contextlib.nullcontext():
        yield moved or rig
