"""Pairs logged pulses with recorded edges, by their intervals and codes alone.

No timestamp is used, so a wrong one cannot mislead it. Scores are log odds against chance. Cues
come at regular times, which other trials and other sessions share, so a cue's pulse counts only by
its code. The sync pulses, whose times are random, count by their times too.
"""

import bisect
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from calibration.pulses.edges import Edges
from sessions.events import Pulse

_JITTER_S = 0.0025
_BUSY_HOST_JITTER_S = 0.01
_CODED_JITTER_S = 0.03
_DRIFT = 5e-4
_MOST_SLACK_S = 0.01
_MISS = -1.4
_WRONG_CODE = -1.5
_MARGIN = 8.0
_GIVE_UP = 12.0
_MOST_MISSES = 12
_WINDOW = 12
_MOST_CANDIDATES = 5000
_LEAST_BITS = 3

LATEST_PULSE_S = 0.25

_LATEST_BY_TIME_S = 0.05
_BEYOND_CHANCE = 1000


@dataclass(frozen=True)
class SentPulses:
    times_s: NDArray[np.float64]
    """Ascending."""
    codes: NDArray[np.int64]
    is_cue: NDArray[np.bool_]

    @classmethod
    def logged(cls, pulses: Sequence[Pulse], delay_s: float = 0.0) -> Self:
        pulses = sorted(pulses, key=lambda pulse: pulse.host_s)
        return cls(
            np.array([pulse.host_s + delay_s for pulse in pulses], np.float64),
            np.array([pulse.code for pulse in pulses], np.int64),
            np.array([pulse.role == "cue" for pulse in pulses], np.bool_),
        )

    def __len__(self) -> int:
        return len(self.times_s)


@dataclass(frozen=True)
class Match:
    """Indexes of the pulses and of their edges, both ascending."""

    pulses: NDArray[np.int64]
    edges: NDArray[np.int64]
    ambiguous: bool = False
    """Whether some pulses were left out because they fit in more than one place."""

    def __len__(self) -> int:
        return len(self.pulses)


def live_bits(edges: Edges) -> int:
    """The bits that the edges' codes ever show, or 0 if they are too few to tell pulses apart."""
    bits = 0 if edges.codes is None else int(np.bitwise_or.reduce(edges.codes)) & 0xFF
    return bits if bits.bit_count() >= _LEAST_BITS else 0


def match_pulses(sent: SentPulses, edges: Edges, rate_hz: float) -> Match:
    """The pairs that are beyond chance and have no rival. Gaps may lie anywhere among them."""
    best = Match(np.empty(0, np.int64), np.empty(0, np.int64))
    if min(len(sent), len(edges)) < 2:
        return best
    attempts = [(live_bits(edges), _JITTER_S), (0, _JITTER_S), (0, _BUSY_HOST_JITTER_S)]
    for bits, jitter_s in dict.fromkeys(attempts):
        match = _Matcher(sent, edges, rate_hz, bits, jitter_s).match()
        if len(match) > 1.1 * len(best) or (match.ambiguous and not best):
            best = match
        if match.ambiguous or len(best) > 0.7 * min(len(sent), len(edges)):
            break
    return best


_Pairs = list[tuple[int, int]]


class _Matcher:
    """Looks a pulse up by its interval, follows the train both ways, and starts anew when lost."""

    def __init__(
        self, sent: SentPulses, edges: Edges, rate_hz: float, bits: int, jitter_s: float
    ) -> None:
        self._sent, self._edges_s = sent, edges.positions / rate_hz
        self._tolerance_s = jitter_s + 1 / rate_hz
        self._wanted = sent.codes & bits
        self._seen = np.full(len(edges), -1) if edges.codes is None or not bits else edges.codes
        self._code_score = bits.bit_count() * math.log(2)
        self._wrong_score = _WRONG_CODE if bits else 0.0
        self._coded = bool(bits)
        self._telling = np.flatnonzero(~sent.is_cue | self._coded)
        spacing_s = float(np.mean(np.minimum(np.diff(self._edges_s), 1.0))) + 1e-9
        self._time_score = max(0.0, math.log(0.75 * spacing_s / (2 * self._tolerance_s)))
        self._enough = math.log(len(sent) * len(edges)) + _MARGIN
        firsts = np.concatenate([np.arange(len(edges) - skip) for skip in (1, 2)])
        spans_s = np.concatenate([self._edges_s[k:] - self._edges_s[:-k] for k in (1, 2)])
        order = np.argsort(spans_s)
        self._firsts, self._spans_s = firsts[order], spans_s[order]
        # Following is done a pulse at a time, where lists are far quicker than arrays.
        self._pulse_list = list(
            zip(sent.times_s.tolist(), self._wanted.tolist(), sent.is_cue.tolist(), strict=True)
        )
        self._edge_list: list[float] = self._edges_s.tolist()
        self._seen_list: list[int] = self._seen.tolist()

    def match(self) -> Match:
        pairs: _Pairs = []
        pulse, floor, ambiguous = 0, 0, False
        while pulse < len(self._sent) - 1:
            runs = [self._run(pulse, edge, floor) for edge in self._candidates(pulse)]
            runs = sorted((run for run in runs if run[0] >= self._enough), reverse=True)
            if not runs:
                pulse += 1
                continue
            score, run = runs[0]
            taken = set(run)
            if any(s > score / 2 and len(taken & set(r)) < len(r) / 2 for s, r in runs[1:]):
                ambiguous = True
            else:
                pairs += run
            pulse = max(pulse, run[-1][0]) + 1
            floor = max(0, pulse - _WINDOW)
        pulses, edges = _in_order(pairs)
        return Match(pulses, edges, ambiguous)

    def _candidates(self, pulse: int) -> list[int]:
        """The few edges at which the next pulses fit best."""
        start = np.searchsorted(self._telling, pulse + 2)
        if not self._coded and self._sent.is_cue[pulse : pulse + 2].all():
            return []
        window = np.append([pulse, pulse + 1], self._telling[start : start + _WINDOW - 2])
        after_s = self._sent.times_s[window] - self._sent.times_s[pulse]
        tolerance_s = self._tolerance_s + np.minimum(_DRIFT * after_s, _MOST_SLACK_S)
        low, high = np.searchsorted(self._spans_s, after_s[1] + tolerance_s[1] * np.array([-1, 1]))
        firsts = self._firsts[low:high]
        firsts = np.unique(
            firsts[self._seen[firsts] == self._wanted[pulse]] if self._coded else firsts
        )
        if not 0 < len(firsts) <= _MOST_CANDIDATES:
            return []
        expected_s = self._edges_s[firsts, None] + after_s
        at = np.searchsorted(self._edges_s, expected_s - tolerance_s).clip(0, len(self._seen) - 1)
        hit = np.abs(self._edges_s[at] - expected_s) <= tolerance_s
        coded = np.where(
            self._seen[at] == self._wanted[window], self._code_score, self._wrong_score
        )
        is_sync = ~self._sent.is_cue[window]
        steps = np.where(hit, coded + self._time_score * is_sync, _MISS * is_sync)
        scores = steps.cumsum(axis=1).max(axis=1)
        best = np.argsort(-scores)[:4]
        least = max(0.6 * self._enough, scores[best[0]] / 2)
        return [int(firsts[index]) for index in best if scores[index] >= least]

    def _run(self, pulse: int, edge: int, floor: int) -> tuple[float, _Pairs]:
        offset_s = self._edge_list[edge] - self._pulse_list[pulse][0]
        ahead, later = self._follow(range(pulse, len(self._sent)), offset_s)
        behind, earlier = self._follow(range(pulse - 1, floor - 1, -1), offset_s)
        # One edge can always be made to fit, so its time is no evidence.
        return ahead + behind - self._time_score, earlier[::-1] + later

    def _follow(self, pulses: range, offset_s: float) -> tuple[float, _Pairs]:
        """The pairs up to where the evidence for them peaks."""
        pairs: _Pairs = []
        offsets_s = deque([offset_s], maxlen=5)
        score = best = 0.0
        kept = misses = 0
        last_s = self._pulse_list[pulses.start][0]
        for pulse in pulses:
            time_s, code, is_cue = self._pulse_list[pulse]
            expected_s = time_s + sorted(offsets_s)[(len(offsets_s) - 1) // 2]
            slack_s = min(_DRIFT * abs(time_s - last_s), _MOST_SLACK_S)
            edge, gain = self._edge_near(expected_s, slack_s, code, is_cue)
            score += gain
            misses = misses + 1 if edge is None else 0
            if edge is not None:
                pairs.append((pulse, edge))
                offsets_s.append(self._edge_list[edge] - time_s)
                last_s = time_s
                if gain > 0 and score > best:
                    best, kept = score, len(pairs)
            if misses > _MOST_MISSES or score < best - _GIVE_UP:
                break
        return best, pairs[:kept]

    def _edge_near(
        self, expected_s: float, slack_s: float, code: int, is_cue: bool
    ) -> tuple[int | None, float]:
        reach_s = self._tolerance_s + slack_s
        low = bisect.bisect(self._edge_list, expected_s - reach_s - _CODED_JITTER_S)
        high = bisect.bisect(self._edge_list, expected_s + reach_s + _CODED_JITTER_S, low)
        near = sorted((abs(self._edge_list[at] - expected_s), at) for at in range(low, high))
        for distance_s, edge in near:
            agrees = self._seen_list[edge] == code
            if distance_s <= reach_s:
                by_time = 0.0 if is_cue else self._time_score
                return edge, by_time + (self._code_score if agrees else self._wrong_score)
            if agrees:
                return edge, self._code_score
        return None, 0.0 if is_cue else _MISS


def _in_order(pairs: _Pairs) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Drops both of any two pairs that share a pulse or an edge, or that cross."""
    pulses, edges = np.array(sorted(set(pairs)), np.int64).reshape(-1, 2).T
    sound = np.ones(len(pulses), np.bool_)
    for indexes in (pulses, edges):
        sound[1:] &= indexes[1:] > np.maximum.accumulate(indexes)[:-1]
        sound[:-1] &= indexes[:-1] < np.minimum.accumulate(indexes[::-1])[::-1][1:]
    return pulses[sound], edges[sound]


def own_edges(
    sent: SentPulses, edges: Edges, expected: NDArray[np.float64], rate_hz: float, reach_s: float
) -> NDArray[np.int64]:
    """The index of each pulse's edge, or -1. `expected` is in samples, and NaN where unknown."""
    positions = edges.positions
    nearest = np.searchsorted((positions[:-1] + positions[1:]) / 2, expected)
    own = np.where(np.abs(positions[nearest] - expected) <= reach_s * rate_hz, nearest, -1)
    waiting = np.flatnonzero((own < 0) & np.isfinite(expected))
    free = np.setdiff1d(np.arange(len(edges)), own)
    bits = live_bits(edges)
    latest = LATEST_PULSE_S * rate_hz
    spans = np.searchsorted(positions[free], expected[waiting, None] + [0, latest])
    claims: dict[int, int] = {}
    for pulse, (low, high) in zip(waiting, spans, strict=True):
        for edge in free[low:high]:
            if edges.codes is None or not (edges.codes[edge] ^ sent.codes[pulse]) & bits:
                claims[int(edge)] = int(pulse)
                break
    claimed, claimants = np.array(list(claims.items()), np.int64).reshape(-1, 2).T
    # A stray that follows a lost pulse looks the same, so it must be far the less likely.
    late = positions[claimed] - expected[claimants]
    as_late = len(late) - np.searchsorted(np.sort(late), late / 2)
    lost, strays = len(waiting) - len(late), len(free) - len(late)
    by_chance = lost * strays * late / max(np.ptp(positions), latest) / 2 ** bits.bit_count()
    believed = as_late > _BEYOND_CHANCE * by_chance
    # With no code to vouch for it, a very late edge explains a stray but times nothing.
    believed &= bool(bits) | (late <= _LATEST_BY_TIME_S * rate_hz)
    own[claimants[believed]] = claimed[believed]
    return own
