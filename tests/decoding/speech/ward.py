"""Synthetic speech and ward noises, laid out at known times."""

import numpy as np
import soxr
from scipy import signal

from devices.virtual.espeak import synthesise

RATE_HZ = 16_000


def say(text, phones=(), language="en"):
    speech = synthesise(tuple(text.split()), phones, language)
    return 0.3 * soxr.resample(speech.sound, speech.rate_hz, RATE_HZ)


def room(duration_s, *sounds, noise=0.001):
    """Each sound is a start time and its samples."""
    audio = np.random.default_rng(0).normal(0, noise, round(duration_s * RATE_HZ))
    for start_s, samples in sounds:
        audio[round(start_s * RATE_HZ) :][: len(samples)] += samples
    return audio.astype(np.float32)


def tones(duration_s, level, *frequencies_hz):
    times_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    return level * sum(np.sin(2 * np.pi * hz * times_s) for hz in frequencies_hz)


def breath(duration_s=0.5, level=0.008):
    noise = np.random.default_rng(1).normal(0, level, round(duration_s * RATE_HZ))
    band = signal.butter(2, [500, 3000], "bandpass", fs=RATE_HZ, output="sos")
    return signal.sosfilt(band, noise) * np.hanning(len(noise))


def smack():
    return np.random.default_rng(2).normal(0, 0.1, 80) * np.exp(-np.arange(80) / 20)
