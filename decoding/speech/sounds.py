"""Everything that stands out from the room, and what kind of sound each is."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from decoding.speech.bands import (
    EDGES_HZ,
    FRAME_S,
    HOP,
    RATE_HZ,
    band_power,
    frames,
    room_power,
    runs,
    smooth,
)
from decoding.speech.beeps import beep_power

# The weakest consonants are some 30 to 40 dB under the vowels, spread over several bands.
_SPEECH_RANGE_DB = 65
_AUDIBLE_DB = 5
_PERIODIC = 0.5
_FRICATION_BANDS = slice(EDGES_HZ.index(2500), None)

_STEP_FRAMES = 5
_DECIMATION = 4
_RATE_HZ = RATE_HZ // _DECIMATION
_WINDOW = 200  # 50 ms: three periods of the deepest voice
_LAGS = slice(_RATE_HZ // 500, _RATE_HZ // 60)


class Kind(Enum):
    VOICED = auto()
    SIBILANT = auto()
    BURST = auto()  # a stop's release, with its aspiration
    CLICK = auto()  # also a lip smack: over as soon as it has begun
    BREATH = auto()  # any noise that swells slowly, so also /h/, /f/ and a whisper


@dataclass(frozen=True)
class Hearing:
    """A recording, frame by frame."""

    above_room: NDArray[np.float32]
    """Power over the background's, averaged over the bands: 1 when nothing happens."""
    excess: NDArray[np.float32]
    """Power less the background's, by band."""
    room: NDArray[np.float32]
    """The background's power, over all bands."""
    threshold: float
    """The value of `above_room` that the background alone does not reach."""
    voiced: NDArray[np.bool_]
    beeping: NDArray[np.bool_]


@dataclass(frozen=True)
class Sound:
    start: int
    stop: int
    kind: Kind
    peak_db: float


def decibels(power: float) -> float:
    return float(10 * np.log10(max(power, 1e-30)))


def hear(audio: NDArray[np.float32], rate_hz: float) -> Hearing:
    samples = soxr.resample(audio, rate_hz, RATE_HZ) if rate_hz != RATE_HZ else audio
    high_pass = signal.butter(2, 70, "highpass", fs=RATE_HZ, output="sos")
    settled = signal.sosfilt_zi(high_pass) * samples[0]
    samples = signal.sosfilt(high_pass, samples, zi=settled)[0].astype(np.float32)
    power = band_power(samples)
    room, quiet = room_power(power, _digital_silence(audio, rate_hz, len(power)))
    beeps = beep_power(samples, power, quiet)
    excess = smooth(np.maximum(power - room - beeps, 0), 0.01)
    loudest = ndimage.maximum_filter1d(excess.sum(axis=1), frames(4))
    floor = room + beeps + loudest[:, None] * 10 ** (-_SPEECH_RANGE_DB / 10)
    above_room = 1 + ((power - room - beeps) / floor).mean(axis=1)
    wobble = smooth(above_room, 0.01)[quiet].std() if quiet.any() else 0
    periodic = measure_periodicity(samples, quiet) > _PERIODIC
    return Hearing(
        above_room=above_room,
        excess=excess,
        room=room.sum(axis=1),
        threshold=float(np.clip(1 + 3 * wobble, 1.5, 4)),
        voiced=periodic & (above_room > 2),
        beeping=beeps.sum(axis=1) > 0,
    )


def find_sounds(hearing: Hearing) -> list[Sound]:
    level = smooth(hearing.above_room, 0.01)
    sustained = smooth(hearing.above_room, 0.02)
    audible = max(10 ** (_AUDIBLE_DB / 10), 1.5 * hearing.threshold)
    sounds = []
    for start, stop in runs(level > hearing.threshold):
        if sustained[start:stop].max() > audible:
            peak_db = decibels(hearing.excess[start:stop].sum(axis=1).max())
            sounds.append(Sound(start, stop, _kind(hearing, start, stop), peak_db))
    return sounds


def is_sibilant(excess: NDArray[np.float32]) -> bool:
    return bool(excess[:, _FRICATION_BANDS].sum() > 0.75 * excess.sum())


def _kind(hearing: Hearing, start: int, stop: int) -> Kind:
    level = hearing.above_room[start:stop] - 1
    strong = level > level.max() / 100
    if (hearing.voiced[start:stop] & strong).sum() >= frames(0.03):
        return Kind.VOICED
    if strong.sum() < frames(0.03):
        return Kind.CLICK
    rise_s = (np.argmax(level > level.max() / 4) - np.argmax(strong)) * FRAME_S
    if rise_s <= 0.02 and strong.sum() < frames(0.25):
        return Kind.BURST
    return Kind.SIBILANT if is_sibilant(hearing.excess[start:stop]) else Kind.BREATH


def _digital_silence(audio: NDArray[np.float32], rate_hz: float, count: int) -> NDArray[np.bool_]:
    """Frames in which the samples do not change: padding, a dropout or a muted input."""
    starts = np.minimum((np.arange(count) * HOP * rate_hz / RATE_HZ).astype(int), len(audio) - 1)
    flat = np.maximum.reduceat(audio, starts) == np.minimum.reduceat(audio, starts)
    return np.asarray(ndimage.binary_opening(flat, np.ones(frames(0.01), bool)))


def measure_periodicity(
    samples: NDArray[np.float32], quiet: NDArray[np.bool_]
) -> NDArray[np.float32]:
    """For each frame, the autocorrelation at the pitch period: near 1 in a vowel.

    The spectrum of the `quiet` frames is taken off first, since mains hum is periodic too.
    """
    low = signal.resample_poly(samples, 1, _DECIMATION).astype(np.float32)
    step = _STEP_FRAMES * HOP // _DECIMATION
    windows = sliding_window_view(np.pad(low, _WINDOW // 2), _WINDOW)[::step]
    taper = signal.get_window("hann", _WINDOW).astype(np.float32)
    spectra = np.abs(fft.rfft(windows * taper, 512)) ** 2
    background = np.flatnonzero(quiet[::_STEP_FRAMES])
    if len(background):
        room = np.median(spectra[background], axis=0)
        spectra = np.maximum(spectra - 3 * room, 0) + np.minimum(room, np.median(room))
    # Dividing out the envelope stops one ringing resonance from passing for a pitch.
    envelope = ndimage.uniform_filter1d(spectra, 65, axis=1)
    spectra /= np.sqrt(np.maximum(envelope, 0)) + 1e-20
    correlation = fft.irfft(spectra, 1024)
    of_taper = fft.irfft(np.abs(fft.rfft(taper, 512)) ** 2, 1024)
    lags = slice(2 * _LAGS.start, 2 * _LAGS.stop)
    peaks = (correlation[:, lags] * (of_taper[0] / of_taper[lags]) ** 0.5).max(axis=1)
    strength = peaks / (correlation[:, 0] + 1e-30)
    nearest = np.minimum((np.arange(len(quiet)) + 2) // _STEP_FRAMES, len(strength) - 1)
    return np.asarray(strength[nearest], np.float32)
