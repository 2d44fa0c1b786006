"""Searches a clip a window at a time, so that the time taken grows linearly with its length."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from decoding.speech.clip import Clip
from decoding.speech.word_graph import OTHER, Step, WordGraph

WINDOW_FRAMES, _SETTLED_FRAMES = 1000, 850
_WORDS_BEHIND, _WORDS_AHEAD = 12, 50
_WIDER = 6
_LOST_MISFIT = 1.5
_FEWEST_WORDS_TO_SKIP = 4


@dataclass(frozen=True)
class Window:
    """Its steps count frames and words from its own first ones."""

    first_frame: int
    first_word: int
    steps: list[Step]
    best_scores: NDArray[np.float32] | None
    """For another search of the same frames."""

    @property
    def other_frames(self) -> int:
        return sum(step.frames for step in self.steps if step.unit.phone == OTHER)

    @property
    def misfit(self) -> float:
        """For a frame of the words."""
        phones = [step for step in self.steps if step.unit.in_word]
        frames = sum(step.frames for step in phones)
        return sum(step.misfit for step in phones) / frames if frames else np.inf


def search(clip: Clip, features: NDArray[np.float32], leeway: float) -> Iterator[Window]:
    words, quiet = clip.words, clip.quiet
    frame, word, last = 0, 0, False
    while not last:
        frames = slice(frame, frame + WINDOW_FRAMES)
        last = frames.stop >= len(quiet)
        for reach in (1, _WIDER):  # The reader may have lost the place by a whole paragraph.
            first, stop = max(word - reach * _WORDS_BEHIND, 0), word + reach * _WORDS_AHEAD
            graph = WordGraph(words[first:stop], len(words) >= _FEWEST_WORDS_TO_SKIP, leeway)
            steps = graph.best_path(features[:, :, frames], quiet[frames], word - first, last)
            window = Window(frame, first, steps, graph.best_scores)
            found = (
                window.other_frames < WINDOW_FRAMES / 8 and window.misfit < _LOST_MISFIT + leeway
            )
            if found or (not first and stop >= len(words)):
                break
        if not last:
            steps, following = _settled(steps)
            frame, word = frame + steps[-1].stop, first + following
        yield replace(window, steps=steps)


def _settled(steps: list[Step]) -> tuple[list[Step], int]:
    """The steps that later speech will not change, and the word that comes next."""
    cut = max(
        index
        for index, step in enumerate(steps)
        if step.unit.place == 0 and step.start < _SETTLED_FRAMES
    )
    step = steps[cut]
    if not step.unit.in_word:
        part = replace(step, stop=min(step.stop - 1, _SETTLED_FRAMES))
        if part.frames > 2:
            return [*steps[:cut], part], step.unit.word
    # One word that fills a whole window is no word, and the search must move on.
    return (steps[:cut], step.unit.word) if cut else (steps[:1], step.unit.word + 1)
