"""Every way in which a list of words may be said, and the way that fits a recording best."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from decoding.speech.acoustic_model import STATES_PER_PHONE, english_model
from decoding.speech.bands import runs
from decoding.speech.phones import PHONES, SILENCE
from decoding.speech.stand_ins import as_neighbour, stand_ins

Variants = Sequence[tuple[str, ...]]
_State = tuple[tuple[int, float], ...]
"""The senones that it may sound like, each with its cost."""
OTHER = "OTHER"
"""Speech that is none of the words."""

# Costs are in natural logs of likelihood. A frame of the wrong phone costs about five.
_PAUSE_COST = 8.0
_OTHER_COST = 40.0
_OTHER_FRAME_COST = 2.0
_JUMP_COST = 70.0
_JUMPED_WORD_COST = 5.0
_LONGEST_JUMP = 25
_WORD_FRAMES = 30
_QUIET_FRAME_COST = 5.0


class Moves:
    """A state may stay, or pass to the next of its unit, at no cost. `edges` join the units.

    Each edge is a target, a source and a cost.
    """

    def __init__(self, edges: Sequence[tuple[int, int, float]], unit_of: Sequence[int]) -> None:
        table = np.array(edges)
        table = table[table[:, 0].argsort(kind="stable")]
        targets, self._sources = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
        self._costs = table[:, 2].astype(np.float32)
        self._entered, self._firsts = np.unique(targets, return_index=True)
        self._bounds = np.searchsorted(targets, np.arange(len(unit_of) + 1))
        self._barred = np.where(np.diff(unit_of), -np.inf, 0).astype(np.float32)

    def best_totals(self, before: NDArray[np.float32]) -> NDArray[np.float32]:
        """For each state, the best total with which it can be reached from the frame before."""
        moved = np.full_like(before, -np.inf)
        np.add(before[:-1], self._barred, out=moved[1:])
        arriving = before.take(self._sources) - self._costs
        moved[self._entered] = np.maximum.reduceat(arriving, self._firsts)
        return np.maximum(before, moved, out=moved)

    def best_source(self, before: NDArray[np.float32], state: int) -> int:
        ways = slice(self._bounds[state], self._bounds[state + 1])
        if ways.start < ways.stop:
            totals = before[self._sources[ways]] - self._costs[ways]
            best = totals.argmax()
            return int(self._sources[ways][best]) if totals[best] > before[state] else state
        follows = state and before[state - 1] + self._barred[state - 1] > before[state]
        return state - 1 if follows else state


@dataclass(frozen=True)
class Unit:
    """A phone of a word, or a pause or other speech before that word."""

    phone: str
    word: int
    states: tuple[_State, ...]
    variant: int = 0
    place: int = 0

    @property
    def in_word(self) -> bool:
        return self.phone not in (SILENCE, OTHER)


@dataclass(frozen=True)
class Step:
    """A unit on the best path."""

    unit: Unit
    start: int
    stop: int
    senones: NDArray[np.intp]
    """One for each of its frames."""
    misfit: float
    """How much worse its frames fit than the best phone for each, in all."""
    scores: NDArray[np.float32]
    """Its states by all the frames that were searched."""

    @property
    def frames(self) -> int:
        return self.stop - self.start


@lru_cache(maxsize=1 << 14)
def _states(left: str, phone: str, right: str, begins: bool, ends: bool) -> tuple[_State, ...]:
    before, after, model = as_neighbour(left, -1), as_neighbour(right, 0), english_model()
    return tuple(
        tuple(
            (model.senones(before, name, after, begins, ends)[state], cost)
            for name, state, cost in choices
        )
        for choices in stand_ins(phone, after_pause=left == SILENCE)
    )


class WordGraph:
    """With `free`, the reader may skip words, go back, stumble and stop early.

    `leeway` is how badly a frame of the right phone fits this voice. The worse that is, the more
    evidence it takes to believe in a slip. A graph searches one recording only.
    """

    def __init__(
        self,
        words: Sequence[Variants],
        free: bool,
        leeway: float,
        best_scores: NDArray[np.float32] | None = None,
    ) -> None:
        self.best_scores = best_scores
        """Of each frame's best phone. Most of a search goes to these, unless they are given."""
        self._model = english_model()
        self._words, self._free, self._leeway = words, free, leeway
        self._jump_cost = _JUMP_COST + _WORD_FRAMES * leeway
        self._units: list[Unit] = []
        self._unit_of: list[int] = []
        self._states: list[_State] = []
        self._edges: list[tuple[int, int, float]] = []
        # By the gap between two words, and the phones on its two sides.
        self._entries: dict[tuple[int, str, str], list[int]] = defaultdict(list)
        self._exits: dict[tuple[int, str, str], list[int]] = defaultdict(list)
        silence = tuple(((senone, 0.0),) for senone in self._model.plain_senones(SILENCE))
        self._pauses = [self._add(Unit(SILENCE, gap, silence)) for gap in range(len(words) + 1)]
        for word, variants in enumerate(words):
            for variant in range(len(variants)):
                self._add_word(word, variant)
        for junction, exits in self._exits.items():
            self._join(exits, self._entries[junction], 0)
        for gap, (first, last) in enumerate(self._pauses):
            self._join(self._ends(gap), [first], _PAUSE_COST)
            self._join([last], [first, *self._starts(gap)], 0)
            self._add_other_speech(gap)
            if free:
                self._add_jumps(gap)

    def best_path(
        self,
        features: NDArray[np.float32],
        quiet: NDArray[np.bool_],
        first_word: int = 0,
        finish: bool = True,
    ) -> list[Step]:
        """Empty if there are too few frames. Without `finish`, the path may end at any word."""
        scores, senones = self._frame_scores(features, quiet)
        moves = Moves(self._edges, self._unit_of)
        totals = scores.T.copy()
        opening = np.full(len(self._states), -np.inf, np.float32)
        opening[[self._pauses[first_word][0], *self._starts(first_word)]] = 0
        totals[0] += opening
        for before, now in pairwise(totals):
            now += moves.best_totals(before)
        closing = totals[-1] - (self._closing_costs() if finish else 0)
        state = int(closing.argmax())
        if not np.isfinite(closing[state]):
            return []
        states = [state]
        for before in totals[-2::-1]:
            states.append(moves.best_source(before, states[-1]))
        return self._steps(states[::-1], scores, senones)

    def _closing_costs(self) -> NDArray[np.float64]:
        costs = np.full(len(self._states), np.inf)
        if self._free:
            costs[[last for _, last in self._pauses]] = self._jump_cost
        costs[[self._pauses[-1][1], *self._ends(len(self._words))]] = 0
        return costs

    def _steps(
        self, states: list[int], scores: NDArray[np.float32], heard_as: NDArray[np.int16]
    ) -> list[Step]:
        misfits = -scores[states, np.arange(len(states))]
        senones = heard_as[states, np.arange(len(states))].astype(np.intp)
        steps: list[Step] = []
        for unit, frames in groupby(self._unit_of[state] for state in states):
            start = steps[-1].stop if steps else 0
            stop = start + len(list(frames))
            first = self._unit_of.index(unit)
            own = scores[first : first + STATES_PER_PHONE].copy()
            steps.append(
                Step(
                    self._units[unit],
                    start,
                    stop,
                    senones[start:stop],
                    float(misfits[start:stop].sum()),
                    own,
                )
            )
        return steps

    def _frame_scores(
        self, features: NDArray[np.float32], quiet: NDArray[np.bool_]
    ) -> tuple[NDArray[np.float32], NDArray[np.int16]]:
        """States by frames: the score, counted from the frame's best phone, and its senone."""
        plain = [
            s for phone in (SILENCE, *sorted(PHONES)) for s in self._model.plain_senones(phone)
        ]
        senones = np.array([senone for state in self._states for senone, _ in state])
        if self.best_scores is None:
            every = self._model.score(features, np.r_[senones, plain])
            self.best_scores = every[-len(plain) :].max(axis=0)
        else:
            every = self._model.score(features, senones)
        every -= self.best_scores
        firsts = np.cumsum([0, *map(len, self._states)])[:-1]
        scores = every[firsts]
        heard_as = np.repeat(senones[firsts, None].astype(np.int16), scores.shape[1], axis=1)
        for row, (first, state) in enumerate(zip(firsts, self._states, strict=True)):
            if len(state) > 1:
                costs = np.array([[cost] for _, cost in state], np.float32)
                own = every[first : first + len(state)] - costs
                scores[row], heard_as[row] = own.max(axis=0), senones[first + own.argmax(axis=0)]
        phones = np.array([unit.phone for unit in self._units])[self._unit_of]
        scores[phones == OTHER] = -_OTHER_FRAME_COST - 2 * self._leeway
        if not self._free and len(runs(~quiet)) < 2:  # A lone utterance is the word, however poor.
            scores[phones == OTHER] = -np.inf
        # A ward is not the model's silence, so what is known to be no voice counts as a pause.
        scores[:, quiet] = np.where(
            (phones == SILENCE)[:, None], 0, np.minimum(scores[:, quiet], 0) - _QUIET_FRAME_COST
        )
        return scores, heard_as

    def _add(self, unit: Unit) -> tuple[int, int]:
        first = len(self._states)
        self._states += unit.states
        self._unit_of += [len(self._units)] * len(unit.states)
        self._units.append(unit)
        return first, len(self._states) - 1

    def _add_word(self, word: int, variant: int) -> None:
        phones = self._words[word][variant]
        previous: list[int] = []
        for place, phone in enumerate(phones):
            begins, ends = place == 0, place == len(phones) - 1
            lasts = []
            for left in self._neighbours(word - 1, -1) if begins else [phones[place - 1]]:
                for right in self._neighbours(word + 1, 0) if ends else [phones[place + 1]]:
                    states = _states(left, phone, right, begins, ends)
                    first, last = self._add(Unit(phone, word, states, variant, place))
                    self._join(previous, [first], 0)
                    lasts.append(last)
                    if begins:
                        self._entries[word, left, SILENCE if left == SILENCE else phone] += [first]
                    if ends:
                        self._exits[word + 1, SILENCE if right == SILENCE else phone, right] += [
                            last
                        ]
            previous = lasts

    def _neighbours(self, word: int, place: int) -> list[str]:
        variants = self._words[word] if 0 <= word < len(self._words) else ()
        return [SILENCE, *sorted({phones[place] for phones in variants})]

    def _add_other_speech(self, gap: int) -> None:
        pause, paused = self._pauses[gap]
        other, other_end = self._add(Unit(OTHER, gap, self._units[0].states * 2))
        self._join([paused, *(self._ends(gap) if self._free else [])], [other], _OTHER_COST)
        self._join([other_end], [pause, *(self._starts(gap) if self._free else [])], 0)

    def _add_jumps(self, gap: int) -> None:
        paused = self._pauses[gap][1]
        for to in range(
            max(gap - _LONGEST_JUMP, 0), min(gap + _LONGEST_JUMP, len(self._words)) + 1
        ):
            cost = self._jump_cost + _JUMPED_WORD_COST * abs(to - gap)
            if to != gap:
                self._join([paused], [self._pauses[to][0]], cost)
            if to != gap and abs(to - gap) <= 3:  # Short slips need no pause.
                self._join(self._ends(gap), self._starts(to), cost)
            if to == gap + 1:  # A word missed in silence is the commonest slip.
                self._join([paused], [self._pauses[to][0]], cost / 2)

    def _starts(self, gap: int) -> list[int]:
        return self._entries.get((gap, SILENCE, SILENCE), [])

    def _ends(self, gap: int) -> list[int]:
        return self._exits.get((gap, SILENCE, SILENCE), [])

    def _join(self, sources: list[int], targets: list[int], cost: float) -> None:
        self._edges += [(target, source, cost) for source in sources for target in targets]
