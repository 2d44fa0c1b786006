"""Finds the units of a wide-band signal around events, reading one piece at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from decoding.results import Unit
from decoding.signals import Signal, touches
from decoding.spikes.detection import (
    Background,
    Trace,
    detect_spikes,
    high_pass,
    measure_background,
)
from decoding.spikes.sorting import sort_waveforms
from decoding.threads import in_threads

_FEWEST_SPIKES = 20
# One neuron's waveforms vary by about one deviation of the background, and a little with its size.
_WIDEST_SPREAD = 3.0
_WIDEST_SHARE_OF_DEPTH = 0.2
_BACKGROUND_PIECES = 12
_SHORTEST_BACKGROUND_S = 0.05
_SETTLING_CYCLES = 5
# A flat channel leaves only rounding after the filter.
_QUIETEST_UV = 1e-3


@dataclass(frozen=True)
class SortingSettings:
    highpass_hz: float = 250.0
    threshold: float = 4.0
    most_units: int = 5
    refractory_s: float = 0.002


@dataclass(frozen=True)
class _Piece:
    start: int
    stop: int
    start_s: float
    stretch: tuple[int, int]


def holds_spikes(signal: Signal) -> bool:
    """Whether a signal is fast and wide enough to show the shape of a spike."""
    return signal.rate_hz >= 9000 and (signal.lowpass_hz or np.inf) >= 2500


def find_units(
    signal: Signal,
    events_s: NDArray[np.float64],
    window_s: tuple[float, float],
    held_out_s: Sequence[tuple[float, float]],
    settings: SortingSettings,
) -> tuple[Unit, ...]:
    """Each channel's units, the deepest first, with their spikes in the window of each event.

    Thresholds, components and clusters are fitted outside the spans `held_out_s`, and then applied
    everywhere. So a decoder of those spans is never tested on what the sorter learned from.
    Channels are not re-referenced, as an average would copy each spike into the other channels.
    """
    pieces = list(_pieces(signal, events_s, window_s))
    spans_s = np.reshape(held_out_s, (-1, 2))
    free = [part for piece in pieces for part in _outside(piece, spans_s, signal.rate_hz)]
    backgrounds = _backgrounds(signal, free, settings)
    if not backgrounds:
        return ()

    def detect(piece: _Piece) -> list[tuple[NDArray[np.float64], Trace]]:
        traces, lead = _filtered(signal, piece, settings)
        found = []
        for column, background in backgrounds.items():
            depth_uv = settings.threshold * background.deviation_uv
            samples, waveforms = detect_spikes(traces[column], signal.rate_hz, depth_uv)
            inside = (samples >= lead) & (samples < lead + piece.stop - piece.start)
            times_s = piece.start_s + (samples[inside] - lead) / signal.rate_hz
            found.append((times_s, waveforms[inside]))
        return found

    by_channel = zip(*in_threads(detect, pieces), strict=True)
    free_s = sum(part.stop - part.start for part in free) / signal.rate_hz

    def sort(item: tuple[int, Sequence[tuple[NDArray[np.float64], Trace]]]) -> list[Unit]:
        column, found = item
        times_s, waveforms = (np.concatenate(part) for part in zip(*found, strict=True))
        fitted = ~touches(times_s, times_s, spans_s)
        if fitted.sum() < _FEWEST_SPIKES:
            return []
        background = backgrounds[column]
        scaled = waveforms / np.float32(background.deviation_uv)
        clusters = sort_waveforms(scaled, fitted, settings.most_units)
        members = (clusters == cluster for cluster in np.unique(clusters))
        units = [
            Unit(
                channel=signal.channels[column],
                spike_times_s=times_s[own],
                waveform_uv=waveforms[own].mean(axis=0, dtype=np.float64),
                waveform_sd_uv=waveforms[own].std(axis=0, dtype=np.float64),
                refractory_violations=refractory_violations(times_s[own], settings.refractory_s),
            )
            for own in members
            if _is_unit(scaled[own & fitted], free_s, background, settings.threshold)
        ]
        return sorted(units, key=lambda unit: unit.waveform_uv.min())

    by_column = in_threads(sort, zip(backgrounds, by_channel, strict=True))
    return tuple(unit for units in by_column for unit in units)


def _is_unit(scaled: Trace, seconds: float, background: Background, threshold: float) -> bool:
    """Tells a unit from the background's own troughs, and from collisions and artefacts."""
    if len(scaled) < _FEWEST_SPIKES:
        return False
    depth = -scaled.mean(axis=0).min()
    as_rare_as_noise = len(scaled) < 2 * seconds * background.false_spikes_hz(threshold)
    is_noise = depth < threshold + 1 and as_rare_as_noise
    is_shapeless = scaled.std(axis=0).mean() > max(_WIDEST_SPREAD, _WIDEST_SHARE_OF_DEPTH * depth)
    return not (is_noise or is_shapeless)


def _pieces(
    signal: Signal, events_s: NDArray[np.float64], window_s: tuple[float, float]
) -> Iterator[_Piece]:
    """The windows, trimmed so that they neither overlap nor cross a gap."""
    ordered_s, done = np.sort(events_s), 0
    for event_s, sample in zip(ordered_s, signal.sample_at(ordered_s), strict=True):
        for begin, end in signal.stretches:
            if not begin <= sample < end:
                continue
            start = max(begin, done, ceil(sample + window_s[0] * signal.rate_hz))
            stop = min(end, ceil(sample + window_s[1] * signal.rate_hz))
            if start < stop and end - begin >= _SHORTEST_BACKGROUND_S * signal.rate_hz:
                yield _Piece(start, stop, event_s + (start - sample) / signal.rate_hz, (begin, end))
                done = stop


def _outside(piece: _Piece, spans_s: NDArray[np.float64], rate_hz: float) -> Iterator[_Piece]:
    length = piece.stop - piece.start
    spans = np.clip(np.ceil((spans_s - piece.start_s) * rate_hz), 0, length).astype(int)
    inside = spans[(spans[:, 1] > 0) & (spans[:, 0] < length)].tolist()
    reached = 0
    for start, stop in [*sorted(inside), [length, length]]:
        if start > reached:
            start_s = piece.start_s + reached / rate_hz
            yield _Piece(piece.start + reached, piece.start + start, start_s, piece.stretch)
        reached = max(reached, stop)


def _filtered(signal: Signal, piece: _Piece, settings: SortingSettings) -> tuple[Trace, int]:
    """Channels by samples, with margins in which the filter settles, and the piece's start."""
    margin = round(max(_SETTLING_CYCLES / settings.highpass_hz, 0.005) * signal.rate_hz)
    start = max(piece.stretch[0], piece.start - margin)
    samples = signal.read(start, min(piece.stretch[1], piece.stop + margin))
    return high_pass(samples, signal.rate_hz, settings.highpass_hz), piece.start - start


def _backgrounds(
    signal: Signal, pieces: Sequence[_Piece], settings: SortingSettings
) -> dict[int, Background]:
    """For each live channel, the median background of pieces spread over the recording."""
    long = [p for p in pieces if p.stop - p.start >= _SHORTEST_BACKGROUND_S * signal.rate_hz]

    def measure(piece: _Piece) -> list[Background]:
        traces, lead = _filtered(signal, piece, settings)
        inside = traces[:, lead : lead + piece.stop - piece.start]
        return [measure_background(trace, signal.rate_hz) for trace in inside]

    measured = in_threads(measure, long[:: max(1, len(long) // _BACKGROUND_PIECES)])
    medians = (
        sorted(channel, key=lambda background: background.deviation_uv)[len(channel) // 2]
        for channel in zip(*measured, strict=True)
    )
    return {column: one for column, one in enumerate(medians) if one.deviation_uv > _QUIETEST_UV}


def count_spikes(
    times_s: NDArray[np.float64], events_s: NDArray[np.float64], bins_s: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Events by bins, for sorted spike times. Each bin is a start and a stop, from the event."""
    before = np.searchsorted(times_s, events_s[:, None, None] + bins_s)
    return np.asarray(before[..., 1] - before[..., 0], dtype=np.float64)


def refractory_violations(times_s: NDArray[np.float64], refractory_s: float) -> float:
    """The fraction of a sorted train's intervals that are too short for one neuron."""
    return float(np.mean(np.diff(times_s) < refractory_s)) if len(times_s) > 1 else 0.0
