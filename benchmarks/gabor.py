"""Gabor power against MNE's Morlet transform."""

import time

import numpy as np
from mne.time_frequency import tfr_array_morlet
from numpy.typing import NDArray

from decoding.features.gabor_traces import GaborBank

FREQUENCIES_HZ = np.arange(65.0, 126.0, dtype=np.float64)
WIDTH_CYCLES = 4.0
_RATE_HZ, _SECONDS, _CHANNELS, _REFERENCE_CHANNELS = 2000.0, 30, 128, 4


def morlet_magnitude(piece: NDArray[np.float32], rate_hz: float) -> NDArray[np.float64]:
    """MNE's answer. It states a wavelet's width as 2π standard deviations, in wavelengths."""
    cycles = 2 * np.pi * WIDTH_CYCLES / (2 * np.sqrt(2 * np.log(2)))
    waves = tfr_array_morlet(piece[None], rate_hz, FREQUENCIES_HZ, cycles, verbose="error")
    return np.asarray(np.abs(waves[0]).sum(axis=1))


def correlation(
    bank: GaborBank, ours: NDArray[np.float32], theirs: NDArray[np.float64], rate_hz: float
) -> float:
    """The lowest over channels, away from the ends."""
    inner = (bank.times_s > 0.2) & (bank.times_s < bank.times_s[-1] - 0.2)
    times_s = np.arange(theirs.shape[1]) / rate_hz
    return min(
        float(np.corrcoef(one[inner], np.interp(bank.times_s[inner], times_s, other))[0, 1])
        for one, other in zip(ours, theirs, strict=False)
    )


def main() -> None:
    shape = (_CHANNELS, round(_SECONDS * _RATE_HZ))
    piece = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    morlet_magnitude(piece[:1, :2000], _RATE_HZ)
    start_s = time.process_time()
    bank = GaborBank(shape[1], _RATE_HZ, FREQUENCIES_HZ, WIDTH_CYCLES)
    ours = bank.magnitude(piece)
    middle_s = time.process_time()
    theirs = morlet_magnitude(piece[:_REFERENCE_CHANNELS], _RATE_HZ)
    theirs_s = (time.process_time() - middle_s) * _CHANNELS / _REFERENCE_CHANNELS
    ours_s = middle_s - start_s
    print("| Work | Ours (CPU s) | MNE (CPU s, scaled) | Ratio | Lowest r |\n|---|---|---|---|---|")
    print(
        f"| {_CHANNELS} channels, {_RATE_HZ:g} Hz, {_SECONDS} s | {ours_s:.2f} | {theirs_s:.1f} "
        f"| {theirs_s / ours_s:.0f} | {correlation(bank, ours, theirs, _RATE_HZ):.5f} |"
    )


if __name__ == "__main__":
    main()
