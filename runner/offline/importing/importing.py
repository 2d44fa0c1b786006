"""Makes a session from data that were recorded without speechrig."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from paradigms.catalog import find_paradigm
from paradigms.imported import TrialMaker
from runner.offline.importing.trial_table import TrialTable, read_trials
from runner.processes.locks import session_lock
from sessions.careful import delete
from sessions.contact import overlaid
from sessions.events import CueShown, Ended, Event, Started
from sessions.folder import EVENT_LOG, check_name, check_unused, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.recordings import RecordedStream, open_recording
from sessions.recordings.copying import copy_stream, free_name, streams_to_keep, with_audio_channel
from sessions.recordings.sound import open_sound
from sessions.trials import Block
from sessions.user_files.montage import read_montage


@dataclass(frozen=True)
class Import:
    paradigm: str
    neural: Path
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


def import_session(
    folder: Path, given: Import, progress: Callable[[str, float], None] = lambda *_: None
) -> None:
    """Every input is checked before anything is written, and a failure leaves nothing behind."""
    check_unused(folder)
    check_name(given.participant, "participant code")
    found = find_paradigm(given.paradigm)
    maker = TrialMaker(found, given.settings)
    recording = open_recording(given.neural)
    montage = overlaid(recording.montage, read_montage(given.montage) if given.montage else ())
    streams = streams_to_keep(recording, given.neural, montage)
    if given.audio:
        streams.insert(1, open_sound(given.audio, given.audio_offset_s))
    if given.audio_channel is not None:
        streams = with_audio_channel(streams, given.audio_channel)
    table = read_trials(given.events, maker, streams[0])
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
        write_log(folder / EVENT_LOG, _events(table, streams[0]))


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


def _events(table: TrialTable, main: RecordedStream) -> list[Event]:
    cues = [
        CueShown(host_s=timed.onset_s, block=block, trial=index, cue=0)
        for block, run in enumerate(table.runs)
        for index, timed in enumerate(run)
    ]
    end_s = float(main.times_s(main.samples))
    return [Started(host_s=0.0), *cues, Ended(host_s=end_s, status="complete")]
