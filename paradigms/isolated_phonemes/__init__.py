"""Say /p/, /k/, /u/ or /aː/, or stay silent at an asterisk (Ramsey et al. 2018).

The five classes are equally frequent and come in random order. The paper leaves the number of
trials and their timing open, so those defaults are ours.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from paradigms.isolated_phonemes.analysis_settings import AnalysisSettings
from paradigms.language import ScreenSettings, built_in_screens
from paradigms.order import balanced_order
from paradigms.paradigm import GroupAnalysis, Paradigm, analysis_in
from paradigms.settings import CuedSettings
from sessions.trials import Trial

if TYPE_CHECKING:
    from numpy.random import Generator

SHOWN = {"p": "p", "k": "k", "u": "u", "a": "aː", "rest": "*"}
PHONES = {"p": "P", "k": "K", "u": "UW", "a": "AA"}
OTHER_SPELLINGS = {"aː": "a", "a:": "a", "*": "rest"}


class PhonemeSettings(ScreenSettings, CuedSettings, AnalysisSettings):
    screens = built_in_screens("isolated-phonemes")

    repeats: int = 30
    cue_s: float = 1.5
    gap_s: float = 1.5
    gap_jitter: float = 0.2
    instructions: str = (
        "Say each sound once, as soon as you see it:\n"
        "p as in spin,  k as in skin,  u as in moon,  aː as in father.\n"
        "Stay silent when you see  *"
    )


def trials(settings: PhonemeSettings, rng: Generator) -> list[Trial]:
    order = balanced_order(list(SHOWN), settings.repeats, rng)
    return [_trial(label, settings, rng) for label in order]


def trial_for(label: str, settings: PhonemeSettings, rng: Generator) -> Trial | None:
    label = label.strip("/")
    label = OTHER_SPELLINGS.get(label, label)
    return _trial(label, settings, rng) if label in SHOWN else None


def _trial(label: str, settings: PhonemeSettings, rng: Generator) -> Trial:
    spoken = label in PHONES
    return Trial(
        label=label,
        cues=settings.cue_and_gap(SHOWN[label], rng),
        response="aloud" if spoken else "rest",
        words=(label,) if spoken else (),
        phones=(PHONES[label],) if spoken else (),
        language=None,
    )


paradigm = Paradigm(
    name="isolated-phonemes",
    title="Isolated phonemes (Ramsey et al. 2018)",
    settings=PhonemeSettings,
    trials=trials,
    trial_for=trial_for,
    analyze=analysis_in("paradigms.isolated_phonemes.analysis"),
    headline="stmf-5class",
    group=GroupAnalysis(
        pairs=(
            *((f"stmf-{n}class", f"{m}-{n}class") for m in ("smf", "svm") for n in (5, 4, 2)),
            *((f"stmf-{n}class-around", f"smf-{n}class-around") for n in (5, 4)),
            *(("stmf-5class", f"stmf-5class-{part}") for part in ("before", "around", "after")),
        )
    ),
    demo={"repeats": 9, "cue_s": 1.0, "gap_s": 1.0},
)
