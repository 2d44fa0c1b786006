"""Measures every channel in seconds spread over the recording, and finds the bad ones.

No label is looked at, and every limit is relative, so a wrong unit cannot condemn a channel.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal.windows import hann

from decoding.signals import LARGEST_UV, Signal
from decoding.threads import in_threads

NOISY = "noisy"

_SECONDS = 40
_TOP_HZ = 500
_MAINS_HZ = (50.0, 60.0)
_TOLERATED_SHARE_OF_SECONDS = 0.1
_RAILING_SHARE_OF_SAMPLES = 0.05
_FEWEST_PEERS = 3
_NOISY_RATIO, _HUM_RATIO, _QUIET_RATIO = 4.0, 6.0, 30.0
_NOISY_IN_DEVIATIONS = 4.0
_HIGH_BAND_HZ = (70.0, 250.0)
_SLOW_BAND_HZ, _FAST_BAND_HZ, _ALIKE_RATIO = (2.0, 20.0), (65.0, 95.0), 5.0


@dataclass(frozen=True, eq=False)
class Survey:
    frequencies_hz: NDArray[np.float64]
    spectra: NDArray[np.float64]
    """Channels by frequencies, in µV²/Hz, in a typical second."""
    faults: tuple[str | None, ...]
    """For each channel, what is wrong with its samples whatever the others look like."""

    def rms_uv(self, gain: NDArray[np.float64] | NDArray[np.bool_]) -> NDArray[np.float64]:
        """Each channel's RMS after a filter with this gain at each frequency."""
        return np.asarray(np.sqrt(self.spectra @ gain**2 * self.frequencies_hz[0]))

    def hum_uv(self, line_hz: float) -> NDArray[np.float64]:
        distance_hz = np.abs(self.frequencies_hz - line_hz)
        beside = self.rms_uv((distance_hz > 2.5) & (distance_hz < 5.5)) ** 2 * 5 / 6
        return np.asarray(np.sqrt(np.maximum(self.rms_uv(distance_hz < 2.5) ** 2 - beside, 0)))

    def mains_peaks(self) -> dict[float, float]:
        """The power at 50 and 60 Hz, or at their doubles, over that of their surroundings."""
        return {hz: max(self._peak(hz), self._peak(2 * hz)) for hz in _MAINS_HZ}

    def _peak(self, frequency_hz: float) -> float:
        distance_hz = np.abs(self.frequencies_hz - frequency_hz)
        on = self.rms_uv(distance_hz < 0.5) ** 2
        beside = self.rms_uv((distance_hz > 2.5) & (distance_hz < 5.5)) ** 2 / 6
        live = beside > 0
        return float(np.quantile(on[live] / beside[live], 0.75)) if live.any() else 1.0


def survey_channels(signal: Signal) -> Survey:
    length = max(4, round(signal.rate_hz))
    frequencies_hz = fft.rfftfreq(length, 1 / signal.rate_hz)[1 : _TOP_HZ + 1]
    starts = [at for a, b in signal.stretches for at in range(a, b - length + 1, length)]
    if not starts:
        empty = np.full((len(signal.channels), len(frequencies_hz)), np.nan)
        return Survey(frequencies_hz, empty, ("less than a second of samples",) * len(empty))
    # A fixed step could keep time with the trials, and see only speech or only rest.
    chosen = np.sort(np.random.default_rng(0).permutation(starts)[:_SECONDS]).tolist()
    window = hann(length, sym=False).astype(np.float32)
    scale = 2 / (signal.rate_hz * float(window @ window))

    def measure(start: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        piece = np.array(signal.read(start, start + length).T, order="C")
        low, high = piece.min(axis=1, keepdims=True), piece.max(axis=1, keepdims=True)
        missing = ~(np.isfinite(low) & np.isfinite(high))[:, 0]
        flat = (low == high)[:, 0] & ~missing
        at_rail = np.count_nonzero((piece == low) | (piece == high), axis=1)
        piece[missing] = 0
        piece.clip(-LARGEST_UV, LARGEST_UV, out=piece)
        piece -= piece.mean(axis=1, keepdims=True)
        amplitudes = np.abs(fft.rfft(piece * window)[:, 1 : _TOP_HZ + 1]).astype(np.float64)
        railing = (at_rail > _RAILING_SHARE_OF_SAMPLES * length) & ~flat & ~missing
        return scale * amplitudes**2, np.stack([missing, flat, railing])

    measured = in_threads(measure, chosen)
    spectra = np.array([spectrum for spectrum, _ in measured], dtype=np.float64)
    flags = np.array([flagged for _, flagged in measured], dtype=np.bool_)
    # When every channel fails at once, the fault is the amplifier's and none is to blame.
    telling = np.count_nonzero(flags.sum(axis=1), axis=1) < len(signal.channels)
    if telling.any():
        spectra, flags = spectra[telling], flags[telling]
    names = ("missing samples", "flat", "railing")
    faults = tuple(
        names[shares.argmax()] if shares.max() > _TOLERATED_SHARE_OF_SECONDS else None
        for shares in flags.mean(axis=0).T
    )
    return Survey(frequencies_hz, _typical(spectra), faults)


def _typical(spectra: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each channel's mean spectrum, without the seconds that are far stronger than its median."""
    levels = np.stack([spectra.sum(axis=2), spectra[:, :, 10:].sum(axis=2)])
    calm = (levels <= 4 * np.quantile(levels, 0.6, axis=1, keepdims=True)).all(axis=0)
    return np.asarray(np.einsum("scf,sc->cf", spectra, calm / np.maximum(calm.sum(axis=0), 1)))


def bad_channels(survey: Survey, line_hz: float, peers: Sequence[str | None]) -> list[str | None]:
    """Why each channel is bad, or None. It is compared with those that share its entry of `peers`.

    A channel whose entry is None is compared with no other.
    """
    hz = survey.frequencies_hz
    clear = np.abs(hz - line_hz * np.maximum(1, np.round(hz / line_hz))) > 2.5
    wide_uv = survey.rms_uv(clear)
    high_uv = survey.rms_uv(clear & (hz >= _HIGH_BAND_HZ[0]) & (hz <= _HIGH_BAND_HZ[1]))
    hum_uv = survey.hum_uv(line_hz)
    reasons = list(survey.faults)
    for name in set(peers) - {None}:
        rows = np.flatnonzero([p == name and not f for p, f in zip(peers, reasons, strict=True)])
        if len(rows) < _FEWEST_PEERS:
            continue
        wide, high, hum = wide_uv[rows], high_uv[rows], hum_uv[rows]
        findings = {
            "line noise": _stands_out(hum, _HUM_RATIO) & (hum > wide),
            NOISY: _stands_out(wide, _NOISY_RATIO) | _stands_out(high, _NOISY_RATIO),
            "flat": wide < np.median(wide) / _QUIET_RATIO,
        }
        for reason, found in findings.items():
            for row in rows[found]:
                reasons[row] = reason
    return reasons


def resemble_electrodes(survey: Survey, known: Sequence[bool]) -> NDArray[np.bool_]:
    """Which channels have about the level of the known electrodes, and a spectrum that falls too.

    An input with nothing on it is flat, or holds the amplifier's even hiss, or swings widely.
    """
    hz = survey.frequencies_hz
    sound = np.array([fault is None for fault in survey.faults])
    if not np.any(standard := sound & np.array(known)):
        return sound
    slow, fast = (
        np.maximum(survey.rms_uv(band) / np.sqrt(max(band.sum(), 1)), 1e-30)
        for band in ((hz >= low) & (hz <= high) for low, high in (_SLOW_BAND_HZ, _FAST_BAND_HZ))
    )
    level, fall = slow / np.median(slow[standard]), slow / fast
    is_falling = fall > 0.8 * np.sqrt(np.median(fall[standard]))
    return np.asarray(sound & is_falling & (level > 1 / _ALIKE_RATIO) & (level < _ALIKE_RATIO))


def _stands_out(values: NDArray[np.float64], ratio: float) -> NDArray[np.bool_]:
    """Above the median by the ratio, and by more than the channels' own spread explains."""
    logs = np.log(np.maximum(values, 1e-30))
    logs -= np.median(logs)
    spread = min(_NOISY_IN_DEVIATIONS * 1.4826 * np.median(np.abs(logs)), 2 * np.log(ratio))
    return np.asarray(logs > max(np.log(ratio), spread))
