"""One stream's thread: it opens the device, writes what arrives, and reconnects."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

from devices.adapter import Source
from runner.live.recorder.messages import STALL_S, StreamHealth
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import Chunk, StreamInfo
from sessions.raw.stream_writer import StreamWriter

_OPEN_S = 1.5
_READ_S = 0.1
_RETRY_S = 0.5
_CAUGHT_UP_S = 0.05
# Silence may be late samples, which closing would lose, so it is borne well beyond the alarm.
_GIVE_UP_S = 10.0


class StreamReader:
    """Samples are discarded until `writer` is set. Other threads only read the other fields.

    While the disk is slow, samples wait in the adapter's own bounded queue, so none is copied.
    """

    def __init__(
        self, name: str, source: Source[Any], on_write_error: Callable[[OSError], None]
    ) -> None:
        self.writer: StreamWriter | None = None
        self.info: StreamInfo | None = None
        """Set once the first samples have come."""
        self.refusal: Exception | None = None
        """Why the stream will never open."""
        self._source = source
        self._on_write_error = on_write_error
        self._problem: str | None = None
        self._writing = threading.Lock()
        self._progress_s = time.monotonic()
        self._stop_host_s = 0.0
        self._stopping = threading.Event()
        self._idle = threading.Event()
        self._idle.set()
        self._thread = threading.Thread(target=self._run, name=f"read-{name}", daemon=True)
        self._thread.start()

    def health(self) -> StreamHealth:
        problem = self._problem
        if problem is None and self.info and time.monotonic() - self._progress_s > STALL_S:
            problem = (
                "The disk is not keeping up. Close other programs that use it."
                if self._writing.locked()
                else "No samples are arriving. Check the device, its program and its cable."
            )
        backlog_s = 0.0
        with contextlib.suppress(Exception):  # one adapter must not bring down the others
            backlog_s = self._source.backlog_s
        return StreamHealth(
            samples_written=self.writer.samples_written if self.writer else 0,
            stalled=self.info is not None and problem is not None,
            backlog_s=backlog_s,
            problem=problem,
        )

    def close_writer(self) -> None:
        with self._writing:
            writer, self.writer = self.writer, None
        if writer:
            writer.close()

    def ask_to_stop(self) -> None:
        self._stop_host_s = self._source.clock.now()
        self._stopping.set()

    def wait_until_drained(self, timeout_s: float) -> bool:
        """After `ask_to_stop`: whether this thread has made its last write."""
        return self._idle.wait(timeout_s)

    def wait_until_closed(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def _run(self) -> None:
        self._keep_connected()
        with contextlib.suppress(Exception):
            self._source.close()

    def _keep_connected(self) -> None:
        while not self._stopping.is_set():
            try:
                info = self._source.open(_OPEN_S)
                self._idle.clear()
                if not self._stopping.is_set():
                    self._pump(info)
            except Exception as error:  # an adapter's bug must not end the recording either
                expected = isinstance(error, InputError | RigError)
                self._problem = str(error) if expected else f"Its adapter failed: {error!r}."
                if self.info is None and not isinstance(error, RigError):
                    self.refusal = error if expected else RigError(self._problem)
                    return
            finally:
                self._idle.set()
                with contextlib.suppress(Exception):
                    self._source.reset()
            self._stopping.wait(_RETRY_S)

    def _pump(self, info: StreamInfo) -> None:
        unchecked = info if self.info else None
        heard_s = time.monotonic()
        if self.info is None:
            self._problem = "It is connected but sends no samples. Start its acquisition."
        while True:
            is_last_round = self._stopping.is_set()
            chunk = self._source.read(0.0 if is_last_round else _READ_S)
            if chunk is not None:
                with self._writing:
                    if writer := self.writer:
                        if unchecked:
                            writer.reconnected(unchecked)
                            unchecked = None
                        if not self._write(writer, chunk):
                            return
                if len(chunk.samples):
                    self._progress_s = heard_s = time.monotonic()
                    self._problem, self.info = None, self.info or info
            if is_last_round and (chunk is None or self._has_caught_up(chunk)):
                return
            if time.monotonic() - heard_s > _GIVE_UP_S:
                raise RigError("No samples are arriving. Check the device and its cable.")

    def _write(self, writer: StreamWriter, chunk: Chunk) -> bool:
        try:
            writer.append(chunk)
        except OSError as error:
            # Part of a block may be on disk, and later ones would land out of step with the index.
            self._stopping.set()
            self._on_write_error(error)
            return False
        return True

    def _has_caught_up(self, chunk: Chunk) -> bool:
        is_recent = chunk.arrival_s is None or chunk.arrival_s >= self._stop_host_s
        return is_recent and self._source.backlog_s < _CAUGHT_UP_S
