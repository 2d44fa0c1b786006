"""A whole session on the virtual bedside, faster than real time."""

import bisect
import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from devices.rig import parse_rig
from devices.virtual.bedside import FLASH_S, Bedside
from devices.virtual.settings import BedsideSettings
from devices.virtual.wiring import rig_table
from runner.stage.cue_marker import cue_marker, fires_pulse
from runner.stage.pulse_plan import CUE_GUARD_S, pulse_codes, sync_intervals_s
from sessions.errors import InputError, RigError
from sessions.events import (
    CueShown,
    DisplayOpened,
    Ended,
    Event,
    Pulse,
    SoundPlayed,
    Started,
    TrialEnded,
    WordEntered,
)
from sessions.folder import EVENT_LOG, check_name, check_unused, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Chunk
from sessions.raw.stream_writer import StreamWriter
from sessions.trials import Block, Cue, ScrollingText, Sound

_REFRESH_HZ = 60.0
_PAUSE_S = 2.0
"""Before the first block, and after each."""
_CHUNK_S = 0.1
_SOUND_LATENCY_S = 0.01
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
                lit_s = _flash_lengths_s(events)
                for event in events:
                    record_until(event.host_s)
                    _tell(model, event, blocks, lit_s, room_rng)
                    if progress:
                        progress(event.host_s / events[-1].host_s)
            write_log(folder / EVENT_LOG, events)
        except OSError as error:
            raise RigError(
                f"{folder} cannot be written ({error.strerror}). Free some space on its disk."
            ) from None


def _stage_events(blocks: Sequence[Block], has_box: bool, rng: np.random.Generator) -> list[Event]:
    shown = sorted(_cue_events(blocks, rng), key=lambda event: event.host_s)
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
                shown = CueShown(
                    host_s=flip_s,
                    block=block_index,
                    trial=trial_index,
                    cue=cue_index,
                    flash=fires_pulse(trial, cue_index),
                )
                yield shown
                yield from _events_within(cue, shown)
                frame += max(1, round(cue.duration_s * _REFRESH_HZ))
                flip_s = frame / _REFRESH_HZ + rng.uniform(0, _FLIP_JITTER_S)
            yield TrialEnded(host_s=flip_s, block=block_index, trial=trial_index)


def _events_within(cue: Cue, shown: CueShown) -> Iterator[Event]:
    def on_frame(since_s: float) -> float:
        frames = round(cue.duration_s * _REFRESH_HZ)
        return shown.host_s + min(round(since_s * _REFRESH_HZ), frames - 1) / _REFRESH_HZ

    place = {"block": shown.block, "trial": shown.trial, "cue": shown.cue}
    if isinstance(cue, Sound):
        yield SoundPlayed(host_s=shown.host_s + _SOUND_LATENCY_S, **place)
    if isinstance(cue, ScrollingText):
        for word, entry_s in enumerate(cue.word_entries_s):
            yield WordEntered(host_s=on_frame(entry_s), word=word, **place)
        for word, centre_s in enumerate(cue.word_centres_s):
            yield shown.model_copy(update={"host_s": on_frame(centre_s), "word": word})


def _flash_lengths_s(events: list[Event]) -> dict[float, float]:
    """By the flip's time. The patch goes dark half way to the next flash at the latest."""
    flips_s = [event.host_s for event in events if isinstance(event, CueShown) and event.flash]
    pairs = itertools.pairwise([*flips_s, math.inf])
    return {flip_s: min(FLASH_S, (next_s - flip_s) / 2) for flip_s, next_s in pairs}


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
