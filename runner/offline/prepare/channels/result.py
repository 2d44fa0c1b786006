"""What the channel step finds. Every time is session time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoding.channels.contamination import Contamination
from decoding.channels.episodes import Kind
from decoding.channels.lost_signal import Filling
from decoding.results import Method
from decoding.signals import Signal
from sessions.contact import Contact
from sessions.errors import Notice

SCALP = "on the scalp, by its name"
SPARE = "an unused input, by its name and signal"
SPIKING = "frequent spikes or artefacts"


@dataclass(frozen=True)
class Choice:
    """Which channels of a neural stream were taken for implanted electrodes."""

    stream: str
    others: dict[str, str]
    """By name, what each of those that were not is."""
    taken_back: tuple[str, ...]
    """Named as unused inputs are, but with an electrode's signal."""
    scalp_kept: tuple[str, ...]
    """Named as scalp sites are, and analysed for want of an implant."""


@dataclass(frozen=True)
class LostSignal:
    """Samples that are stored, but hold no signal."""

    at_sample: int
    samples: int
    start_s: float
    stop_s: float
    filling: Filling
    channels: tuple[str, ...]
    """Empty if it is on all of them."""
    costs_time: bool
    """False if its channels were left out, in place of its time."""


@dataclass(frozen=True)
class TimedEpisode:
    kind: Kind
    start_s: float
    stop_s: float
    channels: tuple[str, ...]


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
    losses: tuple[LostSignal, ...] = ()
    is_dead: bool = False
    """Whether every electrode is flat or NaN throughout."""
    episodes: tuple[TimedEpisode, ...] = ()


@dataclass(frozen=True)
class ChannelCheck:
    signals: tuple[Signal, ...]
    """The usable electrodes of each stream that has some. The reference comes first."""
    uncontaminated: tuple[Signal, ...] | None
    """The same without the electrodes that sound leaks into. None if there is no leak."""
    artefacts_s: tuple[tuple[float, float], ...]
    """Brief artefacts, and episodes."""
    streams: tuple[StreamCheck, ...]
    choices: tuple[Choice, ...]
    notices: tuple[Notice, ...]
    methods: tuple[Method, ...]
