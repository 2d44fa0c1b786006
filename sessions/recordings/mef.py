"""MEF3, through pymef. MNE uses it too, but joins across pauses and refuses two rates."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymef.mef_session import MefSession

from sessions.recordings.channel_types import StatedChannel
from sessions.recordings.parts import WIDE_BAND_HZ, Part, streams_from
from sessions.recordings.recording import CUT_SHORT, Mark, Recording


def read(path: Path) -> Recording:
    _check_files(path)
    try:
        session = MefSession(str(path), "")
    except RuntimeError:
        raise ValueError("it needs a password, so it must be exported without one") from None
    listed = session.session_md["time_series_channels"]
    order = sorted(
        listed, key=lambda name: (_fact(listed[name], "acquisition_channel_number"), name)
    )
    parts = [_part(session, name) for name in order]
    is_cut = any(
        part.samples < _fact(listed[part.channels[0].name], "number_of_samples") for part in parts
    )
    has_notes = "records_info" in session.session_md
    notes = [note for note in session.read_records() if "text" in note] if has_notes else []
    marks = tuple(Mark.from_text(note["time"] / 1e6, note["text"]) for note in notes)
    return Recording(streams_from(parts, "MEF3"), marks, warnings=(CUT_SHORT,) * is_cut)


def _check_files(path: Path) -> None:
    """pymef's C library ends the whole program if one of these is missing."""
    segments = list(path.glob("*.timd/*.segd"))
    if not segments:
        raise ValueError("it has no channel")
    for segment in segments:
        for ending, least_bytes in ((".tmet", 16_384), (".tidx", 1024), (".tdat", 1024)):
            file = segment / (segment.stem + ending)
            if not file.is_file() or file.stat().st_size < least_bytes:
                raise ValueError(f"{file.name} is missing or cut short")


def _fact(channel: Any, name: str) -> Any:
    return channel["section_2"][name][0]


def _part(session: Any, name: str) -> Part:
    channel = session.session_md["time_series_channels"][name]
    rate_hz = float(_fact(channel, "sampling_frequency"))
    unit = bytes(_fact(channel, "units_description")).decode(errors="replace")
    scale = float(_fact(channel, "units_conversion_factor")) or 1.0
    stated = StatedChannel(name, unit, scale, type="micro" if rate_hz >= WIDE_BAND_HZ else "")
    _, counts, _, microseconds = session.get_channel_toc(name)[:, : _whole_blocks(session, name)]
    firsts = np.cumsum([0, *counts]).tolist()

    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        return np.asarray(session.read_ts_channels_sample(name, [start, stop]))[:, None]

    starts = list(zip(firsts, (microseconds / 1e6).tolist(), strict=False))
    # As floats, since a damaged block comes as NaN.
    return Part((stated,), rate_hz, "float32", firsts[-1], read_rows, starts)


def _whole_blocks(session: Any, name: str) -> int:
    whole = 0
    segments = session.session_md["time_series_channels"][name]["segments"]
    for segment in sorted(segments):
        index = segments[segment]["indices"]
        file = Path(session.path, f"{name}.timd", f"{segment}.segd", f"{segment}.tdat")
        present = index["file_offset"] + index["block_bytes"] <= file.stat().st_size
        whole += int(present.sum())
        if not present.all():
            break
    return whole
