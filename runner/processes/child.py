"""A process that does not outlive its parent, and the pipe to it."""

import contextlib
import multiprocessing
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

from runner.processes import windows_console
from runner.processes.priority import Priority, set_priority

_ORPHAN_GRACE_S = 3.0


class Hangup:
    """Received once, when the other side is gone."""


class Link:
    """One end of a pipe. Threads do the I/O, so neither side can block the other."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._send_all, daemon=True)
        self._sender.start()
        self._receiver = threading.Thread(target=self._receive_all, daemon=True)
        self._receiver.start()

    def send(self, message: object) -> None:
        self._outbox.put(message)

    def receive(self, timeout_s: float = 0.0) -> object | None:
        try:
            return self._inbox.get(timeout=timeout_s) if timeout_s else self._inbox.get_nowait()
        except queue.Empty:
            return None

    def flush(self, timeout_s: float) -> None:
        """Send what is waiting, and nothing after it."""
        self._outbox.put(None)
        self._sender.join(timeout_s)

    def wait_for_hangup(self, timeout_s: float | None = None) -> None:
        self._receiver.join(timeout_s)

    def _send_all(self) -> None:
        with contextlib.suppress(OSError):
            while (message := self._outbox.get()) is not None:
                self._connection.send(message)

    def _receive_all(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self._inbox.put(self._connection.recv())
        self._inbox.put(Hangup())


class ChildProcess:
    """Runs `main(link, *args)`, which should return when it receives `Hangup`."""

    def __init__(
        self, name: str, main: Callable[..., None], *args: Any, priority: Priority | None = None
    ) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        self._process = context.Process(target=_run, args=(theirs, main, args, priority), name=name)
        self._process.start()
        theirs.close()
        self.pid = self._process.pid
        self.link = Link(ours)

    def end(self, timeout_s: float) -> None:
        """Wait for the process, which has been asked to stop, and kill it at the deadline.

        Its last messages can still be received afterwards.
        """
        self._process.join(timeout_s)
        self._process.kill()
        self._process.join()
        self.link.flush(1.0)
        self.link.wait_for_hangup(1.0)


def _run(
    connection: Connection,
    main: Callable[..., None],
    args: tuple[Any, ...],
    priority: Priority | None,
) -> None:
    if priority:
        set_priority(priority)
    # Ctrl-C reaches the whole process group, and it is the parent that decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "SIGHUP"):  # so does the closing of the terminal
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    link = Link(connection)
    threading.Thread(target=_exit_when_orphaned, args=(link,), daemon=True).start()
    try:
        with windows_console.detached():
            main(link, *args)
    finally:
        link.flush(2.0)


def _exit_when_orphaned(link: Link) -> None:
    link.wait_for_hangup()
    time.sleep(_ORPHAN_GRACE_S)
    os._exit(1)


@contextlib.contextmanager
def environment(**values: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
