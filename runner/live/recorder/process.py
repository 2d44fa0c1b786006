"""The recorder's process: it starts the readers, watches them, and keeps the disk in step."""

import contextlib
import os
import threading
import time
from pathlib import Path

from devices.registry import make_source
from devices.rig import Rig
from runner.live.recorder import messages
from runner.live.recorder.stream_reader import StreamReader
from runner.processes.child import Hangup, Link
from runner.processes.locks import recording_lock
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.events import Alarm
from sessions.raw.stream_writer import StreamWriter

_WATCH_S = 0.1
_SYNC_S = 1.0
_CLOSE_DEVICES_S = 0.5


def main(link: Link, rig: Rig, clock: HostClock) -> None:
    Supervisor(link, rig, clock).run()
    link.flush(2.0)
    # A thread that is stuck in a driver can hang or crash Python's own shutdown.
    os._exit(0)


class Supervisor:
    def __init__(self, link: Link, rig: Rig, clock: HostClock) -> None:
        self._link, self._rig, self._clock = link, rig, clock
        self._announced: set[str] = set()
        self._stalled: set[str] = set()
        self._held = contextlib.ExitStack()
        self._syncing = threading.Lock()
        self._finished = threading.Event()
        self._syncer = threading.Thread(target=self._sync_regularly, name="sync", daemon=True)
        # All are made before any opens, as one may have to set up a library that they share.
        sources = {name: make_source(settings, clock) for name, settings in rig.streams.items()}
        self._readers = {
            name: StreamReader(name, source, self._on_write_error)
            for name, source in sources.items()
        }

    def run(self) -> None:
        self._syncer.start()
        while not isinstance(order := self._link.receive(_WATCH_S), messages.Stop | Hangup):
            if isinstance(order, messages.Record):
                self._record(order.session)
            elif isinstance(order, messages.Release):
                self._release()
            self._announce_openings()
            self._raise_alarms(self._send_status())
        self._stop()

    def _announce_openings(self) -> None:
        for name, reader in self._readers.items():
            if name in self._announced:
                continue
            if reader.info:
                self._link.send(messages.Opened(name, reader.info))
            elif isinstance(reader.refusal, InputError):
                place = f"{self._rig.origin}: streams.{name}"
                self._link.send(messages.Refused(InputError(f"{place}.{reader.refusal}")))
            elif reader.refusal:
                self._link.send(messages.Refused(RigError(f"Stream {name}: {reader.refusal}")))
            else:
                continue
            self._announced.add(name)

    def _send_status(self) -> dict[str, messages.StreamHealth]:
        health = {name: reader.health() for name, reader in self._readers.items()}
        self._link.send(messages.Status(self._clock.now(), health))
        return health

    def _raise_alarms(self, health: dict[str, messages.StreamHealth]) -> None:
        for name, stream in health.items():
            if stream.stalled != (name in self._stalled):
                self._stalled ^= {name}
                text = f"Stream {name}: {stream.problem or 'Samples are arriving again.'}"
                self._link.send(
                    Alarm(
                        host_s=self._clock.now(),
                        source=name,
                        message=text,
                        cleared=not stream.stalled,
                    )
                )

    def _record(self, session: Path) -> None:
        writers = []
        what = "Nothing can be recorded"
        try:
            self._held.enter_context(recording_lock(session))
            for order, (name, reader) in enumerate(self._readers.items()):
                assert reader.info is not None
                what = f"Stream {name} cannot be recorded"
                writers.append(StreamWriter(session, name, reader.info, order))
        except (OSError, InputError, RigError) as error:
            self._link.send(messages.Refused(RigError(f"{what} in {session}: {error}")))
            return
        for reader, writer in zip(self._readers.values(), writers, strict=True):
            reader.writer = writer
        self._link.send(messages.Recording(True))

    def _release(self) -> None:
        with self._syncing:
            for reader in self._readers.values():
                try:
                    reader.close_writer()
                except OSError as error:
                    self._on_write_error(error)
        self._held.close()
        self._link.send(messages.Recording(False))

    def _sync_regularly(self) -> None:
        while not self._finished.wait(_SYNC_S):
            for reader in self._readers.values():
                try:
                    with self._syncing:
                        if reader.writer:
                            reader.writer.sync()
                except OSError as error:
                    self._on_write_error(error)

    def _on_write_error(self, error: OSError) -> None:
        self._link.send(
            messages.Failed(
                f"Writing to the disk failed ({error.strerror or error}). What was recorded "
                "before is kept. Check the disk and its free space."
            )
        )

    def _stop(self) -> None:
        for reader in self._readers.values():
            reader.ask_to_stop()
        self._finished.set()
        deadline_s = time.monotonic() + messages.DRAIN_S
        self._syncer.join(messages.DRAIN_S)
        for name, reader in self._readers.items():
            is_drained = reader.wait_until_drained(max(deadline_s - time.monotonic(), 0))
            if reader.writer is None:
                continue
            if not is_drained:
                text = f"Stream {name} did not finish in time, so its last samples may be missing."
                self._link.send(messages.Failed(text))
            try:
                # Files that another thread may still be using are left open. They are valid so.
                if is_drained and not self._syncer.is_alive():
                    reader.writer.close()
                else:
                    reader.writer.sync()
            except OSError as error:
                self._on_write_error(error)
        self._send_status()
        self._link.send(messages.Stopped())
        deadline_s = time.monotonic() + _CLOSE_DEVICES_S
        for reader in self._readers.values():
            reader.wait_until_closed(max(deadline_s - time.monotonic(), 0))
