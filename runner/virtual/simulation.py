"""A whole session on the virtual bedside, faster than real time."""

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from devices.rig import parse_rig
from devices.virtual.bedside import FLASH_S, Bedside
from devices.virtual.settings import BedsideSettings
from devices.virtual.wiring import rig_table
from runner.live.stage.cue_marker import cue_marker
from runner.online.session_decoder import SessionDecoder
from runner.online.tasks import StopRule, check_earlier_sessions, stops_when_sure
from runner.virtual.simulated_stage import opening_events, stage_events
from sessions.errors import InputError, RigError
from sessions.events import CueShown, Event, FeedbackShown, Predicted, Pulse, TrialEnded
from sessions.folder import EVENT_LOG, check_name, check_unused, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Chunk
from sessions.raw.stream_writer import StreamWriter
from sessions.session import Session
from sessions.trials import Block, Feedback, feedback_cue

_CHUNK_S = 0.1
_BOX_JITTER_S = 5e-5
_OFFSET_REFRESH_S = 2.0
_OFFSET_ERROR_S = 3e-5
# A simulated session took place at no time, and a fixed one keeps its bytes the same.
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)
_SEED_SALT = 0x57A6E


def simulate_session(
    folder: Path,
    blocks: Sequence[Block],
    seed: int,
    bedside: BedsideSettings,
    participant: str = "SIM",
    truth_path: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> None:
    """Write the session that the stage and the recorder would. `progress` gets 0 to 1.

    `seed` decides the pulses; the patient, the cortex and the devices follow `bedside.seed`.
    """
    check_unused(folder)
    check_name(participant, "participant code")
    if truth_path is not None and truth_path.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"The ground truth must stay outside {folder}. Name another file.")
    rig = parse_rig(rig_table(bedside, "simulated", "simulated"), "the virtual bedside")
    manifest = Manifest(
        participant=participant,
        created=_CREATED,
        simulated=True,
        seed=seed,
        line_frequency=rig.line_frequency,
        rig=rig.as_json(),
        blocks=tuple(blocks),
    )
    stage_rng, room_rng, link_rng = np.random.default_rng([_SEED_SALT, abs(seed)]).spawn(3)
    check_earlier_sessions(manifest)
    lay_out = partial(stage_events, has_box=bedside.trigger_box, rng=stage_rng)
    events = [*opening_events(), *lay_out(dict(enumerate(blocks)), 0.0)]
    end_s = events[-1].host_s
    with contextlib.closing(Bedside(bedside, 0.0, _CHUNK_S, truth_path)) as model:
        create_session(folder, manifest)
        try:
            with contextlib.ExitStack() as writers:
                record_until = _recorder(folder, model, end_s, link_rng, writers)
                log = _Log(Session(folder))
                lit_s = _flash_lengths_s(events)
                coming = deque(events)
                while coming:
                    event = coming.popleft()
                    record_until(event.host_s)
                    _tell(model, event, blocks, lit_s, room_rng)
                    if (left := log.add(event)) is not None:
                        coming = deque(lay_out(left, event.host_s))
                        lit_s = _flash_lengths_s(coming)
                    if progress:
                        progress(event.host_s / end_s)
            write_log(folder / EVENT_LOG, log.events)
        except OSError as error:
            raise RigError(
                f"{folder} cannot be written ({error.strerror}). Free some space on its disk."
            ) from None


class _Log:
    """The stage's events and, if the session depends on them, the live decoder's."""

    def __init__(self, session: Session) -> None:
        self.events: list[Event] = []
        self._blocks = blocks = session.manifest.blocks
        is_needed = any(stops_when_sure(b) or any(map(feedback_cue, b.trials)) for b in blocks)
        self._decoder = SessionDecoder(session) if is_needed else None
        self._rule = StopRule(blocks)
        self._left = dict(enumerate(blocks))
        self._latest: Predicted | None = None

    def add(self, event: Event) -> dict[int, Block] | None:
        """If a task ends early with this event, the blocks that are still to come."""
        if self._decoder:
            for made in self._decoder.predictions():
                self._latest = made
                self._keep(made.model_copy(update={"host_s": event.host_s}))
            self._decoder.follow(event)
        self._keep(event)
        if isinstance(event, CueShown):
            self._give_feedback(event)
        skips = self._rule.skips(event.host_s) if isinstance(event, TrialEnded) else []
        for skip in skips:
            self._keep(skip)
            del self._left[skip.block]
        return {at: b for at, b in self._left.items() if at > skips[0].block} if skips else None

    def _keep(self, event: Event) -> None:
        self.events.append(event)
        self._rule.follow(event)

    def _give_feedback(self, cue: CueShown) -> None:
        if isinstance(self._blocks[cue.block].trials[cue.trial].cues[cue.cue], Feedback):
            made, place = self._latest, (cue.block, cue.trial)
            label = made.predicted if made and (made.block, made.trial) == place else None
            self._keep(
                FeedbackShown(host_s=cue.host_s, block=place[0], trial=place[1], label=label)
            )


def _flash_lengths_s(events: Iterable[Event]) -> dict[float, float]:
    """By the flip's time. The patch goes dark half way to the next flash at the latest."""
    flips_s = [event.host_s for event in events if isinstance(event, CueShown) and event.flash]
    pairs = itertools.pairwise([*flips_s, math.inf])
    return {flip_s: min(FLASH_S, (next_s - flip_s) / 2) for flip_s, next_s in pairs}


def _tell(
    model: Bedside,
    event: Event,
    blocks: Sequence[Block],
    lit_s: dict[float, float],
    rng: np.random.Generator,
) -> None:
    edge_s = event.host_s + model.settings.trigger_delay_s
    if isinstance(event, Pulse):
        model.pulse(edge_s + rng.uniform(0, _BOX_JITTER_S), event.code)
    elif isinstance(event, CueShown):
        block = blocks[event.block]
        marker = cue_marker(event.block, block, event.trial, event.cue, event.code, event.word)
        model.cue(event.host_s, marker)
        if event.flash:
            model.flash(edge_s + model.settings.display_lag_s, lit_s[event.host_s])


def _recorder(
    folder: Path,
    model: Bedside,
    end_s: float,
    rng: np.random.Generator,
    closing: contextlib.ExitStack,
) -> Callable[[float], None]:
    """A function that stores what has arrived by a host time, as if over LSL from other hosts."""
    writers = {
        name: closing.enter_context(StreamWriter(folder, name, device.instrument.info, order))
        for order, (name, device) in enumerate(model.devices.items())
    }
    ahead_s = {name: rng.uniform(1e3, 1e5) for name in writers}
    refreshes = int(end_s / _OFFSET_REFRESH_S) + 1
    offsets_s = {name: rng.normal(-ahead_s[name], _OFFSET_ERROR_S, refreshes) for name in writers}
    connections = dict.fromkeys(writers, 0)

    def record_until(host_s: float) -> None:
        for name, packet, samples in model.deliveries(host_s):
            writer = writers[name]
            if packet.connection != connections[name]:
                connections[name] = packet.connection
                writer.reconnected(writer.info)
            source_s = packet.stamps_s(writer.info.rate_hz) + ahead_s[name]
            offset_s = float(offsets_s[name][int(packet.arrival_s / _OFFSET_REFRESH_S)])
            writer.append(Chunk(samples, packet.arrival_s, source_s, offset_s))

    return record_until
