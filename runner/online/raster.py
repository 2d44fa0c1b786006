"""High gamma by electrode and time, built up over the trials for the console."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sessions.folder import DERIVED, replace_file

RASTER = Path(DERIVED, "live-raster.json")


class Raster:
    """Each row's mean power over the trials, in dB from its level before the cue."""

    def __init__(self, rows: Sequence[str], edges_s: Sequence[float]) -> None:
        self.rows, self.edges_s, self.trials = rows, edges_s, 0
        self._sums = np.zeros((len(rows), len(edges_s) - 1))
        self._counts = np.zeros((len(rows), 1))

    def add(self, power: NDArray[np.float64]) -> None:
        level_db = 10 * np.log10(power)
        baseline_db = level_db[:, np.less(self.edges_s[:-1], 0)].mean(axis=1, keepdims=True)
        self._sums += np.nan_to_num(level_db - baseline_db)
        self._counts += np.isfinite(baseline_db)
        self.trials += 1

    @property
    def mean_db(self) -> NDArray[np.float64]:
        """Zero in a row that has had no signal."""
        return self._sums / np.maximum(self._counts, 1)


def write_raster(folder: Path, raster: Raster) -> None:
    content = {
        "trials": raster.trials,
        "rows": raster.rows,
        "edges_s": raster.edges_s,
        "mean_db": raster.mean_db.round(1).tolist(),
    }
    replace_file(folder / RASTER, json.dumps(content))
