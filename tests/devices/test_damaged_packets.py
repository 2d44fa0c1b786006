"""Whatever a FieldTrip buffer or SystemPlus sends, the answer is quick, clear and small."""

import contextlib
import itertools
import socket
import struct
import threading
import time
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.fieldtrip_protocol import BufferClient, parse_header
from devices.micromed_protocol import PacketParser, Samples, Trigger
from sessions.errors import RigError
from tests.devices import micromed_packets as packets
from tests.devices.stand_ins import counting, source_for

seeded = settings(max_examples=300, derandomize=True, deadline=None, database=None)

MICROMED = b"".join(
    [
        packets.header_packet(["G1", "G2", "MKR"], 512),
        packets.data_packet(counting(0, 8)),
        packets.note_packet(3, packets.SURNAME),
        packets.marker_packet(5, 77),
        packets.data_packet(counting(8, 16)),
    ]
)
# The prefix, the layout and the zones, the order, a channel's record, and the later packets.
MICROMED_FIELDS = [*range(10), *range(148, 218), *range(650, 656), *range(1290, 1338)]
MICROMED_FIELDS += range(1674, len(MICROMED))

CHUNKS = struct.pack("<2I4s2I2d", 1, 4, b"A\0B\0", 3, 16, 0.5, 0.5)
HEADER = struct.pack("<3If2I", 2, 4, 1, 1200, 6, len(CHUNKS)) + CHUNKS
SAMPLES = struct.pack("<4I8h", 2, 4, 6, 16, *range(8))
EVENT = struct.pack("<4I3iI4si", 0, 4, 7, 1, 2, 0, 0, 8, b"TRIG", 9)


def reply(body):
    return struct.pack("<HHI", 1, 0x204, len(body)) + body


FIELDTRIP = reply(HEADER) + reply(SAMPLES) + reply(EVENT)


@st.composite
def damaged(draw, whole, places):
    extremes = st.sampled_from(
        [b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\0\0\xff\0"]
    )
    content = bytearray(whole)
    for _ in range(draw(st.integers(1, 3))):
        at, patch = draw(st.sampled_from(places)), draw(extremes | st.binary(max_size=4))
        content[at : at + draw(st.sampled_from([len(patch)] * 6 + [0, 9, 1 << 20]))] = patch
    return bytes(content)


@contextlib.contextmanager
def quick_clear_and_small():
    tracemalloc.start()
    started_s = time.thread_time()
    try:
        yield
    except (ValueError, ConnectionError) as error:
        # Not a library's subclass, with its own wording and a quotation of the input.
        assert type(error) in (ValueError, ConnectionError)
        assert str(error).startswith(("it ", "its ", "a ", "an "))
        assert packets.SURNAME.decode() not in str(error)
    finally:
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak_bytes < 4 << 20
    assert time.thread_time() - started_s < 2


@seeded
@given(st.lists(st.integers(0, len(MICROMED)), max_size=30))
def test_micromed_packets_may_be_cut_up_anywhere(cuts):
    parser, edges = PacketParser(), [0, *sorted(cuts), len(MICROMED)]
    parts = [MICROMED[start:stop] for start, stop in itertools.pairwise(edges)]
    _, first, trigger, second = (packet for part in parts for packet in parser.feed(part))
    assert [*first.values[:, 0], *second.values[:, 0]] == list(range(16))
    assert (trigger, second.first) == (Trigger(5, 77), 8)


@seeded
@given(damaged(MICROMED, MICROMED_FIELDS) | st.binary(max_size=40))
def test_damaged_micromed_packets(content):
    parser = PacketParser()
    with quick_clear_and_small():
        for packet in (*parser.feed(content), *parser.finish()):
            assert isinstance(packet, Samples) or packets.SURNAME.decode() not in repr(packet)


@seeded
@given(damaged(FIELDTRIP, range(len(FIELDTRIP))) | st.binary(max_size=40))
def test_damaged_fieldtrip_replies(content):
    ours, theirs = socket.socketpair()
    with ours, theirs, quick_clear_and_small():
        theirs.sendall(content)
        theirs.shutdown(socket.SHUT_WR)
        client = BufferClient(ours, 30)
        header = client.header() or parse_header(HEADER)
        samples = client.samples(header, 0, 4)
        assert samples is None or samples.shape == (4, header.channels)
        client.events(0, 1)


def test_an_oversized_micromed_packet_is_refused_at_its_first_ten_bytes():
    with pytest.raises(ValueError, match="longer than any"):
        list(PacketParser().feed(b"MICM\0\0\xff\xff\xff\xff"))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (struct.pack("<HHI", 1, 0x204, 0xFFFF_FFFF), "cannot be read: it announced a reply of 4,2"),
        (b"HTTP/1.1 400 Bad Request", "does not speak the buffer's protocol.*host and port"),
        (struct.pack("<HHI", 1, 0x205, 0), "is empty.*Start"),
        (reply(HEADER)[:20], r"does not answer \(timed out\)"),
    ],
)
def test_the_operator_is_told_of_a_buffer_that_answers_wrongly(answer, message, monkeypatch):
    monkeypatch.setattr("devices.fieldtrip._PATIENCE_S", 0.2 if "timed" in message else 30)
    finished = threading.Event()

    def serve():
        with server.accept()[0] as client:
            client.sendall(answer)
            finished.wait()

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        source = source_for(adapter="fieldtrip", port=server.getsockname()[1])
        with contextlib.closing(source), pytest.raises(RigError, match=message):
            source.open(30)
        finished.set()
        thread.join()
