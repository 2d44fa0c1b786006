"""Removes mains hum from short pieces.

A notch 2 Hz wide rings for about a second, which is longer than an epoch's margin. So the steady
hum is first fitted and subtracted, and the notch only has to take what is left.
"""

import numpy as np
from numpy.typing import NDArray

_FUNDAMENTAL_HALF_WIDTH_HZ = 1.0
_HARMONIC_HALF_WIDTH_HZ = 3.0


def line_harmonics(line_hz: float, rate_hz: float, up_to_hz: float) -> NDArray[np.float64]:
    """The line frequency and its multiples, below `up_to_hz` and the Nyquist frequency."""
    return np.arange(line_hz, min(up_to_hz, rate_hz / 2), line_hz, dtype=np.float64)


class HumFit:
    """Subtracts a straight line and the hum from pieces of one length.

    Each harmonic's amplitude and phase may change, as the mains are never quite on pitch: steadily,
    or with a higher `degree`, which suits pieces over a second, along a curve.
    """

    def __init__(
        self, samples: int, rate_hz: float, harmonics_hz: NDArray[np.float64], degree: int = 1
    ) -> None:
        phase = 2 * np.pi * np.outer(np.arange(samples) / rate_hz, harmonics_hz)
        steady = np.column_stack([np.ones(samples), np.cos(phase), np.sin(phase)])
        ramp = np.linspace(-1, 1, samples)[:, None]
        terms = np.hstack([ramp**power * steady for power in range(degree + 1)])
        self._basis = np.linalg.qr(terms)[0].astype(np.float32)

    def subtract(self, piece: NDArray[np.float32]) -> None:
        """Clean channels by samples, in place."""
        piece -= (piece @ self._basis) @ self._basis.T


def notch_gain(
    frequencies_hz: NDArray[np.float64], harmonics_hz: NDArray[np.float64]
) -> NDArray[np.float64]:
    """What to multiply a spectrum by: order-2 Butterworth band-stops, run forward and backward.

    For 50 Hz mains they stop 49 to 51 Hz, 97 to 103 Hz, 147 to 153 Hz, and so on.
    """
    gain = np.ones(len(frequencies_hz))
    for index, centre_hz in enumerate(harmonics_hz):
        half_width_hz = _HARMONIC_HALF_WIDTH_HZ if index else _FUNDAMENTAL_HALF_WIDTH_HZ
        distance = (frequencies_hz**2 - centre_hz**2) ** 4
        gain *= distance / (distance + (2 * half_width_hz * frequencies_hz) ** 4)
    return gain
