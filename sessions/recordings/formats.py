"""Opens a recording with its reader, and turns whatever goes wrong into one message."""

import contextlib
import importlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sessions.errors import InputError
from sessions.raw.stream_format import NEURAL
from sessions.recordings import bids
from sessions.recordings.identify import identify
from sessions.recordings.recording import RecordedStream, Recording

_LONGEST_S = 1e7


def open_recording(path: str | Path) -> Recording:
    """Open any file of a recording, or a folder that holds one. Samples are read on demand."""
    file, (name, _, module, neo_kind) = identify(Path(path))
    reader = importlib.import_module(f"{__package__}.{module}")
    with _blamed_on(file, name), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The readers check for what matters, in plainer words.
        if file.is_file() and not file.stat().st_size:
            raise ValueError("it is empty")
        recording: Recording = reader.read(file, name, neo_kind) if neo_kind else reader.read(file)
        recording = bids.with_sidecars(file, _in_order(recording))
        streams = tuple(_guarded(s.with_true_codes(), file, name) for s in recording.streams)
    return replace(recording, streams=streams)


def _in_order(recording: Recording) -> Recording:
    """The main stream first, and time counted from its first sample."""
    streams = sorted(
        (stream for stream in recording.streams if stream.samples),
        key=lambda stream: (-len(stream.info.columns(*NEURAL)), -stream.info.rate_hz),
    )
    if not streams and not recording.marks:
        raise ValueError("it holds no samples")
    origin_s = streams[0].segments[0].start_s - recording.lost_at_start_s if streams else 0.0
    for index, stream in enumerate(streams):
        segments = tuple(replace(s, start_s=s.start_s - origin_s) for s in stream.segments)
        if not all(abs(segment.start_s) < _LONGEST_S for segment in segments):
            raise ValueError("the times of its parts are months apart")
        streams[index] = replace(stream, segments=segments)
    marks = (replace(mark, time_s=mark.time_s - origin_s) for mark in recording.marks)
    timed = sorted((m for m in marks if abs(m.time_s) < 1e12), key=lambda mark: mark.time_s)
    origin_s += recording.origin_s
    return replace(recording, streams=tuple(streams), marks=tuple(timed), origin_s=origin_s)


def _guarded(stream: RecordedStream, file: Path, name: str) -> RecordedStream:
    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        with _blamed_on(file, name):
            return stream.read_rows(start, stop, columns).reshape(stop - start, len(columns))

    return replace(stream, read_rows=read_rows)


@contextlib.contextmanager
def _blamed_on(file: Path, name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The libraries raise every kind of error for a damaged file.
        told = isinstance(error, ValueError | OSError | NotImplementedError) and str(error).strip()
        cause = told.splitlines()[0][:240].rstrip(".") if told else "its contents are damaged"
        raise InputError(
            f"{file} cannot be read as {name}: {cause}. Copy or export it again, together with "
            "the files that belong to it."
        ) from None
