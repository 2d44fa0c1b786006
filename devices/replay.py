"""Plays a recording's file at its own pace, over and over, for rehearsal."""

import time
from pathlib import Path

from pydantic import Field, ValidationInfo, field_validator

from devices.adapter import AmplifierSettings, Source
from devices.channels import as_wired
from devices.sample_counter import SampleCounter
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import Chunk, StreamInfo
from sessions.recordings import RecordedStream, open_recording

_BLOCK_S = 0.02
_LONGEST_BLOCK_S = 0.25


class ReplaySettings(AmplifierSettings):
    file: Path = Field(examples=['"rehearsal.edf"'])
    stream: int = Field(default=1, ge=1, strict=True)
    """Which of the file's streams, if it has several."""

    @field_validator("file")
    @classmethod
    def _is_beside_the_rig_file(cls, file: Path, validation: ValidationInfo) -> Path:
        folder: Path = validation.context or Path()
        return (folder / file.expanduser()).absolute()


class ReplaySource(Source[ReplaySettings]):
    """Marked as simulated. The file's own triggers belong to another day, and are not used."""

    settings_type = ReplaySettings

    def __init__(self, settings: ReplaySettings, clock: HostClock) -> None:
        super().__init__(settings, clock)
        self._stream: RecordedStream | None = None
        self._counter = SampleCounter(1.0)
        self._started_s = 0.0
        self._played = 0

    @property
    def backlog_s(self) -> float:
        stream = self._stream
        return max(self.clock.now() - self._due_s(stream, self._played), 0.0) if stream else 0.0

    def open(self, timeout_s: float) -> StreamInfo:
        self.close()
        try:
            streams = open_recording(self.settings.file).streams
        except InputError as error:
            raise InputError(f"file: {error}") from None
        if self.settings.stream > len(streams):
            raise InputError(
                f"stream: {self.settings.file} has {len(streams)} streams of samples. "
                "Use a lower number, or another file."
            )
        stream = streams[self.settings.stream - 1]
        info = stream.info.model_copy(update={"simulated": True, "attached": False})
        info = as_wired(info, self.settings)
        self._stream, self._counter = stream, SampleCounter(info.rate_hz)
        self._started_s, self._played = self.clock.now(), 0
        return info

    def read(self, timeout_s: float) -> Chunk | None:
        if (stream := self._stream) is None:
            raise RigError("The replay is not open.")
        rate_hz, first = stream.info.rate_hz, self._played
        wait_s = self._due_s(stream, first + 1) + _BLOCK_S - self.clock.now()
        time.sleep(min(max(wait_s, 0), timeout_s))
        start = first % stream.samples
        due = int((self.clock.now() - self._started_s) * rate_hz) - first
        count = min(due, stream.samples - start, int(_LONGEST_BLOCK_S * rate_hz) + 1)
        if count <= 0:
            return None
        try:
            samples = stream.read(start, start + count)
        except (OSError, ValueError, InputError):
            raise RigError("The replayed file can no longer be read. Check its disk.") from None
        self._played += count
        return self._counter.chunk(first, samples, self._due_s(stream, self._played))

    def close(self) -> None:
        self._stream = None

    def _due_s(self, stream: RecordedStream, samples: int) -> float:
        return self._started_s + samples / stream.info.rate_hz
