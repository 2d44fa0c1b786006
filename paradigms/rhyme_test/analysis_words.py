"""What the decoded consonants say of the IPA chart, and of whole words."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from decoding.classifiers.anova import Floats
from decoding.phonology import chart_neighbours
from decoding.results import Bars, Confusion, Note, Result, Score, Table
from decoding.speech.phones import VOWELS
from decoding.statistics.scoring import accuracy_interval, gross_rate, wolpaw_rate
from paradigms.rhyme_test.analysis_phones import PhoneSet, Reading

_WAYS = {"words-free": ("freely", 0.148), "words-listed": ("limited to the word list", 0.188)}


def neighbour_errors(confusion: Confusion) -> Iterator[Bars]:
    """Set against errors that go to each wrong consonant as often as errors do overall."""
    near = chart_neighbours(confusion.labels)
    wrong = ~np.eye(len(near), dtype=bool)
    errors = confusion.counts * wrong
    if not errors.any():
        return
    pull = errors.sum(axis=0) * wrong
    blind = errors.sum(axis=1)[:, None] * pull / np.maximum(pull.sum(axis=1), 1e-12)[:, None]
    yield Bars(
        title="Errors that go to a neighbour on the IPA chart",
        values={
            "Decoded": float(errors[near].sum() / errors.sum()),
            "By chance": float(blind[near].sum() / errors.sum()),
        },
        y_label="Share of the errors",
    )


def word_identification(
    phones: PhoneSet, posteriors: Floats, readings: Sequence[Reading]
) -> Iterator[Result]:
    """A word is right if all its consonants are. One with a consonant too rare to decode is not."""
    free, listed = _words_right(phones, posteriors)
    choices = len({reading.word.text for reading in readings})
    duration_s = float(np.mean([r.word.end_s - r.word.start_s for r in readings]))
    rows: list[tuple[str | float, ...]] = []
    for (analysis, (way, published)), right in zip(_WAYS.items(), (free, listed), strict=True):
        accuracy, null = float(right[0] / len(readings)), right[1:] / len(readings)
        score = Score(
            analysis=analysis,
            title=f"All the consonants of a word, {way}",
            metric="accuracy",
            score=accuracy,
            null=null,
            interval=accuracy_interval(accuracy, len(readings), null),
            trials=len(readings),
            published=published,
        )
        yield score
        for name, share in ((way.capitalize(), accuracy), ("The same at chance", score.chance)):
            rates = (rate(share, choices, duration_s) for rate in (gross_rate, wolpaw_rate))
            rows.append((name, share, *rates))
    yield Table(
        "Information transfer rate",
        ("Words decoded", "Accuracy", "Bit/s, as published", "Bit/s, by Wolpaw's formula"),
        tuple(rows),
    )
    yield Note(
        f"The transfer rates are for {choices} words that last {duration_s:.2f} s on average. As "
        "in the paper, they overstate: the pauses are not counted, each phone's onset is given, "
        "and a word counts as right by its consonants alone."
    )


def _words_right(
    phones: PhoneSet, posteriors: Floats
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each labelling, how many words are right in a mean repeat: freely, and from the list."""
    rows = np.array([row for row, _ in phones.places])
    by_length: dict[int, list[NDArray[np.intp]]] = {}
    for row, reading in enumerate(phones.readings):
        own = np.flatnonzero(rows == row)
        if len(own) == sum(phone.name not in VOWELS for phone in reading.word.phones):
            by_length.setdefault(len(own), []).append(own)

    free, listed = np.zeros((2, len(posteriors)))
    for index, labels in enumerate(phones.labels[phones.orders]):
        for members in map(np.array, by_length.values()):
            truth, evidence = labels[members], posteriors[index][:, members]
            free[index] += np.all(evidence.argmax(axis=3) == truth, axis=2).sum()
            candidates = np.unique(truth, axis=0)
            fits = evidence[:, :, np.arange(truth.shape[1]), candidates].sum(axis=3)
            listed[index] += np.all(candidates[fits.argmax(axis=2)] == truth, axis=2).sum()
    return free / posteriors.shape[1], listed / posteriors.shape[1]
