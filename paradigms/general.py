"""`general`: any task that a lab has already recorded. It can be imported, and never shown."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from paradigms.paradigm import Paradigm
from paradigms.settings import Settings
from sessions.errors import InputError
from sessions.trials import Text, Trial

if TYPE_CHECKING:
    from numpy.random import Generator

    from decoding.results import Result
    from paradigms.task_data import TaskData

_UNSTATED_DURATION_S = 1.0
# A longer trial is a block, and its samples would not fit in memory.
_LONGEST_WINDOW_S = 20.0


def _no_trials(settings: Settings, rng: Generator) -> list[Trial]:
    raise InputError(
        "The paradigm general has no cues to show. Use it with `speechrig import general`, for a "
        "task that was recorded without speechrig."
    )


def _trial_for(label: str, settings: Settings, rng: Generator) -> Trial:
    cue = Text(text=label, duration_s=_UNSTATED_DURATION_S)
    response = "rest" if label.lower() == "rest" else "aloud"
    return Trial.model_validate(
        {"label": label, "cues": [cue], "response": response, "language": None}
    )


def _analyze(data: TaskData, settings: Settings) -> Iterator[Result]:
    from paradigms.general_analysis import decode_labels

    return decode_labels(data, headline=True, longest_s=_LONGEST_WINDOW_S)


paradigm = Paradigm(
    name="general",
    title="The imported task",
    settings=Settings,
    trials=_no_trials,
    trial_for=_trial_for,
    analyze=_analyze,
    claims="labels",
)
