"""The far end of the trigger box's serial port."""

import os
import select
import socket
import sys
from typing import Protocol


class Port(Protocol):
    name: str
    """What pyserial opens."""

    def read(self, timeout_s: float) -> bytes:
        """The bytes that the host has written, as soon as there are any."""


class SocketPort:
    """For Windows, which has no pseudo-terminals. It listens on loopback."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._client or self._server], [], [], timeout_s)[0]:
            return b""
        if self._client is None:
            self._client, _ = self._server.accept()
            return b""
        try:
            written = self._client.recv(256)
        except ConnectionError:
            written = b""
        if not written:
            self._client.close()
            self._client = None
        return written


if sys.platform == "win32":
    open_port = SocketPort
else:
    import tty

    class TerminalPort:
        def __init__(self) -> None:
            # Our copy of the host's end stays open, so that the host can close and reopen it.
            self._ours, hosts = os.openpty()
            tty.setraw(hosts)
            self.name = os.ttyname(hosts)

        def read(self, timeout_s: float) -> bytes:
            ready = select.select([self._ours], [], [], timeout_s)[0]
            return os.read(self._ours, 256) if ready else b""

    open_port = TerminalPort
