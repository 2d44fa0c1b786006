"""Copies the streams of a recording into a session."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sessions.contact import Contact
from sessions.errors import InputError
from sessions.montage_layout import lay_out, scalp_columns
from sessions.raw.stream_format import NEURAL, Chunk, Marker
from sessions.raw.stream_writer import StreamWriter
from sessions.recordings.channel_types import stream_kind, voice_only_in, with_voice
from sessions.recordings.recording import RecordedStream, Recording

_SLOWEST_ELECTRODE_HZ = 100
_BLOCK_S = 1.0
_NO_ELECTRODE = "None of the recording's channels is an electrode. A montage can say which are."


def streams_to_keep(
    recording: Recording, path: Path, montage: Sequence[Contact]
) -> list[RecordedStream]:
    """Those that hold electrodes or sound, the one with the most implanted electrodes first."""
    if not recording.streams:
        raise InputError(
            f"{path} holds events, but no signal. Put its NSx file beside it, under the same name."
        )
    kept: list[RecordedStream] = []
    for recorded in recording.streams:
        info = with_voice(recorded.info, montage)
        stream = replace(recorded, info=info)
        types = [contact.type for contact in lay_out(info.channels, montage).values()]
        has_electrodes = any(kind in NEURAL for kind in types)
        kind = stream_kind(types) if has_electrodes else info.kind
        is_wanted = (has_electrodes or kind == "audio") and info.rate_hz >= _SLOWEST_ELECTRODE_HZ
        if is_wanted or not kept:
            kept.append(stream.with_info(kind=kind))
    main, *others = sorted(kept, key=lambda s: _electrodes(s, montage), reverse=True)
    warnings = recording.warnings + (_NO_ELECTRODE,) * (not any(_electrodes(main, montage)))
    return [main.with_info(warnings=warnings), *others]


def _electrodes(stream: RecordedStream, montage: Sequence[Contact]) -> tuple[int, int]:
    """How many are implanted, and how many are on the scalp."""
    contacts = lay_out(stream.info.channels, montage)
    electrodes = {column for column, contact in contacts.items() if contact.type in NEURAL}
    scalp = electrodes & scalp_columns(stream.info.channels, montage)
    return len(electrodes - scalp), len(scalp)


def with_audio_channel(streams: Sequence[RecordedStream], number: int) -> list[RecordedStream]:
    """Makes one of the microphone's channels, counted from 1, the only one that is listened to."""
    voiced = [stream for stream in streams if stream.info.columns("audio")]
    if not voiced:
        raise InputError(
            f"--audio-channel {number}: there is no audio. Give a sound file with --audio. If the "
            "voice is in the neural file, give its channel the type AUDIO in a montage."
        )
    microphone = min(voiced, key=lambda stream: stream.info.kind != "audio")
    info, columns = microphone.info, microphone.info.columns("audio")
    if not 1 <= number <= len(columns):
        has = (
            "one channel. Use 1" if len(columns) == 1 else f"channels 1 to {len(columns)}. Use one"
        )
        raise InputError(f"--audio-channel {number}: the audio has {has}, or leave the option out.")
    channels = voice_only_in(info.channels, [columns[number - 1]], info.sample_type)
    return [s.with_info(channels=channels) if s is microphone else s for s in streams]


def free_name(stream: RecordedStream, taken: Collection[str]) -> str:
    stem = "mic" if stream.info.kind == "audio" else stream.info.kind
    names = (stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 3)))
    return next(name for name in names if name not in {other.lower() for other in taken})


def copy_stream(
    stream: RecordedStream,
    session: Path,
    name: str,
    order: int,
    span: tuple[int, int],
    markers: Sequence[Marker] = (),
    progress: Callable[[float], None] = lambda _: None,
) -> None:
    """Copies the samples of `span`. The markers count from the span's start."""
    step = max(1, round(_BLOCK_S * stream.info.rate_hz))
    with StreamWriter(session, name, stream.info, order) as writer:
        writer.append(Chunk(stream.read(0, 0), markers=tuple(markers)))
        for start, stop in stream.pieces(*span):
            rows, stamps_s = stream.read(start, stop), stream.times_s(np.arange(start, stop))
            for at in range(0, len(rows), step):
                writer.append(Chunk(rows[at : at + step], source_s=stamps_s[at : at + step]))
            progress((stop - span[0]) / (span[1] - span[0]))
