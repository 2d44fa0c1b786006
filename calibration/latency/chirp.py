"""The sound that measures a microphone's latency, and where a recording holds it."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from sessions.raw.stream import Stream

_CHIRP_S = 0.06
# Within what a small loudspeaker plays and an 8 kHz recording keeps.
_BAND_HZ = (600.0, 3400.0)
_LEVEL = 0.3
_APART_S = 0.25
_ABOVE_NOISE = 10.0
_DIRECT_SHARE, _ECHO_S = 0.5, 0.03


def chirp(rate_hz: float) -> NDArray[np.float32]:
    times_s = np.arange(round(_CHIRP_S * rate_hz)) / rate_hz
    sweep = signal.chirp(times_s, _BAND_HZ[0], _CHIRP_S, _BAND_HZ[1])
    return np.asarray(_LEVEL * sweep * signal.windows.tukey(len(sweep), 0.3), np.float32)


def chirp_positions(stream: Stream) -> NDArray[np.float64]:
    """The first sample of each chirp, in the audio channel that heard them best."""
    template = signal.hilbert(chirp(stream.rate_hz))
    best = np.zeros(0)
    for column in stream.info.columns("audio") if stream.samples > len(template) else ():
        heard = np.nan_to_num(stream.read(0, stream.samples, [column])[:, 0])
        fit = np.abs(signal.correlate(heard, template, "valid", "fft"))
        fit /= max(float(np.median(fit)), 1e-3 * float(fit.max()), 1e-12)
        best = fit if fit.max() > best.max(initial=0) else best
    least = max(_ABOVE_NOISE, best.max(initial=0) / 10)
    peaks = signal.find_peaks(best, height=least, distance=_APART_S * stream.rate_hz)[0]
    return np.array([_direct(best, peak, stream.rate_hz) for peak in peaks], np.float64)


def _direct(fit: NDArray[np.float64], peak: int, rate_hz: float) -> int:
    """An echo can be louder than the sound that came straight."""
    start = max(0, peak - round(_ECHO_S * rate_hz))
    peaks = signal.find_peaks(fit[start : peak + 2], height=_DIRECT_SHARE * fit[peak])[0]
    return int(start + peaks[0]) if len(peaks) else peak
