from .features.epochs import cut_epochs
from .general.decoder import decode_events
from .results import Confusion, Curves, ElectrodeMap, Method, Note, Result, Score, TooFewTrials
from .signals import Signal
from .statistics.permutations import permutation_null
from .statistics.scoring import accuracy_interval

__all__ = [
    "Confusion",
    "Curves",
    "ElectrodeMap",
    "Method",
    "Note",
    "Result",
    "Score",
    "Signal",
    "TooFewTrials",
    "accuracy_interval",
    "cut_epochs",
    "decode_events",
    "permutation_null",
]
