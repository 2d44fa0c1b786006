"""The server that SystemPlus connects to. It only listens, and never sends a byte."""

import select
import socket
import threading
from dataclasses import dataclass, field

from devices.backlog import Backlog
from devices.micromed_protocol import Packet, PacketParser, Samples, Trigger
from sessions.clock import HostClock
from sessions.raw.stream_format import StreamInfo

_LOOK_S = 0.1
_MOST_CONNECTIONS = 4


@dataclass
class Acquisition:
    """All that followed one header, each packet with its arrival time."""

    info: StreamInfo
    packets: Backlog[tuple[Samples | Trigger, float]] = field(default_factory=Backlog)
    ending: str | None = None
    """Why nothing more will come."""


class Listener:
    """A connection takes over only with a valid header, so a stray one cannot end a recording."""

    def __init__(self, host: str, port: int, clock: HostClock) -> None:
        self.acquisition: Acquisition | None = None
        self.refused: str | None = None
        """Why the latest connection that never gave a header was dropped."""
        self._clock = clock
        self._server = socket.create_server((host, port))
        self._server.setblocking(False)
        self._parsers: dict[socket.socket, PacketParser] = {}
        self._sender: socket.socket | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="micromed", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _listen(self) -> None:
        with self._server:
            while not self._closing.is_set():
                for ready in select.select([*self._parsers, self._server], [], [], _LOOK_S)[0]:
                    if ready is self._server:
                        self._accept()
                    elif ready in self._parsers:
                        self._receive(ready)
            for connection in self._parsers:
                connection.close()

    def _accept(self) -> None:
        try:
            connection, _ = self._server.accept()
        except OSError:  # the caller has gone again
            return
        connection.setblocking(False)
        self._parsers[connection] = PacketParser()
        if len(self._parsers) > _MOST_CONNECTIONS:
            oldest = next(other for other in self._parsers if other is not self._sender)
            self._drop(oldest, "it sent no header")

    def _receive(self, connection: socket.socket) -> None:
        try:
            received = connection.recv(1 << 20)
        except BlockingIOError:
            return
        except OSError:
            received = b""
        arrival_s, parser = self._clock.now(), self._parsers[connection]
        try:
            for packet in parser.feed(received) if received else parser.finish():
                self._take(connection, packet, arrival_s)
        except ValueError as error:
            self._drop(connection, str(error))
        else:
            if not received:
                self._drop(connection, "it closed the connection")

    def _take(self, connection: socket.socket, packet: Packet, arrival_s: float) -> None:
        if isinstance(packet, StreamInfo):
            if self._sender is not None and self._sender is not connection:
                self._drop(self._sender, "it connected anew")
            self._end("it began a new acquisition")
            self._sender, self.acquisition = connection, Acquisition(packet)
        elif self.acquisition:
            size = (packet.values.nbytes, len(packet.values)) if isinstance(packet, Samples) else ()
            self.acquisition.packets.put((packet, arrival_s), *size)

    def _drop(self, connection: socket.socket, why: str) -> None:
        del self._parsers[connection]
        connection.close()
        if connection is self._sender:
            self._sender = None
            self._end(why)
        else:
            self.refused = why

    def _end(self, why: str) -> None:
        if self.acquisition and self.acquisition.ending is None:
            self.acquisition.ending = why
