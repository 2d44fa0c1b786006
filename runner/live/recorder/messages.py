"""What the engine and the recorder's process say to each other. Alarms travel as they are."""

from dataclasses import dataclass
from pathlib import Path

from sessions.errors import InputError, RigError
from sessions.raw.stream_format import StreamInfo

# With the time that a report takes to arrive, an alarm is raised within 2 s.
STALL_S = 1.5
DRAIN_S = 5.0


@dataclass(frozen=True)
class Record:
    session: Path


@dataclass(frozen=True)
class Release:
    """Close the files and keep the devices open, as after the preflight's short recording."""


@dataclass(frozen=True)
class Stop:
    pass


@dataclass(frozen=True)
class StreamHealth:
    samples_written: int = 0
    stalled: bool = False
    backlog_s: float = 0.0
    """Samples that have arrived and still wait for the disk."""
    problem: str | None = None
    """The latest word from a device that is not delivering."""


@dataclass(frozen=True)
class Status:
    """Sent several times a second, so it also shows that the process lives."""

    host_s: float
    health: dict[str, StreamHealth]


@dataclass(frozen=True)
class Opened:
    """This stream has delivered its first samples."""

    name: str
    info: StreamInfo


@dataclass(frozen=True)
class Recording:
    """Whether samples are written from now on."""

    is_on: bool


@dataclass(frozen=True)
class Refused:
    """Opening or starting to record failed in a way that waiting will not mend."""

    error: InputError | RigError


@dataclass(frozen=True)
class Failed:
    """Samples could not be saved."""

    message: str


@dataclass(frozen=True)
class Stopped:
    """The last message of a process that ended in good order."""
