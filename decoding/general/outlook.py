"""Reads the learning curve for the operator: would another run help?"""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from decoding.results import Outlook, Score

_WHO = "the general decoder"
_CEILING = 0.95
# A smaller gain is not worth the patient's time.
_WORTHWHILE_GAIN = 0.05


def outlook(score: Score, gains: NDArray[np.float64]) -> Outlook:
    """`gains` is each group's share of the rise from half of the training data to all of it."""
    if score.p_value > 0.05:
        return Outlook(
            None,
            "The general decoder is at chance, so its learning curve cannot say whether another "
            "run would help. Check the electrodes, the alignment and the patient's responses.",
        )
    if score.score >= _CEILING:
        return Outlook(False, f"Another run would add little to {_WHO}: it is near perfect.")
    gain = float(gains.sum())
    # Student's t, since the groups can be as few as the folds.
    margin = float(stats.t.isf(0.05, len(gains) - 1) * gains.std(ddof=1) * np.sqrt(len(gains)))
    change = (
        f"going from half of the data to all of it changed its score by {100 * gain:+z.0f} points "
        f"(90% interval {100 * (gain - margin):+z.0f} to {100 * (gain + margin):+z.0f})"
    )
    if gain + margin < _WORTHWHILE_GAIN:
        return Outlook(False, f"Another run would add little to {_WHO}: {change}.")
    if gain - margin > 0:
        return Outlook(True, f"Another run would probably help {_WHO}: {change}.")
    return Outlook(None, f"It is not clear whether another run would help {_WHO}: {change}.")
