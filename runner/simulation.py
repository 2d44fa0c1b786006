"""A whole session on the virtual bedside, faster than real time."""

import bisect
import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from devices.rig import parse_rig
from devices.virtual.bedside import FLASH_S, Bedside
from devices.virtual.settings import BedsideSettings
from devices.virtual.wiring import rig_table
from runner.pulse_plan import CUE_GUARD_S, pulse_codes, sync_intervals_s
from runner.stage.cue_marker import cue_marker, fires_pulse
from sessions.errors import InputError, RigError
from sessions.events import CueShown, DisplayOpened, Ended, Event, Pulse, Started, TrialEnded
from sessions.folder import EVENT_LOG, check_name, check_unused, create_session
from sessions.manifest import Manifest
from sessions.sealed_log import write_log
from sessions.stream_format import Chunk
from sessions.stream_writer import StreamWriter
from sessions.trials import Block

_REFRESH_HZ = 60.0
_PAUSE_S = 2.0
"""Before the first block, and after each."""
_CHUNK_S = 0.1
_FLIP_JITTER_S = 1e-4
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
    events = _stage_events(blocks, bedside.trigger_box, stage_rng)
    with contextlib.closing(Bedside(bedside, 0.0, _CHUNK_S, truth_path)) as model:
        create_session(folder, manifest)
        try:
            with contextlib.ExitStack() as writers:
                record_until = _recorder(folder, model, events[-1].host_s, link_rng, writers)
                for event in events:
                    record_until(event.host_s)
                    _tell(model, event, blocks, room_rng)
                    if progress:
                        progress(event.host_s / events[-1].host_s)
            write_log(folder / EVENT_LOG, events)
        except OSError as error:
            raise RigError(
                f"{folder} cannot be written ({error.strerror}). Free some space on its disk."
            ) from None


def _stage_events(blocks: Sequence[Block], has_box: bool, rng: np.random.Generator) -> list[Event]:
    shown = list(_cue_events(blocks, rng))
    end_s = (shown[-1].host_s if shown else 0.0) + _PAUSE_S
    if has_box:
        shown = _with_pulses(shown, end_s - _PAUSE_S / 4, rng)
    display = DisplayOpened(host_s=0.0, refresh_hz=_REFRESH_HZ, vsync=True, size_px=(1920, 1080))
    return [Started(host_s=0.0), display, *shown, Ended(host_s=end_s, status="complete")]


def _cue_events(blocks: Sequence[Block], rng: np.random.Generator) -> Iterator[Event]:
    frame = 0
    for block_index, block in enumerate(blocks):
        frame += round(_PAUSE_S * _REFRESH_HZ)
        flip_s = frame / _REFRESH_HZ
        for trial_index, trial in enumerate(block.trials):
            for cue_index, cue in enumerate(trial.cues):
                yield CueShown(
                    host_s=flip_s,
                    block=block_index,
                    trial=trial_index,
                    cue=cue_index,
                    flash=fires_pulse(trial, cue_index),
                )
                frame += max(1, round(cue.duration_s * _REFRESH_HZ))
                flip_s = frame / _REFRESH_HZ + rng.uniform(0, _FLIP_JITTER_S)
            yield TrialEnded(host_s=flip_s, block=block_index, trial=trial_index)


def _with_pulses(shown: list[Event], end_s: float, rng: np.random.Generator) -> list[Event]:
    cues_s = [event.host_s for event in shown if isinstance(event, CueShown) and event.flash]
    times_s = itertools.accumulate(sync_intervals_s(rng))
    syncs = [
        Pulse(host_s=time_s, code=0, role="sync")
        for time_s in itertools.takewhile(lambda time_s: time_s < end_s, times_s)
        if bisect.bisect(cues_s, time_s - CUE_GUARD_S)
        == bisect.bisect(cues_s, time_s + CUE_GUARD_S)
    ]
    codes = pulse_codes(rng)
    events: list[Event] = []
    for event in sorted([*shown, *syncs], key=lambda event: event.host_s):
        if isinstance(event, Pulse):
            event = event.model_copy(update={"code": next(codes)})
        elif isinstance(event, CueShown) and event.flash:
            code = next(codes)
            events.append(Pulse(host_s=event.host_s, code=code, role="cue"))
            event = event.model_copy(update={"code": code})
        events.append(event)
    return events


def _tell(model: Bedside, event: Event, blocks: Sequence[Block], rng: np.random.Generator) -> None:
    edge_s = event.host_s + model.settings.trigger_delay_s
    if isinstance(event, Pulse):
        model.pulse(edge_s + rng.uniform(0, _BOX_JITTER_S), event.code)
    elif isinstance(event, CueShown):
        block = blocks[event.block]
        marker = cue_marker(event.block, block, event.trial, event.cue, event.code)
        model.cue(event.host_s, marker)
        if event.flash:
            lit_s = min(FLASH_S, marker["duration_s"] / 2)
            model.flash(edge_s + model.settings.display_lag_s, lit_s)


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
