"""Each trial's high gamma over time, beside its own baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal.windows import tukey

from decoding.features.bands import Band, fit_band
from decoding.features.epochs import Epochs, cut_epochs
from decoding.features.line_noise import HumFit, line_harmonics
from decoding.results import Note, TooFewTrials
from decoding.signals import BIPOLAR, Signal

Lock = Literal["stimulus", "voice"]
Voices = Sequence[tuple[float | None, float | None]] | NDArray[np.float64]

BAND_HZ = (70.0, 150.0)
BASELINE_S = (-0.8, -0.06)
STEP_S = 0.02

_SHORTEST_BASELINE_S = 0.24
_AFTER_VOICE_S = 0.3
"""How long the cortex takes to settle when a voice has ended."""
_RESPONSE_S = (2.5, 7.0)
_AROUND_VOICE_S = 1.0
_MARGIN_S = 0.1
_EDGE_HZ = 10.0
_FEWEST_QUIET = 3
_QUIET_DB, _QUIET_TRIALS = 1.0, 60
"""How far from the quietest a contact may rise and still be quiet. Fewer trials need more room."""


@dataclass(frozen=True, eq=False)
class Levels:
    """The cube root of power, which is close to normal. Each trial's mean is 1."""

    values: NDArray[np.float32]
    """Trials by channels by times."""
    scales: NDArray[np.float32]
    """Trials by channels: what the values were divided by."""
    times_s: NDArray[np.float64]
    """From the stimulus."""
    in_baseline: NDArray[np.bool_]
    """Trials by times."""
    stimuli_s: NDArray[np.float64]
    delays_s: NDArray[np.float64]
    """From each stimulus to its voice. NaN for a trial with none."""
    channels: tuple[str, ...]
    band_hz: Band
    notes: tuple[Note, ...]

    @cached_property
    def baselines(self) -> NDArray[np.float32]:
        """Trials by channels."""
        weights = self.in_baseline / self.in_baseline.sum(axis=1, keepdims=True)
        return np.asarray((self.values @ weights[:, :, None].astype(np.float32))[:, :, 0])

    @cached_property
    def changes(self) -> NDArray[np.float32]:
        """From the baseline, as a share of each channel's usual one."""
        usual = self.baselines.mean(axis=0)[:, None]
        return np.asarray((self.values - self.baselines[:, :, None]) / usual)

    @cached_property
    def powers(self) -> NDArray[np.float32]:
        """As multiples of each channel's mean power in the baselines."""
        power = (self.values * self.scales[:, :, None]) ** 3
        return np.asarray(power / power.swapaxes(0, 1)[:, self.in_baseline].mean(axis=1)[:, None])

    def locked(
        self, values: NDArray[np.float32], lock: Lock
    ) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """`changes` or `powers` and their times: from the stimulus on, or around the voice's onset.

        What a trial lacks is NaN.
        """
        if lock == "stimulus":
            first = np.searchsorted(self.times_s, 0)
            return values[:, :, first:], self.times_s[first:]
        reach = round(_AROUND_VOICE_S / STEP_S)
        steps = np.arange(-reach, reach + 1)
        locked = np.full((*values.shape[:2], len(steps)), np.nan, np.float32)
        for trial in np.flatnonzero(np.isfinite(self.delays_s)):
            at = round((self.delays_s[trial] - self.times_s[0]) / STEP_S) + steps
            inside = (at >= 0) & (at < len(self.times_s))
            locked[trial][:, inside] = values[trial][:, at[inside]]
        return locked, np.asarray(steps * STEP_S)


def decibels(changes: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(30 * np.log10(np.maximum(1 + np.asarray(changes, np.float64), 1e-3)))


def trial_levels(signal: Signal, stimuli_s: ArrayLike, voices_s: Voices | None) -> Levels:
    """`voices_s` has each trial's voice onset and offset, with NaN or None where there is none."""
    onsets_s = np.asarray(stimuli_s, np.float64)
    voices = np.full((len(onsets_s), 2), np.nan)
    voices[:] = np.nan if voices_s is None else np.array(voices_s, np.float64).reshape(-1, 2)
    band_hz, notes = fit_band(BAND_HZ, signal)
    if band_hz is None or band_hz[1] - band_hz[0] < 2 * _EDGE_HZ:
        raise TooFewTrials(f"{signal.name} holds too little high gamma. {notes[0].text}")
    delays_s = voices[:, 0] - onsets_s
    times_s = np.arange(BASELINE_S[0], _response_end_s(signal, onsets_s, delays_s), STEP_S).round(6)
    epochs = cut_epochs(signal, onsets_s, (times_s[0] - _MARGIN_S, times_s[-1] + _MARGIN_S))
    if len(epochs) < 2:
        raise TooFewTrials(f"Too few trials: {len(epochs)} have their samples and a baseline.")

    settled_s = np.append(np.nan, voices[:-1, 1]) + _AFTER_VOICE_S - onsets_s
    latest_s = BASELINE_S[1] - _SHORTEST_BASELINE_S
    first_s = np.fmin(np.fmax(settled_s, BASELINE_S[0]), latest_s)[epochs.kept, None]
    in_baseline = (times_s >= first_s) & (times_s <= BASELINE_S[1])
    if crowded := int(np.sum(settled_s[epochs.kept] > latest_s)):
        notes.append(
            Note(
                f"In {crowded} of {len(epochs)} trials the baseline comes close after the voice "
                "of the trial before, which makes responses look smaller. Use a longer gap."
            )
        )
    waves, wave_times_s = _band_waves(epochs, band_hz)
    at = np.abs(wave_times_s[:, None] - times_s).argmin(axis=0)
    group_of = dict(zip(signal.channels, signal.groups, strict=False))
    groups = np.array([group_of.get(name, "") for name in epochs.channels])
    for group in set(groups) - {BIPOLAR}:
        _refer_to_quiet(waves, np.flatnonzero(groups == group), wave_times_s)
    values = np.empty((*waves.shape[:2], len(at)), np.float32)
    for row, own in enumerate(waves):
        values[row] = np.cbrt(_power(own, 5)[:, at])
    scales = np.maximum(values.mean(axis=2), 1e-20)
    values /= scales[:, :, None]
    kept = epochs.kept
    found = (values, scales, times_s, in_baseline, onsets_s[kept], delays_s[kept])
    return Levels(*found, epochs.channels, band_hz, (*notes, *epochs.notes))


def _response_end_s(
    signal: Signal, onsets_s: NDArray[np.float64], delays_s: NDArray[np.float64]
) -> float:
    """Long enough for the voice, but short of the next stimulus, and of a break in most trials."""
    heard_s = delays_s[np.isfinite(delays_s)]
    wanted_s = np.quantile(heard_s, 0.9) + _AROUND_VOICE_S if len(heard_s) else 0.0
    room_s = np.quantile(np.diff(np.sort(onsets_s)), 0.1) if len(onsets_s) > 1 else np.inf
    at = signal.sample_at(onsets_s)
    stops = np.array([stop for _, stop in signal.stretches])
    if len(at := at[at < stops.max(initial=0)]):
        left_s = (stops[np.searchsorted(stops, at, "right")] - at) / signal.rate_hz
        room_s = min(room_s, np.median(left_s) - _MARGIN_S)
    return float(max(0.4, min(np.clip(wanted_s, *_RESPONSE_S), room_s - _MARGIN_S)))


def _band_waves(epochs: Epochs, band_hz: Band) -> tuple[NDArray[np.complex64], NDArray[np.float64]]:
    """The band moved down to zero, about twice in each step. It can still be referenced."""
    signal, samples = epochs.signal, len(epochs.times_s)
    hum = HumFit(samples, signal.rate_hz, line_harmonics(signal.line_hz, signal.rate_hz, 160))
    fade = tukey(samples, _MARGIN_S * signal.rate_hz / samples).astype(np.float32)
    padded = fft.next_fast_len(samples, real=True)
    hertz = fft.rfftfreq(padded, 1 / signal.rate_hz)
    inside_hz = np.minimum(hertz - band_hz[0], band_hz[1] - hertz)
    bins = np.flatnonzero(inside_hz > -_EDGE_HZ / 2)
    gain = np.sin(np.pi / 2 * np.minimum(inside_hz[bins] / _EDGE_HZ + 0.5, 1)).astype(np.float32)
    length = round(2 * padded / signal.rate_hz / STEP_S)

    def wave(piece: NDArray[np.float32]) -> NDArray[np.complex64]:
        hum.subtract(piece)
        piece *= fade
        return np.asarray(fft.ifft(fft.rfft(piece, padded)[:, bins] * gain, length))

    times_s = epochs.times_s[0] + np.arange(length) * padded / length / signal.rate_hz
    waves = np.empty((len(epochs), len(epochs.channels), length), np.complex64)
    epochs.fill(waves, wave)
    return waves, times_s


def _refer_to_quiet(
    waves: NDArray[np.complex64], rows: NDArray[np.intp], times_s: NDArray[np.float64]
) -> None:
    """A common average gives every contact a share of the others' responses. This one does not."""
    if len(rows) <= _FEWEST_QUIET:
        return
    typical = np.asarray(sum(np.cbrt(_power(own[rows], 20)) for own in waves))
    before = np.mean(typical[:, (times_s > BASELINE_S[0]) & (times_s < BASELINE_S[1])], axis=1)
    rise_db = decibels(typical[:, times_s > 0].max(axis=1) / before - 1)
    room_db = _QUIET_DB * np.sqrt(max(_QUIET_TRIALS / len(waves), 1))
    quiet = rows[rise_db <= np.sort(rise_db)[_FEWEST_QUIET - 1] + room_db]
    for own in waves:
        own[rows] -= own[quiet].mean(axis=0)


def _power(waves: NDArray[np.complex64], width: int) -> NDArray[np.float32]:
    return np.asarray(uniform_filter1d(waves.real**2 + waves.imag**2, width, axis=-1))
