from .classifiers.anova import BestElectrode
from .classifiers.f_threshold import FThreshold
from .classifiers.matched_filter import MatchedFilter
from .classifiers.mrmr import MrmrSelector
from .classifiers.screening import ElectrodeScreen
from .classifiers.sparse_logistic import SparseLogisticRegression
from .features.bands import fit_band
from .features.baseline_spectra import baseline_scored_power
from .features.burg import burg_features
from .features.epochs import EventFeatures, cut_epochs
from .features.gabor_traces import gabor_traces
from .features.high_gamma import high_gamma
from .general.decoder import decode_events
from .mapping.detection import decode_task_or_baseline
from .results import (
    Bars,
    Confusion,
    Curves,
    ElectrodeMap,
    Examples,
    Method,
    Note,
    Result,
    Score,
    Table,
    Templates,
    TooFewTrials,
)
from .signals import Signal, SpikeTrain
from .statistics.folds import Design, stretch_folds
from .statistics.permutations import permutation_null
from .statistics.relabelling import swapped_groups
from .statistics.scoring import accuracy_interval, class_separation, make_score

__all__ = [
    "Bars",
    "BestElectrode",
    "Confusion",
    "Curves",
    "Design",
    "ElectrodeMap",
    "ElectrodeScreen",
    "EventFeatures",
    "Examples",
    "FThreshold",
    "MatchedFilter",
    "Method",
    "MrmrSelector",
    "Note",
    "Result",
    "Score",
    "Signal",
    "SparseLogisticRegression",
    "SpikeTrain",
    "Table",
    "Templates",
    "TooFewTrials",
    "accuracy_interval",
    "baseline_scored_power",
    "burg_features",
    "class_separation",
    "cut_epochs",
    "decode_events",
    "decode_task_or_baseline",
    "fit_band",
    "gabor_traces",
    "high_gamma",
    "make_score",
    "permutation_null",
    "stretch_folds",
    "swapped_groups",
]
