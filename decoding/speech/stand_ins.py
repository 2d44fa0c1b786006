"""The English phones that stand in for a phone of another language.

The acoustic model knows English alone. So each of a foreign phone's three states may sound like
the same state of any of a few English phones, at a cost that grows with their distance in
articulatory features.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from decoding.speech.ipa import Segment, segments
from decoding.speech.phones import PHONES, SILENCE, arpabet_of

_KEPT = 4
_COST_OF_A_STEP = 1.0  # in nats for each frame

# What English phones really sound like. Its /b d ɡ/ are hardly voiced, its /t d/ are also taps,
# and the digits pick the steady states out of a diphthong.
_ENGLISH = (
    "i=IY ɪ=IH e=EY:011 ɛ=EH æ=AE a=AY:001 ɐ=AH ə=AH ʌ=AH ɑ=AA ɔ=AO o=OW:112 o=AO ʊ=UH ʉ=UW u=UW "
    "u=W:111 ɵ=ER ɨ=IH pʰ=P tʰ=T kʰ=K p=P t=T k=K p=B t=D k=G b=B d=D ɡ=G m=M n=N ŋ=NG f=F v=V "
    "θ=TH ð=DH s=S z=Z ʃ=SH ʒ=ZH h=HH ɦ=HH x=HH w=W ɹ=R j=Y l=L ɾ=D ɾ=R ʔ=T:001"
)
_WHOLE = {"tʃ": "CH", "dʒ": "JH", "aɪ": "AY", "aʊ": "AW", "ɔɪ": "OY", "eɪ": "EY", "oʊ": "OW"}
# How open the mouth is.
_STRICTURE = {"stop": 0, "nasal": 2, "fricative": 1.5, "trill": 2, "lateral": 3, "approximant": 3}


class StandIn(NamedTuple):
    phone: str
    state: int
    cost: float


States = tuple[tuple[StandIn, ...], ...]


@cache
def stand_ins(phone: str, after_pause: bool = False) -> States:
    """For each state, the likeliest first. A symbol that is unknown may be any sound."""
    if name := SILENCE if phone == SILENCE else arpabet_of(phone):
        return tuple((StandIn(name, state, 0),) for state in range(3))
    parts = segments(phone)
    if not parts:
        return tuple(tuple(StandIn(n, state, 1) for n in sorted(PHONES)) for state in range(3))
    first, last = _nearest(parts[0]), _nearest(parts[-1])
    if after_pause and parts[0].manner == "stop" and parts[0].voiced:
        # Unlike English, most languages start the voice well before the release, with a hum.
        first = (*first[0], StandIn("M", 0, 0), StandIn("M", 1, _COST_OF_A_STEP)), *first[1:]
    if len(parts) == 1:
        return first
    states: tuple[tuple[StandIn, ...], ...]
    states = first[0], (*first[1], *last[1]), (*last[2], *last[1])
    for symbols, name in _WHOLE.items():
        start, end = segments(symbols)
        if (cost := _distance(parts[0], start) + _distance(parts[-1], end)) <= 2:
            states = tuple(
                (*others, StandIn(name, state, cost * _COST_OF_A_STEP))
                for state, others in enumerate(states)
            )
    return states


def as_neighbour(phone: str, side: int) -> str:
    """The English phone most like the start (0) or the end (-1) of this one."""
    return stand_ins(phone)[side][0].phone


def most_like(phone: str, symbols: Sequence[str]) -> str:
    """The nearest of a dictionary's symbols."""

    def distance(symbol: str) -> float:
        own, other = segments(phone), segments(symbol)
        if not (own and other):
            return 50.0 + (as_neighbour(phone, 0) != as_neighbour(symbol, 0))
        ends = _distance(own[0], other[0]) + _distance(own[-1], other[-1])
        return ends + 0.3 * (own[-1].long != other[-1].long) + 0.1 * (own != other)

    return phone if phone in symbols else min(symbols, key=distance)


def _nearest(segment: Segment) -> States:
    ranked = []
    for entry in _ENGLISH.split():
        symbol, name, states = [*entry.replace("=", ":").split(":"), "012"][:3]
        ranked.append((_distance(segment, segments(symbol)[0]), name, states))
    ranked.sort(key=lambda entry: entry[0])
    kept: dict[tuple[str, str], float] = {}
    for distance, name, states in ranked:
        if len(kept) < _KEPT:
            kept.setdefault((name, states), (distance - ranked[0][0]) * _COST_OF_A_STEP)
    if segment.is_vowel and not segment.voiced:
        kept["HH", "012"] = 0
    first, middle, last = (
        tuple(StandIn(name, int(states[state]), cost) for (name, states), cost in kept.items())
        for state in range(3)
    )
    if segment.manner == "stop" and not segment.voiced:  # No English closure is so long and still.
        middle += (StandIn(SILENCE, 1, _COST_OF_A_STEP),)
    return first, middle, last


def _distance(one: Segment, other: Segment) -> float:
    """In steps, each about as audible as that from [e] to [ɛ]."""
    if one.is_vowel != other.is_vowel:
        return 9.0
    apart = abs(one.place - other.place)
    if one.is_vowel:
        return abs(one.openness - other.openness) / 2 + apart + (one.rounded != other.rounded) / 2
    manner = abs(_STRICTURE[one.manner] - _STRICTURE[other.manner]) + (one.manner != other.manner)
    voice = 1.5 * (one.voiced != other.voiced) + (one.aspirated != other.aspirated) / 2
    return manner + voice + min(apart, 4) * 0.6
