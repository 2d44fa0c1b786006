"""Small tasks for the virtual bedside."""

import numpy as np

from devices.virtual.settings import BedsideSettings
from devices.virtual.truth import Truth
from runner.virtual.simulation import simulate_session
from sessions.session import open_session
from sessions.trials import Blank, Block, Text, Trial

PHONES = {"p": "P", "k": "K", "u": "UW", "a": "AA"}


def phoneme_block(labels, cue_s=1.0, gap_s=1.0, response="aloud"):
    cues = (Text(text="x", duration_s=cue_s), Blank(duration_s=gap_s))
    trials = [
        Trial(label=label, cues=cues, response="rest")
        if label == "rest"
        else Trial(
            label=label,
            cues=cues,
            response=response,
            words=(label,),
            phones=(PHONES[label],),
            language=None,
        )
        for label in labels
    ]
    return Block(paradigm="test", settings={}, trials=tuple(trials))


def simulated(folder, labels=("a", "p", "rest", "u", "k"), response="aloud", **settings):
    return simulated_block(folder, phoneme_block(labels, response=response), **settings)


def simulated_block(folder, block, **settings):
    """A session whose patient makes no mistakes unless asked to, and its truth."""
    settings = BedsideSettings(**{"silent_fraction": 0, "wrong_fraction": 0, **settings})
    truth_path = folder.with_suffix(".truth")
    simulate_session(folder, [block], 1, settings, truth_path=truth_path)
    return open_session(folder), Truth(truth_path, folder)


def rising(values, threshold):
    return (np.flatnonzero((values[1:] > threshold) & (values[:-1] <= threshold)) + 1).tolist()
