"""Name each picture aloud, to map the contacts that take part in naming.

A picture shows for 2 s, then the screen is blank for about 1.5 s. The built-in pictures are 60
everyday objects from Font Awesome Free (Fonticons, Inc.; SIL Open Font License). They are not
normed: nobody has measured how well people agree on their names.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

import decoding
from paradigms import (
    CuedSettings,
    Image,
    ItemList,
    LanguageSettings,
    Paradigm,
    Trial,
    Word,
    balanced_order,
    everyday_objects,
)

if TYPE_CHECKING:
    from numpy.random import Generator

    from paradigms import TaskData

_INSTRUCTIONS = {
    "nl": "Noem elk plaatje één keer hardop, zo snel als u kunt.",
    "de": "Benennen Sie jedes Bild einmal laut, so schnell Sie können.",
    "fr": "Nommez chaque image à voix haute, une fois, dès que vous le pouvez.",
    "es": "Diga en voz alta el nombre de cada imagen, una vez, lo antes posible.",
    "ja": "絵が出たら、その名前をすぐに一度だけ言ってください。",
}


class NamingSettings(CuedSettings, LanguageSettings):
    screens: ClassVar = {"instructions": _INSTRUCTIONS}

    repeats: int = 1
    cue_s: float = 2.0
    gap_jitter: float = 0.15
    height_deg: float = Field(default=10.0, gt=0, le=60, description="The pictures' height.")
    pictures: ItemList = Field(
        default=(),
        description="A folder of pictures, or a table with the columns file, name and accepted. "
        "The built-in pictures are not normed.",
    )
    items: int = Field(default=0, ge=0, description="Use only the first so many; 0 is all.")
    instructions: str = "Say the name of each picture aloud, once, as soon as you can."


def trials(settings: NamingSettings, rng: Generator) -> list[Trial]:
    items = (settings.pictures or everyday_objects(settings.language))[: settings.items or None]
    shown = []
    for item in balanced_order(items, settings.repeats, rng):
        picture = item.picture(settings.cue_s, settings.height_deg)
        _, gap = settings.cue_and_gap(item.text, rng)
        shown.append(settings.trial_of(item, [picture, gap]))
    return shown


def trial_for(label: str, settings: NamingSettings, rng: Generator) -> Trial:
    known = (item for item in settings.pictures if item.label == label)
    cues = [Image(file=Path(label), duration_s=settings.cue_s)]
    return settings.trial_of(
        next(known, Word(text=label)), cues, "rest" if label == "rest" else "aloud"
    )


def analyze(data: TaskData, settings: NamingSettings) -> Iterator[decoding.Result]:
    named = [own for own in data.trials if own.trial.response != "rest"]
    yield from decoding.decode_task_or_baseline(
        data.signals,
        [trial.cue_s for trial in named],
        [(trial.voice_onset_s, trial.voice_offset_s) for trial in named],
        seed=data.seed,
    )
    if not settings.pictures:
        yield decoding.Note(
            "The built-in pictures are not normed. If they were used, naming latencies and errors "
            "cannot be compared with published ones."
        )


paradigm = Paradigm(
    name="picture-naming",
    title="Picture naming",
    settings=NamingSettings,
    trials=trials,
    trial_for=trial_for,
    analyze=analyze,
    headline="task-or-baseline",
    claims="labels",
    demo={"items": 26},
)
