"""Looks for the voice's own waveform in electrodes and units, from slow waves to the spike band.

The brain follows the voice's loudness, and only a leak follows its phase. Phases are compared
within each trial and within narrow bands, so the microphone may be some milliseconds out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal.windows import tukey

from decoding.features.bands import Band, fit_band
from decoding.features.epochs import cut_epochs
from decoding.signals import BIPOLAR, Signal, SpikeTrain

Spectra = NDArray[np.complex64]

_WINDOW_S = (-0.1, 0.9)
"""One second, so that every source has a frequency at each Hz."""
_MOST_TRIALS, _FEWEST_TRIALS = 60, 8
_BLOCK_HZ = 50
_BANDS_HZ = ((0, 50), (50, 300), (300, 1000), (1000, 4000))
_DETUNINGS_HZ = (-37, -29, -19, 19, 29, 37)
_ALARM = 6.5
"""In standard errors. It is high, as hundreds of electrodes and bands are looked at."""
_OUTLINE_HZ = (4, 40)
_OUTLINE_MATCH, _OUTLINE_LAG_S = 0.85, 0.012


class Leak(NamedTuple):
    source: str | None
    """The signal's name, or None for a unit."""
    name: str
    band_hz: Band


def find_leaks(
    signals: Sequence[Signal],
    units: Sequence[SpikeTrain],
    microphone: Signal,
    onsets_s: NDArray[np.float64],
    labels: Sequence[str],
) -> list[Leak] | None:
    """Each electrode or unit that holds the sound, with its worst band. None if none was tested."""
    chosen = np.unique(np.linspace(0, len(onsets_s) - 1, _MOST_TRIALS).astype(np.intp))
    onsets_s = onsets_s[chosen]
    voice, _, kept = _spectra(microphone, onsets_s)
    if len(kept) < _FEWEST_TRIALS:
        return None
    outline, _, _ = _spectra(microphone, onsets_s, rectified=True)
    onsets_s, kinds = onsets_s[kept], np.asarray(labels)[chosen][kept]
    leaks, tested = [], False
    for source, names, spectra, rows in _sources(signals, units, onsets_s, voice.shape[2]):
        if len(rows) < _FEWEST_TRIALS:
            continue
        tested = True
        copies = _copies_outline(spectra, outline[rows]) & (source is not None)
        t_values = _phase_locking(*(_unevoked(own, kinds[rows]) for own in (spectra, voice[rows])))
        for name, own, is_copy in zip(names, t_values, copies, strict=True):
            if own.max() > _ALARM or is_copy:
                low, high = _BANDS_HZ[own.argmax() if own.max() > _ALARM else 0]
                leaks.append(Leak(source, name, (low, min(high, spectra.shape[2]))))
    return leaks if tested else None


def _sources(
    signals: Sequence[Signal], units: Sequence[SpikeTrain], onsets_s: NDArray[np.float64], top: int
) -> Iterator[tuple[str | None, Sequence[str], Spectra, NDArray[np.intp]]]:
    for signal in signals:
        spectra, channels, rows = _spectra(signal, onsets_s)
        yield signal.name, channels, spectra, rows
    for unit in units:
        rows = np.flatnonzero(unit.covers(onsets_s, _WINDOW_S))
        # A spike is an impulse.
        impulses = np.zeros((len(rows), 1, 16_000), np.float32)
        for own, start_s in zip(impulses, onsets_s[rows] + _WINDOW_S[0], strict=True):
            first, last = np.searchsorted(unit.times_s, [start_s, start_s + 1 - 1e-6])
            own[0, ((unit.times_s[first:last] - start_s) * own.shape[1]).astype(np.intp)] = 1
        yield None, [unit.name], fft.rfft(impulses)[..., :top], rows


def _spectra(
    signal: Signal, onsets_s: NDArray[np.float64], rectified: bool = False
) -> tuple[Spectra, tuple[str, ...], NDArray[np.intp]]:
    """Trials by channels by each Hz; the channels; and which of the trials these are."""
    # As recorded: a common average would copy one electrode's leak into all the others.
    recorded = replace(signal, groups=(BIPOLAR,) * len(signal.channels))
    epochs = cut_epochs(recorded, onsets_s, _WINDOW_S)
    samples = round(signal.rate_hz)
    fade = tukey(samples, 0.15).astype(np.float32)
    top = int((fit_band((0, _BANDS_HZ[-1][1]), signal)[0] or (0, 0))[1])

    def transform(piece: NDArray[np.float32]) -> Spectra:
        piece = np.abs(piece) if rectified else piece
        return np.array(fft.rfft(piece[:, :samples] * fade)[:, :top])

    spectra = np.array(epochs.map(transform), np.complex64)
    return spectra.reshape(len(epochs), len(epochs.channels), top), epochs.channels, epochs.kept


def _unevoked(spectra: Spectra, kinds: NDArray[np.str_]) -> Spectra:
    """Takes each class's mean out of the slow waves, in place.

    An evoked potential and a puff of breath both keep time with the voice, without any leak.
    """
    names, counts = np.unique(kinds, return_counts=True)
    rare = np.isin(kinds, names[counts < 3])
    for own in (rare, *(kinds == name for name in names[counts >= 3])):
        if own.any():
            spectra[own, :, :_BLOCK_HZ] -= spectra[own, :, :_BLOCK_HZ].mean(axis=0)
    return spectra


def _phase_locking(spectra: Spectra, voice: Spectra) -> NDArray[np.float64]:
    """Channels by bands: by how many standard errors the voice beats a detuned copy of itself.

    The copy is as loud at each moment, so whatever follows loudness alone fits both as well.
    """
    blocks = min(spectra.shape[2], voice.shape[2]) // _BLOCK_HZ
    top = blocks * _BLOCK_HZ

    def in_blocks(values: Spectra) -> Spectra:
        return values[..., :top].reshape(*values.shape[:2], blocks, _BLOCK_HZ).transpose(0, 2, 1, 3)

    def unit_length(values: Spectra) -> Spectra:
        return np.asarray(values / (np.linalg.norm(values, axis=3, keepdims=True) + 1e-20))

    # Each frequency is brought to one level, so that hum cannot pass for a steady voice.
    level = np.sqrt(np.mean(spectra.real**2 + spectra.imag**2, axis=0)) + np.float32(1e-20)
    neural = unit_length(in_blocks(spectra / level))
    copies = in_blocks(np.hstack([np.roll(voice, hz, axis=2) for hz in (0, *_DETUNINGS_HZ)]))
    coherence = np.abs(neural @ unit_length(copies).conj().transpose(0, 1, 3, 2)) ** 2
    loudness = np.linalg.norm(copies, axis=3).mean(axis=2, dtype=np.float64)
    t_values = np.zeros((spectra.shape[1], len(_BANDS_HZ)))
    for column, (low, high) in enumerate(_BANDS_HZ):
        band = slice(low // _BLOCK_HZ, high // _BLOCK_HZ)
        shares = loudness[:, band] / (loudness[:, band].sum(axis=1, keepdims=True) + 1e-20)
        fits = np.einsum("nbcd,nb->ncd", coherence[:, band], shares)
        # The error comes from the copies, since a leak may show in only one class's trials.
        variance = fits[..., 1:].var(axis=2, ddof=1).sum(axis=0) * (1 + 1 / len(_DETUNINGS_HZ))
        gain = np.sum(fits[..., 0] - fits[..., 1:].mean(axis=2), axis=0)
        t_values[:, column] = gain / (np.sqrt(variance) + 1e-9)
    return t_values


def _copies_outline(spectra: Spectra, outline: Spectra) -> NDArray[np.bool_]:
    """Which channels' slow waves are the voice's loudness itself, in shape and with no delay.

    A poor contact rectifies sound so. No response of the brain is as prompt, or as sharp.
    """
    hz = np.arange(_OUTLINE_HZ[0], min(_OUTLINE_HZ[1], spectra.shape[2]))
    neural, voice = (own[..., hz].mean(axis=0) * hz for own in (spectra, outline))
    lags_s = np.arange(-0.2, 0.2, 0.002)
    match = np.abs(((neural * voice.conj()) @ np.exp(2j * np.pi * np.outer(hz, lags_s))).real)
    match /= np.linalg.norm(neural, axis=1, keepdims=True) * np.linalg.norm(voice) + 1e-20
    prompt = np.abs(lags_s[match.argmax(axis=1)]) <= _OUTLINE_LAG_S
    return np.asarray(prompt & (match.max(axis=1) > _OUTLINE_MATCH))
