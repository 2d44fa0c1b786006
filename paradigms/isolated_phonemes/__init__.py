"""Say /p/, /k/, /u/ or /aː/, or stay silent (Ramsey et al. 2018)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from paradigms.isolated_phonemes.analysis_settings import AnalysisSettings
from paradigms.order import balanced_order
from paradigms.paradigm import Paradigm
from sessions.trials import Blank, Text, Trial

if TYPE_CHECKING:
    from numpy.random import Generator

    from decoding.results import Result
    from paradigms.task_data import TaskData

SHOWN = {"p": "p", "k": "k", "u": "u", "a": "aː", "rest": "*"}
PHONES = {"p": "P", "k": "K", "u": "UW", "a": "AA"}


class PhonemeSettings(AnalysisSettings):
    repeats: int = Field(default=30, ge=1, le=1000, description="Trials of each of the 5 classes.")
    cue_s: float = Field(default=1.5, ge=0.1, le=60, description="How long a cue is shown.")
    gap_s: float = Field(default=1.5, ge=0.1, le=60, description="The mean blank after a cue.")
    gap_jitter: float = Field(
        default=0.2, ge=0, le=0.5, description="The gap varies by this fraction either way."
    )
    instructions: str = Field(
        default="Say each sound once, as soon as you see it:\n"
        "p as in spin,  k as in skin,  u as in moon,  aː as in father.\n"
        "Stay silent when you see  *",
        description="What the patient reads before the block.",
    )


def trials(settings: PhonemeSettings, rng: Generator) -> list[Trial]:
    return [
        Trial(
            label=label,
            cues=(
                Text(text=SHOWN[label], duration_s=settings.cue_s),
                Blank(duration_s=settings.gap_s * (1 + settings.gap_jitter * rng.uniform(-1, 1))),
            ),
            response="aloud" if label in PHONES else "rest",
            words=(label,) if label in PHONES else (),
            phones=(PHONES[label],) if label in PHONES else (),
            language=None,
        )
        for label in balanced_order(list(SHOWN), settings.repeats, rng)
    ]


def analyze(data: TaskData, settings: PhonemeSettings) -> Iterator[Result]:
    from paradigms.isolated_phonemes import analysis

    return analysis.analyze(data, settings)


paradigm = Paradigm(
    name="isolated-phonemes",
    title="Isolated phonemes (Ramsey et al. 2018)",
    settings=PhonemeSettings,
    trials=trials,
    analyze=analyze,
    headline="stmf-5class",
    demo={"repeats": 9, "cue_s": 1.0, "gap_s": 1.0},
)
