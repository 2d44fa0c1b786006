"""The features of the vowel trials: spike counts of units, and band power of LFP and ECoG."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from decoding import Note, Signal, SpikeTrain, baseline_scored_power, fit_band
from decoding.features.epochs import shared_events
from decoding.results import Units
from decoding.spikes.trains import recorded_units
from decoding.spikes.units import SortingSettings, count_spikes, find_units, holds_spikes
from paradigms.task_data import RecordedTrial, TaskData
from paradigms.vowel_cv.analysis_settings import AnalysisSettings

MODALITY_NAMES = {"units": "units", "lfp": "LFP", "ecog": "ECoG"}
_RASTER_S = (-0.3, 1.2)


@dataclass(frozen=True, eq=False)
class Features:
    """What one modality of one stream gives."""

    modality: str
    stream: str
    """Empty for units that came sorted."""
    values: NDArray[np.floating]
    """Trials by sources by time bins. A source is a unit, or one band of one electrode."""
    channels: tuple[str, ...]
    """Each source's electrode."""
    sources: tuple[str, ...]
    """Each source's band, or its number among the stream's units."""
    bins_s: NDArray[np.float64]


def joined(features: Sequence[Features]) -> NDArray[np.float64]:
    """Trials by features."""
    return np.hstack([f.values.reshape(len(f.values), -1) for f in features], dtype=np.float64)


def power_features(
    signals: Sequence[Signal], cues_s: NDArray[np.float64], settings: AnalysisSettings
) -> Generator[Note, None, tuple[list[Features], NDArray[np.intp]]]:
    """Yields notes. Returns the features of the trials common to all streams, and those trials."""
    bins_s = tiled_bins(settings.window_end_s, settings.power_bins_s)
    streams = []
    for signal in signals:
        fitted = [fit_band(band_hz, signal) for band_hz in settings.bands_hz]
        yield from (note for _, notes in fitted for note in notes)
        bands_hz = [band_hz for band_hz, _ in fitted if band_hz is not None]
        if not bands_hz:
            continue
        power = baseline_scored_power(
            signal,
            cues_s,
            bands_hz=bands_hz,
            bins_s=bins_s,
            baseline_s=settings.baseline_s,
            window_s=settings.spectrum_window_s,
        )
        yield from (Note(f"{signal.name}: {note.text}") for note in power.notes)
        channels = tuple(channel for channel in power.channels for _ in bands_hz)
        features = Features(
            modality="lfp" if signal.kind == "micro" else "ecog",
            stream=signal.name,
            values=power.values.reshape(len(power.kept), len(channels), len(bins_s)),
            channels=channels,
            sources=tuple(f"{low:g}–{high:g} Hz" for low, high in bands_hz) * len(power.channels),
            bins_s=bins_s,
        )
        streams.append((features, power.kept))

    whole, kept = shared_events([own for _, own in streams])
    used = []
    for (features, own), is_whole in zip(streams, whole, strict=True):
        if is_whole:
            used.append(replace(features, values=features.values[np.isin(own, kept)]))
        else:
            name = features.stream
            yield Note(
                f"{name} was not decoded: it has only {len(own)} of the {len(cues_s)} trials."
            )
    return used, kept


def given_units(
    data: TaskData, trials: Sequence[RecordedTrial], settings: AnalysisSettings
) -> Generator[Note, None, tuple[tuple[SpikeTrain, ...], list[RecordedTrial]]]:
    """Yields notes. Returns the session's own sorted units, and the trials that they cover."""
    if not data.units:
        return (), list(trials)
    cues_s = np.array([trial.cue_s for trial in trials])
    windows = [(cues_s, (0.0, settings.window_end_s))]
    units, kept, notes = recorded_units(data.units, windows, "vowel trials")
    if data.signals and 2 * len(kept) < len(trials):
        yield Note(
            f"The sorted units were not used: they cover {len(kept)} of {len(trials)} trials."
        )
        return (), list(trials)
    yield from notes
    return units, [trials[index] for index in kept]


def given_counts(
    units: Sequence[SpikeTrain], trials: Sequence[RecordedTrial], settings: AnalysisSettings
) -> list[Features]:
    if not units:
        return []
    cues_s = np.array([trial.cue_s for trial in trials])
    bins_s = tiled_bins(settings.window_end_s, settings.spike_bins_s)
    counts = np.stack([count_spikes(unit.times_s, cues_s, bins_s) for unit in units], axis=1)
    channels = tuple(unit.channel or "unknown" for unit in units)
    return [Features("units", "", counts, channels, tuple(unit.name for unit in units), bins_s)]


def unit_features(
    needles: Sequence[Features],
    data: TaskData,
    decoded: Sequence[RecordedTrial],
    settings: AnalysisSettings,
) -> Generator[Note, None, tuple[list[Features], list[Units]]]:
    """Yields notes. Returns the counts and the units of the electrodes that gave `needles`."""
    cues_s = np.array([trial.cue_s for trial in decoded])
    bins_s = tiled_bins(settings.window_end_s, settings.spike_bins_s)
    window_s = (_RASTER_S[0], max(_RASTER_S[1], settings.window_end_s))
    held_out_s = [*data.left_out_s, *((cue_s, cue_s + settings.window_end_s) for cue_s in cues_s)]
    sorting = SortingSettings(
        settings.spike_highpass_hz,
        settings.spike_threshold,
        settings.most_units,
        settings.refractory_s,
    )
    features, figures = [], []
    for lfp in needles:
        signal = next(signal for signal in data.signals if signal.name == lfp.stream)
        if not holds_spikes(signal):
            yield Note(f"{signal.name} gives no units: its band is too narrow to show spikes.")
            continue
        every_cue_s = np.array([trial.cue_s for trial in data.trials])
        found = find_units(signal, every_cue_s, window_s, held_out_s, sorting)
        units = tuple(unit for unit in found if unit.channel in lfp.channels)
        if not units:
            yield Note(f"No unit was found in {signal.name}.")
            continue
        channels = tuple(unit.channel for unit in units)
        names = tuple(f"unit {index + 1}" for index in range(len(units)))
        counts = np.stack([count_spikes(u.spike_times_s, cues_s, bins_s) for u in units], axis=1)
        features.append(Features("units", signal.name, counts, channels, names, bins_s))
        labels = tuple(trial.trial.label for trial in decoded)
        figures.append(
            Units("Sorted units", signal.name, signal.rate_hz, units, cues_s, labels, window_s)
        )
    return features, figures


def tiled_bins(end_s: float, widths_s: Sequence[float]) -> NDArray[np.float64]:
    """The start and stop of each whole bin from 0 to `end_s`, one width after another."""
    return np.array(
        [
            (index * width_s, (index + 1) * width_s)
            for width_s in widths_s
            for index in range(int(end_s / width_s + 1e-9))
        ]
    )
