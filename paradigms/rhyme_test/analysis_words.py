"""What the decoded consonants say of the IPA chart, and of whole words."""

from collections.abc import Iterator, Sequence
from math import log, log2

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from decoding import Bars, Confusion, Note, Result, Table, make_score
from paradigms.phonology import chart_neighbours, is_vowel
from paradigms.rhyme_test.analysis_phones import PhoneSet, Reading

_WAYS = {"words-free": ("freely", 0.148), "words-listed": ("limited to the word list", 0.188)}


def neighbour_errors(confusion: Confusion) -> Iterator[Bars]:
    """Set against errors that go to each wrong consonant as often as errors do overall."""
    near = np.array(chart_neighbours(confusion.labels))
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
    phones: PhoneSet, posteriors: NDArray[np.floating], readings: Sequence[Reading]
) -> Iterator[Result]:
    """A word is right if all its consonants are. One with a consonant too rare to decode is not."""
    free, listed = _words_right(phones, posteriors)
    choices = len({reading.word.text for reading in readings})
    duration_s = float(np.mean([r.word.end_s - r.word.start_s for r in readings]))
    rows: list[tuple[str | float, ...]] = []
    for (analysis, (way, published)), right in zip(_WAYS.items(), (free, listed), strict=True):
        title, count = f"All the consonants of a word, {way}", len(readings)
        score = make_score(analysis, title, right / count, count, published=published)
        yield score
        for name, share in ((way.capitalize(), score.score), ("The same at chance", score.chance)):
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
    phones: PhoneSet, posteriors: NDArray[np.floating]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each labelling, how many words are right in a mean repeat: freely, and from the list."""
    rows = np.array([row for row, _ in phones.places])
    by_length: dict[int, list[NDArray[np.intp]]] = {}
    for row, reading in enumerate(phones.readings):
        own = np.flatnonzero(rows == row)
        if len(own) == sum(not is_vowel(phone.name) for phone in reading.word.phones):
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


def gross_rate(accuracy: float, choices: int, duration_s: float) -> float:
    """Mugler et al.'s (2014) rate. It counts every hit in full, so guessing earns bits too."""
    return log2(choices) * accuracy / duration_s


def wolpaw_rate(accuracy: float, choices: int, duration_s: float) -> float:
    """Wolpaw's rate, which takes errors to fall evenly. It is 0 at or below an even guess."""
    if accuracy <= 1 / choices:
        return 0.0
    missed = 1 - accuracy
    nats = xlogy(accuracy, accuracy) + xlogy(missed, missed / (choices - 1))
    return (log2(choices) + float(nats) / log(2)) / duration_s
