"""Gathers each paradigm's runs into what its analysis is given."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from decoding.controls.check import Claim
from decoding.results import Result
from decoding.signals import BIPOLAR, Signal
from paradigms.catalog import find_paradigm
from paradigms.paradigm import analysis_in
from paradigms.settings import Settings
from paradigms.task_data import RecordedTrial, TaskData
from runner.offline.decode.online import p_value_after_stop, split_at
from runner.offline.decode.outcome import GENERAL_HEADLINE
from runner.offline.prepare.channels.signals import recorded_signal
from runner.offline.prepare.exclusions import left_out_spans_s
from runner.offline.prepare.preparation import Prepared
from runner.offline.prepare.showings import Showing
from runner.offline.prepare.tables import rows_of
from runner.offline.prepare.units import spike_trains
from sessions.contact import Contact
from sessions.errors import InputError, Notice
from sessions.montage_layout import muscle_columns
from sessions.trials import Block, feedback_cue


@dataclass(frozen=True)
class Analyst:
    """How one paradigm is analysed, with the settings of its first run."""

    title: str
    headline: str
    analyze: Callable[[TaskData, Settings], Iterable[Result]]
    settings: Settings
    notices: tuple[Notice, ...] = ()
    file: Path | None = None
    """The paradigm's own, to point at the line of a mistake."""
    claims: Claim = "production"


@dataclass(frozen=True)
class Task:
    paradigm: str
    analyst: Analyst
    data: TaskData
    uncontaminated: tuple[Signal, ...] | None
    """The signals without the electrodes that sound leaks into. None if there is no leak."""
    sequential_p: float | None = None
    """The headline's p-value, if the task ended early because its evidence was in."""
    microphone: Signal | None = None
    emg: tuple[Signal, ...] = ()
    """For the controls alone: the voice, and each stream's channels of muscle."""


def gather_tasks(prepared: Prepared, full: bool) -> list[Task]:
    """One for each paradigm of the plan, in its order, even if none of its trials was shown."""
    manifest, channels = prepared.session.manifest, prepared.channels
    runs: dict[str, list[Block]] = {}
    for block in manifest.blocks:
        if not block.practice:
            runs.setdefault(block.paradigm, []).append(block)
    signals = channels.signals if channels else ()
    uncontaminated = channels.uncontaminated if channels else None
    if feedback_s := [trial.end_s for trial in prepared.trials if feedback_cue(trial.trial)]:
        signals = split_at(signals, feedback_s)
        uncontaminated = uncontaminated and split_at(uncontaminated, feedback_s)
    units = spike_trains(prepared.units, prepared.stream_checks, feedback_s)
    decoded_streams = (None, *(signal.name for signal in signals))
    interruptions = [span for span in prepared.interruptions if span.stream in decoded_streams]
    left_out_s = left_out_spans_s(prepared.trials, interruptions)
    microphone, emg = _beside_the_brain(prepared)
    tasks = []
    for name, blocks in runs.items():
        used = [t for t in prepared.trials if t.paradigm == name and not t.left_out]
        data = TaskData(
            trials=tuple(_recorded(trial, prepared) for trial in used),
            signals=signals,
            has_audio=prepared.has_audio,
            seed=abs(manifest.seed),
            full=full,
            left_out_s=left_out_s,
            units=units,
        )
        sequential_p = p_value_after_stop(prepared.session, name)
        tasks.append(
            Task(name, _analyst(blocks), data, uncontaminated, sequential_p, microphone, emg)
        )
    return tasks


def _beside_the_brain(prepared: Prepared) -> tuple[Signal | None, tuple[Signal, ...]]:
    session, speech = prepared.session, prepared.speech
    montage = session.manifest.montage
    placed = prepared.alignment.streams if prepared.alignment else {}

    def signal(name: str, columns: Sequence[int], line_hz: float = np.inf) -> Signal:
        stream = session.stream(name)
        contacts = {column: Contact(name=stream.channel_names[column]) for column in columns}
        recorded = recorded_signal(stream, contacts, placed[name].time_map)
        return replace(recorded, line_hz=line_hz, groups=(BIPOLAR,) * len(columns))

    emg = tuple(
        signal(check.name, columns, check.line_hz)
        for check in prepared.stream_checks
        if (columns := muscle_columns(session.stream(check.name).info.channels, montage))
    )
    if speech and speech.has_audio and speech.microphone:
        return signal(speech.microphone[0], [speech.microphone[1]]), emg
    return None, emg


def _recorded(showing: Showing, prepared: Prepared) -> RecordedTrial:
    speech = showing.speech
    # A silent trial that was kept despite a voice in it is still cut as a silent one.
    aloud = showing.trial.response == "aloud"
    return RecordedTrial(
        trial=showing.trial,
        block=showing.block,
        cue_s=showing.cue_s,
        cue_duration_s=showing.cue_duration_s,
        end_s=showing.end_s,
        voice_onset_s=speech.voice_onset_s if aloud else None,
        voice_offset_s=speech.voice_offset_s if aloud else None,
        words=speech.words if aloud else (),
        word_cues_s=showing.word_cues_s,
        _rows=tuple(r.later(-showing.cue_s) for r in rows_of(showing, prepared) if not r.left_out),
    )


def _analyst(blocks: Sequence[Block]) -> Analyst:
    first = blocks[0]
    try:
        found = find_paradigm(first.source or first.paradigm)
        settings = found.paradigm.settings.model_validate(first.settings)
    except InputError as error:
        return _general(first, str(error))
    except ValidationError as error:
        problem = error.errors()[0]
        field = ".".join(map(str, problem["loc"]))
        return _general(first, f"Its stored settings no longer fit it ({field}: {problem['msg']}).")
    notices: tuple[Notice, ...] = ()
    if any(block.source and block.source_sha256 != found.source_sha256 for block in blocks):
        text = (
            f"The file of the paradigm {first.paradigm} has changed since the session. The trials "
            "are those that were shown, and the analysis is the file's present one."
        )
        notices = (Notice("paradigm-changed", text),)
    paradigm = found.paradigm
    return Analyst(
        paradigm.title,
        paradigm.headline,
        paradigm.analyze,
        settings,
        notices,
        found.file,
        paradigm.claims,
    )


def _general(block: Block, cause: str) -> Analyst:
    text = (
        f"The paradigm {block.paradigm} cannot be loaded, so its trials got the general analysis "
        f"in place of its own. {cause}"
    )
    notices = (Notice("paradigm-missing", text),)
    analyze = analysis_in("paradigms.general_analysis")
    return Analyst(block.paradigm, GENERAL_HEADLINE, analyze, Settings(), notices)
