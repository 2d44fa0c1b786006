"""Opens a session folder for reading."""

from functools import cached_property
from pathlib import Path
from typing import TypeVar

from sessions.errors import InputError
from sessions.events import CueShown, Ended, Event, Pulse, SessionStatus, Started
from sessions.folder import DERIVED, EDITS, EVENT_LOG, RAW
from sessions.manifest import read_manifest
from sessions.raw.sealed_log import Log
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL
from sessions.raw.unit_file import unit_files
from sessions.recordings.channel_types import with_voice

E = TypeVar("E")


class Session:
    """A session as it was when opened. Other programs get `sessions.public.Session`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.derived = path / DERIVED
        self.edits = path / EDITS
        self.manifest = read_manifest(path)
        self.unreadable_streams: dict[str, str] = {}
        streams = []
        for folder in sorted((path / RAW).glob("[!.]*/")):
            try:
                streams.append(Stream(folder))
            except InputError as error:
                self.unreadable_streams[folder.name] = str(error)
        for stream in streams:
            stream.info = with_voice(stream.info, self.manifest.montage)
        streams.sort(key=lambda s: (not s.samples, s.info.kind not in NEURAL, s.order))
        self.streams = {stream.name: stream for stream in streams}
        self.unit_files = unit_files(path / RAW)

    @property
    def participant(self) -> str:
        return self.manifest.participant

    @property
    def simulated(self) -> bool:
        return self.manifest.simulated or any(s.info.simulated for s in self.streams.values())

    @property
    def stream_names(self) -> list[str]:
        """The reference stream comes first."""
        return list(self.streams)

    @property
    def reference(self) -> Stream | None:
        """The first neural stream with samples; failing that, the first microphone with some."""
        return next((stream for stream in self.streams.values() if stream.samples), None)

    def stream(self, name: str) -> Stream:
        if name in self.streams:
            return self.streams[name]
        known = ", ".join(self.streams) or "none"
        raise InputError(
            self.unreadable_streams.get(name)
            or f"{self.path} has no stream {name!r}. Its streams are: {known}."
        )

    @cached_property
    def event_log(self) -> Log[Event]:
        return Log(self.path / EVENT_LOG, Event, unique=(Pulse, CueShown))

    def events(self, kind: type[E]) -> list[E]:
        """The logged events of one class, in the order of the log."""
        return [event for event in self.event_log.records if isinstance(event, kind)]

    @property
    def status(self) -> SessionStatus:
        for event in reversed(self.event_log.records):
            if isinstance(event, Ended):
                return event.status
            if isinstance(event, Started):
                break
        return "interrupted"


def open_session(path: str | Path) -> Session:
    """Open a session, finished or not. Samples are read only when they are used."""
    return Session(Path(path))
