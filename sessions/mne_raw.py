"""A stream as an MNE `Raw` that reads its samples only when they are asked for."""

import re
import warnings
from collections.abc import Iterator, Sequence
from importlib import metadata
from typing import Any, NamedTuple

import mne
import numpy as np
from numpy.typing import NDArray

from sessions.edits import read_bad_channels
from sessions.errors import InputError
from sessions.events_table import EventRow
from sessions.montage_layout import lay_out
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL, NO_CHANGE, SAMPLES, StreamInfo, masked
from sessions.session import Session
from sessions.time_map import TimeMap

# MNE has no type for micro-electrodes, and its depth electrodes are the nearest.
_MNE_TYPES = {"ecog": "ecog", "seeg": "seeg", "micro": "seeg", "trigger": "stim"}
_VOLTS = {"uV": 1e-6, "mV": 1e-3}
# MNE cuts out whatever starts so, and "bad" is a word of the rhyme test.
_SPECIAL_TO_MNE = re.compile("bad|edge", re.IGNORECASE)


class _Mark(NamedTuple):
    sample: int
    duration_s: float
    description: str
    extras: dict[str, str | float | None]


class _StreamRaw(mne.io.BaseRaw):  # type: ignore[misc]
    def __init__(self, stream: Stream, info: Any) -> None:
        channels = stream.info.channels
        in_volts = [kind in NEURAL for kind in info.get_channel_types()]
        units = np.where(in_volts, [_VOLTS.get(channel.unit, 1) for channel in channels], 1)
        extras = {
            # A fresh one has mapped no samples, which every copy of the Raw would duplicate.
            "stream": Stream(stream.folder.resolve()),
            "scales": units * [channel.scale for channel in channels],
            "offsets": units * [channel.offset for channel in channels],
        }
        super().__init__(
            info,
            last_samps=[stream.samples - 1],
            filenames=[stream.folder.resolve() / SAMPLES],
            raw_extras=[extras],
            verbose="warning",
        )

    def _read_segment_file(
        self,
        data: NDArray[np.float64],
        idx: slice | NDArray[np.intp],
        fi: int,
        start: int,
        stop: int,
        cals: NDArray[np.float64] | None,
        mult: NDArray[np.float64] | None,
    ) -> None:
        extras = self._raw_extras[fi]
        columns = np.arange(len(extras["scales"]))[idx]
        stored = extras["stream"].read_stored(start, stop, columns.tolist())
        values = (stored * extras["scales"][columns] + extras["offsets"][columns]).T
        info = extras["stream"].info
        for row in np.flatnonzero(np.isin(columns, info.columns("trigger"))):
            values[row] = _codes(info, int(columns[row]), stored[:, row])
        data[:] = values * cals if mult is None else mult @ values


def _codes(info: StreamInfo, column: int, stored: NDArray[Any]) -> NDArray[Any]:
    """The box's bits alone, resting at 0, as `mne.find_events` expects them."""
    codes = np.nan_to_num(info.channels[column].codes(stored))
    says_nothing = (codes == NO_CHANGE) & (stored.itemsize > 1)
    if info.trigger_mask:
        codes = masked(codes.astype(np.int64), info.trigger_mask)
    return np.where(says_nothing, 0, codes)


def to_raw(session: Session, name: str | None = None) -> Any:
    """The samples are as stored, so a gap is a seam, marked `BAD_gap` and `EDGE_gap`."""
    stream = session.reference if name is None else session.stream(name)
    if stream is None or not stream.samples:
        raise InputError(f"{session.path} holds no samples{f' of {name}' if name else ''}.")
    raw = _StreamRaw(stream, _info(session, stream))
    # Preparing belongs to a package above this one, which offers it as a plugin would.
    (preparing,) = metadata.entry_points(group="speechrig.internal", name="mark-session")
    rows, timing = preparing.load()(session)
    gaps, marks = [], []
    if placed := timing.streams.get(stream.name):
        gaps = [gap.at_sample for gap in placed.gaps]
        marks = list(_trials(rows, stream, placed.time_map, stream is session.reference))
        for span in placed.spoilt:
            start, stop = placed.time_map.samples([span.start_s, span.stop_s]).round().tolist()
            marks.append(
                _Mark(int(start), (stop - start) / stream.rate_hz, f"BAD_{span.reason}", {})
            )
    else:
        warnings.warn(f"{stream.name} could not be aligned, so nothing is marked.", stacklevel=3)
    marks += [_Mark(at, 0.0, kind, {}) for at in gaps for kind in ("BAD_gap", "EDGE_gap")]
    annotations = mne.Annotations(
        [mark.sample / stream.rate_hz for mark in marks],
        [min(mark.duration_s, (stream.samples - mark.sample) / stream.rate_hz) for mark in marks],
        [mark.description for mark in marks],
        extras=[mark.extras for mark in marks],
    )
    return raw.set_annotations(annotations, emit_warning=False)


def _info(session: Session, stream: Stream) -> Any:
    contacts = lay_out(stream.info.channels, session.manifest.montage)
    marked_bad = read_bad_channels(session).get(stream.name, {})
    types, bad = [], []
    for column, channel in enumerate(stream.info.channels):
        contact = contacts.get(column)
        types.append(_MNE_TYPES.get((contact.type if contact else None) or channel.type, "misc"))
        bad.append(marked_bad.get(channel.name, bool(contact and contact.status != "good")))
    info = mne.create_info(stream.channel_names, stream.rate_hz, types)
    info["bads"] = [name for name, is_bad in zip(info.ch_names, bad, strict=True) if is_bad]
    info["line_freq"] = session.manifest.line_frequency
    info["subject_info"] = {"his_id": session.participant}
    if session.simulated:
        info["description"] = "Simulated by speechrig"
    return info


def _description(label: str) -> str:
    return f"cue/{label}" if _SPECIAL_TO_MNE.match(label) else label


def _trials(
    rows: Sequence[EventRow], stream: Stream, time_map: TimeMap, is_reference: bool
) -> Iterator[_Mark]:
    for row in rows:
        sample = row.sample
        if not is_reference:
            place = float(time_map.samples(np.nan if row.onset is None else row.onset))
            sample = min(round(place), stream.samples - 1) if np.isfinite(place) else None
        if sample is not None:
            extras = row.model_dump(include={"trial", "paradigm", "response", "left_out"})
            if row.voice_onset is not None and row.onset is not None:
                extras["voice_delay"] = row.voice_onset - row.onset
            yield _Mark(sample, row.duration, _description(row.trial_type), extras)
