"""The features that all controls share: each trial in short frames that do not overlap.

No frame borrows a sample from a later one, so what a frame before the voice holds came before it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from decoding.features.bands import Band, fit_band
from decoding.features.epochs import Epochs, cut_epochs, shared_events
from decoding.features.line_noise import HumFit, line_harmonics
from decoding.signals import Signal, SpikeTrain

Values = NDArray[np.float32]

FRAME_S = 0.05
CUE = 8
"""The frame that begins with the cue."""
BASELINE = slice(0, CUE - 2)
AFTER = 12
"""How many frames follow the latest voice onset."""
GAMMA_HZ, ABOVE_GAMMA_HZ = (70.0, 170.0), (170.0, 310.0)
SPIKE_BAND_HZ = (310.0, 3000.0)
_BANDS_HZ = ((10.0, 30.0), (30.0, 70.0), GAMMA_HZ, ABOVE_GAMMA_HZ)
_SLOW_MEMORY = 4
# Every trial is cut as long as the slowest, so one far slower than the rest is left out.
_EARLIEST_S, _SLOWER_S = -0.1, 1.0
# Without a voice to go by, frames reach as far as most responses do.
_UNHEARD_REACH_S = 1.0


@dataclass(frozen=True, eq=False)
class Trials:
    """An entry for each trial, in the order shown. Times are NaN where no voice was heard."""

    labels: NDArray[np.str_]
    first_sounds: NDArray[np.str_]
    """The phone that the response begins with, or the label if that is not known."""
    rests: NDArray[np.bool_]
    runs: NDArray[np.intp]
    cues_s: NDArray[np.float64]
    onsets_s: NDArray[np.float64]
    offsets_s: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    @property
    def heard(self) -> NDArray[np.bool_]:
        return np.isfinite(self.onsets_s)

    @property
    def lengths_s(self) -> NDArray[np.float64]:
        """All 0 if they vary too little to show in a frame, and so can explain nothing."""
        lengths_s = np.nan_to_num(self.offsets_s - self.onsets_s)
        return lengths_s if lengths_s.std() > FRAME_S / 3 else np.zeros(len(self))

    @property
    def classes(self) -> NDArray[np.intp]:
        return np.unique(self.labels, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Frames:
    trials: Trials
    values: Values
    """Trials by frames by features, from the cue's lock. Powers are logarithms."""
    voice: NDArray[np.intp]
    """For each trial, the frame that begins with its voice, or would with a typical delay."""
    columns: dict[tuple[str, Band], slice]
    """Where the electrodes of each signal and band are among the features."""

    def __getitem__(self, rows: NDArray[np.bool_]) -> Self:
        if rows.all():  # A copy would take much memory.
            return self
        return replace(
            self, trials=self.trials[rows], values=self.values[rows], voice=self.voice[rows]
        )

    def relabelled(self, labels: NDArray[np.str_]) -> Self:
        """No feature depends on the labels, so those that were worked out are shared."""
        other = replace(self, trials=replace(self.trials, labels=labels))
        vars(other).update(vars(self) | vars(other))
        return other

    @property
    def from_voice(self) -> NDArray[np.intp]:
        """Trials by frames: each frame's number, counted from the voice's."""
        return np.arange(self.values.shape[1]) - self.voice[:, None]

    def around_voice(self, values: Values, start: int, stop: int) -> Values:
        """These frames of anything that is trials by frames, counted from each trial's voice."""
        frames = np.maximum(self.voice[:, None] + np.arange(start, stop), 0)
        return np.asarray(values[np.arange(len(values))[:, None], frames])

    @cached_property
    def changes(self) -> Values:
        """The change from the time before the cue, which takes slow drifts out."""
        noise = np.sqrt(np.mean(np.diff(self.values, axis=1) ** 2, axis=(0, 1)) / 2)
        values = self.values / np.where(noise > 0, noise, np.inf)
        # Neighbouring bands rise together, and each frame holds too little of either alone.
        broad = [
            (values[..., gamma] + values[..., above]) / np.float32(2**0.5)
            for (name, band), gamma in self.columns.items()
            if band == GAMMA_HZ and (above := self.columns.get((name, ABOVE_GAMMA_HZ)))
        ]
        values = np.concatenate([values, *broad], axis=2)
        own = values[:, BASELINE].mean(axis=1)
        # Earlier trials steady the level. A later one's would hold the end of this response.
        earlier = np.pad(own, ((2, 0), (0, 0)), "edge")
        drift = 0.5 * own + 0.3 * earlier[1:-1] + 0.2 * earlier[:-2] - own.mean(axis=0)
        # Where the level varies no more than noise would make it, subtracting it only adds noise.
        by_noise = (0.5**2 + 0.3**2 + 0.2**2) / BASELINE.stop
        drift *= 1 - by_noise / np.maximum(drift.var(axis=0), by_noise)
        values -= (own.mean(axis=0) + drift)[:, None]
        return np.asarray(values)

    @cached_property
    def responses(self) -> Values:
        """From each trial's own baseline, so that no two trials share the error of one."""
        return np.asarray(self.changes - self.changes[:, BASELINE].mean(axis=1, keepdims=True))

    @cached_property
    def particular(self) -> Values:
        """The changes, less what all trials do at the cue and as the voice starts.

        Classes that differ only in when they are said do not differ in these.
        """
        trials, frames, features = self.changes.shape
        clocks = [np.tile(np.arange(frames), (trials, 1))]
        if self.trials.heard.all():
            clocks.append(self.from_voice)
        rows = np.arange(trials * frames)
        design = sparse.hstack(
            [
                sparse.csr_array((np.ones(len(rows), np.float32), (rows, ticks - ticks.min())))
                for ticks in map(np.ravel, clocks)
            ],
            format="csr",
        )
        flat = self.changes.reshape(-1, features)
        normal = (design.T @ design).toarray() + 0.01 * np.eye(design.shape[1])
        shared = np.linalg.solve(normal, design.T @ flat).astype(np.float32)
        rest = design @ -shared
        rest += flat
        return np.asarray(rest).reshape(self.changes.shape)


def cut_frames(
    signals: Sequence[Signal], units: Sequence[SpikeTrain], trials: Trials
) -> Frames | None:
    """The frames of the trials that every source holds, or None. No label is looked at."""
    delays_s = trials.onsets_s - trials.cues_s
    typical_s = float(np.median(delays_s[trials.heard])) if trials.heard.any() else _UNHEARD_REACH_S
    delays_s = np.where(trials.heard, delays_s, typical_s)
    usual = (delays_s >= _EARLIEST_S) & (delays_s <= typical_s + _SLOWER_S)
    trials, delays_s = trials[usual], delays_s[usual]
    steps = np.round(delays_s / FRAME_S).astype(np.intp)
    # The frames' edges fall on the voice exactly, and so within half a frame of the cue.
    starts_s = trials.cues_s + delays_s - steps * FRAME_S
    edges_s = np.arange(-CUE, steps.max(initial=0) + AFTER + 1) * FRAME_S
    span_s = float(edges_s[0]), float(edges_s[-1])

    cut = [cut_epochs(signal, starts_s, span_s) for signal in signals if signal.channels]
    covered = [np.flatnonzero(unit.covers(starts_s, span_s)) for unit in units]
    whole, kept = shared_events([*(epochs.kept for epochs in cut), *covered])
    if not len(kept):
        return None
    blocks: list[Values] = []
    columns: dict[tuple[str, Band], slice] = {}
    for epochs in compress(cut, whole):
        signal, width = epochs.signal, len(epochs.channels)
        wanted = _BANDS_HZ + ((SPIKE_BAND_HZ,) if signal.kind == "micro" else ())
        fitted = {band: fit_band(band, signal)[0] for band in wanted}
        bands = {band: own for band, own in fitted.items() if own and own[1] - own[0] >= 20}
        first = sum(block.shape[2] for block in blocks)
        for place, band in enumerate(bands, start=1):
            columns[signal.name, band] = slice(first + place * width, first + (place + 1) * width)
        values = np.empty((len(epochs), len(edges_s) - 1, (1 + len(bands)) * width), np.float32)
        epochs.fill(values, _extractor(epochs, list(bands.values()), edges_s))
        blocks.append(values[np.isin(epochs.kept, kept)])
    for unit in compress(units, whole[len(cut) :]):
        counts = np.diff(np.searchsorted(unit.times_s, starts_s[kept, None] + edges_s))
        blocks.append(np.sqrt(counts, dtype=np.float32)[..., None])
    return Frames(trials[kept], np.concatenate(blocks, axis=2), CUE + steps[kept], columns)


def _extractor(
    epochs: Epochs, bands_hz: list[Band], edges_s: NDArray[np.float64]
) -> Callable[[Values], Values]:
    """From an epoch to frames by features: the slow potential, then each band's power density."""
    signal, samples = epochs.signal, len(epochs.times_s)
    length = int(FRAME_S * signal.rate_hz)
    firsts = np.round((edges_s[:-1] - epochs.times_s[0]) * signal.rate_hz).astype(np.intp)
    places = np.minimum(firsts[:, None] + np.arange(length), samples - 1)
    hum = HumFit(samples, signal.rate_hz, line_harmonics(signal.line_hz, signal.rate_hz, 200))
    hz = fft.rfftfreq(length, 1 / signal.rate_hz)
    inside = np.array([(hz >= low) & (hz < high) for low, high in bands_hz]).reshape(-1, len(hz))
    # Differences of samples flatten the spectrum, so that slow waves do not spill into every band.
    tilt = inside @ (2 * np.sin(np.pi * hz / signal.rate_hz)) ** 2
    means = (inside.T / np.maximum(tilt, 1e-20)).astype(np.float32)
    earlier = np.tri(len(firsts), k=-1) - np.tri(len(firsts), k=-1 - _SLOW_MEMORY)
    earlier[0, 0] = 1
    slow = np.eye(len(firsts)) - earlier / earlier.sum(axis=1, keepdims=True)

    def extract(piece: Values) -> Values:
        hum.subtract(piece)
        framed = piece[:, places]
        spectrum = fft.rfft(np.diff(framed), length)
        power = np.log(np.maximum((spectrum.real**2 + spectrum.imag**2) @ means, 1e-20))
        return np.hstack([slow @ framed.mean(axis=2).T, *power.T], dtype=np.float32)

    return extract
