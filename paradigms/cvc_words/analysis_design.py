"""The decoding problems of the words: their classes, their folds and their nulls."""

from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, compress
from math import comb, factorial, prod
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from decoding import Design, Note, swapped_groups
from decoding.classifiers.naive_bayes import ElectrodeBayes
from decoding.statistics.folds import group_folds
from decoding.statistics.permutations import is_clumped
from paradigms.cvc_words.analysis_settings import AnalysisSettings
from paradigms.task_data import RecordedTrial

Target = Literal["vowels", "consonants"]

_PAPER_VOWELS = ("EH", "AE", "IY", "UW")
_FRAMES_IN_A_SET = 4
# The paper's 9 frames give this many sets. A longer list of frames is sampled.
_MOST_SETS = 126
# With fewer, a class could not be learned once some of its words are held out.
_FEWEST_WORDS_IN_CLASS = 3
# With fewer, the null would draw the true labelling too often to reach a small p.
_FEWEST_RELABELLINGS = 200


@dataclass(frozen=True, eq=False)
class Problem:
    """The vowels or the consonant frames of the overt or the covert trials."""

    target: Target
    mode: str
    trials: tuple[RecordedTrial, ...]
    values: NDArray[np.float32]
    classes: tuple[str, ...]
    labels: NDArray[np.intp]
    strata: list[int]
    class_sets: NDArray[np.bool_]
    keep: int
    contexts: tuple[str, ...] | None
    """Each trial's frame when vowels are decoded, and its vowel when frames are. None if there are
    too few words to hold some out."""

    @property
    def name(self) -> str:
        return f"{self.target}-{self.mode}"

    def held_out_words(
        self, folds: int, permutations: int, rng: np.random.Generator
    ) -> tuple[ElectrodeBayes, NDArray[np.intp]]:
        """Tests on contexts that were not trained on, so that knowing a word again earns nothing.

        The null swaps the classes of the words within each context, alike in every run.
        """
        if self.contexts is None:
            return self.held_out_trials(folds, permutations, rng)
        words = list(zip(self.contexts, self.labels.tolist(), strict=True))
        clumped = is_clumped(np.array([label for _, label in dict.fromkeys(words)]))
        orders = swapped_groups(words, self.contexts, permutations, rng, keep_order=clumped)
        dealt = group_folds(self.contexts, folds, rng)
        return ElectrodeBayes(self.labels[orders], self.class_sets, dealt, self.keep), orders

    def held_out_trials(
        self, folds: int, permutations: int, rng: np.random.Generator
    ) -> tuple[ElectrodeBayes, NDArray[np.intp]]:
        """The paper's folds, in which other showings of a test word are trained on."""
        each = range(len(self.trials))
        clumped = is_clumped(self.labels)
        orders = swapped_groups(each, self.strata, permutations, rng, keep_order=clumped)
        dealt = group_folds(each, folds, rng)
        return ElectrodeBayes(self.labels[orders], self.class_sets, dealt, self.keep), orders


def mode_of(trial: RecordedTrial) -> str:
    return "covert" if trial.trial.response == "covert" else "overt"


def pose(
    target: Target,
    mode: str,
    trials: Sequence[RecordedTrial],
    values: NDArray[np.float32],
    settings: AnalysisSettings,
    rng: np.random.Generator,
) -> Generator[Note, None, Problem]:
    """Yields notes on what was left out. Raises `TooFewTrials` unless two classes remain."""
    tag, other = ("vowel", "frame") if target == "vowels" else ("frame", "vowel")
    rows = [row for row, trial in enumerate(trials) if mode_of(trial) == mode]
    names = [trials[row].trial.tags[tag] for row in rows]
    expected = _PAPER_VOWELS if set(names) <= set(_PAPER_VOWELS) else None
    design = Design(names, [trials[row].block for row in rows], expected, settings.fewest_trials)
    classes, labels, notes = design.classes, design.labels, list(design.notes)
    rows = list(compress(rows, design.used))
    kept = tuple(trials[row] for row in rows)
    contexts = tuple(trial.trial.tags[other] for trial in kept)
    crossed = _is_crossed(labels, contexts)
    if not crossed:
        notes.append(
            Note(
                "There are too few different words to test on words that were not trained on. "
                f"The score may come from knowing whole words again, and not their {target}."
            )
        )
    yield from (replace(n, text=f"{mode.capitalize()} {target}: {n.text}") for n in notes)
    size = len(classes) if target == "vowels" else min(_FRAMES_IN_A_SET, len(classes))
    return Problem(
        target=target,
        mode=mode,
        trials=kept,
        values=values[rows],
        classes=classes,
        labels=labels,
        strata=design.strata.tolist(),
        class_sets=_class_sets(len(classes), size, rng),
        keep=settings.vowel_features if target == "vowels" else settings.consonant_features,
        contexts=contexts if crossed else None,
    )


def _is_crossed(labels: NDArray[np.intp], contexts: Sequence[str]) -> bool:
    words = set(zip(labels.tolist(), contexts, strict=True))
    in_class = Counter(label for label, _ in words)
    in_context = Counter(context for _, context in words)
    relabellings = prod(map(factorial, in_context.values())) // factorial(len(in_class))
    return min(in_class.values()) >= _FEWEST_WORDS_IN_CLASS and relabellings >= _FEWEST_RELABELLINGS


def _class_sets(classes: int, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    if comb(classes, size) > _MOST_SETS:
        return rng.permuted(np.tile(np.arange(classes) < size, (_MOST_SETS, 1)), axis=1)
    return np.array([np.isin(range(classes), own) for own in combinations(range(classes), size)])
