"""Where the information about the vowels lies. These describe, and select nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from decoding import Bars, Curves, ElectrodeMap, Table, class_separation
from decoding.results import Figure
from paradigms.vowel_cv.analysis_features import MODALITY_NAMES, Features

_SOURCES_LISTED = 15
_SURVIVORS = "Surviving features (mean of the folds)"


def separation_map(features: Features, labels: NDArray[np.intp]) -> ElectrodeMap:
    channels = tuple(dict.fromkeys(features.channels))
    ratios = class_separation(features.values.astype(np.float32), labels)
    return ElectrodeMap(
        title=f"How well each electrode separates the vowels: {MODALITY_NAMES[features.modality]}",
        signal=features.stream,
        channels=channels,
        values=np.array([ratios[np.array(features.channels) == name].mean() for name in channels]),
        value_label="F ratio (about 1 with no effect)",
    )


def survivor_figures(
    features: Sequence[Features], survivals: NDArray[np.float64], end_s: float
) -> Iterator[Figure]:
    """`survivals` holds, for each of the joined features, the share of folds that kept it."""
    times_s = np.linspace(0, end_s, 97)[1::2]
    by_kind: dict[str, float] = defaultdict(float)
    by_time: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(len(times_s)))
    rows = []
    ends = np.cumsum([block.values[0].size for block in features])
    for block, part in zip(features, np.split(survivals, ends[:-1]), strict=True):
        modality = MODALITY_NAMES[block.modality]
        shares = part.reshape(len(block.sources), -1)
        covers = (times_s >= block.bins_s[:, :1]) & (times_s < block.bins_s[:, 1:])
        by_time[modality] += shares.sum(axis=0) @ covers
        for channel, source, count in zip(
            block.channels, block.sources, shares.sum(axis=1).tolist(), strict=True
        ):
            by_kind[modality if block.modality == "units" else f"{modality} {source}"] += count
            rows.append((modality, channel, source, round(count, 2)))

    yield Bars("Surviving features by modality and band", dict(by_kind), _SURVIVORS)
    yield Curves(
        "Surviving features by time", times_s, "Time from the cue (s)", dict(by_time), _SURVIVORS
    )
    rows.sort(key=lambda row: -row[3])
    yield Table(
        "Sources of the most surviving features",
        ("Modality", "Electrode", "Unit or band", _SURVIVORS),
        tuple(row for row in rows[:_SOURCES_LISTED] if row[3] > 0),
    )
