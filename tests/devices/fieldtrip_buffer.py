"""A FieldTrip buffer on loopback, filled as BCI2000 fills it."""

import contextlib
import select
import socket
import struct
import threading
from collections import deque

import numpy as np
from numpy.typing import NDArray

_GET_HDR, _GET_DAT, _GET_EVT, _GET_OK, _GET_ERR = 0x201, 0x202, 0x203, 0x204, 0x205
_INT32, _FLOAT32 = 7, 9


class VirtualBuffer:
    """It serves one client at a time. `commands` has every kind of request that it was sent."""

    def __init__(self, channels: int, rate_hz: float, port: int = 0, ring: int = 600_000) -> None:
        self.commands: set[int] = set()
        self.chunks = b""
        self._channels, self._rate_hz = channels, rate_hz
        self._rows: deque[bytes] = deque(maxlen=ring)
        self._events: list[bytes] = []
        self._states: dict[str, int] = {}
        self.samples = 0
        self._lock = threading.Lock()
        self._server = socket.create_server(("127.0.0.1", port))
        self.port: int = self._server.getsockname()[1]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def start_run(self) -> None:
        with self._lock:
            self._rows.clear()
            self._events, self._states, self.samples = [], {}, 0

    def put_samples(self, samples: NDArray[np.generic]) -> None:
        with self._lock:
            self._rows.extend(row.tobytes() for row in samples.astype("<f4"))
            self.samples += len(samples)

    def put_state(self, name: str, values: NDArray[np.int64]) -> None:
        """A state's values in the latest block: each change becomes an event."""
        changes = np.flatnonzero(np.diff(values, prepend=self._states.get(name, 0)))
        self._states[name] = int(values[-1])
        for at in changes.tolist():
            content = name.encode() + struct.pack("<i", values[at])
            fields = 0, len(name), _INT32, 1, self.samples - len(values) + at, 0, 0, len(content)
            with self._lock:
                self._events.append(struct.pack("<4I3iI", *fields) + content)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _serve(self) -> None:
        with self._server:
            while self._has_input(self._server):
                with self._server.accept()[0] as client, contextlib.suppress(OSError, struct.error):
                    while self._has_input(client):
                        _, command, size = struct.unpack("<HHI", client.recv(8, socket.MSG_WAITALL))
                        request = client.recv(size, socket.MSG_WAITALL) if size else b""
                        with self._lock:
                            body = self._answer(command, request)
                        answer, body = (_GET_ERR, b"") if body is None else (_GET_OK, body)
                        client.sendall(struct.pack("<HHI", 1, answer, len(body)) + body)

    def _has_input(self, end: socket.socket) -> bool:
        while not self._closing.is_set():
            if select.select([end], [], [], 0.05)[0]:
                return True
        return False

    def _answer(self, command: int, request: bytes) -> bytes | None:
        self.commands.add(command)
        if command == _GET_HDR:
            counts = self._channels, self.samples, len(self._events)
            sizes = _FLOAT32, len(self.chunks)
            return struct.pack("<3If2I", *counts, self._rate_hz, *sizes) + self.chunks
        first, last = struct.unpack("<2I", request)
        oldest = self.samples - len(self._rows)
        if command == _GET_DAT and oldest <= first <= last < self.samples:
            rows = b"".join(self._rows[at - oldest] for at in range(first, last + 1))
            return struct.pack("<4I", self._channels, last + 1 - first, _FLOAT32, len(rows)) + rows
        if command == _GET_EVT and first <= last < len(self._events):
            return b"".join(self._events[first : last + 1])
        return None
