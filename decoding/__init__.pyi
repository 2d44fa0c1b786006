from .epochs import cut_epochs
from .general import decode_events
from .permutations import permutation_null
from .results import Confusion, Curves, ElectrodeMap, Method, Note, Result, Score, TooFewTrials
from .scoring import accuracy_interval
from .signals import Signal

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
