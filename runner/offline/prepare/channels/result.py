"""What the channel step finds. Every time is session time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoding.channels.contamination import Contamination
from decoding.results import Method
from decoding.signals import Signal
from sessions.contact import Contact
from sessions.errors import Notice


@dataclass(frozen=True)
class ChannelQuality:
    name: str
    group: str
    rms_uv: float
    """In a typical second, as recorded. NaN if the channel has no samples."""
    line_uv: float
    """The RMS of the hum at the line frequency."""
    left_out: str | None
    """Why it is not analysed, such as "flat". None if it is."""


@dataclass(frozen=True)
class StreamCheck:
    name: str
    line_hz: float
    line_detected: bool
    """Whether `line_hz` comes from the data, because the session states none or a wrong one."""
    channels: tuple[ChannelQuality, ...]
    frequencies_hz: NDArray[np.float64]
    spectra: NDArray[np.float64]
    """Channels by frequencies, in µV²/Hz, as recorded."""
    contacts: tuple[Contact, ...]
    """Every neural channel and every bipolar pair, each with its group, row and column."""
    contamination: Contamination | None
    """None if there is too little audio to test."""


@dataclass(frozen=True)
class ChannelCheck:
    signals: tuple[Signal, ...]
    """The usable electrodes of each stream that has some. The reference comes first."""
    uncontaminated: tuple[Signal, ...] | None
    """The same without the electrodes that sound leaks into. None if there is no leak."""
    artefacts_s: tuple[tuple[float, float], ...]
    streams: tuple[StreamCheck, ...]
    notices: tuple[Notice, ...]
    methods: tuple[Method, ...]
