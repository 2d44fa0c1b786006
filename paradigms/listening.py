"""Listen to words or sentences, and to noise that matches them. The patient need not speak.

Each item comes once as speech, and once as noise with its length, loudness and spectrum. The
built-in items are the names of 60 everyday objects, in a synthesised voice.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

import decoding
from paradigms import (
    Fixation,
    ItemList,
    LanguageSettings,
    Paradigm,
    Sound,
    Trial,
    balanced_order,
    everyday_objects,
    matched_noise,
)

if TYPE_CHECKING:
    from numpy.random import Generator

    from paradigms import TaskData

NOISE = "noise"
_TAIL_S = 0.1

_INSTRUCTIONS = {
    "nl": "Kijk naar het kruis en luister.\nU hoeft niets te zeggen.",
    "de": "Schauen Sie auf das Kreuz und hören Sie zu.\nSie brauchen nichts zu sagen.",
    "fr": "Regardez la croix et écoutez.\nVous n'avez rien à dire.",
    "es": "Mire la cruz y escuche.\nNo tiene que decir nada.",
    "ja": "十字を見ながら、聞いてください。\n何も言わなくてかまいません。",
}


class ListeningSettings(LanguageSettings):
    screens: ClassVar = {"instructions": _INSTRUCTIONS}

    repeats: int = 1
    gap_s: float = Field(default=1.5, ge=0.5, le=60, description="The mean silence after a sound.")
    sounds: ItemList = Field(
        default=(),
        description="A folder of recordings, or a table with the columns text and file. A text "
        "with no file is synthesised.",
    )
    items: int = Field(default=0, ge=0, description="Use only the first so many; 0 is all.")
    instructions: str = "Look at the cross, and listen.\nYou do not need to say anything."


def trials(settings: ListeningSettings, rng: Generator) -> list[Trial]:
    items = (settings.sounds or everyday_objects(settings.language))[: settings.items or None]
    orders = {kind: balanced_order(items, settings.repeats, rng) for kind in ("speech", NOISE)}
    kinds = rng.permutation(list(orders) * len(orders[NOISE])).tolist()
    shown = []
    for kind in kinds:
        item = orders[kind].pop()
        sound = item.sound(settings.language)
        file = matched_noise(sound).file if kind == NOISE else sound.file
        cues = (
            Sound(file=file, duration_s=sound.duration_s + _TAIL_S),
            Fixation(duration_s=settings.gap_s * rng.uniform(0.85, 1.15)),
        )
        shown.append(
            Trial(label=NOISE if kind == NOISE else item.label, cues=cues, response="rest")
        )
    return shown


def trial_for(label: str, settings: ListeningSettings, rng: Generator) -> Trial | None:
    heard = Sound(file=Path(label), duration_s=1.0)
    return None if label == "rest" else Trial(label=label, cues=(heard,), response="rest")


def analyze(data: TaskData, settings: ListeningSettings) -> Iterator[decoding.Result]:
    cues_s = [trial.cue_s for trial in data.trials]
    yield from decoding.decode_task_or_baseline(data.signals, cues_s, seed=data.seed)
    kinds = [NOISE if own.trial.label == NOISE else "speech" for own in data.trials]
    if len(set(kinds)) > 1:
        lengths_s = sorted(trial.cue_duration_s for trial in data.trials)
        yield from decoding.decode_events(
            data.signals,
            cues_s,
            kinds,
            window_s=(0.0, round(min(lengths_s[len(lengths_s) // 2] + 0.3, 2.0), 1)),
            runs=[trial.block for trial in data.trials],
            seed=data.seed,
            what="speech and noise",
        )


paradigm = Paradigm(
    name="listening",
    title="Listening to speech and noise",
    settings=ListeningSettings,
    trials=trials,
    trial_for=trial_for,
    analyze=analyze,
    headline="task-or-baseline",
    claims="labels",
    demo={"items": 20},
)
