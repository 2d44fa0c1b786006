"""The general decoder's features: the slow potential, power in wide bands and spike counts.

They are taken in time bins around each event, and again around its voice if that is known.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.ndimage import convolve1d
from scipy.signal.windows import tukey

from decoding.features.bands import Band, fit_band
from decoding.features.epochs import Epochs, cut_epochs, shared_events
from decoding.features.line_noise import HumFit, line_harmonics, notch_gain
from decoding.results import Note
from decoding.signals import Signal, SpikeTrain
from decoding.spikes.trains import recorded_units
from decoding.spikes.units import count_spikes

MARGIN_S = 0.2
"""How far beyond the window the samples are read, on each side."""
VOICE_WINDOW_S = (-0.5, 0.6)
_FADE_S = 0.1
_FIELD_BANDS_HZ = ((8.0, 30.0), (30.0, 70.0), (70.0, 170.0))
_SPIKE_BAND_HZ = (300.0, 3000.0)
_HIGHEST_HUM_HZ = 200.0
# Band power needs a few cycles in a bin. Spike counts alone can be binned twice as finely.
_BIN_S = 0.1
_FEWEST_BINS, _MOST_BINS = 4, 12
_EPOCHS_FOR_THE_SLOPE, _STEEPEST_SLOPE = 6, 2.0
_DRIFT_SCALES_IN_EVENTS = (3, 6, 12, 24)


@dataclass(frozen=True, eq=False)
class Features:
    values: NDArray[np.float32]
    """Events by rows by time bins. A row is one unit, or one kind of feature of one electrode."""
    family_sizes: tuple[int, ...]
    """The rows come in families: one kind of feature, of every electrode of one signal."""
    signals: dict[str, tuple[tuple[str, ...], tuple[Band, ...]]]
    """Each signal's electrodes and bands. Its families are the slow potential, then each band."""
    kept: NDArray[np.intp]
    """Which of the events these are."""
    notes: tuple[Note, ...]
    units: tuple[SpikeTrain, ...] = ()
    """They are the last family."""
    bins: tuple[int, ...] = ()
    """How many bins lie around the event, and how many more around the voice."""


@dataclass(frozen=True, eq=False)
class _Look:
    """One window, at one time in each event."""

    times_s: NDArray[np.float64]
    edges_s: NDArray[np.float64]

    @property
    def window_s(self) -> tuple[float, float]:
        return float(self.edges_s[0]), float(self.edges_s[-1])


def general_features(
    signals: Sequence[Signal],
    events_s: ArrayLike,
    window_s: tuple[float, float],
    noun: str,
    *,
    units: Sequence[SpikeTrain] = (),
    delays_s: NDArray[np.float64] | None = None,
) -> Features:
    """The features of the events that every signal holds. No label is looked at.

    `delays_s` is the time from each event to its voice.
    """
    times_s, fineness = np.asarray(events_s, dtype=np.float64), 1 if signals else 2
    looks = [_Look(times_s, _edges_s(window_s, fineness))]
    if delays_s is not None:
        looks.append(_Look(times_s + delays_s, _edges_s(VOICE_WINDOW_S, fineness)))
    cuts = [[_cut(signal, look, noun) for look in looks] for signal in signals]
    notes = [note for cut in cuts for epochs in cut for note in epochs.notes]
    held = [reduce(np.intersect1d, [epochs.kept for epochs in cut]) for cut in cuts]
    names = [signal.name for signal in signals]
    if units:
        units, covered, unit_notes = recorded_units(
            units, [(look.times_s, look.window_s) for look in looks], noun
        )
        held, names, notes = [*held, covered], [*names, "the sorted units"], notes + unit_notes
    whole, kept = shared_events(held)
    notes += [
        Note(f"The general decoder did not use {name}: most of the {noun} are missing there.")
        for name, is_whole in zip(names, whole, strict=True)
        if not is_whole
    ]

    families, used = [], {}
    for cut in (cut for cut, is_whole in zip(cuts, whole, strict=False) if is_whole):
        signal, bands_hz = cut[0].signal, []
        for wanted_hz in _FIELD_BANDS_HZ + ((_SPIKE_BAND_HZ,) if signal.kind == "micro" else ()):
            band_hz, band_notes = fit_band(wanted_hz, signal)
            notes += band_notes
            bands_hz += [band_hz] if band_hz else []
        channels = tuple(name for name in cut[0].channels if name in cut[-1].channels)
        used[signal.name] = (channels, tuple(bands_hz))
        parts = [
            _field_values(*pair, bands_hz, channels, kept) for pair in zip(cut, looks, strict=True)
        ]
        families += list(np.concatenate(parts, axis=3).swapaxes(0, 1))
    units = tuple(units) if whole[-1] else ()
    if units:
        families.append(np.concatenate([_root_counts(units, look, kept) for look in looks], axis=2))
    values = np.concatenate(families, axis=1)
    if delays_s is not None and len(kept):
        _remove_untuned_responses(values, looks, delays_s[kept])
    return Features(
        values,
        tuple(family.shape[1] for family in families),
        used,
        kept,
        tuple(dict.fromkeys(notes)),
        units,
        tuple(len(look.edges_s) - 1 for look in looks),
    )


def without_drift(
    values: NDArray[np.float32], family_sizes: tuple[int, ...], events_s: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Each row less as much of its level as the neighbouring events predict. It uses no label.

    Where classes came in blocks, their differences would go with the drift.
    """
    order = np.argsort(events_s, kind="stable")
    centred = values - values.mean(axis=0)
    trends = []
    for levels in np.split(centred.mean(axis=2)[order], np.cumsum(family_sizes)[:-1], axis=1):
        candidates = [np.zeros_like(levels)]
        for scale in _DRIFT_SCALES_IN_EVENTS:
            kernel = np.exp(-0.5 * (np.arange(-3 * scale, 3 * scale + 1) / scale) ** 2)
            kernel[3 * scale] = 0
            trend = convolve1d(levels, kernel, axis=0, mode="constant")
            trend /= convolve1d(np.ones(len(levels)), kernel, mode="constant")[:, None]
            candidates.append(
                trend * np.clip(np.sum(trend * levels) / (np.sum(trend**2) or 1), 0, 1)
            )
        trends.append(candidates[np.argmin([np.sum((levels - c) ** 2) for c in candidates])])
    centred[order] -= np.hstack(trends)[..., None]
    return np.asarray(centred)


def _edges_s(window_s: tuple[float, float], fineness: int) -> NDArray[np.float64]:
    bins = int(np.clip(round((window_s[1] - window_s[0]) / _BIN_S), _FEWEST_BINS, _MOST_BINS))
    return np.linspace(*window_s, fineness * bins + 1, dtype=np.float64)


def _cut(signal: Signal, look: _Look, noun: str) -> Epochs:
    start_s, stop_s = look.window_s
    return cut_epochs(signal, look.times_s, (start_s - MARGIN_S, stop_s + MARGIN_S), noun=noun)


def _field_values(
    epochs: Epochs,
    look: _Look,
    bands_hz: list[Band],
    channels: tuple[str, ...],
    kept: NDArray[np.intp],
) -> NDArray[np.float32]:
    """Events by families by channels by bins."""
    shape = (len(epochs), 1 + len(bands_hz), len(epochs.channels), len(look.edges_s) - 1)
    values = np.empty(shape, dtype=np.float32)
    epochs.fill(values, _extractor(epochs, bands_hz, look.edges_s))
    return values[np.isin(epochs.kept, kept)][:, :, np.isin(epochs.channels, channels)]


def _root_counts(
    units: Sequence[SpikeTrain], look: _Look, kept: NDArray[np.intp]
) -> NDArray[np.float32]:
    """Events by units by bins. The root gives fast and slow firing about the same variance."""
    bins_s = np.column_stack([look.edges_s[:-1], look.edges_s[1:]])
    counts = [count_spikes(unit.times_s, look.times_s[kept], bins_s) for unit in units]
    return np.sqrt(np.stack(counts, axis=1) + 3 / 8, dtype=np.float32)


def _remove_untuned_responses(
    values: NDArray[np.float32], looks: Sequence[_Look], delays_s: NDArray[np.float64]
) -> None:
    """Subtracts from each row, in place, one response to every event and one to every voice.

    Seen from the voice, a response to the cue moves with the delay, and the other way round. Left
    in, it would tell apart classes that differ only in how soon they are said.
    """
    own_s = [(look.edges_s[:-1] + look.edges_s[1:]) / 2 for look in looks]
    from_event_s = np.hstack([np.tile(own_s[0], (len(values), 1)), own_s[1] + delays_s[:, None]])
    step_s = min(float(np.diff(look.edges_s)[0]) for look in looks)
    bumps = [np.tile(np.eye(values.shape[2]), (len(values), 1))]  # each bin's own level
    for times_s in (from_event_s, from_event_s - delays_s[:, None]):
        steps = times_s.reshape(-1, 1) / step_s
        bumps.append(np.exp(-((steps - np.union1d(np.floor(steps), np.ceil(steps))) ** 2)))
    axes, sizes, _ = np.linalg.svd(np.hstack(bumps), full_matrices=False)
    basis = axes[:, sizes > 1e-3 * sizes[0]].astype(np.float32)
    values -= values.mean(axis=(0, 2), keepdims=True)
    rows = values.transpose(0, 2, 1).reshape(len(basis), -1)
    fitted = basis @ (basis.T @ rows)
    values -= fitted.reshape(len(values), -1, values.shape[1]).transpose(0, 2, 1)


def _extractor(
    epochs: Epochs, bands_hz: list[Band], edges_s: NDArray[np.float64]
) -> Callable[[NDArray[np.float32]], NDArray[np.float32]]:
    samples, rate_hz = len(epochs.times_s), epochs.signal.rate_hz
    harmonics_hz = line_harmonics(epochs.signal.line_hz, rate_hz, _HIGHEST_HUM_HZ)
    hum = HumFit(samples, rate_hz, harmonics_hz)
    fade = tukey(samples, 2 * _FADE_S * rate_hz / samples).astype(np.float32)
    length = fft.next_fast_len(samples, real=True)
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    gain = notch_gain(frequencies_hz, harmonics_hz).astype(np.float32)
    typical = np.zeros(len(gain))
    rows = range(0, len(epochs), 1 + len(epochs) // _EPOCHS_FOR_THE_SLOPE)
    for row in rows:
        piece = epochs[row]
        hum.subtract(piece)
        typical += np.log(np.abs(fft.rfft(piece * fade, length)) + 1e-10).mean(axis=0) / len(rows)
    slow = _bin_means(epochs.times_s, 1 / rate_hz, edges_s)
    plans = []
    for band_hz in bands_hz:
        low, high = np.searchsorted(frequencies_hz, band_hz)
        # Power mostly falls with frequency, which would leave a band little but its lower edge.
        if high - low > 2:
            relative = frequencies_hz[low:high] / frequencies_hz[low]
            slope = np.polyfit(np.log(relative), typical[low:high], 1, w=gain[low:high])[0]
            gain[low:high] *= relative ** np.clip(-slope, 0, _STEEPEST_SLOPE)
        points = fft.next_fast_len(max(2 * (high - low), 4 * len(edges_s)))
        step_s = length / rate_hz / points
        times_s = epochs.times_s[0] + np.arange(points) * step_s
        plans.append((slice(low, high), points, _bin_means(times_s, step_s, edges_s)))

    def extract(piece: NDArray[np.float32]) -> NDArray[np.float32]:
        hum.subtract(piece)
        rows = [piece @ slow]
        piece *= fade
        spectrum = fft.rfft(piece, length)
        for band, points, means in plans:
            power = np.abs(fft.ifft(spectrum[:, band] * gain[band], points)) ** 2
            rows.append(np.log(np.maximum(power @ means, 1e-20)))
        return np.stack(rows)

    return extract


def _bin_means(
    times_s: NDArray[np.float64], step_s: float, edges_s: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Weights, times by bins: how much of each step lies in each bin."""
    overlap_s = np.diff(np.clip(edges_s - times_s[:, None], -step_s / 2, step_s / 2), axis=1)
    return np.asarray(overlap_s / overlap_s.sum(axis=0), dtype=np.float32)
