"""Hear a word, wait, and say it, to map hearing and speaking apart.

The word plays under a cross. A question mark follows 1.5 s after its start, and asks for the
answer. The built-in words are the names of 60 everyday objects, in a synthesised voice.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

import decoding
from paradigms import (
    CuedSettings,
    ItemList,
    LanguageSettings,
    Paradigm,
    Sound,
    Trial,
    Word,
    balanced_order,
    everyday_objects,
)

if TYPE_CHECKING:
    from numpy.random import Generator

    from paradigms import TaskData

_SHORTEST_PAUSE_S = 0.4

_INSTRUCTIONS = {
    "nl": "Luister naar elk woord.\nZeg het hardop zodra het vraagteken verschijnt.",
    "de": "Hören Sie jedes Wort an.\nSprechen Sie es nach, wenn das Fragezeichen erscheint.",
    "fr": "Écoutez chaque mot.\nRépétez-le quand le point d'interrogation apparaît.",
    "es": "Escuche cada palabra.\nRepítala cuando aparezca el signo de interrogación.",
    "ja": "単語を聞いてください。\n「?」が出たら、その単語を言ってください。",
}


class RepetitionSettings(CuedSettings, LanguageSettings):
    screens: ClassVar = {"instructions": _INSTRUCTIONS}

    repeats: int = 1
    cue_s: float = Field(default=1.5, ge=0.05, le=60, description="The time to answer.")
    gap_jitter: float = 0.15
    wait_s: float = Field(
        default=1.5,
        ge=0,
        le=60,
        description="From the word's start to the question mark. It grows to fit the longest word.",
    )
    words: ItemList = Field(
        default=(),
        description="A folder of recordings, or a table with the columns word and file. A word "
        "with no file is synthesised.",
    )
    items: int = Field(default=0, ge=0, description="Use only the first so many; 0 is all.")
    instructions: str = "Listen to each word.\nWhen the question mark appears, say the word aloud."


def trials(settings: RepetitionSettings, rng: Generator) -> list[Trial]:
    items = (settings.words or everyday_objects(settings.language))[: settings.items or None]
    longest_s = max(item.sound(settings.language).duration_s for item in items)
    # One wait for all, so that a response to the question mark counts as one to the stimulus.
    wait_s = max(settings.wait_s, longest_s + _SHORTEST_PAUSE_S)
    shown = []
    for item in balanced_order(items, settings.repeats, rng):
        heard = Sound(file=item.sound(settings.language).file, duration_s=wait_s)
        word = Word(text=item.text)  # another name for the same thing is no repetition
        shown.append(settings.trial_of(word, (heard, *settings.cue_and_gap("?", rng))))
    return shown


def trial_for(label: str, settings: RepetitionSettings, rng: Generator) -> Trial:
    heard = Sound(file=Path(label), duration_s=settings.wait_s + settings.cue_s)
    return settings.trial_of(Word(text=label), [heard], "rest" if label == "rest" else "aloud")


def analyze(data: TaskData, settings: RepetitionSettings) -> Iterator[decoding.Result]:
    repeated = [own for own in data.trials if own.trial.response != "rest"]
    yield from decoding.decode_task_or_baseline(
        data.signals,
        [trial.cue_s for trial in repeated],
        [(trial.voice_onset_s, trial.voice_offset_s) for trial in repeated],
        seed=data.seed,
    )


paradigm = Paradigm(
    name="word-repetition",
    title="Word repetition",
    settings=RepetitionSettings,
    trials=trials,
    trial_for=trial_for,
    analyze=analyze,
    headline="task-or-baseline",
    claims="labels",
    demo={"items": 20},
)
