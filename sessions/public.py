"""What other programs may use of a session. All that is here must keep working for ever."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from sessions.events import SessionStatus
from sessions.raw.stream import Stream as StoredStream
from sessions.session import Session as StoredSession

if TYPE_CHECKING:
    import mne


class Stream:
    """The samples of one device. Get it from `Session.stream`."""

    def __init__(self, _stored: StoredStream, /) -> None:
        self._stored = _stored

    def __repr__(self) -> str:
        samples, channels = self._stored.samples, len(self.channel_names)
        return f"<Stream {self.name}: {samples} samples, {channels} channels, {self.rate_hz:g} Hz>"

    @property
    def name(self) -> str:
        return self._stored.name

    @property
    def data(self) -> NDArray[Any]:
        """Samples by channels, read-only and memory-mapped, in the device's own type."""
        return self._stored.data

    @property
    def rate_hz(self) -> float:
        """As the device states it, or as it was measured if the device states a wrong one."""
        return self._stored.rate_hz

    @property
    def channel_names(self) -> list[str]:
        return self._stored.channel_names


class Session:
    """A session as it was when opened. Get it from `open_session`."""

    def __init__(self, _stored: StoredSession, /) -> None:
        self._stored = _stored

    def __repr__(self) -> str:
        return f"<Session of {self.participant}: {', '.join(self.stream_names) or 'no stream'}>"

    @property
    def path(self) -> Path:
        return self._stored.path

    @property
    def participant(self) -> str:
        return self._stored.participant

    @property
    def status(self) -> SessionStatus:
        return self._stored.status

    @property
    def simulated(self) -> bool:
        return self._stored.simulated

    @property
    def stream_names(self) -> list[str]:
        """The reference stream comes first."""
        return self._stored.stream_names

    def stream(self, name: str) -> Stream:
        return Stream(self._stored.stream(name))

    def to_mne(self, stream: str | None = None) -> "mne.io.BaseRaw":
        """A stream (by default the reference) as an MNE `Raw`, with the trials as annotations.

        The session is prepared first, if its recording or its `edits/` have changed.
        """
        from sessions.mne_raw import to_raw

        return to_raw(self._stored, stream)


def open_session(path: str | Path) -> Session:
    """Open a session, finished or not. Samples are read only when they are used."""
    return Session(StoredSession(Path(path)))
