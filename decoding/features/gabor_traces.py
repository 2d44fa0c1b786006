"""Smoothed log power in one band around events, as Ramsey et al. (2018) computed it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal.windows import tukey

from decoding.features.bands import Band
from decoding.features.epochs import EventFeatures, cut_epochs
from decoding.features.gabor import GaborBank, reach_hz, reach_s
from decoding.features.line_noise import HumFit, line_harmonics
from decoding.signals import Signal
from decoding.threads import in_threads

# Fading a piece in and out keeps its strong low frequencies from leaking into the band.
_FADE_S = 0.1
# The paper keeps every sample, but a trace smoothed over 100 ms holds no more than these.
_STEP_S = 0.025


def gabor_traces(
    signal: Signal,
    events_s: ArrayLike,
    runs: ArrayLike,
    *,
    band_hz: Band,
    window_s: tuple[float, float],
    width_cycles: float = 4.0,
    smoothing_s: float = 0.1,
) -> EventFeatures:
    """The course of one band's log power around each event, after Ramsey et al. (2018).

    The magnitudes of Gabor wavelets at each Hz are summed, z-scored and smoothed. `runs` gives each
    event's run, and a run has one mean and one deviation for all electrodes together. Pass the band
    through `fit_band` first.
    """
    margin_s = smoothing_s / 2 + reach_s(band_hz[0], width_cycles) + _FADE_S
    epochs = cut_epochs(signal, events_s, (window_s[0] - margin_s, window_s[1] + margin_s))
    samples, rate_hz = len(epochs.times_s), signal.rate_hz
    top_hz = band_hz[1] + reach_hz(band_hz[1], width_cycles)
    harmonics_hz = line_harmonics(signal.line_hz, rate_hz, top_hz)
    hum = HumFit(samples, rate_hz, harmonics_hz, degree=2)
    fade = tukey(samples, 2 * _FADE_S * rate_hz / samples).astype(np.float32)
    frequencies_hz = np.arange(band_hz[0], band_hz[1] + 1e-6, dtype=np.float64)
    bank = GaborBank(samples, rate_hz, frequencies_hz, width_cycles, harmonics_hz)

    times_s = np.linspace(*window_s, 1 + max(1, round((window_s[1] - window_s[0]) / _STEP_S)))
    smoother = _moving_average(bank.times_s + epochs.times_s[0], bank.step_s, times_s, smoothing_s)
    inside = smoother.any(axis=1)
    values = np.empty((len(epochs), len(epochs.channels), len(times_s)), dtype=np.float32)
    means, variances = np.empty(len(epochs)), np.empty(len(epochs))

    def fill(row: int) -> None:
        piece = epochs[row]
        hum.subtract(piece)
        piece *= fade
        # Bridged electrodes can cancel to exactly zero in the common average.
        power = np.log(np.maximum(bank.magnitude(piece)[:, inside], 1e-20))
        means[row], variances[row] = power.mean(dtype=np.float64), power.var(dtype=np.float64)
        values[row] = power @ smoother[inside]

    in_threads(fill, range(len(epochs)))
    run_of = np.asarray(runs)[epochs.kept]
    for run in np.unique(run_of):
        rows = run_of == run
        deviation = np.sqrt(variances[rows].mean() + means[rows].var())
        values[rows] = (values[rows] - means[rows].mean()) / (deviation or 1.0)
    method = (
        f"The magnitudes of Gabor wavelets ({width_cycles:g} wavelengths wide) at each Hz from "
        f"{band_hz[0]:g} to {band_hz[1]:.0f} Hz were summed after notch filtering. Their log was "
        f"z-scored in each run, smoothed over {1000 * smoothing_s:g} ms, and cut from "
        f"{window_s[0]:g} to {window_s[1]:g} s."
    )
    return EventFeatures(values, epochs.kept, epochs.channels, times_s, method, epochs.notes)


def _moving_average(
    from_s: NDArray[np.float64], step_s: float, to_s: NDArray[np.float64], width_s: float
) -> NDArray[np.float32]:
    """Weights, old times by new: how much of each old step lies in each new window."""
    distance_s = np.abs(from_s[:, None] - to_s)
    overlap_s = np.clip((max(width_s, step_s) + step_s) / 2 - distance_s, 0, step_s)
    return np.asarray(overlap_s / overlap_s.sum(axis=0), dtype=np.float32)
