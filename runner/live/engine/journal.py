"""Writes the event log as things happen."""

import contextlib
import threading
from pathlib import Path

from sessions.errors import RigError
from sessions.events import Event
from sessions.folder import EVENT_LOG
from sessions.raw.sealed_log import LogWriter

_SYNC_S = 1.0


class Journal:
    """A thread does the syncing, so that a slow disk does not hold up the controls."""

    def __init__(self, folder: Path) -> None:
        self._log = LogWriter(folder / EVENT_LOG)
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync, name="journal", daemon=True)
        self._syncer.start()

    def write(self, *events: Event) -> None:
        try:
            self._log.append(*events)
        except OSError as error:
            raise RigError(
                f"Writing to the disk failed ({error.strerror}). Check its free space."
            ) from None

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        with contextlib.suppress(OSError):
            self._log.close()

    def _sync(self) -> None:
        while not self._closing.wait(_SYNC_S):
            with contextlib.suppress(OSError):  # a disk that has failed fails the next write too
                self._log.sync()
