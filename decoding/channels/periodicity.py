"""How regularly a few seconds of one channel repeat themselves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal.windows import hann, tukey

from decoding.channels.sweep import band_gain

# A period is rarely a whole number of samples, so lags are tried in steps finer than any sample.
_STEPS_IN_CYCLE = 10
_VOICE_HZ = (65.0, 500.0)
_SAME_SOUND = 0.7


@dataclass(frozen=True)
class Wave:
    repetition: float
    """How well it correlates with itself much later. Near 1 for a stimulator, near 0 for noise."""
    peak_hz: float
    peak_share: float
    """The share of its power that lies at `peak_hz`. 1 for a sine wave."""


def describe(values: NDArray[np.float32], rate_hz: float, corners_hz: Sequence[float]) -> Wave:
    wave, fine_hz = _filtered(values, rate_hz, corners_hz)
    likeness, count = _likeness(wave), len(wave)
    # Any period of up to a quarter of the time has a multiple in each of these.
    repetition = min(likeness[count // n : 2 * count // n + 1].max() for n in (8, 4))
    power = np.abs(fft.rfft(wave * hann(count))) ** 2
    peak = int(power.argmax())
    share = power[max(peak - 3, 0) : peak + 4].sum() / max(power.sum(), 1e-30)
    return Wave(float(repetition), peak * fine_hz / count, float(share))


def rhythm(
    values: NDArray[np.float32], rate_hz: float, corners_hz: Sequence[float]
) -> tuple[float, float]:
    """How well each wave resembles the next, and how many come in a second."""
    wave, fine_hz = _filtered(values, rate_hz, corners_hz)
    likeness = _likeness(wave)[: len(wave) * 11 // 20]
    first = int(np.argmax(likeness < 0))
    if not first:
        return 0.0, 0.0
    best = likeness[first:].max()
    # A multiple of the period does about as well as the period itself.
    near = first + int(np.argmax(likeness[first:] >= best - 0.1))
    lag = near + int(likeness[near : near + first + 1].argmax())
    return float(best), fine_hz / lag


def is_same_sound(
    values: NDArray[np.float32], rate_hz: float, sound: NDArray[np.float32], sound_hz: float
) -> bool:
    """Whether a channel's strongest tone is a copy of the sound's, as it is when the voice leaks.

    Both cover the same time. The tone must begin, glide and end as the sound's does.
    """
    seconds = len(values) / rate_hz
    top = int(seconds * min(_VOICE_HZ[1], rate_hz / 2, sound_hz / 2))
    neural, heard = (
        fft.rfft(np.nan_to_num(x - x.mean()) * tukey(len(x), 0.1))[:top] for x in (values, sound)
    )
    hz = np.arange(top) / seconds
    peak_hz = hz[np.argmax(np.abs(neural) * (hz > 40))]
    near = np.abs(hz - peak_hz) < 0.2 * peak_hz
    neural, heard = neural * near, heard * near
    scale = np.linalg.norm(neural) * np.linalg.norm(heard)
    match = np.abs(fft.ifft(neural * heard.conj(), norm="forward")).max()
    return bool(peak_hz > _VOICE_HZ[0] and match > _SAME_SOUND * scale)


def _filtered(
    values: NDArray[np.float32], rate_hz: float, corners_hz: Sequence[float]
) -> tuple[NDArray[np.float64], float]:
    """The band, and the rate at which it is given."""
    clean = np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)
    spectrum = fft.rfft((clean - clean.mean()) * tukey(len(clean), 0.05))
    spectrum *= band_gain(fft.rfftfreq(len(clean), 1 / rate_hz), corners_hz)
    seconds = len(clean) / rate_hz
    count = fft.next_fast_len(round(seconds * _STEPS_IN_CYCLE * corners_hz[2]), real=True)
    return fft.irfft(spectrum, count), count / seconds


def _likeness(wave: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each lag, the correlation of the parts that overlap."""
    products = fft.irfft(np.abs(fft.rfft(wave, 2 * len(wave))) ** 2)[: len(wave)]
    early, late = np.cumsum(wave**2)[::-1], np.cumsum(wave[::-1] ** 2)[::-1]
    return np.asarray(products / np.maximum(np.sqrt(early * late), 1e-30))
