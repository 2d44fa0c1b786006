"""The time of each word and phone, given what was to be said."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from decoding.speech.adaptation import fit_transform, transformed
from decoding.speech.boundaries import soft_boundaries
from decoding.speech.cepstra import STEP, STEP_S, cepstra, with_slopes
from decoding.speech.clip import Clip
from decoding.speech.phones import PHONES
from decoding.speech.reading import AlignedPhone, AlignedWord, Reading
from decoding.speech.voice_edges import check_onsets, meet_voice_edges
from decoding.speech.word_graph import OTHER, Step, WordGraph

_FEWEST_WORDS_TO_SKIP = 4
# A passage is searched a window at a time, so that the time taken grows linearly.
_WINDOW_FRAMES, _SETTLED_FRAMES = 2000, 1600
_WORDS_BEHIND, _WORDS_AHEAD = 20, 100
_RIVAL_MARGIN = 10.0
_GOOD_MISFIT = 1.5
_ADAPTING_FRAMES, _ADAPTING_ROUNDS = 2000, 2
_FEWEST_ADAPTING_FRAMES = 150
_FIRST_LEEWAY = 3.0


def align_clips(clips: Sequence[Clip]) -> list[Reading]:
    """Align clips of one speaker and microphone, whose colouring is measured over them all."""
    heard = {clip: cepstra(clip.samples) for clip in clips if len(clip.samples) and clip.words}
    if not heard:
        return [Reading() for _ in clips]
    mean = np.concatenate(list(heard.values()), axis=1).mean(axis=1, keepdims=True)
    features = {clip: with_slopes(values - mean) for clip, values in heard.items()}
    if len(clips) == 1 and len(clips[0].frame_starts_s) < _ADAPTING_FRAMES:
        # One sentence that fits as it is gains nothing from adapting.
        plain = _read(clips[0], features[clips[0]], 0)
        if [word.index for word in plain.words] == list(range(len(clips[0].words))) and (
            not plain.other_s and plain.misfit < _GOOD_MISFIT
        ):
            return [plain]
    leeway = _FIRST_LEEWAY
    for _ in range(_ADAPTING_ROUNDS):
        features, leeway = _adapted(features, leeway)
    return [_read(c, features[c], leeway) if c in heard else Reading() for c in clips]


def _adapted(
    features: dict[Clip, NDArray[np.float32]], leeway: float
) -> tuple[dict[Clip, NDArray[np.float32]], float]:
    """Adapt to the first speech. Also gives how badly its phones fitted before, typically."""
    frames, senones, misfits = [], [], []
    for clip, values in features.items():
        for step in next(_search(clip, values, leeway))[2]:
            if step.unit.phone in PHONES:
                frames.append(values[:, :, step.start : step.stop])
                senones += step.senones.tolist()
                misfits.append(step.misfit / (step.stop - step.start))
        if len(senones) > _ADAPTING_FRAMES:
            break
    if len(senones) < _FEWEST_ADAPTING_FRAMES:
        return features, 0.0
    transform = fit_transform(np.concatenate(frames, axis=2), np.array(senones))
    moved = {clip: transformed(values, transform) for clip, values in features.items()}
    return moved, max(float(np.median(misfits)), 0.0)


def _read(clip: Clip, features: NDArray[np.float32], leeway: float) -> Reading:
    words: list[AlignedWord] = []
    other_frames, word_frames, misfit, total_misfit = 0, 0, 0.0, 0.0
    for first_frame, first_word, steps in _search(clip, features, leeway):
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
    rival = _better_rival(clip, features, leeway, total_misfit) if clip.rivals else None
    misfit /= word_frames
    voice = clip.voice if rival or misfit > _GOOD_MISFIT else check_onsets(clip.voice, words)
    met = meet_voice_edges(words, voice)
    return Reading(met, tuple(voice), other_frames * STEP_S, misfit - leeway, rival)


def _search(
    clip: Clip, features: NDArray[np.float32], leeway: float
) -> Iterator[tuple[int, int, list[Step]]]:
    """Each window's first frame and first word, from which its steps count, and the steps."""
    words, quiet = clip.words, clip.quiet
    frame, word, last = 0, 0, False
    while not last:
        window = slice(frame, frame + _WINDOW_FRAMES)
        last = window.stop >= len(quiet)
        first = max(word - _WORDS_BEHIND, 0)
        graph = WordGraph(
            words[first : word + _WORDS_AHEAD], len(words) >= _FEWEST_WORDS_TO_SKIP, leeway
        )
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


def _better_rival(
    clip: Clip, features: NDArray[np.float32], leeway: float, misfit: float
) -> str | None:
    names = {phones: name for name, variants in clip.rivals.items() for phones in variants}
    variants = [phones for phones in names if phones not in clip.words[-1]]
    if not variants or len(clip.frame_starts_s) > _WINDOW_FRAMES:
        return None
    steps = WordGraph([*clip.words[:-1], variants], False, leeway).best_path(features, clip.quiet)
    if not steps or sum(step.misfit for step in steps) > misfit - _RIVAL_MARGIN:
        return None
    return names[variants[[s.unit.variant for s in steps if s.unit.phone in PHONES][-1]]]
