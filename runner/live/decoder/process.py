"""The decoder's process. It only reads the session's raw files, and sends what it predicts."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from runner.processes.child import Hangup, Link
from sessions.clock import HostClock
from sessions.events import Predicted

_QUICKEST_POLL_S, _OUTLET_POLL_S, _SLOWEST_POLL_S = 0.004, 0.01, 0.05


@dataclass(frozen=True)
class Trouble:
    """For the operator."""

    message: str


@dataclass(frozen=True)
class Begin:
    """The session's folder has been made, and its streams are being written."""


def run_decoder(link: Link, folder: Path, clock: HostClock, outlet_id: str | None) -> None:
    """With an `outlet_id`, the features and the predictions also go out over LSL."""
    try:
        _decode(link, folder, clock, outlet_id)
    except Exception as error:
        link.send(Trouble(f"The live decoder failed ({type(error).__name__}: {error})."))


def _decode(link: Link, folder: Path, clock: HostClock, outlet_id: str | None) -> None:
    # These are slow to import, which is done while the rig opens, and not in the engine.
    from threadpoolctl import threadpool_limits

    from runner.live.decoder.outlets import Outlets
    from runner.online.raster import write_raster
    from runner.online.session_decoder import SessionDecoder
    from sessions.folder import EVENT_LOG
    from sessions.raw.growing_files import GrowingLog
    from sessions.session import Session

    threadpool_limits(1)
    while not isinstance(message := link.receive(1.0), Begin):
        if isinstance(message, Hangup):
            return
    session = Session(folder)
    decoder, log = SessionDecoder(session), GrowingLog(folder / EVENT_LOG)
    for warning in decoder.warnings:
        link.send(Trouble(warning))
    outlets = Outlets(outlet_id, decoder.electrodes, clock) if outlet_id else None
    slowest_s = _OUTLET_POLL_S if outlets else _SLOWEST_POLL_S
    # A resumed session is decoded again from its start, which restores all that was learnt.
    logged = {made.cue_host_s for made in session.events(Predicted)}
    wait_s = 0.0
    while not isinstance(link.receive(wait_s), Hangup):
        for event in log.new_events():
            decoder.follow(event)
        made = None
        for made in decoder.predictions():
            if made.cue_host_s not in logged:
                link.send(made.model_copy(update={"host_s": clock.now()}))
                if outlets:
                    outlets.send_prediction(made)
        if made:
            with contextlib.suppress(OSError):  # it is only a display
                write_raster(folder, decoder.raster(made.block))
        if outlets:
            outlets.send_features()
        wait_s = min(max(decoder.due_s - clock.now(), _QUICKEST_POLL_S), slowest_s)
