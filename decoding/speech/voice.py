"""When somebody speaks, in any language.

Sounds that stand out from the room are sorted by kind and joined into utterances. Breaths
and lip smacks are trimmed off, and the onset is moved to where the first phone rises.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from decoding.speech.bands import FRAME_S, frames, runs
from decoding.speech.sounds import Hearing, Kind, Sound, decibels, find_sounds, hear, is_sibilant
from decoding.threads import in_threads

_PAUSE_S = 0.25  # longer than a stop closure, even a doubled one
_CLOSURE_S = 0.15
_ASPIRATION_S = 0.2
_CONSONANT_RANGE_DB = 30
_TO_VOWEL_S = 0.1  # the length of a first consonant
_PIECE_S, _OVERLAP_S = 60, 4


@dataclass(frozen=True)
class VoiceSpan:
    """One utterance. Times count from the first sample of the audio."""

    onset_s: float
    offset_s: float
    level_db: float
    """Its peak, above the background noise."""
    voiced: bool
    """False for a lone /p/ or /s/, or a whisper."""
    clipped: bool
    doubtful: bool
    """Worth a listen: it is faint, a breath or a knock, or starts under a beep or too soon."""
    resumes_after_s: tuple[float, ...] = ()
    """How long after the onset each further sound of the utterance rises out of the room."""

    def moved(self, by_s: float) -> "VoiceSpan":
        return replace(self, onset_s=self.onset_s + by_s, offset_s=self.offset_s + by_s)


def find_voice(audio: NDArray[np.float32], rate_hz: float) -> list[VoiceSpan]:
    """The utterances in mono `audio`, in order; empty when nobody speaks.

    The audio needs about 50 ms without speech somewhere, to measure the room by. Its scale
    does not matter. Samples that are not finite count as lost.
    """
    if audio.ndim != 1:
        raise ValueError(f"audio must be mono, with one dimension; its shape is {audio.shape}")
    if not rate_hz > 0:
        raise ValueError(f"rate_hz must be positive; it is {rate_hz}")
    audio = _normalise(audio)
    if len(audio) < 0.05 * rate_hz or not audio.any():
        return []
    hearing = hear(audio, rate_hz)
    utterances = [_trim(group, hearing) for group in _group(find_sounds(hearing))]
    utterances = [sounds for sounds in utterances if sounds]
    return [
        _span(sounds, hearing, audio, rate_hz)
        for sounds in utterances
        if not any(_overshadows(other, sounds) for other in utterances)
    ]


def find_voice_in_pieces(
    read: Callable[[int, int], NDArray[np.float32]], start: int, stop: int, rate_hz: float
) -> list[VoiceSpan]:
    """`find_voice` for samples `start` to `stop` of a long recording. Times count from sample 0."""
    spans: list[VoiceSpan] = []
    piece, overlap = round(_PIECE_S * rate_hz), round(_OVERLAP_S * rate_hz)

    def listen(first: int) -> list[VoiceSpan]:
        heard = max(first - overlap, start)
        found = find_voice(read(heard, min(first + piece + overlap, stop)), rate_hz)
        return [span.moved(heard / rate_hz) for span in found]

    firsts = range(start, stop, piece)
    for first, in_piece in zip(firsts, in_threads(listen, firsts), strict=True):
        for span in in_piece:
            if span.offset_s <= first / rate_hz or span.onset_s >= (first + piece) / rate_hz:
                continue
            if spans and span.onset_s < spans[-1].offset_s:  # heard in both pieces
                spans[-1] = replace(spans[-1], offset_s=span.offset_s)
            else:
                spans.append(span)
    return spans


def _normalise(audio: NDArray[np.float32]) -> NDArray[np.float32]:
    finite = np.isfinite(audio)
    if not finite.any():
        return np.zeros(len(audio), np.float32)
    centred = np.where(finite, audio - audio[finite].mean(dtype=np.float64), 0)
    return np.asarray(centred / (np.abs(centred).max() or 1), np.float32)


def _group(sounds: list[Sound]) -> list[list[Sound]]:
    groups: list[list[Sound]] = []
    for sound in sounds:
        if groups and sound.start - groups[-1][-1].stop < frames(_PAUSE_S):
            groups[-1].append(sound)
        else:
            groups.append([sound])
    return groups


def _peak_db(sounds: list[Sound]) -> float:
    return max(sound.peak_db for sound in sounds)


def _level_db(sounds: list[Sound], hearing: Hearing) -> float:
    return _peak_db(sounds) - decibels(hearing.room[sounds[0].start])


def _trim(group: list[Sound], hearing: Hearing) -> list[Sound]:
    """The part of `group` that is speech."""
    peak_db = _peak_db([sound for sound in group if sound.kind is not Kind.CLICK] or group)
    for kinds in ({Kind.VOICED}, {Kind.BURST, Kind.SIBILANT}, {Kind.BREATH}):
        cores = [
            index
            for index, sound in enumerate(group)
            if sound.kind in kinds and sound.peak_db > peak_db - _CONSONANT_RANGE_DB
        ]
        if cores:
            break
    else:
        return []
    # No breath is nearly as loud as the voice beside it: this is a creaky or devoiced syllable.
    cores += [
        index
        for index, sound in enumerate(group)
        if sound.kind is not Kind.CLICK and sound.peak_db > peak_db - 10
    ]
    first, last = min(cores), max(cores)
    while first > 0 and _leads(group[first - 1], group[first], hearing):
        first -= 1
    while last + 1 < len(group) and _trails(group[last + 1], group[last]):
        last += 1
    speech = group[first : last + 1]
    if kinds == {Kind.BREATH} and _level_db(speech, hearing) < 25:
        return []
    return speech


def _leads(sound: Sound, following: Sound, hearing: Hearing) -> bool:
    """Whether a sound ahead of the voice is a consonant, not a breath or a smack."""
    gap_s = (following.start - sound.stop) * FRAME_S
    length_s = (sound.stop - sound.start) * FRAME_S
    if sound.kind is Kind.VOICED:  # an unstressed syllable
        return gap_s < _CLOSURE_S
    if gap_s > _CLOSURE_S or sound.peak_db < following.peak_db - _CONSONANT_RANGE_DB:
        return False
    if sound.kind is Kind.CLICK:
        return gap_s < 0.02
    if is_sibilant(hearing.excess[sound.start : sound.stop]):
        return True
    loud = sound.peak_db > following.peak_db - 20
    return length_s < _ASPIRATION_S and (loud or gap_s < 0.05)


def _trails(sound: Sound, previous: Sound) -> bool:
    """Whether a sound after the voice is a final consonant."""
    long_breath = sound.kind is Kind.BREATH and sound.stop - sound.start > frames(0.3)
    return sound.start - previous.stop < frames(_CLOSURE_S) and not long_breath


def _is_voiced(sounds: list[Sound]) -> bool:
    return any(sound.kind is Kind.VOICED for sound in sounds)


def _is_breath(sounds: list[Sound]) -> bool:
    return all(sound.kind in (Kind.BREATH, Kind.CLICK) for sound in sounds)


def _is_knock(sounds: list[Sound], hearing: Hearing) -> bool:
    """A knock rings like a voice, but dies away faster than any vowel."""
    power = hearing.excess[sounds[0].start : sounds[-1].stop].sum(axis=1)
    return _is_voiced(sounds) and bool((power > power.max() / 10).sum() < frames(0.06))


def _overshadows(other: list[Sound], sounds: list[Sound]) -> bool:
    """Whether `sounds` is only the mouth getting ready, or a distant voice, beside `other`."""
    gap = max(other[0].start - sounds[-1].stop, sounds[0].start - other[-1].stop)
    if other is sounds or gap > frames(1):
        return False
    if _is_breath(sounds) and not _is_breath(other):
        return True
    return _peak_db(other) - _peak_db(sounds) > _CONSONANT_RANGE_DB


def _onset(sounds: list[Sound], hearing: Hearing) -> int:
    """The frame that best parts what is within a consonant's reach of the vowel from what is not.

    Sounds swell out of the room well before a listener would mark them, and how long before
    depends on the room. A level tied to the voice itself does not.
    """
    start = sounds[0].start
    level = hearing.above_room[start : min(sounds[-1].stop, start + frames(0.5))]
    vowel = ndimage.maximum_filter1d(level, 2 * frames(_TO_VOWEL_S) + 1)
    over = level > np.maximum(vowel * 10 ** (-_CONSONANT_RANGE_DB / 10), hearing.threshold)
    held = (first for first, last in runs(over) if last - first >= frames(0.03))
    certain = next(held, int(level.argmax()))
    # Bursts and glottal pulses come with gaps, so a frame over the bar outweighs one under it.
    evidence = np.where(over[:certain], 3, -1)
    return start + int(np.cumsum(np.r_[0, evidence]).argmin())


def _span(
    sounds: list[Sound], hearing: Hearing, audio: NDArray[np.float32], rate_hz: float
) -> VoiceSpan:
    onset = _onset(sounds, hearing)
    onset_s, offset_s = onset * FRAME_S, min(sounds[-1].stop * FRAME_S, len(audio) / rate_hz)
    level_db = _level_db(sounds, hearing)
    under_beep = hearing.beeping[max(onset - frames(0.01), 0) : onset + 1].any()
    unlike_speech = _is_breath(sounds) or _is_knock(sounds, hearing)
    return VoiceSpan(
        onset_s=onset_s,
        offset_s=offset_s,
        level_db=level_db,
        voiced=_is_voiced(sounds),
        clipped=_is_clipped(audio[round(onset_s * rate_hz) : round(offset_s * rate_hz)]),
        doubtful=bool(level_db < 10 or unlike_speech or under_beep or onset_s < 0.01),
        resumes_after_s=tuple(
            (_onset(sounds[later:], hearing) - onset) * FRAME_S
            for later in range(1, len(sounds))
            if onset < sounds[later].start < onset + frames(_PAUSE_S)
        ),
    )


def _is_clipped(speech: NDArray[np.float32]) -> bool:
    """Unclipped speech reaches its extremes once; clipped speech keeps returning to them."""
    margin = 1e-4 * np.ptp(speech)
    at_rail = (speech >= speech.max() - margin) | (speech <= speech.min() + margin)
    return bool(at_rail.sum() > max(8, 0.002 * len(speech)))
