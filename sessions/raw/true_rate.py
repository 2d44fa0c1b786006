"""Measures a stream's rate, for the devices that state one rate and deliver another."""

import numpy as np
from numpy.typing import NDArray

_MOST_DRIFT = 0.002
"""No clock drifts further than this, so a larger error is a wrong rate."""
_LEAST_EVIDENCE_S = 0.05
_USUAL_DRIFT = 3e-4
_WINDOW_S = 2.5
_SHORT_WINDOW_S = 0.2
_FEWEST_WINDOWS = 6


def true_rate_hz(
    samples: NDArray[np.int64], times_s: NDArray[np.float64], stated_hz: float
) -> float:
    """The stated rate, unless the samples came steadily at another. Their times may be late."""
    known = np.isfinite(times_s)
    samples, times_s = samples[known], times_s[known]
    if len(samples) < _FEWEST_WINDOWS or not np.ptp(samples):
        return stated_hz
    period_s = 1 / stated_hz
    for _ in range(2):  # which readings were prompt depends on the rate
        window = min(_WINDOW_S / period_s, np.ptp(samples) / _FEWEST_WINDOWS)
        counts, spans_s = _spans(samples, times_s, period_s, window)
        if len(counts) < 3 or not 0.01 < stated_hz * (period_s := _usual(spans_s / counts)) < 100:
            return stated_hz
    error_s = abs(period_s - 1 / stated_hz)
    # Gaps and stalls lengthen some spans. A wrong rate changes all of them alike.
    misfits_s = np.abs(spans_s / counts - period_s)
    steady = misfits_s < error_s / 5
    is_wrong = error_s * stated_hz > _MOST_DRIFT and steady.mean() > 0.6
    # Blocks that are fetched at another pace than they are made creep too, by up to one block.
    creep_s = 1.25 * np.quantile(np.diff(samples), 0.9) * period_s
    longest_run = np.bincount(np.cumsum(~steady), counts * steady).max() / 2
    if not is_wrong or error_s * longest_run < max(_LEAST_EVIDENCE_S, creep_s):
        return stated_hz
    if _has_regular_losses(samples, times_s, period_s, stated_hz):
        return stated_hz
    # The creep cancels over many spans, so only those with a loss are left out.
    best = misfits_s <= np.maximum(5 * np.median(misfits_s), 0.7 * creep_s / counts)
    counts, spans_s = counts[best], spans_s[best]
    rate_hz = float(counts.sum() / spans_s.sum())
    doubt = float(2 * np.std(spans_s * rate_hz / counts) / np.sqrt(len(counts)))
    return _rounded(rate_hz, 1 / period_s, _USUAL_DRIFT + doubt)


def _spans(
    samples: NDArray[np.int64], times_s: NDArray[np.float64], period_s: float, window: float
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Samples and seconds from each window's promptest reading to that of the next but one."""
    windows = (samples - samples[0]) // window
    order = np.lexsort((times_s - samples * period_s, windows))
    prompt = order[np.flatnonzero(np.diff(windows[order], prepend=-1))]
    return samples[prompt[2:]] - samples[prompt[:-2]], times_s[prompt[2:]] - times_s[prompt[:-2]]


def _has_regular_losses(
    samples: NDArray[np.int64], times_s: NDArray[np.float64], period_s: float, stated_hz: float
) -> bool:
    """Losses every few seconds look like a lower rate, but between them the stated rate holds."""
    window_s = max(_SHORT_WINDOW_S, np.quantile(np.diff(times_s), 0.99))  # it must hold a delivery
    counts, spans_s = _spans(samples, times_s, period_s, window_s / period_s)
    return abs(_usual(spans_s / counts) - 1 / stated_hz) < abs(period_s - 1 / stated_hz) / 3


def _usual(values: NDArray[np.float64]) -> float:
    return float(np.median(values)) if len(values) else np.inf


def _rounded(mean_hz: float, median_hz: float, doubt: float) -> float:
    """A rate that a device can be set to, if one is that near. The clock's fit takes the rest."""
    for usual_hz in (f"{mean_hz:.2g}", 2 ** round(np.log2(mean_hz)), f"{mean_hz:.3g}"):
        if min(abs(float(usual_hz) / hz - 1) for hz in (mean_hz, median_hz)) <= doubt:
            return float(usual_hz)
    return float(f"{mean_hz:.6g}")
