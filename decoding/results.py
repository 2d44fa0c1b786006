"""What an analysis yields: scores, notes, and the data of figures, which the report draws."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray


class TooFewTrials(Exception):
    """No honest number can be given. The message says what there is and what is needed."""


@dataclass(frozen=True)
class Examples:
    """What a score was decoded from. The controls then put the same question to the signals."""

    times_s: NDArray[np.float64]
    """For each example, the time that it was cut around, such as its trial's cue."""
    labels: tuple[str, ...]
    window_s: tuple[float, float] | None = None
    """The span that was decoded, from each of those times. None if it also followed the voice."""


@dataclass(frozen=True)
class Score:
    """A score beside the null of the very procedure that produced it."""

    analysis: str
    """A fixed name for programs, such as `stmf-5class`."""
    title: str
    metric: str
    score: float
    null: NDArray[np.float64]
    interval: tuple[float, float]
    """A 95% interval for the score."""
    trials: int
    headline: bool = False
    published: float | None = None
    """The paper's figure, which comes from other patients."""
    as_published: bool = False
    """The paper's scheme, which chooses with the test data in view. Its null does so too."""
    examples: Examples | None = None
    """Left out, the controls take every trial with its own label."""
    sequential_p: float | None = None
    """Set by the runner on the headline of a task that was stopped once its evidence was in."""

    @property
    def chance(self) -> float:
        """The mean of the null."""
        return float(np.mean(self.null))

    @property
    def null_95(self) -> float:
        """The 95th percentile of the null."""
        return float(np.quantile(self.null, 0.95))

    @property
    def p_value(self) -> float:
        """The share of the null, with the score counted in, that is at least as high.

        After an early stop that share is not valid, and this is `sequential_p`.
        """
        if self.sequential_p is not None:
            return self.sequential_p
        # Ties count against the score, whatever rounding did to them.
        hits = int(np.sum(self.null >= self.score - 1e-9))
        return (hits + 1) / (len(self.null) + 1)


@dataclass(frozen=True)
class Note:
    """A plain statement, such as a band that had to be cut."""

    text: str


@dataclass(frozen=True)
class Confusion:
    """A confusion matrix, drawn as the share of each true class."""

    title: str
    labels: tuple[str, ...]
    counts: NDArray[np.float64]
    """True classes by predicted classes."""
    name: str = field(default="", kw_only=True)
    """A cohort takes the figures of one name together, or else those of one title."""

    @classmethod
    def of(
        cls, title: str, classes: Sequence[str], labels: ArrayLike, predicted: ArrayLike
    ) -> "Confusion":
        """Counts the predictions. Both they and `labels` are indexes into `classes`."""
        counts = np.zeros((len(classes), len(classes)))
        np.add.at(counts, (np.asarray(labels), np.asarray(predicted)), 1)
        return cls(title, tuple(classes), counts)


@dataclass(frozen=True)
class ElectrodeMap:
    """One value for each electrode, drawn on the montage or grid by grid."""

    title: str
    signal: str
    """The name of the `Signal` that the channels belong to."""
    channels: tuple[str, ...]
    values: NDArray[np.float64]
    value_label: str
    name: str = field(default="", kw_only=True)
    """A cohort takes the figures of one name together, or else those of one title."""


@dataclass(frozen=True)
class Curves:
    """Named lines over one x axis."""

    title: str
    x: NDArray[np.float64]
    x_label: str
    lines: dict[str, NDArray[np.float64]]
    y_label: str
    levels: dict[str, float] = field(default_factory=dict)
    """Horizontal marks, such as chance."""
    name: str = field(default="", kw_only=True)
    """A cohort takes the figures of one name together, or else those of one title."""


@dataclass(frozen=True)
class Templates:
    """One picture of channels by time for each class."""

    title: str
    channels: tuple[str, ...]
    times_s: NDArray[np.float64]
    time_label: str
    classes: dict[str, NDArray[np.float64]]
    value_label: str


@dataclass(frozen=True)
class Bars:
    """Named bars, with any 95% intervals and horizontal marks."""

    title: str
    values: dict[str, float]
    y_label: str
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    levels: dict[str, float] = field(default_factory=dict)
    name: str = field(default="", kw_only=True)
    """A cohort takes the figures of one name together, or else those of one title."""


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers."""

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str | float, ...], ...]


@dataclass(frozen=True)
class Unit:
    channel: str
    spike_times_s: NDArray[np.float64]
    """On the session's clock."""
    waveform_uv: NDArray[np.float64]
    waveform_sd_uv: NDArray[np.float64]
    refractory_violations: float
    """The fraction of its intervals that are too short for one neuron."""


@dataclass(frozen=True)
class Units:
    """Sorted units, and the trials to draw their rasters around."""

    title: str
    signal: str
    rate_hz: float
    units: tuple[Unit, ...]
    cues_s: NDArray[np.float64]
    labels: tuple[str, ...]
    window_s: tuple[float, float]


@dataclass(frozen=True)
class Outlook:
    """What the learning curve says of another run. None is "cannot tell"."""

    another_run_helps: bool | None
    text: str


@dataclass(frozen=True)
class Method:
    """Sentences for the report's methods paragraph, made from the settings really used."""

    text: str


Figure = Confusion | ElectrodeMap | Curves | Templates | Bars | Table | Units
Result = Score | Note | Outlook | Method | Figure
"""Anything that an analysis may yield."""
