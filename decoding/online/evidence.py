"""A test and an interval that stay valid however often one looks, and whenever one stops.

Both rest on Ville's inequality: a fair bettor's wealth reaches 20 times the stake in at most one
game in 20. See Ramdas, Grünwald, Vovk and Shafer (2023), arXiv 2210.01948.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import logsumexp

THRESHOLD = 20.0
_STAKES = np.array([0.25, 0.5, 0.75, 0.95])
# The stakes hold something back already, so the bets can be bolder than the classifier is.
_BOLDNESS = 1.5
_LARGEST_LOG = 690.0
_TILTS = np.outer([-1, 1], 2.0 ** np.arange(-3, 3)).reshape(-1, 1)
_ACCURACIES = np.linspace(0, 1, 1001)


class Evidence:
    """Against the null that a trial's signal says nothing of its label, given all before it."""

    def __init__(self) -> None:
        self._log_wealths = np.zeros(len(_STAKES))

    @property
    def value(self) -> float:
        return float(np.exp(np.minimum(self._log_wealths, _LARGEST_LOG)).mean())

    def bet(self, scores: Mapping[str, float], design: Mapping[str, float], label: str) -> None:
        """`scores` must have been made without this label, and `design` is what it was drawn from.

        Under the null the gain is 1 on average, whatever the scores are.
        """
        mean = sum(share * scores[other] ** _BOLDNESS for other, share in design.items())
        gain = scores[label] ** _BOLDNESS / mean
        self._log_wealths += np.log1p(_STAKES * (gain - 1))


def sequential_p_value(greatest_evidence: float) -> float:
    return 1 / max(greatest_evidence, 1.0)


def accuracy_interval(right: int, trials: int) -> tuple[float, float]:
    """Holds the mean chance of a hit so far at every look, in 95% of sessions.

    That chance may change from trial to trial, as it does while the classifier learns.
    """
    logs = _TILTS * right - trials * np.log1p(_ACCURACIES * np.expm1(_TILTS))
    kept = _ACCURACIES[logsumexp(logs, axis=0) < np.log(THRESHOLD * len(_TILTS))]
    return float(kept[0]), float(kept[-1])
