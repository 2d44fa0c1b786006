"""Which stream and which times an analysis may use."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from decoding.results import Note
from decoding.signals import Signal
from decoding.spans import touches
from paradigms.task_data import TaskData


def decoded_signal(data: TaskData) -> Generator[Note, None, Signal | None]:
    """The one stream for a published method: the first with electrodes, wide-band ones last."""
    signals = sorted((s for s in data.signals if s.channels), key=lambda s: s.kind == "micro")
    if not signals:
        yield Note("Nothing was decoded, because there is no usable electrode.")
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
