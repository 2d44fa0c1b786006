"""Drifting 1/f noise, with contacts whose high gamma rises by a known amount at known times."""

import numpy as np
from scipy import fft

from tests.decoding.synthetic import as_signal

RATE_HZ = 500
# From which event, the start and the length of each rise.
SHAPES = {
    "stimulus": [("stimulus", (0.08, 0.25), (0.15, 0.6))],
    "production": [("voice", (-0.45, -0.15), (0.4, 0.9))],
    "feedback": [("voice", (0.06, 0.2), (0.2, 0.5))],
    "mixed": [("stimulus", (0.08, 0.2), (0.2, 0.4)), ("voice", (0.06, 0.2), (0.2, 0.5))],
    "none": [],
}


def planted_task(seed, roles, rise_db=3.0, trials=60, spread=0.25):
    """The signal, the stimuli, the voices, and when each contact's first rise starts."""
    rng = np.random.default_rng(seed)
    stimuli_s = 2 + np.cumsum(rng.uniform(3.0, 3.4, trials))
    onsets_s = stimuli_s + 0.85 * rng.lognormal(0, spread, trials)
    times_s = np.arange(fft.next_fast_len(round((stimuli_s[-1] + 5) * RATE_HZ))) / RATE_HZ
    hertz = fft.rfftfreq(len(times_s), 1 / RATE_HZ)
    white = rng.standard_normal((len(roles) + 1, len(times_s)), np.float32)
    spectra = fft.rfft(white) * (200 / np.maximum(hertz, 2) ** 0.8).astype(np.float32)
    low, high = (
        fft.irfft(spectra * (hertz < 55), len(times_s)),
        fft.irfft(spectra * (hertz >= 55), len(times_s)),
    )
    starts_s = []
    for own, role in zip(high, roles, strict=False):
        shapes = [
            (event, rng.uniform(*start), rng.uniform(*length))
            for event, start, length in SHAPES[role]
        ]
        starts_s.append(shapes[0][1] if shapes else None)
        risen = np.zeros(len(times_s), bool)
        for event, start_s, length_s in shapes:
            for at_s in {"stimulus": stimuli_s, "voice": onsets_s}[event] + start_s:
                risen[round(at_s * RATE_HZ) : round((at_s + length_s) * RATE_HZ)] = True
        own[risen] *= 10 ** (rise_db / 20)
    noise, reference = np.split(low + high, [-1])
    walks = np.cumsum(rng.normal(0, 0.03, (len(roles), int(times_s[-1]) + 2)), axis=1)
    noise *= np.exp([np.interp(times_s, np.arange(len(walk)), walk) for walk in walks])
    samples = noise + 2 * reference + 30 * np.sin(2 * np.pi * 100.03 * times_s)
    voices_s = np.column_stack([onsets_s, onsets_s + 0.45])
    return as_signal(samples.T, RATE_HZ, 50), stimuli_s, voices_s, starts_s
