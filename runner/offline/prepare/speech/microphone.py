"""A session's microphone, read in pieces and on the session's clock."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from zlib_ng import zlib_ng as zlib

from calibration.results import Alignment
from decoding.speech.channel import has_several_talkers, liveliness
from decoding.speech.clip import MARGIN_S, Clip, cut_clip
from decoding.speech.reading import AlignedPhone, AlignedWord, Reading
from decoding.speech.voice import VoiceSpan, find_voice_in_pieces
from decoding.speech.word_graph import Variants
from sessions.edits import CHANNELS, read_bad_channels
from sessions.errors import Notice
from sessions.raw.stream import Stream
from sessions.session import Session
from sessions.time_map import Stretch, TimeMap

_PROBES, _PROBE_S = 40, 3.0
_GRID_S = 0.1
_PIECE_SAMPLES = 1 << 20

Keep = Callable[[Callable[[], Any], object], Any]
"""Takes some work and all that it reads. Gives its result, which may be a stored one."""


@dataclass(frozen=True)
class Microphone:
    stream: Stream
    column: int
    time_map: TimeMap
    notices: tuple[Notice, ...] = ()
    """Doubts about the choice of the column."""

    @property
    def rate_hz(self) -> float:
        return self.stream.rate_hz

    def read(self, start: int, stop: int) -> NDArray[np.float32]:
        values = self.stream.read(start, stop, [self.column])[:, 0]
        return np.nan_to_num(values, copy=False, posinf=0, neginf=0)

    def sample_at(self, time_s: float) -> float:
        """The stored sample at a time, or the nearest before it if that time is in a gap."""
        stretches = self.time_map.stretches
        part = next((p for p in reversed(stretches) if p.knot_s[0] <= time_s), stretches[0])
        return float(np.interp(time_s, part.knot_s, part.knot_samples))

    def time_of(self, sample: float) -> float:
        stretches = self.time_map.stretches
        return _time_in(next((p for p in stretches if sample < p.stop), stretches[-1]), sample)

    def voice(self, start_s: float, stop_s: float, keep: Keep) -> list[VoiceSpan]:
        """Each stretch between gaps is listened to on its own."""
        # On a grid, so that the same samples are heard after the clock's fit has moved a little.
        grid = max(1, round(_GRID_S * self.rate_hz))
        parts, bounds = [], []
        for part, start, stop in self._parts(start_s, stop_s):
            parts.append(part)
            bounds.append(
                (max(start - start % grid, part.start), min(stop + -stop % grid, part.stop))
            )
        found = keep(
            lambda: [find_voice_in_pieces(self.read, *own, self.rate_hz) for own in bounds],
            (self.rate_hz, bounds, [self._checksums(*own) for own in bounds]),
        )
        return [
            _retimed(span, partial(self._session_s, part))
            for part, spans in zip(parts, found, strict=True)
            for span in spans
        ]

    def is_flat(self, start_s: float, stop_s: float) -> bool:
        """Whether there is no signal at all, not even the hiss of a room."""
        return not any(np.ptp(self.read(a, b)) for _, a, b in self._parts(start_s, stop_s))

    def clip(self, voice: Sequence[VoiceSpan], words: Sequence[Variants]) -> Clip:
        """`voice` must have no gap within it. The clip's times count the stored samples."""
        part, rate_hz = self._stretch_of(voice), self.rate_hz
        own = [_retimed(span, partial(self._stored_s, part)) for span in voice]
        start = max(round((own[0].onset_s - MARGIN_S) * rate_hz), part.start)
        stop = min(round((own[-1].offset_s + MARGIN_S) * rate_hz), part.stop)
        return cut_clip(self.read(start, stop), rate_hz, own, words, start / rate_hz)

    def in_session_time(self, reading: Reading, voice: Sequence[VoiceSpan]) -> Reading:
        """The reading of the clip that was cut for this voice."""
        clock = partial(self._session_s, self._stretch_of(voice))
        words = (
            AlignedWord(
                word.index,
                tuple(AlignedPhone(p.name, clock(p.start_s), clock(p.end_s)) for p in word.phones),
            )
            for word in reading.words
        )
        spans = (_retimed(span, clock) for span in reading.voice)
        return replace(reading, words=tuple(words), voice=tuple(spans))

    def _stretch_of(self, voice: Sequence[VoiceSpan]) -> Stretch:
        parts = self._parts(voice[0].onset_s - MARGIN_S, voice[-1].offset_s + MARGIN_S)
        return max(parts, key=lambda found: found[2] - found[1])[0]

    def _session_s(self, part: Stretch, stored_s: float) -> float:
        return _time_in(part, stored_s * self.rate_hz)

    def _stored_s(self, part: Stretch, session_s: float) -> float:
        """Rounded, so that a time comes back as it was, whatever the clock's fit."""
        sample = float(np.interp(session_s, part.knot_s, part.knot_samples))
        return round(sample, 3) / self.rate_hz

    def _checksums(self, start: int, stop: int) -> list[int]:
        firsts = range(start, stop, _PIECE_SAMPLES)
        return [
            zlib.crc32(self.read(at, min(at + _PIECE_SAMPLES, stop)).tobytes()) for at in firsts
        ]

    def _parts(self, start_s: float, stop_s: float) -> Iterator[tuple[Stretch, int, int]]:
        for part in self.time_map.stretches:
            start, stop = np.interp([start_s, stop_s], part.knot_s, part.knot_samples).round()
            if start < stop:
                yield part, int(start), int(stop)


def find_microphones(session: Session, alignment: Alignment) -> list[Microphone]:
    """The placed streams that hold audio: microphones first, then amplifiers' voice channels."""
    streams = [
        stream
        for stream in session.streams.values()
        if stream.samples and stream.info.columns("audio") and stream.name in alignment.streams
    ]
    return [
        microphone_of(session, stream, alignment.streams[stream.name].time_map)
        for stream in sorted(streams, key=lambda stream: stream.info.kind != "audio")
    ]


def voice_columns(stream: Stream, bad_by_person: Mapping[str, Mapping[str, bool]]) -> list[int]:
    """Those that may hold the patient's voice."""
    marked_bad, columns = bad_by_person.get(stream.name, {}), stream.info.columns("audio")
    return [c for c in columns if not marked_bad.get(stream.channel_names[c])] or columns


def microphone_of(session: Session, stream: Stream, time_map: TimeMap) -> Microphone:
    """Of several audio channels it takes the liveliest that nobody has marked bad."""
    columns, names = voice_columns(stream, read_bad_channels(session)), stream.channel_names
    if len(columns) == 1:
        return Microphone(stream, columns[0], time_map)
    length = min(round(_PROBE_S * stream.rate_hz), stream.samples)
    starts = np.linspace(0, stream.samples - length, _PROBES).astype(int).tolist()
    probes = np.concatenate([stream.read(start, start + length, columns) for start in starts])
    column = columns[liveliness(probes, stream.rate_hz).argmax()]
    if not has_several_talkers(probes, stream.rate_hz):
        return Microphone(stream, column, time_map)
    setting = "--audio-channel" if session.manifest.imported else "audio_channel in the rig file"
    message = (
        f"The channels of {stream.name} hold different talkers, and none was chosen. Channel "
        f"{column + 1} ({names[column]}) was taken for the patient's, which is a guess. Listen to "
        f"the files in derived/speech. If that is someone else, mark {names[column]} as bad in "
        f"edits/{CHANNELS}, and analyse again. Next time, choose the channel with {setting}."
    )
    return Microphone(stream, column, time_map, (Notice("audio-channel", message),))


def _retimed(span: VoiceSpan, clock: Callable[[float], float]) -> VoiceSpan:
    return replace(span, onset_s=clock(span.onset_s), offset_s=clock(span.offset_s))


def _time_in(part: Stretch, sample: float) -> float:
    return float(np.interp(sample, part.knot_samples, part.knot_s))
