"""A counting device for each source, and ways to read from one."""

import contextlib
import socket
import threading
import time

import numpy as np

from devices.conformance import COUNTER_PERIOD
from devices.registry import make_source
from devices.rig import parse_rig
from sessions.clock import HostClock
from tests.devices import micromed_packets
from tests.devices.fieldtrip_buffer import VirtualBuffer
from tests.lsl_outlet import make_outlet, unique_id, wait_for

RATE_HZ = 1000


def source_for(**table):
    rig = {"name": "cart", "line_frequency": 50, "streams": {"amp": {"kind": "ecog", **table}}}
    return make_source(parse_rig(rig, "cart.toml").streams["amp"], HostClock.starting_at(0))


@contextlib.contextmanager
def reserved_port():
    """A loopback port that no other program is given meanwhile, and on which nothing listens."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def counting(start, stop, channels=3):
    return np.repeat(np.arange(start, stop)[:, None] % COUNTER_PERIOD, channels, axis=1)


class Reading:
    """What a source has given so far, with the markers counted from its first sample."""

    def __init__(self, source):
        self.source, self.counts, self.markers, self.chunks = source, [], [], []

    def until(self, is_enough):
        def read():
            while not is_enough() and (chunk := self.source.read(0.05)):
                for marker in chunk.markers:
                    at = (
                        marker.source_s
                        if marker.sample is None
                        else len(self.counts) + marker.sample
                    )
                    self.markers.append((at, marker.code))
                self.counts += chunk.samples[:, 0].tolist()
                self.chunks.append(chunk)
            return is_enough()

        wait_for(read)
        return self

    def samples(self, count):
        return self.until(lambda: len(self.counts) >= count)


class Counter:
    """Calls `send(first, rows)` in real time, between `switch_on` and `switch_off`."""

    _thread = None

    def start(self):
        self.switch_on()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self):
        if self._thread:
            self._stopping.set()
            self._thread.join()
            self._thread = None
            self.switch_off()

    def _run(self):
        sent, self.started_s = 0, time.perf_counter()
        while not self._stopping.wait(0.02):
            due = int((time.perf_counter() - self.started_s) * RATE_HZ)
            self.send(sent, counting(sent, due))
            sent = due


class LslCounter(Counter):
    def __init__(self):
        self.table = {"adapter": "lsl", "match": {"source_id": unique_id()}}

    def switch_on(self):
        self._outlet = make_outlet(self.table["match"]["source_id"], 3, RATE_HZ)

    def send(self, first, rows):
        self._outlet.push_chunk(rows.astype(np.float32))

    def switch_off(self):
        self._outlet = None


class FieldTripCounter(Counter):
    def __init__(self, port):
        self.table = {"adapter": "fieldtrip", "port": port}

    def switch_on(self):
        self._buffer = VirtualBuffer(3, RATE_HZ, self.table["port"])

    def send(self, first, rows):
        self._buffer.put_samples(rows)

    def switch_off(self):
        self._buffer.close()


class MicromedCounter(Counter):
    def __init__(self, port):
        self.table = {"adapter": "micromed", "port": port}

    def switch_on(self):
        self._connection = None

    def send(self, first, rows):
        with contextlib.suppress(OSError):
            if self._connection is None:
                self._connection = socket.create_connection(("127.0.0.1", self.table["port"]))
                self._connection.sendall(micromed_packets.header_packet(["A", "B", "C"], RATE_HZ))
            self.put(micromed_packets.data_packet(rows))

    def put(self, packet):
        with contextlib.suppress(OSError):
            self._connection.sendall(packet)

    def switch_off(self):
        if self._connection:
            self._connection.close()
