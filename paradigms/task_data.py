"""What a paradigm's analysis is given. Every time is in seconds on the session's clock."""

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from decoding.results import Note
from decoding.signals import Signal, SpikeTrain, touches
from sessions.errors import InputError
from sessions.events_table import EventRow
from sessions.trials import Trial

if TYPE_CHECKING:
    import mne


@dataclass(frozen=True)
class SpokenPhone:
    """One phone, as it was aligned to the voice."""

    name: str
    """Without stress. English phones are in ARPAbet, and those of other languages in IPA."""
    start_s: float
    end_s: float


@dataclass(frozen=True)
class SpokenWord:
    """One word and its phones, as they were aligned to the voice."""

    text: str
    start_s: float
    end_s: float
    phones: tuple[SpokenPhone, ...]


@dataclass(frozen=True)
class RecordedTrial:
    """A trial as it happened."""

    trial: Trial
    block: int
    """Its block's place in the session. Trials of one run share it."""
    cue_s: float
    cue_duration_s: float
    end_s: float
    voice_onset_s: float | None
    """None in a silent trial, and in every trial of a session with no microphone."""
    voice_offset_s: float | None
    words: tuple[SpokenWord, ...] = ()
    """Empty where there is no voice, or it could not be aligned."""
    word_cues_s: tuple[float, ...] = ()
    """For scrolling text, when each word crossed the centre."""
    _rows: tuple[EventRow, ...] = field(default=(), repr=False)
    """Its usable rows of `events.tsv`, with their times counted from `cue_s`."""


@dataclass(frozen=True)
class TaskData:
    """All the runs of one paradigm, without practice and without the trials left out."""

    trials: tuple[RecordedTrial, ...]
    signals: tuple[Signal, ...]
    """The reference stream comes first."""
    has_audio: bool
    seed: int
    """For folds and permutations, so that a session gives the same numbers every time."""
    full: bool
    """Whether to give every analysis of the paper, or only what is needed at the bedside."""
    left_out_s: tuple[tuple[float, float], ...] = ()
    """Spans that nothing may be taken from, not even silence: pauses, artefacts, dropped trials."""
    units: tuple[SpikeTrain, ...] = ()
    """Units that the lab or the amplifier sorted. A session may have these and no signal."""

    def to_mne(
        self,
        lock: Literal["cue", "voice"] = "cue",
        tmin: float = -0.5,
        tmax: float = 1.5,
        *,
        stream: str | None = None,
    ) -> "mne.BaseEpochs":
        """The trials as MNE `Epochs`, whose `metadata` has the columns of `events.tsv`.

        They hold the usable electrodes of one stream, by default the first, in volts, with no
        filter, common average or baseline. A scrolling text gives an epoch for each word. Locked
        to the voice, silent trials are left out. An epoch that lacks samples is in the `drop_log`.
        """
        from paradigms.mne_epochs import to_epochs

        signal = next((own for own in self.signals if stream in (None, own.name)), None)
        if signal is None:
            names = ", ".join(own.name for own in self.signals) or "none"
            raise InputError(f"Epochs need a stream with usable electrodes. These have: {names}.")
        rows = [row.later(trial.cue_s) for trial in self.trials for row in trial._rows]
        return to_epochs(signal, rows, lock, tmin, tmax)


def decoded_signal(data: TaskData) -> Generator[Note, None, Signal | None]:
    """The one stream for a published method: the first with electrodes, wide-band ones last."""
    signals = sorted((s for s in data.signals if s.channels), key=lambda s: s.kind == "micro")
    if not signals:
        yield Note(
            "The published method needs a continuous signal, and there are only sorted units."
            if data.units
            else "Nothing was decoded, because there is no usable electrode."
        )
        return None
    if len(signals) > 1:
        yield Note(
            f"Of the {len(signals)} neural streams, the published method used {signals[0].name}."
        )
    return signals[0]


def is_clear(
    data: TaskData, starts_s: NDArray[np.float64], stops_s: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Which spans touch no pause, artefact or trial that was left out."""
    return ~touches(starts_s, stops_s, data.left_out_s)
