"""Finds the troughs that pass a threshold in high-passed traces, and cuts out their waveforms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

Trace = NDArray[np.float32]

_ORDER = 4
_MEDIAN_OF_ABSOLUTE_GAUSSIAN = 0.6745
_DEAD_TIME_S = 0.001
_BEFORE_TROUGH_S = 0.0005
_AFTER_TROUGH_S = 0.0011
_ALIGNMENT_SMOOTHING_S = 0.00008
_ALIGNMENT_REACH_S = 0.00015


@dataclass(frozen=True)
class Background:
    deviation_uv: float
    """From the median size of the samples, which spikes barely move."""
    crossings_hz: float
    """How often the trace falls through zero."""

    def false_spikes_hz(self, threshold: float) -> float:
        """How often Gaussian noise alone falls this many deviations, by Rice's formula."""
        return float(self.crossings_hz * np.exp(-(threshold**2) / 2))


def high_pass(samples: Trace, rate_hz: float, cutoff_hz: float) -> Trace:
    """Samples by channels in, channels by samples out. Zero phase, so troughs keep their time."""
    traces = np.array(samples.T, dtype=np.float32, order="C")
    for trace in traces:
        known = np.isfinite(trace)
        if not known.all():
            # A straight line across missing samples makes no step that could pass for a spike.
            places = np.flatnonzero(known)
            trace[:] = np.interp(np.arange(len(trace)), places, trace[known]) if known.any() else 0
    traces -= traces[:, :1].copy()
    sections = butter(_ORDER, cutoff_hz, "highpass", fs=rate_hz, output="sos").astype(np.float32)
    return np.asarray(sosfiltfilt(sections, traces))


def measure_background(trace: Trace, rate_hz: float) -> Background:
    falls = np.count_nonzero((trace[:-1] > 0) & (trace[1:] <= 0))
    deviation_uv = float(np.median(np.abs(trace))) / _MEDIAN_OF_ABSOLUTE_GAUSSIAN
    return Background(deviation_uv, float(falls * rate_hz / len(trace)))


def detect_spikes(
    trace: Trace, rate_hz: float, depth_uv: float
) -> tuple[NDArray[np.float64], Trace]:
    """The fractional sample of each trough below `-depth_uv`, and the waveform aligned on it."""
    dead_time = round(_DEAD_TIME_S * rate_hz)
    troughs = find_peaks(np.where(trace < -depth_uv, -trace, 0), distance=dead_time)[0]
    offsets = np.arange(-round(_BEFORE_TROUGH_S * rate_hz), round(_AFTER_TROUGH_S * rate_hz))
    room = offsets[-1] + dead_time
    troughs = troughs[(troughs >= room) & (troughs < len(trace) - room)]
    centres = troughs + _alignment(trace, troughs, rate_hz)
    return centres, _interpolate(trace, centres, offsets)


def _alignment(trace: Trace, troughs: NDArray[np.intp], rate_hz: float) -> NDArray[np.float64]:
    """How far the smoothed trough is from the lowest sample.

    Noise moves the lowest sample about, and one unit cut at two offsets would sort as two.
    """
    reach = max(1, round(_ALIGNMENT_REACH_S * rate_hz))
    around = trace[troughs[:, None] + np.arange(-3 * reach, 3 * reach + 1)]
    smooth = gaussian_filter1d(around, _ALIGNMENT_SMOOTHING_S * rate_hz, axis=1)
    lowest = 2 * reach + smooth[:, 2 * reach : 4 * reach + 1].argmin(axis=1)
    left, middle, right = (smooth[np.arange(len(lowest)), lowest + step] for step in (-1, 0, 1))
    vertex = (left - right) / (2 * np.maximum(left - 2 * middle + right, 1e-12))
    return np.asarray(lowest - 3 * reach + np.clip(vertex, -0.5, 0.5))


def _interpolate(trace: Trace, centres: NDArray[np.float64], offsets: NDArray[np.intp]) -> Trace:
    """Cubic (Catmull-Rom) interpolation at each centre plus each offset."""
    whole = np.floor(centres).astype(np.intp)[:, None]
    part = centres[:, None] - whole
    a, b, c, d = (trace[whole + offsets + step] for step in (-1, 0, 1, 2))
    bend = 2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a)
    return np.asarray(b + part / 2 * (c - a + part * bend), dtype=np.float32)
