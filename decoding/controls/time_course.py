"""Decoding over time, locked to the cue and to the voice."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from decoding.controls.frames import AFTER, CUE, FRAME_S, Frames, Values
from decoding.results import Curves
from decoding.statistics.permutations import Labels

_WINDOW = 2
_BEFORE_VOICE = 12


def time_courses(frames: Frames, labellings: Labels) -> Iterator[Curves]:
    """Each point decodes two frames, and is drawn at their end: it holds nothing later."""
    values = frames.changes
    reach = int(np.median(frames.voice)) + AFTER
    locks = {"cue": (values[:, CUE - 4 : reach], -4)}
    if frames.trials.heard.all():
        before = min(_BEFORE_VOICE, int(frames.voice.min()))
        before -= before % _WINDOW
        locks["voice"] = frames.around_voice(values, -before, AFTER), -before
    for lock, (own, first) in locks.items():
        ends = np.arange(_WINDOW, own.shape[1] + 1, _WINDOW)
        windows = (own[:, end - _WINDOW : end].mean(axis=1) for end in ends)
        accuracies = 100 * np.column_stack([_accuracies(one, labellings) for one in windows])
        null = accuracies[1:]
        yield Curves(
            title=f"Decoding over time, locked to the {lock}",
            x=(first + ends) * FRAME_S,
            x_label=f"End of a {1000 * _WINDOW * FRAME_S:.0f} ms window, from the {lock} (s)",
            lines={"Nearest class mean": accuracies[0]},
            y_label="Correct, without rest (%)",
            levels={
                "chance": float(null.mean()),
                "p = 0.05, corrected for time": float(np.quantile(null.max(axis=1), 0.95)),
            },
        )


def _accuracies(window: Values, labellings: Labels) -> NDArray[np.float64]:
    """Leave-one-out, for all labellings from one matrix of the trials' products."""
    centred = window - window.mean(axis=0)
    products = centred @ centred.T
    np.fill_diagonal(products, 0)
    trials, classes = len(window), labellings.max() + 1
    member = (labellings[:, None] == np.arange(classes)[:, None]).astype(np.float32)
    sums = (member.reshape(-1, trials) @ products).reshape(member.shape)
    others = np.maximum(member.sum(axis=2, keepdims=True) - member, 1)
    within = np.sum(sums * member, axis=2, keepdims=True) - 2 * sums * member
    nearness = sums / others - within / np.maximum(others * (others - 1), 1) / 2
    return np.asarray(np.mean(nearness.argmax(axis=1) == labellings, axis=1))
