"""Where one phone gives way to the next, in a language that the acoustic model does not know.

English stand-ins may fit a neighbour as well as their own phone. So two more kinds of evidence
count here: what each phone sounds like in this speaker's mouth, and how long such phones last.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from decoding.speech.boundaries import FINE, FINE_S, REACH, running_totals, spectral_change
from decoding.speech.ipa import begins_in_silence, segments
from decoding.speech.word_graph import Step

_ACOUSTIC_SCALE = 0.12
# A frame's cost for lying one standard deviation from its phone: as the speaker usually says it,
# and as it was said this time.
_USUAL_WEIGHT, _PRESENT_WEIGHT = 0.7, 0.4
# The change counts by its square root, or a loud release would draw a faint onset to itself.
_CHANGE_WEIGHT = 4.0
_LENGTHS = {"vowel": 1, "fricative": 1, "stop": 0.9, "nasal": 0.75, "trill": 0.5}
_OTHER_LENGTH, _LONG, _COMPOUND, _BEFORE_PAUSE = 0.7, 1.6, 1.4, 1.5
_LENGTH_SPREAD = 0.4  # of its logarithm


class SpeakerPhones:
    """The mean cepstrum of each of a speaker's phones, from first alignments."""

    def __init__(self, aligned: Iterable[tuple[NDArray[np.float32], Sequence[Step]]]) -> None:
        tokens, heard = defaultdict(list), []
        for cepstra, steps in aligned:
            heard.append(cepstra[:, : steps[-1].stop] if steps else cepstra)
            for step in steps:
                tokens[step.unit.phone].append(_middle(cepstra, step))
        self._means = {phone: np.mean(found, axis=0) for phone, found in tokens.items()}
        self._spread = np.concatenate(heard, axis=1).std(axis=1, keepdims=True) + 1e-6

    def costs(self, cepstra: NDArray[np.float32], step: Step) -> NDArray[np.float32]:
        """For each frame, how unlike the step's phone it is."""
        usual, present = (
            np.sqrt((((cepstra - mean[:, None]) / self._spread) ** 2).mean(axis=0))
            for mean in (self._means[step.unit.phone], _middle(cepstra, step))
        )
        return np.asarray(_USUAL_WEIGHT * usual + _PRESENT_WEIGHT * present)


def _middle(cepstra: NDArray[np.float32], step: Step) -> NDArray[np.float32]:
    edge = step.frames // 4
    return np.asarray(cepstra[:, step.start + edge : step.stop - edge].mean(axis=1))


def foreign_boundaries(
    steps: Sequence[Step],
    cepstra: NDArray[np.float32],
    samples: NDArray[np.float32],
    speaker: SpeakerPhones,
) -> NDArray[np.float64]:
    """The start of each step but the first, in seconds: its mean over all paths."""
    frames = steps[-1].stop
    bonus = _CHANGE_WEIGHT * np.sqrt(np.r_[spectral_change(samples, frames), 0])
    last = FINE * frames
    inner = (FINE * step.start for step in steps[1:])
    places = [np.arange(max(edge - REACH, 0), min(edge + REACH, last) + 1) for edge in inner]
    places = [np.array([0]), *places, np.array([last])]
    links = []
    for step, usual, starts, stops in zip(steps, _lengths(steps), places, places[1:], strict=False):
        scores = _ACOUSTIC_SCALE * step.scores[:, :frames] - speaker.costs(
            cepstra[:, :frames], step
        )
        link = _spans(running_totals(scores, 1), starts, stops) + bonus[stops]
        if usual:
            lengths = np.maximum(stops - starts[:, None], 1)
            link -= (np.log(lengths / usual) / _LENGTH_SPREAD) ** 2 / 2
        links.append(link)
    before, after = [np.zeros(1)], [np.zeros(1)]
    for link, mirrored in zip(links, links[::-1], strict=True):
        before.append(np.logaddexp.reduce(before[-1][:, None] + link, axis=0))
        after.append(np.logaddexp.reduce(after[-1] + mirrored, axis=1))
    means = [
        np.average(own, weights=np.exp(early + late - before[-1]))
        for own, early, late in zip(places, before, after[::-1], strict=True)
    ]
    return np.array(means[1:-1]) * FINE_S


def _spans(
    totals: NDArray[np.float64], starts: NDArray[np.intp], stops: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Starts by stops: the log likelihood that a unit's states fill just that time."""
    times = np.arange(starts[0], stops[-1] + 1)
    reached = np.where(times == starts[:, None], 0, -np.inf)
    for total in totals[:, times]:
        reached[:, 1:] = total[1:] + np.logaddexp.accumulate(reached - total, axis=1)[:, :-1]
        reached[:, 0] = -np.inf
    return reached[:, stops - times[0]]


def _lengths(steps: Sequence[Step]) -> list[float]:
    """Each phone's share of its word, in fine frames. 0 where any length will do."""
    lengths: list[float] = []
    for (_, in_word), group in groupby(steps, lambda step: (step.unit.word, step.unit.in_word)):
        own, first = list(group), len(lengths)
        if not in_word:
            lengths += [0.0] * len(own)
            continue
        shares = np.array([_typical(step.unit.phone) for step in own])
        if first + len(own) == len(steps) or not steps[first + len(own)].unit.in_word:
            shares[-1] *= _BEFORE_PAUSE
        lengths += (shares * FINE * sum(step.frames for step in own) / shares.sum()).tolist()
        if begins_in_silence(own[0].unit.phone) and not (first and steps[first - 1].unit.in_word):
            lengths[first] = 0.0  # Its closure cannot be told from the pause.
    return lengths


def _typical(phone: str) -> float:
    if not (parts := segments(phone)):
        return 1.0
    length = _LENGTHS.get(parts[0].manner, _OTHER_LENGTH)
    return length * (_LONG if parts[-1].long else _COMPOUND if len(parts) > 1 else 1)
