"""Makes the edges of words and of utterances agree.

The signal shows exactly when a sound starts, but not whether it is speech. The model knows what
the first phone sounds like, but is less exact, and is only as good as its fit to the voice.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from decoding.speech.clip import Clip
from decoding.speech.ipa import begins_in_silence
from decoding.speech.phones import STOPS, arpabet_of
from decoding.speech.reading import AlignedWord
from decoding.speech.voice import VoiceSpan

_AGREEMENT_S = 0.01
_MODEL_REACH_S = 0.05
_SIGNAL_REACH_S = 0.12
_SHORTEST_PHONE_S = 0.01
_VOICE_SHARE = 0.2  # of the word's power
# After a pause, a voiceless stop's closure cannot be heard. In IPA it is given this nominal length,
# so that the stop begins before its burst, as it does everywhere else.
_CLOSURE_S = 0.02


def check_voice(clip: Clip, words: Sequence[AlignedWord]) -> list[VoiceSpan]:
    """Move each onset past a smack or a breath, or back to a faint first consonant.

    An echo or a rustle after the last word is cut off.
    """
    ends_s = np.array([word.end_s for word in words])
    checked = []
    for span in clip.voice:
        first = int(np.searchsorted(ends_s, span.onset_s))
        if first < len(words) and words[first].start_s < span.offset_s:
            if _begins_in_mid_voice(words[first], span, clip):
                span = replace(span, doubtful=True)
            else:
                span = replace(span, onset_s=_onset_s(span, words[first]), resumes_after_s=())
        if span.onset_s < ends_s[-1] < span.offset_s - _SIGNAL_REACH_S:
            span = replace(span, offset_s=words[-1].end_s)
        checked.append(span)
    return checked


def _begins_in_mid_voice(word: AlignedWord, span: VoiceSpan, clip: Clip) -> bool:
    """Whether the model has passed over a loud voice that runs into the word with no gap.

    That is a first syllable which it missed, or a hesitation, and never a breath or a smack.
    """
    if word.start_s - span.onset_s < _SIGNAL_REACH_S:
        return False
    before = clip.power(word.start_s - _SIGNAL_REACH_S / 2, word.start_s)
    within = clip.power(word.start_s, word.end_s)
    return bool(len(before) and len(within) and before.min() > _VOICE_SHARE * within.mean())


def _onset_s(span: VoiceSpan, word: AlignedWord) -> float:
    heard_s = _nearest(span.onset_s + np.r_[0, span.resumes_after_s], word.start_s)
    apart_s = abs(heard_s - word.start_s)
    first = word.phones[0].name
    if english := arpabet_of(first):
        if apart_s > _MODEL_REACH_S:
            return span.onset_s
        silent_start = english in STOPS
    else:
        # These boundaries know the speaker's own phones and their lengths, so they are believed
        # over a breath or a noise that runs into the word, however long.
        silent_start = begins_in_silence(first)
    in_closure = silent_start and word.start_s < heard_s <= word.start_s + _MODEL_REACH_S
    return heard_s if apart_s < _AGREEMENT_S or in_closure else word.start_s


def meet_voice_edges(
    words: list[AlignedWord], voice: Sequence[VoiceSpan]
) -> tuple[AlignedWord, ...]:
    """Start and end the words beside a pause with their utterance."""
    onsets_s = np.array([span.onset_s for span in voice])
    offsets_s = np.array([span.offset_s for span in voice])
    met: list[AlignedWord] = []
    for word, following in zip(words, [*words[1:], None], strict=True):
        phones = list(word.phones)
        earliest_s = met[-1].end_s if met else -np.inf
        latest_s = following.start_s if following else np.inf
        onset_s = _nearest(onsets_s, word.start_s)
        if earliest_s < word.start_s and earliest_s < onset_s:
            onset_s = min(onset_s, max(phones[0].end_s - _SHORTEST_PHONE_S, word.start_s))
            if begins_in_silence(phones[0].name):
                onset_s = max(onset_s - _CLOSURE_S, earliest_s)
            phones[0] = replace(phones[0], start_s=onset_s)
        offset_s = _nearest(offsets_s, word.end_s)
        if word.end_s < latest_s and phones[-1].start_s + _SHORTEST_PHONE_S < offset_s < latest_s:
            phones[-1] = replace(phones[-1], end_s=offset_s)
        met.append(AlignedWord(word.index, tuple(phones)))
    return tuple(met)


def _nearest(edges_s: NDArray[np.float64], time_s: float) -> float:
    edge_s = float(edges_s[np.abs(edges_s - time_s).argmin()])
    return edge_s if abs(edge_s - time_s) < _SIGNAL_REACH_S else time_s
