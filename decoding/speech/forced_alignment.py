"""The time of each word and phone, given what was to be said."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from decoding.speech.acoustic_model import fit_transform, transformed
from decoding.speech.boundaries import soft_boundaries
from decoding.speech.cepstra import STEP, STEP_S, cepstra, with_slopes
from decoding.speech.clip import Clip
from decoding.speech.foreign_boundaries import SpeakerPhones, foreign_boundaries
from decoding.speech.passage_search import WINDOW_FRAMES, Window, search
from decoding.speech.reading import AlignedPhone, AlignedWord, Reading
from decoding.speech.voice_edges import check_voice, meet_voice_edges
from decoding.speech.word_graph import WordGraph
from decoding.threads import in_threads

_RIVAL_MARGIN = 10.0
_GOOD_MISFIT, _CLOSE_MISFIT = 1.5, 0.3
_ADAPTING_FRAMES, _ADAPTING_ROUNDS = 2000, 2
_FEWEST_ADAPTING_FRAMES = 150
_FIRST_LEEWAY = 3.0
_CLIPS_AT_ONCE = 4


def align_clips(clips: Sequence[Clip]) -> list[Reading]:
    """Align clips of one speaker and microphone, whose colouring is measured over them all."""
    heard = {clip: cepstra(clip.samples) for clip in clips if len(clip.samples) and clip.words}
    if not heard:
        return [Reading() for _ in clips]
    mean = np.concatenate(list(heard.values()), axis=1).mean(axis=1, keepdims=True)
    features = {clip: with_slopes(values - mean) for clip, values in heard.items()}
    # An English recording that begins by fitting as it is gains nothing from adapting.
    if len(clips) == 1 and not clips[0].foreign:
        windows = search(clips[0], features[clips[0]], 0)
        if _fits(first := next(windows), clips[0]):
            return [_read(clips[0], features[clips[0]], 0, chain([first], windows), None)]
    leeway = _FIRST_LEEWAY
    for _ in range(_ADAPTING_ROUNDS):
        features, leeway = _adapted(features, leeway)

    def find(clip: Clip) -> list[Window]:
        return list(search(clip, features[clip], leeway))

    foreign = [clip for clip in features if clip.foreign]
    found = dict(zip(foreign, in_threads(find, foreign), strict=True))
    aligned = [(features[c][0, :, w.first_frame :], w.steps) for c in found for w in found[c]]
    speaker = SpeakerPhones(aligned) if aligned else None

    def read(clip: Clip) -> Reading:
        if clip in found:
            return _read(clip, features[clip], leeway, found[clip], speaker)
        return _read(clip, features[clip], leeway, search(clip, features[clip], leeway), None)

    readings = dict(zip(features, in_threads(read, features), strict=True))
    if len(readings) > 1:  # Only other clips can show that a poor fit is the voice's doing.
        readings = {c: replace(r, misfit=r.misfit - leeway) for c, r in readings.items()}
    return [readings.get(clip, Reading()) for clip in clips]


def _fits(window: Window, clip: Clip) -> bool:
    """Slips are believed only from a voice that the model knows well."""
    said = [s.unit.word for s in window.steps if s.unit.in_word and s.unit.place == 0]
    expected = len(clip.words) if len(clip.frame_starts_s) <= WINDOW_FRAMES else len(said)
    slipped = said != list(range(expected)) or window.other_frames
    return window.other_frames < WINDOW_FRAMES / 20 and window.misfit < (
        _CLOSE_MISFIT if slipped else _GOOD_MISFIT
    )


def _adapted(
    features: dict[Clip, NDArray[np.float32]], leeway: float
) -> tuple[dict[Clip, NDArray[np.float32]], float]:
    """Adapt to the first speech. Also gives how badly its phones fitted before, typically."""
    frames, senones, misfits = [], [], []
    for values, window in _first_windows(features, leeway):
        for step in window.steps:
            if step.unit.in_word:
                frames.append(values[:, :, step.start : step.stop])
                senones += step.senones.tolist()
                misfits.append(step.misfit / step.frames)
        if len(senones) > _ADAPTING_FRAMES:
            break
    if len(senones) < _FEWEST_ADAPTING_FRAMES:
        return features, 0.0
    transform = fit_transform(np.concatenate(frames, axis=2), np.array(senones))
    moved = {clip: transformed(values, transform) for clip, values in features.items()}
    return moved, max(float(np.median(misfits)), 0.0)


def _first_windows(
    features: dict[Clip, NDArray[np.float32]], leeway: float
) -> Iterator[tuple[NDArray[np.float32], Window]]:
    """A few clips at a time, since the first ones may be enough."""

    def first(clip: Clip) -> tuple[NDArray[np.float32], Window]:
        return features[clip], next(search(clip, features[clip], leeway))

    clips = list(features)
    for at in range(0, len(clips), _CLIPS_AT_ONCE):
        yield from in_threads(first, clips[at : at + _CLIPS_AT_ONCE])


def _read(
    clip: Clip,
    features: NDArray[np.float32],
    leeway: float,
    windows: Iterable[Window],
    speaker: SpeakerPhones | None,
) -> Reading:
    """`speaker` is given for a clip that is not English."""
    words: list[AlignedWord] = []
    other_frames, word_frames, misfit, total_misfit = 0, 0, 0.0, 0.0
    for window in windows:
        words += _words(clip, window, features, speaker)
        other_frames += window.other_frames
        for step in window.steps:
            total_misfit += step.misfit
            if step.unit.in_word:
                word_frames += step.frames
                misfit += step.misfit
    if not words:
        return Reading()
    rival = _better_rival(clip, features, window, leeway, total_misfit) if clip.rivals else None
    misfit /= word_frames
    # Stand-ins never fit as closely as a language's own phones.
    fits = not rival and misfit <= _GOOD_MISFIT + (1 + leeway if speaker else 0)
    voice = check_voice(clip, words) if fits else clip.voice
    met = meet_voice_edges(words, voice)
    return Reading(met, tuple(voice), other_frames * STEP_S, misfit, rival)


def _words(
    clip: Clip, window: Window, features: NDArray[np.float32], speaker: SpeakerPhones | None
) -> list[AlignedWord]:
    first_frame, steps = window.first_frame, window.steps
    if not any(step.unit.in_word for step in steps):
        return []
    frames = steps[-1].stop
    samples = clip.samples[first_frame * STEP : (first_frame + frames) * STEP]
    if len(steps) == 1:
        inner = np.empty(0)
    elif speaker:
        inner = foreign_boundaries(steps, features[0, :, first_frame:], samples, speaker) / STEP_S
    else:
        scores = np.concatenate([step.scores[:, :frames] for step in steps])
        rough = np.array([0, *(step.stop for step in steps)])
        inner = soft_boundaries(scores, samples, rough) / STEP_S
    starts_s = np.r_[clip.frame_starts_s, clip.frame_starts_s[-1] + STEP_S]
    edges = first_frame + np.r_[0, inner, frames]
    edges_s = (starts_s[edges.astype(int)] + edges % 1 * STEP_S).tolist()
    found: list[tuple[int, list[AlignedPhone]]] = []
    for step, start_s, end_s in zip(steps, edges_s, edges_s[1:], strict=False):
        if step.unit.in_word:
            if step.unit.place == 0:
                found.append((window.first_word + step.unit.word, []))
            found[-1][1].append(AlignedPhone(step.unit.phone, start_s, end_s))
    return [AlignedWord(index, tuple(phones)) for index, phones in found]


def _better_rival(
    clip: Clip, features: NDArray[np.float32], heard: Window, leeway: float, misfit: float
) -> str | None:
    names = {phones: name for name, variants in clip.rivals.items() for phones in variants}
    variants = [phones for phones in names if phones not in clip.words[-1]]
    if not variants or len(clip.frame_starts_s) > WINDOW_FRAMES:
        return None
    graph = WordGraph([*clip.words[:-1], variants], False, leeway, heard.best_scores)
    steps = graph.best_path(features, clip.quiet)
    if not steps or sum(step.misfit for step in steps) > misfit - _RIVAL_MARGIN:
        return None
    return names[variants[[s.unit.variant for s in steps if s.unit.in_word][-1]]]
