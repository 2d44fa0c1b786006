"""When somebody speaks, in any language."""

from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy import signal

from decoding.speech.bands import FRAME_S, HOP, RATE_HZ, frames, measure_bands, runs, smooth
from decoding.speech.periodicity import measure_periodicity


@dataclass(frozen=True)
class VoiceSpan:
    onset_s: float
    offset_s: float
    level_db: float
    voiced: bool


def find_voice(audio: NDArray[np.float32], rate_hz: float) -> list[VoiceSpan]:
    """The stretches of speech in mono `audio`, in order; empty when nobody speaks."""
    if len(audio) < 0.05 * rate_hz:
        return []
    samples = soxr.resample((audio - audio[0]).astype(np.float32), rate_hz, RATE_HZ)
    high_pass = signal.butter(2, 70, "highpass", fs=RATE_HZ, output="sos")
    samples = signal.sosfilt(high_pass, samples).astype(np.float32)
    bands = measure_bands(samples, np.zeros(-(-len(samples) // HOP), bool))
    level_db = 10 * np.log10(smooth(bands.power / bands.noise, 0.006).mean(axis=1) + 1e-9)
    periodic = measure_periodicity(samples, level_db < 2) > 0.55
    spans: list[VoiceSpan] = []
    for start, stop in runs(level_db > max(4, level_db.max() - 40)):
        peak = float(level_db[start:stop].max())
        if stop - start < frames(0.03) or peak < max(9, level_db.max() - 25):
            continue
        span = VoiceSpan(start * FRAME_S, stop * FRAME_S, peak, bool(periodic[start:stop].any()))
        if spans and span.onset_s - spans[-1].offset_s < 0.25:
            last = spans.pop()
            span = VoiceSpan(
                last.onset_s, span.offset_s, max(peak, last.level_db), last.voiced or span.voiced
            )
        spans.append(span)
    return spans
