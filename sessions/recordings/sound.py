"""A sound file as a recording, so that it is copied into a session as any other stream is."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from sessions.errors import InputError
from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import ReadRows, RecordedStream, Segment
from sessions.user_files.audio import CUT_SHORT, has_believable_length, is_cut_short, read_audio

# Only these can be entered at an exact sample.
_SEEKABLE = ("WAV", "WAVEX", "RF64", "W64", "AIFF", "FLAC")


def open_sound(path: Path, start_s: float) -> RecordedStream:
    def stream(shape: Sequence[int], rate_hz: float, kind: str, read: ReadRows) -> RecordedStream:
        channels = [StatedChannel(f"audio{n + 1}", type="audio") for n in range(shape[1])]
        try:
            info = describe(channels, rate_hz, kind, "sound file")
        except ValueError as error:
            raise InputError(f"{path} is damaged: {error}. Export it again.") from None
        return RecordedStream(info, shape[0], read, (Segment(0, start_s),))

    def read_piece(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        with contextlib.suppress(soundfile.LibsndfileError):
            rows, _ = soundfile.read(path, start=start, stop=stop, dtype=kind, always_2d=True)
            if len(rows) == stop - start:
                return np.take(rows, columns, axis=1)
        raise InputError(f"{path} is damaged from about sample {start} on. Export it again.")

    with contextlib.suppress(soundfile.LibsndfileError):
        found = soundfile.info(path)
        if found.format in _SEEKABLE and has_believable_length(found):
            kind = "int16" if found.subtype == "PCM_16" else "float32"
            opened = stream((found.frames, found.channels), found.samplerate, kind, read_piece)
            return opened.with_info(warnings=(CUT_SHORT,) * is_cut_short(found))
    audio = read_audio(path)
    rows = audio.samples
    loaded = stream(rows.shape, audio.rate_hz, "float32", lambda a, b, cols: rows[a:b][:, cols])
    return loaded.with_info(warnings=(audio.warning,) * bool(audio.warning))
