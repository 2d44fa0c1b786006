"""Picks results out of what a word analysis yields, and spoils its input."""

from dataclasses import replace

import numpy as np

from benchmarks.word_tasks import Rig
from decoding.results import Note, Score

RIGS = [Rig(500, 60), Rig(512, 50), Rig(1200, 60), Rig(2000, 50), Rig(9600, 60)]


def up_to_headline(results):
    """The headline, and the notes before it as one text."""
    notes = []
    for result in results:
        if isinstance(result, Score) and result.headline:
            return result, " ".join(notes)
        if isinstance(result, Note):
            notes.append(result.text)
    return None, " ".join(notes)


def by_name(results):
    """Scores by their analysis and figures by their title, each of which must come once."""
    titled = [result for result in results if hasattr(result, "title")]
    named = {getattr(result, "analysis", result.title): result for result in titled}
    assert len(named) == len(titled)
    return named


def with_dead_channels(data, flat=5, missing=6):
    (signal,) = data.signals

    def read(start, stop):
        samples = signal.read(start, stop)
        samples[:, flat], samples[:, missing] = 7, np.nan
        return samples

    return replace(data, signals=(replace(signal, read=read),))
