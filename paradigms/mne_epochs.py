"""A task's trials as MNE `Epochs`."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from decoding.signals import Signal
from sessions.errors import InputError
from sessions.events_table import EventRow

_TIME_COLUMNS = {"cue": "onset", "voice": "voice_onset"}
_ROUNDING_SAMPLES = 1e-4


def to_epochs(signal: Signal, rows: Sequence[EventRow], lock: str, tmin: float, tmax: float) -> Any:
    if lock not in _TIME_COLUMNS:
        raise InputError(f"lock is {lock!r}. Use 'cue' or 'voice'.")
    if not tmin < tmax:
        raise InputError(f"tmin is {tmin} and tmax is {tmax}. Make tmin the smaller.")
    table = pd.DataFrame([row.model_dump() for row in rows], columns=list(EventRow.model_fields))
    table = table.astype(dict.fromkeys(("onset", "voice_onset", "voice_offset"), float))
    table = table.dropna(subset=_TIME_COLUMNS[lock])
    if table.empty:
        raise InputError(f"No usable trial has a {lock} to lock to.")

    at = np.ceil(signal.sample_at(table[_TIME_COLUMNS[lock]].to_numpy()) - _ROUNDING_SAMPLES)
    first, stop = round(tmin * signal.rate_hz), round(tmax * signal.rate_hz) + 1
    whole = np.zeros(len(at), bool)
    for start, end in signal.stretches:
        whole |= (start <= at + min(first, 0)) & (at + max(stop, 1) <= end)
    if not whole.any():
        raise InputError(f"No trial has all its samples from {tmin} to {tmax} s. Ask for less.")
    samples, labels = at[whole].astype(int), table["trial_type"][whole]
    volts = np.empty((len(samples), len(signal.channels), stop - first))
    for epoch, sample in zip(volts, samples.tolist(), strict=True):
        np.multiply(signal.read(sample + first, sample + stop).T, 1e-6, out=epoch, dtype=float)

    # MNE has no type for micro-electrodes, and its depth electrodes are the nearest.
    kind = "ecog" if signal.kind == "ecog" else "seeg"
    info = mne.create_info(list(signal.channels), signal.rate_hz, kind)
    info["line_freq"] = signal.line_hz
    codes = {label: code for code, label in enumerate(sorted(set(labels)), start=1)}
    return mne.EpochsArray(
        volts,
        info,
        events=np.column_stack([samples, np.zeros_like(samples), labels.map(codes)]),
        tmin=first / signal.rate_hz,
        event_id=codes,
        metadata=table[whole].reset_index(drop=True),
        selection=np.flatnonzero(whole),
        drop_log=tuple(() if kept else ("gap",) for kept in whole),
        verbose="warning",
    )
