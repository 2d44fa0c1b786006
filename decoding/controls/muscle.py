"""Whether what tells the classes apart is muscle.

Muscle is about as strong above high gamma as within it, and reaches many contacts with no delay.
The cortex's high gamma fades with frequency, and is each contact's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal.windows import tukey

from decoding.controls.check import Check
from decoding.controls.frames import ABOVE_GAMMA_HZ, CUE, FRAME_S, GAMMA_HZ, Frames, Values
from decoding.controls.information import information
from decoding.controls.origin import SUGGESTED_P, Contrast
from decoding.features.bands import fit_band
from decoding.features.epochs import cut_epochs
from decoding.features.line_noise import line_harmonics, notch_gain
from decoding.signals import Signal

_AROUND_VOICE = (-6, 10)
_MOST_CONTACTS = 48
_FEWEST_CONTACTS = 6
"""Among fewer, the common average alone makes every contact share the others' signals."""
# Of the power that differs between the classes: its density above high gamma over that within, the
# number of contacts that share one waveform of it, and its share that an EMG channel accounts for.
_FLAT, _WIDESPREAD, _EMG_SHARE = 0.15, 2.2, 0.25


@dataclass(frozen=True)
class _Likeness:
    flatness: float
    """NaN if the signal is sampled too slowly to tell."""
    contacts: float
    emg_share: float


def muscle_check(contrast: Contrast, signals: Sequence[Signal], emg: Sequence[Signal]) -> Check:
    frames, found = contrast.frames, []
    for signal in signals:
        bands = [frames.columns.get((signal.name, band)) for band in (GAMMA_HZ, ABOVE_GAMMA_HZ)]
        powers = [_during(frames, frames.changes[..., band]) for band in bands if band]
        if powers and information([np.hstack(powers)], contrast.labellings).p_value <= SUGGESTED_P:
            found.append((signal, _likeness(contrast, signal, powers, emg)))
    undecided = ""
    for signal, own in found:
        if own.emg_share > _EMG_SHARE:
            text = f"What differs between the classes in {signal.name} has the EMG's own waveform."
            return Check("muscle", "failed", text)
        if own.flatness > _FLAT and own.contacts > _WIDESPREAD:
            if len(signal.channels) < _FEWEST_CONTACTS:
                undecided = signal.name
                continue
            return Check(
                "muscle", "failed", f"What differs between the classes in {signal.name} reaches "
                f"far above high gamma, and about {own.contacts:.0f} contacts share it with no "
                "delay.",
            )  # fmt: skip
    if undecided:
        text = f"{undecided} has too few contacts to tell whether they share a muscle's signal."
        return Check("muscle", "cannot-tell", text)
    if not found:
        text = "The classes differ too little in high-frequency power to judge its kind."
        return Check("muscle", "cannot-tell", text)
    if any(own.contacts > _WIDESPREAD and np.isnan(own.flatness) for _, own in found):
        text = "Many contacts share the signal, and it is sampled too slowly to judge its spectrum."
        return Check("muscle", "cannot-tell", text)
    text = "What differs between the classes is not both broad in spectrum and widely shared."
    return Check("muscle", "passed", text + " Nor is it the EMG's waveform." * bool(emg))


def _span(frames: Frames) -> tuple[int, int]:
    heard = frames.trials.heard.all()
    return _AROUND_VOICE if heard else (CUE + 2 - int(frames.voice[0]), _AROUND_VOICE[1])


def _during(frames: Frames, values: Values) -> Values:
    return np.asarray(frames.around_voice(values, *_span(frames)).mean(axis=1))


def _likeness(
    contrast: Contrast, signal: Signal, powers: list[Values], emg: Sequence[Signal]
) -> _Likeness:
    frames, trials = contrast.frames, contrast.frames.trials
    onsets_s = trials.onsets_s
    if not trials.heard.all():
        onsets_s = trials.cues_s + (frames.voice - CUE) * FRAME_S
    start, stop = _span(frames)
    window_s = start * FRAME_S, stop * FRAME_S
    spectra, hz, kept = _spectra(signal, onsets_s, window_s)
    spread = np.var([powers[0][contrast.classes == c].mean(0) for c in set(contrast.classes)], 0)
    if len(spread) == spectra.shape[1]:
        spectra = spectra[:, np.argsort(spread)[-_MOST_CONTACTS:]]
    classes, power = contrast.classes[kept], np.abs(spectra) ** 2

    within, above = (hz >= GAMMA_HZ[0]) & (hz < GAMMA_HZ[1]), hz >= ABOVE_GAMMA_HZ[0]
    flatness = np.nan
    if len(powers) > 1:
        densities = [_between(power[..., band].mean(axis=2), classes) for band in (above, within)]
        flatness = float(np.sqrt(_ratio(*densities)))
    # The real part is what contacts share with no delay.
    waves = np.concatenate([spectra.real, spectra.imag], axis=2)
    own = _between(power.sum(axis=2), classes)
    contacts = _ratio(_between(waves @ waves.transpose(0, 2, 1), classes), own)

    emg_share = 0.0
    for lead in emg:
        theirs, their_hz, their_kept = _spectra(lead, onsets_s, window_s)
        both = np.isin(kept, their_kept)
        if lead.name == signal.name and len(hz) == len(their_hz) and both.sum() > len(both) / 2:
            copies = _copies(spectra[both], theirs[np.isin(their_kept, kept)])
            share = np.sqrt(_ratio(_between(copies, classes[both]), own))
            emg_share = max(emg_share, float(share))
    return _Likeness(flatness, contacts, emg_share)


def _spectra(
    signal: Signal, onsets_s: NDArray[np.float64], window_s: tuple[float, float]
) -> tuple[NDArray[np.complex64], NDArray[np.float64], NDArray[np.intp]]:
    """Trials by channels by frequencies from high gamma up; those frequencies; those trials."""
    epochs = cut_epochs(signal, onsets_s, window_s)
    samples = len(epochs.times_s)
    length = fft.next_fast_len(samples, real=True)
    hz = fft.rfftfreq(length, 1 / signal.rate_hz)
    low, high = fit_band((GAMMA_HZ[0], ABOVE_GAMMA_HZ[1]), signal)[0] or (0, 0)
    clear = notch_gain(hz, line_harmonics(signal.line_hz, signal.rate_hz, 2 * high)) > 0.8
    used, fade = (hz >= low) & (hz < high) & clear, tukey(samples, 0.3).astype(np.float32)
    spectra = epochs.map(lambda piece: fft.rfft(piece * fade, length)[:, used])
    shape = len(epochs), len(epochs.channels), int(used.sum())
    return np.array(spectra, np.complex64).reshape(shape), hz[used], epochs.kept


def _copies(spectra: NDArray[np.complex64], emg: NDArray[np.complex64]) -> NDArray[np.float64]:
    """Trials by contacts: the power that is a fixed mixture of the EMG channels."""
    shared = np.einsum("ncf,nef->ce", spectra, emg.conj(), optimize=True).real
    own = np.einsum("nef,ngf->neg", emg, emg.conj()).real.astype(np.float64)
    mixture = shared @ np.linalg.pinv(own.sum(axis=0))
    return np.asarray(np.einsum("ce,neg,cg->nc", mixture, own, mixture))


def _between(values: NDArray[np.floating], classes: NDArray[np.intp]) -> float:
    """The variance between the classes, summed over the features, less what noise adds to it."""
    flat = values.reshape(len(values), -1).astype(np.float64)
    flat -= flat.mean(axis=0)
    member = classes == np.unique(classes)[:, None]
    between = np.sum((member @ flat) ** 2 / member.sum(axis=1, keepdims=True))
    within = (np.sum(flat**2) - between) / max(len(flat) - len(member), 1)
    return float(between - (len(member) - 1) * within) / len(flat)


def _ratio(part: float, whole: float) -> float:
    return max(part, 0) / whole if whole > 0 else 0.0
