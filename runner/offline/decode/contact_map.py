"""The map of each task: every contact's response and role, and their agreement with stimulation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from decoding.mapping.levels import BASELINE_S, Levels, trial_levels
from decoding.mapping.roles import ContactResponse, contact_responses
from decoding.results import TooFewTrials
from decoding.signals import touches
from paradigms.task_data import RecordedTrial
from runner.offline.decode.tasks import Task
from runner.offline.prepare.preparation import Prepared
from sessions.contact import name_key
from sessions.table_text import program_table
from sessions.trials import Blank, Fixation, Sound

MAP_TABLE = "map.tsv"

_COLUMNS = (
    *("channel", "role", "effect_db", "latency_s", "q_value", "lock"),
    *("paradigm", "stream", "trials", "stimulation", "remark"),
)


@dataclass(frozen=True)
class ContactMap:
    paradigm: str
    stream: str
    levels: Levels | None = None
    responses: Sequence[ContactResponse] = ()
    stimulation: Mapping[str, bool] = field(default_factory=dict)
    """For each channel that was stimulated, whether that disturbed language."""
    problem: str = ""
    """Why there is no map, if there is none."""


def map_task(
    task: Task, prepared: Prepared, stimulation: Mapping[str, bool]
) -> Iterator[ContactMap]:
    """One for each neural stream. A rest is left out, unless it was a time to listen."""
    trials = [own for own in task.data.trials if own.trial.response != "rest" or _listens(own)]
    stimuli_s = np.array([_stimulus_s(trial) for trial in trials])
    voices_s = np.array([(t.voice_onset_s, t.voice_offset_s) for t in trials], float).reshape(-1, 2)
    speaks = any(own.trial.response != "rest" for own in trials)
    for signal in task.data.signals:
        spoilt_s = [
            (span.start_s, span.stop_s)
            for span in prepared.interruptions
            if span.reason == "artefact" and span.stream in (None, signal.name)
        ]
        clear = ~touches(stimuli_s + BASELINE_S[0], stimuli_s + BASELINE_S[1], spoilt_s)
        try:
            levels = trial_levels(signal, stimuli_s[clear], voices_s[clear])
        except TooFewTrials as error:
            yield ContactMap(task.paradigm, signal.name, problem=str(error))
        else:
            responses = contact_responses(levels, speaks)
            tested = _tested(levels.channels, stimulation)
            yield ContactMap(task.paradigm, signal.name, levels, responses, tested)


def map_table(maps: Sequence[ContactMap]) -> str:
    words = {True: "positive", False: "negative", None: None}
    rows = [
        [
            *(response.channel, response.role, response.effect_db, response.latency_s),
            f"{response.q_value:.3g}",
            *(response.lock, own.paradigm, own.stream, len(own.levels.stimuli_s)),
            *(words[own.stimulation.get(response.channel)], response.remark),
        ]
        for own in maps
        if own.levels
        for response in own.responses
    ]
    return program_table(_COLUMNS, rows)


def _tested(channels: Sequence[str], stimulation: Mapping[str, bool]) -> dict[str, bool]:
    """A pair of contacts is positive if either one is."""
    found = {}
    for channel in channels:
        keys = {name_key(name) for name in (channel, *channel.split("-"))} & stimulation.keys()
        if keys:
            found[channel] = any(stimulation[key] for key in keys)
    return found


def _listens(recorded: RecordedTrial) -> bool:
    return isinstance(recorded.trial.cues[recorded.trial.main], Sound)


def _stimulus_s(recorded: RecordedTrial) -> float:
    """The first thing seen or heard, which may come before the main cue."""
    before = recorded.trial.cues[: recorded.trial.main]
    first = next((n for n, cue in enumerate(before) if not isinstance(cue, Blank | Fixation)), None)
    return recorded.cue_s - (0 if first is None else sum(cue.duration_s for cue in before[first:]))
