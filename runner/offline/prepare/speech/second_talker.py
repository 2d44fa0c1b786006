"""Finds the utterances of a session that are not in the patient's voice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc

from decoding.speech.clip import LOWEST_RATE_HZ
from decoding.speech.talkers import FEWEST_KNOWN, other_voices, voiceprint
from decoding.speech.voice import VoiceSpan
from decoding.threads import in_threads
from runner.offline.prepare.speech.microphone import Microphone
from runner.offline.prepare.speech.responses import Turn

_ODD_BY_CHANCE = 0.02  # So many of a patient's own words sound like another voice.
_BEYOND_CHANCE_P = 0.005
# Some voices have twice the usual share, which a long session would make significant.
_LEAST_ODD_SHARE = 0.05


@dataclass(frozen=True)
class Talkers:
    others: frozenset[VoiceSpan] = frozenset()
    patients: frozenset[VoiceSpan] = frozenset()
    """Empty unless lone answers showed which of the voices is the patient's."""

    def without_others(self, turn: Turn) -> Turn:
        """A mistake must not cost the response, so a voice goes only where the patient's stays."""
        if _is_one_answer(turn) and self.patients.intersection(turn.voice):
            return replace(turn, voice=tuple(s for s in turn.voice if s not in self.others))
        return turn


def tell_talkers(turns: Sequence[Turn], microphone: Microphone) -> Talkers:
    """The patient's voice is that of most answers."""
    if microphone.rate_hz < LOWEST_RATE_HZ:
        return Talkers()
    clear = [span for turn in turns for span in _clear(turn)]
    found = in_threads(lambda span: voiceprint(microphone.clip([span], []).samples), clear)
    prints = {span: own for span, own in zip(clear, found, strict=True) if own}
    spoken = [(turn, [s for s in turn.voice if s in prints]) for turn in turns if turn.aloud]
    lone = {own[0] for turn, own in spoken if len(own) == 1 and _is_one_answer(turn)}
    sure = len(lone) >= max(FEWEST_KNOWN, len(spoken) / 4)
    known = lone
    if not sure:  # Praise follows the answer, and a reader does most of the talking.
        known = {s for turn, own in spoken for s in (own[:1] if _is_one_answer(turn) else own)}
    odd = other_voices(list(prints.values()), np.array([span in known for span in prints], bool))
    others = frozenset(span for span, other in zip(prints, odd, strict=True) if other)
    return Talkers(others, frozenset(prints.keys() - others if sure else ()))


def is_beyond_chance(odd: int, turns: Sequence[Turn]) -> bool:
    """Whether so many turns with an odd voice are a sign of a second talker."""
    # A sentence has several utterances, and so several chances of an odd one.
    chances = sum(max(1, len(_clear(turn))) for turn in turns)
    is_common = odd > _LEAST_ODD_SHARE * chances
    return is_common and bool(bdtrc(odd - 1, chances, _ODD_BY_CHANCE) < _BEYOND_CHANCE_P)


def _clear(turn: Turn) -> list[VoiceSpan]:
    return [span for span in turn.voice if span.voiced and not span.doubtful]


def _is_one_answer(turn: Turn) -> bool:
    return turn.aloud and len(turn.words) <= 1
