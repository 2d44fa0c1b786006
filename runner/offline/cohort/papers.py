"""What each paper compares across its subjects. Other paradigms get what all have in common."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from decoding.results import Result, Score
from runner.offline.decode.outcome import Outcome

PairedTest = Literal["paired t-test", "Wilcoxon signed-rank test"]

_SINGLES = ("units", "lfp", "ecog")
_COMBINATIONS = ("units+lfp", "units+ecog", "lfp+ecog", "units+lfp+ecog")
_BEST_COMBINATION_ACCURACY = 0.586


@dataclass(frozen=True)
class Paper:
    pairs: tuple[tuple[str, str], ...] = ()
    """Analyses to test against each other."""
    test: PairedTest = "paired t-test"
    anova: tuple[str, ...] = ()
    against_units: str = ""
    """The analysis whose score is set against the number of units."""
    overlaps: tuple[tuple[str, str], ...] = ()
    """Titles of maps of z-scores, whose overlap is tested over all subjects' electrodes."""
    screening: str = ""
    """The setting that a headline must exceed for its session's maps and curves to count."""
    headlines: tuple[str, ...] = ()
    """If `restate` renames the headline: its new names, of which the first that occurs leads."""
    restate: Callable[[Outcome], Outcome] = lambda outcome: outcome
    """Makes a session's results comparable with those of others."""


def _by_mode(outcome: Outcome) -> Outcome:
    """A session's headline is of its overt vowels, or of its covert ones if it has no others."""
    if outcome.headline is None:
        return outcome
    mode = "covert" if outcome.headline.title.startswith("Covert") else "overt"

    def named(result: Result) -> Result:
        if isinstance(result, Score) and result.headline:
            return replace(result, analysis=f"vowels-{mode}")
        return result

    return replace(outcome, results=tuple(map(named, outcome.results)))


def _with_best_combination(outcome: Outcome) -> Outcome:
    """The combinations share their shuffles, so the best of each shuffle is this choice's null."""
    scores = [score for score in outcome.scores if score.analysis in _SINGLES + _COMBINATIONS]
    if len(scores) < 2:
        return outcome
    best = replace(
        max(scores, key=lambda score: score.score),
        analysis="best-combination-as-published",
        title="Each participant's best combination, chosen after testing",
        null=np.max([score.null for score in scores], axis=0),
        published=_BEST_COMBINATION_ACCURACY,
        as_published=True,
    )
    return replace(outcome, results=(*outcome.results, best))


_PEI_PAIRS = (
    (("vowels", "overt"), ("consonants", "overt")),
    (("vowels", "covert"), ("consonants", "covert")),
    (("vowels", "overt"), ("vowels", "covert")),
    (("consonants", "overt"), ("consonants", "covert")),
)

PAPERS = {
    "isolated-phonemes": Paper(
        pairs=(
            *((f"stmf-{n}class", f"{m}-{n}class") for m in ("smf", "svm") for n in (5, 4, 2)),
            *((f"stmf-{n}class-around", f"smf-{n}class-around") for n in (5, 4)),
            *(("stmf-5class", f"stmf-5class-{part}") for part in ("before", "around", "after")),
        )
    ),
    "cvc-words": Paper(
        pairs=tuple(("-".join(one), "-".join(other)) for one, other in _PEI_PAIRS),
        test="Wilcoxon signed-rank test",
        overlaps=tuple(
            (f"Discriminative map of {a[1]} {a[0]}", f"Discriminative map of {b[1]} {b[0]}")
            for a, b in _PEI_PAIRS
        ),
        headlines=("vowels-overt", "vowels-covert"),
        restate=_by_mode,
    ),
    "scrolling-text": Paper(screening="screening_auc"),
    "vowel-cv": Paper(
        pairs=tuple((several, one) for several in reversed(_COMBINATIONS) for one in _SINGLES),
        anova=_SINGLES + _COMBINATIONS,
        against_units="units",
        restate=_with_best_combination,
    ),
}
