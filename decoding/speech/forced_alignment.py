"""The time of each word and phone, given what was to be said."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import soxr
from numpy.typing import NDArray

from decoding.speech.bands import RATE_HZ
from decoding.speech.boundaries import soft_boundaries
from decoding.speech.cepstra import STEP, STEP_S, cepstra, with_slopes
from decoding.speech.phones import PHONES
from decoding.speech.voice import VoiceSpan
from decoding.speech.word_graph import OTHER, Step, Variants, WordGraph

MARGIN_S = 0.25
"""How much of the silence around a voice is listened to."""
LOWEST_RATE_HZ = 7000
"""Below telephone quality, phones cannot be told apart."""
_FEWEST_WORDS_TO_SKIP = 4
# A passage is searched a window at a time, so that the time taken grows linearly.
_WINDOW_FRAMES, _SETTLED_FRAMES = 2000, 1600
_WORDS_BEHIND, _WORDS_AHEAD = 20, 100
_EDGE_REACH_S = 0.12
_SHORTEST_PHONE_S = 0.01
_RIVAL_MARGIN = 10.0


@dataclass(frozen=True)
class AlignedPhone:
    name: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class AlignedWord:
    index: int
    """Its place among the words that were to be said."""
    phones: tuple[AlignedPhone, ...]

    @property
    def start_s(self) -> float:
        return self.phones[0].start_s

    @property
    def end_s(self) -> float:
        return self.phones[-1].end_s


@dataclass(frozen=True)
class Reading:
    words: tuple[AlignedWord, ...] = ()
    """As they were said: a skipped word is absent, and a repeated one is there twice."""
    other_s: float = 0.0
    """How long something else was said."""
    misfit: float = 0.0
    """For a frame of the words, how much better a free choice of phone fits, in natural logs."""
    rival: str | None = None
    """The rival that fits clearly better than the last word."""


@dataclass(frozen=True, eq=False)
class Clip:
    """The parts of a recording that hold a voice, and what should be said in them."""

    samples: NDArray[np.float32]
    frame_starts_s: NDArray[np.float64]
    voice: Sequence[VoiceSpan]
    words: Sequence[Variants]
    rivals: Mapping[str, Variants] = field(default_factory=dict)
    """What might be said in place of the last word."""


def cut_clip(
    audio: NDArray[np.float32],
    rate_hz: float,
    voice: Sequence[VoiceSpan],
    words: Sequence[Variants],
    start_s: float = 0.0,
) -> Clip:
    """`start_s` is the time of the first sample, on the clock of `voice` and of the result."""
    samples = soxr.resample(np.nan_to_num(audio, posinf=0, neginf=0), rate_hz, RATE_HZ)
    frames = samples[: len(samples) // STEP * STEP].reshape(-1, STEP)
    starts_s = start_s + np.arange(len(frames)) * STEP_S
    kept = _within(starts_s, voice, MARGIN_S, MARGIN_S)
    return Clip(frames[kept].ravel(), starts_s[kept], voice, words)


def align_clips(clips: Sequence[Clip]) -> list[Reading]:
    """Align clips of one speaker and microphone, whose colouring is measured over them all."""
    heard = {clip: cepstra(clip.samples) for clip in clips if len(clip.samples) and clip.words}
    if not heard:
        return [Reading() for _ in clips]
    mean = np.concatenate(list(heard.values()), axis=1).mean(axis=1, keepdims=True)
    return [_read(c, with_slopes(heard[c] - mean)) if c in heard else Reading() for c in clips]


def _within(
    times_s: NDArray[np.float64], voice: Sequence[VoiceSpan], before_s: float, after_s: float
) -> NDArray[np.bool_]:
    inside = np.zeros(len(times_s), bool)
    for span in voice:
        edges = np.searchsorted(times_s, [span.onset_s - before_s, span.offset_s + after_s])
        inside[slice(*edges)] = True
    return inside


def _read(clip: Clip, features: NDArray[np.float32]) -> Reading:
    quiet = ~_within(clip.frame_starts_s + STEP_S / 2, clip.voice, 0.02, 0.05)
    words: list[AlignedWord] = []
    other_frames, word_frames, misfit, total_misfit = 0, 0, 0.0, 0.0
    for first_frame, first_word, steps in _search(clip.words, features, quiet):
        words += _words(clip, first_frame, first_word, steps)
        for step in steps:
            total_misfit += step.misfit
            if step.unit.phone == OTHER:
                other_frames += step.stop - step.start
            elif step.unit.phone in PHONES:
                word_frames += step.stop - step.start
                misfit += step.misfit
    if not words:
        return Reading()
    return Reading(
        _meet_voice_edges(words, clip.voice),
        other_frames * STEP_S,
        misfit / word_frames,
        _better_rival(clip, features, quiet, total_misfit) if clip.rivals else None,
    )


def _search(
    words: Sequence[Variants], features: NDArray[np.float32], quiet: NDArray[np.bool_]
) -> Iterator[tuple[int, int, list[Step]]]:
    """Each window's first frame and first word, from which its steps count, and the steps."""
    frame, word, last = 0, 0, False
    while not last:
        window = slice(frame, frame + _WINDOW_FRAMES)
        last = window.stop >= len(quiet)
        first = max(word - _WORDS_BEHIND, 0)
        graph = WordGraph(words[first : word + _WORDS_AHEAD], len(words) >= _FEWEST_WORDS_TO_SKIP)
        steps = graph.best_path(features[:, :, window], quiet[window], word - first, last)
        if not last:
            steps, word = _settled(steps)
            word += first
        yield frame, first, steps
        frame += steps[-1].stop if steps else 0


def _settled(steps: list[Step]) -> tuple[list[Step], int]:
    """The steps that later speech will not change, and the word that comes next."""
    cut = max(
        index
        for index, step in enumerate(steps)
        if step.unit.place == 0 and step.start < _SETTLED_FRAMES
    )
    step = steps[cut]
    if step.unit.phone not in PHONES:
        part = replace(step, stop=min(step.stop - 1, _SETTLED_FRAMES))
        if part.stop - part.start > 2:
            return [*steps[:cut], part], step.unit.word
    # One word that fills a whole window is no word, and the search must move on.
    return (steps[:cut], step.unit.word) if cut else (steps[:1], step.unit.word + 1)


def _words(clip: Clip, first_frame: int, first_word: int, steps: list[Step]) -> list[AlignedWord]:
    if len(steps) < 2 and not any(step.unit.phone in PHONES for step in steps):
        return []
    frames = steps[-1].stop
    scores = np.concatenate([step.scores[:, :frames] for step in steps])
    samples = clip.samples[first_frame * STEP : (first_frame + frames) * STEP]
    inner = soft_boundaries(scores, samples) / STEP_S if len(steps) > 1 else np.empty(0)
    starts_s = np.r_[clip.frame_starts_s, clip.frame_starts_s[-1] + STEP_S]
    edges = first_frame + np.r_[0, inner, frames]
    edges_s = (starts_s[edges.astype(int)] + edges % 1 * STEP_S).tolist()
    found: list[tuple[int, list[AlignedPhone]]] = []
    for step, start_s, end_s in zip(steps, edges_s, edges_s[1:], strict=False):
        if step.unit.phone in PHONES:
            if step.unit.place == 0:
                found.append((first_word + step.unit.word, []))
            found[-1][1].append(AlignedPhone(step.unit.phone, start_s, end_s))
    return [AlignedWord(index, tuple(phones)) for index, phones in found]


def _meet_voice_edges(
    words: list[AlignedWord], voice: Sequence[VoiceSpan]
) -> tuple[AlignedWord, ...]:
    """Beside a pause, the signal shows the edge of a word better than the model does."""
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
            phones[0] = replace(phones[0], start_s=onset_s)
        offset_s = _nearest(offsets_s, word.end_s)
        if word.end_s < latest_s and phones[-1].start_s + _SHORTEST_PHONE_S < offset_s < latest_s:
            phones[-1] = replace(phones[-1], end_s=offset_s)
        met.append(AlignedWord(word.index, tuple(phones)))
    return tuple(met)


def _nearest(edges_s: NDArray[np.float64], time_s: float) -> float:
    edge_s = float(edges_s[np.abs(edges_s - time_s).argmin()])
    return edge_s if abs(edge_s - time_s) < _EDGE_REACH_S else time_s


def _better_rival(
    clip: Clip, features: NDArray[np.float32], quiet: NDArray[np.bool_], misfit: float
) -> str | None:
    names = {phones: name for name, variants in clip.rivals.items() for phones in variants}
    variants = [phones for phones in names if phones not in clip.words[-1]]
    if not variants or len(quiet) > _WINDOW_FRAMES:
        return None
    steps = WordGraph([*clip.words[:-1], variants], free=False).best_path(features, quiet)
    if not steps or sum(step.misfit for step in steps) > misfit - _RIVAL_MARGIN:
        return None
    return names[variants[[s.unit.variant for s in steps if s.unit.phone in PHONES][-1]]]
