"""Two information transfer rates, in bits per second, for choosing one of `choices`."""

from math import log, log2

from scipy.special import xlogy


def gross_rate(accuracy: float, choices: int, duration_s: float) -> float:
    """Mugler et al.'s (2014) rate. It counts every hit in full, so guessing earns bits too."""
    return log2(choices) * accuracy / duration_s


def wolpaw_rate(accuracy: float, choices: int, duration_s: float) -> float:
    """Wolpaw's rate, which takes errors to fall evenly. It is 0 at or below an even guess."""
    if accuracy <= 1 / choices:
        return 0.0
    missed = 1 - accuracy
    nats = xlogy(accuracy, accuracy) + xlogy(missed, missed / (choices - 1))
    return (log2(choices) + float(nats) / log(2)) / duration_s
