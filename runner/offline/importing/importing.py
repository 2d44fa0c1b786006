"""Makes a session from data that were recorded without speechrig."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from paradigms.catalog import find_paradigm
from paradigms.imported import TrialMaker
from runner.offline.importing.spikes import check_within, on_recordings_clock, store_units
from runner.offline.importing.trial_table import TrialTable, read_trials
from runner.processes.locks import session_lock
from sessions.careful import delete
from sessions.contact import overlaid
from sessions.errors import InputError
from sessions.events import CueShown, Ended, Event, Started
from sessions.folder import EVENT_LOG, check_name, check_unused, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.recordings import RecordedStream, open_recording
from sessions.recordings.copying import copy_stream, free_name, streams_to_keep, with_audio_channel
from sessions.recordings.recording import Recording
from sessions.recordings.sound import open_sound
from sessions.trials import Block
from sessions.units.readers import SorterOutput, read_units
from sessions.user_files.montage import read_montage

_LONGEST_IN_TASKS = 200
_SLOWEST_LIKELY_HZ = 0.2


@dataclass(frozen=True)
class Import:
    paradigm: str
    neural: Path | None
    events: Path
    audio: Path | None = None
    audio_offset_s: float = 0.0
    """When the audio starts, from the neural file's start."""
    audio_channel: int | None = None
    """The one that holds the patient's voice, counted from 1."""
    participant: str = "unknown"
    montage: Path | None = None
    line_hz: float | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    spikes: Path | None = None


def import_session(
    folder: Path, given: Import, progress: Callable[[str, float], None] = lambda *_: None
) -> None:
    """Every input is checked before anything is written, and a failure leaves nothing behind."""
    check_unused(folder)
    check_name(given.participant, "participant code")
    found = find_paradigm(given.paradigm)
    maker = TrialMaker(found, given.settings)
    recording = open_recording(given.neural) if given.neural else Recording(())
    montage = overlaid(recording.montage, read_montage(given.montage) if given.montage else ())
    streams = streams_to_keep(recording, given.neural, montage) if given.neural else []
    units, span_s = _units_and_span(given, recording, streams)
    if given.audio:
        streams.insert(1, open_sound(given.audio, given.audio_offset_s))
    if given.audio_channel is not None:
        streams = with_audio_channel(streams, given.audio_channel)
    table = read_trials(given.events, maker, span_s)
    if units and given.spikes and not given.neural:
        _check_seconds(units, given.spikes, table)
    blocks = tuple(
        Block(
            paradigm=found.paradigm.name,
            source=found.source,
            source_sha256=found.source_sha256,
            settings=maker.settings.model_dump(mode="json"),
            run=number,
            trials=tuple(timed.trial for timed in run),
        )
        for number, run in enumerate(table.runs, start=1)
    )
    manifest = Manifest(
        participant=given.participant,
        seed=0,
        line_frequency=given.line_hz or recording.line_hz,
        montage=montage,
        imported=True,
        warnings=table.warnings,
        blocks=blocks,
    )
    with session_lock(folder), _new_session(folder, manifest):
        _copy(streams, folder, progress)
        write_log(folder / EVENT_LOG, _events(table, span_s[1]))
        if units:
            store_units(folder, units, None)


def _units_and_span(
    given: Import, recording: Recording, streams: Sequence[RecordedStream]
) -> tuple[SorterOutput | None, tuple[float, float]]:
    """The units on the clock of the events, and when the neural data begin and end."""
    units = read_units(given.spikes) if given.spikes else None
    if given.neural:
        end_s = float(streams[0].times_s(streams[0].samples))
        if units and given.spikes:
            units = on_recordings_clock(units, recording, given.neural)
            check_within(units, end_s, given.spikes, given.neural.name)
        return units, (0.0, end_s)
    if units is None:
        raise InputError("There is nothing to decode. Give --neural, --spikes or both.")
    spans_s = np.vstack([unit.observed_s for unit in units.units])
    return units, (float(spans_s.min()), float(spans_s.max()))


def _check_seconds(units: SorterOutput, path: Path, table: TrialTable) -> None:
    """Read as seconds, milliseconds give slow units whose first few spikes span all the trials."""
    last_s, end_s = (
        max((t.onset_s for run in table.runs for t in run), default=None),
        units.span_s[1],
    )
    rate_hz = np.mean([len(unit.times_s) for unit in units.units]) / max(end_s, 1)
    if last_s and end_s > _LONGEST_IN_TASKS * last_s and rate_hz < _SLOWEST_LIKELY_HZ:
        raise InputError(
            f"{path} has spikes until {end_s:.6g} s, and the last trial begins at {last_s:.6g} s. "
            "Give spike times in seconds, not in milliseconds or samples."
        )


@contextlib.contextmanager
def _new_session(folder: Path, manifest: Manifest) -> Iterator[None]:
    existed = folder.exists()
    create_session(folder, manifest)
    try:
        yield
    except BaseException:
        for made in folder.iterdir():
            delete(made)
        if not existed:
            delete(folder)
        raise


def _copy(
    streams: Sequence[RecordedStream], folder: Path, progress: Callable[[str, float], None]
) -> None:
    names: list[str] = []
    for order, stream in enumerate(streams):
        names.append(free_name(stream, names))
        told = partial(progress, f"Copying {names[-1]}")
        copy_stream(stream, folder, names[-1], order, (0, stream.samples), progress=told)


def _events(table: TrialTable, end_s: float) -> list[Event]:
    cues = [
        CueShown(host_s=timed.onset_s, block=block, trial=index, cue=0)
        for block, run in enumerate(table.runs)
        for index, timed in enumerate(run)
    ]
    return [Started(host_s=0.0), *cues, Ended(host_s=end_s, status="complete")]
