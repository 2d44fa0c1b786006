"""The tables of an NWB file: trials, words, phones, invalid times and units."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from hdmf.common import DynamicTableRegion, VectorData, VectorIndex
from pynwb.epoch import TimeIntervals
from pynwb.misc import Units

from sessions.exports import contents as columns
from sessions.exports.contents import Contents, Span
from sessions.table_text import MISSING

_TIMES = {"start_time": "The start, in seconds.", "stop_time": "The end, in seconds."}
_SPEECH_TIMED_BY = columns.spelled_out(columns.SPEECH_TIMED_BY)
_TRIAL_COLUMNS = {
    "trial_type": "The label of the cue.",
    "sample": "The cue's index into the reference stream's series, or -1 if that was lost.",
    "trigger_code": f"{columns.TRIGGER_CODE} -1 is none.",
    "timed_by": columns.spelled_out(columns.CUE_TIMED_BY),
    "voice_onset_time": "When the voice began, in seconds, or NaN.",
    "voice_offset_time": "When the voice ended, in seconds, or NaN.",
    "voice_timed_by": _SPEECH_TIMED_BY,
    **columns.TRIAL_COLUMNS,
}
_SPOKEN_COLUMNS = {
    "label": "What was said.",
    "trial": columns.TRIAL_COLUMNS["trial"],
    "word": "The word's place among those heard in its trial, counted from 1.",
    "timed_by": _SPEECH_TIMED_BY,
}
_INVALID_COLUMNS = {
    "reason": columns.spelled_out(columns.REASONS),
    "stream": "The stream that it concerns, or 'all'.",
}


def add_intervals(file: Any, contents: Contents) -> None:
    if trials := list(_trials(contents)):
        about = "Each trial's main cue, or each scrolling word. Those left out are here too."
        file.trials = _intervals("trials", about, _TRIAL_COLUMNS, trials)
    timed_by = contents.speech_timed_by
    for name, spoken in (("words", contents.words), ("phones", contents.phones)):
        rows = [
            (s.onset, s.onset + s.duration, s.text, s.trial, s.word, timed_by.get(s.trial))
            for s in spoken
        ]
        if rows:
            about = f"The spoken {name}, labelled automatically unless timed_by says corrected."
            file.add_time_intervals(_intervals(name, about, _SPOKEN_COLUMNS, rows))
    exported = {None, *(track.stream.name for track in (*contents.neural, *contents.microphones))}
    invalid = [
        (span.start_s, span.stop_s, span.reason, span.stream or "all")
        for span in (*_gaps(contents), *contents.spans)
        if span.stream in exported
    ]
    if invalid:
        about = "Gaps, and other times that should not be analysed."
        file.invalid_times = _intervals("invalid_times", about, _INVALID_COLUMNS, invalid)


def add_units(file: Any, contents: Contents, rows: Mapping[tuple[str, str], int]) -> None:
    """`rows` is the electrodes table's row for each stream and channel."""
    units = [
        unit
        for unit in contents.units
        if len(unit.times_s) and (unit.channel is None or (unit.stream, unit.channel) in rows)
    ]
    if not units:
        return
    rates_hz = {t.stream.name: float(t.stream.rate_hz) for t in contents.neural}
    shaped = [unit for unit in units if len(unit.waveform_uv)]
    shaped_hz = {rates_hz[unit.stream] for unit in shaped if unit.stream}
    made = [
        *_ragged("spike_times", "In seconds.", [unit.times_s for unit in units]),
        *_ragged("obs_intervals", "When it was looked for.", [unit.observed_s for unit in units]),
        _column("unit_name", "The name that its sorter gave it.", [_cell(u.name) for u in units]),
        _column("sorted_by", "What found the unit.", [unit.sorted_by for unit in units]),
    ]
    if shaped:
        waveforms_v = np.full((len(units), max(len(unit.waveform_uv) for unit in shaped)), np.nan)
        for waveform_v, unit in zip(waveforms_v, units, strict=True):
            waveform_v[: len(unit.waveform_uv)] = unit.waveform_uv * 1e-6
        electrodes = DynamicTableRegion(
            name="electrodes",
            description="The electrode that the unit was found on, if that is known.",
            data=[rows[u.stream, u.channel] for u in units if u.stream and u.channel],
            table=file.electrodes,
        )
        made += [
            electrodes,
            _index(electrodes, [int(unit.channel is not None) for unit in units]),
            _column("waveform_mean", "In volts. NaN pads short and unknown ones.", waveforms_v),
        ]
    file.units = Units(
        name="units",
        description="sorted_by says who sorted each unit. Nobody checked speechrig's own, which "
        "are looked for only around the cues: see obs_intervals before taking a rate.",
        resolution=1 / max(shaped_hz) if len(shaped) == len(units) else None,
        waveform_rate=max(shaped_hz) if len(shaped_hz) == 1 else None,
        id=list(range(len(units))),
        columns=made,
    )


def _trials(contents: Contents) -> Iterator[tuple[object, ...]]:
    for row in contents.trials:
        if row.onset is not None:
            yield (
                row.onset,
                row.onset + row.duration,
                row.trial_type,
                *(-1 if number is None else number for number in (row.sample, row.value)),
                row.timed_by,
                *(math.nan if s is None else s for s in (row.voice_onset, row.voice_offset)),
                row.voice_timed_by,
                *(getattr(row, name) for name in columns.TRIAL_COLUMNS),
            )


def _gaps(contents: Contents) -> Iterator[Span]:
    for track in (*contents.neural, *contents.microphones):
        if timing := track.timing:
            step_s = 1 / track.stream.rate_hz
            for gap in timing.gaps:
                last_s, next_s = timing.time_map.seconds([gap.at_sample - 1, gap.at_sample])
                stop_s = max(next_s, last_s + 2 * step_s)
                yield Span("gap", float(last_s + step_s), float(stop_s), track.stream.name)


def _intervals(
    name: str, description: str, described: dict[str, str], rows: Sequence[tuple[Any, ...]]
) -> Any:
    by_column = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    made = [
        _column(column, about, [_cell(value) for value in values])
        for (column, about), values in zip((_TIMES | described).items(), by_column, strict=True)
    ]
    return TimeIntervals(name=name, description=description, columns=made)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return value.replace("\0", " ")  # HDF5 ends a text there
    return MISSING if value is None else value


def _column(name: str, description: str, values: Any) -> Any:
    return VectorData(name=name, description=description, data=values)


def _index(column: Any, lengths: Sequence[int]) -> Any:
    ends = np.cumsum(lengths, dtype=np.uint64)
    return VectorIndex(name=f"{column.name}_index", data=ends, target=column)


def _ragged(name: str, description: str, parts: Sequence[Any]) -> tuple[Any, Any]:
    column = _column(name, description, np.concatenate(parts))
    return column, _index(column, [len(part) for part in parts])
