import contextlib
import socket
import struct

import pytest

from devices.backlog import Backlog
from sessions.errors import RigError
from sessions.recordings import open_recording
from tests.devices import micromed_packets as packets
from tests.devices.stand_ins import Reading, counting, source_for

HEADER = packets.header_packet(["G1", "ECG1+", "MKR"], 512)


def data(start, stop):
    return packets.data_packet(counting(start, stop))


@pytest.fixture
def listening(port):
    """A source that waits between two attempts to open, and a way to call it as SystemPlus does."""
    source = source_for(adapter="micromed", kind="seeg", port=port)
    with contextlib.closing(source), contextlib.ExitStack() as connections:
        with pytest.raises(RigError, match=f"not sending to 127.0.0.1:{port}"):
            source.open(0)
        source.reset()

        def call(sent):
            connection = connections.enter_context(socket.create_connection(("127.0.0.1", port)))
            connection.sendall(sent)
            return connection

        yield source, call


def test_samples_and_triggers_are_kept_and_the_patients_name_is_not(listening):
    source, call = listening
    note = packets.note_packet(3, packets.SURNAME + b" coughs")
    early, late = packets.marker_packet(70, 200), packets.marker_packet(20, 7)
    call(HEADER + data(0, 32) + note + data(32, 64) + late + early + data(64, 96))
    info = source.open(30)
    reading = Reading(source).samples(96)
    assert (reading.counts, reading.markers) == (list(range(96)), [(20, 7), (70, 200)])
    assert [channel.type for channel in info.channels] == ["seeg", "misc", "misc"]
    electrode = info.channels[0]
    assert (info.rate_hz, electrode.scale) == (512, packets.MICROVOLTS_PER_STEP)
    assert packets.GROUND * electrode.scale + electrode.offset == 0
    kept = f"{info!r} {reading.chunks!r}".encode()
    assert packets.SURNAME not in kept
    assert packets.FIRST_NAME not in kept


def test_what_came_before_a_hang_up_is_read_first(listening):
    source, call = listening
    call(HEADER + data(0, 10) + data(10, 20)[:-9]).close()
    source.open(30)
    reading = Reading(source)
    with pytest.raises(RigError, match="stopped sending: it closed"):
        reading.samples(19)
    assert reading.counts == list(range(18))


def test_only_a_valid_header_takes_over_a_recording(listening):
    source, call = listening
    first = call(HEADER + data(0, 10))
    source.open(30)
    for _ in range(6):
        call(b"")
    assert call(b"a wrong number, not SystemPlus").recv(1) == b""
    first.sendall(data(10, 20))
    reading = Reading(source).samples(20)
    call(HEADER + data(0, 5))
    with pytest.raises(RigError, match="connected anew"):
        reading.samples(21)
    source.reset()
    source.open(30)
    assert reading.samples(25).counts == [*range(20), *range(5)]


def test_triggers_counted_from_an_earlier_start_are_refused_and_the_samples_go_on(listening):
    source, call = listening
    markers = packets.marker_packet(5120, 1) + packets.marker_packet(12, 2)
    call(HEADER + data(0, 10) + markers + data(10, 20))
    source.open(30)
    reading = Reading(source)
    with pytest.raises(RigError, match=r"\+10.0 s away from its samples"):
        reading.samples(20)
    source.reset()
    source.open(30)
    assert (reading.samples(20).counts, reading.markers) == (list(range(20)), [])


def test_a_port_in_use_is_named(listening, port):
    with pytest.raises(RigError, match=f"Cannot listen.*{port}"):
        source_for(adapter="micromed", port=port).open(0)


def test_a_full_backlog_drops_what_is_new_until_it_is_read():
    backlog = Backlog(most_bytes=25_000)
    assert [backlog.put(number, 10_000, 5) for number in (1, 2, 3)] == [True, True, False]
    assert (backlog.get(0), backlog.samples, backlog.put(4, 10_000)) == (1, 5, True)
    assert [backlog.get(0) for _ in range(3)] == [2, 4, None]


def test_a_real_recordings_bytes_arrive_as_its_file_reads(listening, real_data):
    file = next(
        one for one in sorted(real_data.glob("formats/**/*")) if one.suffix.lower() == ".trc"
    )
    stream, content = open_recording(file).streams[0], file.read_bytes()
    offset = int.from_bytes(content[138:142], "little")
    parts = content[:offset], content[offset : offset + 64 * stream.info.row_bytes]
    source, call = listening
    prefixes = (struct.pack("<4sHI", b"MICM", kind, len(part)) for kind, part in enumerate(parts))
    call(b"".join(prefix + part for prefix, part in zip(prefixes, parts, strict=True)))
    assert [one.name for one in source.open(30).channels] == [c.name for c in stream.info.channels]
    assert (Reading(source).samples(64).chunks[0].samples == stream.read(0, 64)).all()
