"""The layouts of g.tec's three open connectors."""

import contextlib

import numpy as np
import pylsl
import pytest

from calibration.pulses.codes import marker_edges
from sessions.errors import InputError, RigError
from sessions.raw.stream import Stream
from sessions.raw.stream_format import Chunk, Marker
from sessions.raw.stream_writer import StreamWriter
from tests.devices.stand_ins import Reading, counting, source_for
from tests.lsl_outlet import CounterOutlet, make_outlet, unique_id, wait_for
from tests.sessions.tiny_session import INFO, rows

pytestmark = pytest.mark.live


def marker_outlet(name, source_id):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", source_id))


def stored_pulses(folder, info, chunks):
    (folder / "raw").mkdir()
    with StreamWriter(folder, "ecog", info, 0) as writer:
        for chunk in chunks:
            writer.append(chunk)
    stream = Stream(folder / "raw/ecog")
    edges = marker_edges(stream)
    return list(zip(edges.samples.tolist(), edges.codes.tolist(), strict=True))


@pytest.mark.parametrize(
    "reports",
    [
        # A g.USBamp reports every change, zeros and unsettled bits too.
        [(95, "16"), (96, "17"), (105, "1"), (106, "0"), (300, "200"), (310, "0"), (400, "Ann")],
        # A g.HIamp reports no zeros, and a pulse again in each block that it reaches into.
        [(95, "17"), (96, "17"), (104, "17"), (300, "200"), (304, "200")],
    ],
)
def test_a_marker_stream_gives_one_edge_for_each_pulse(reports, tmp_path):
    serial, name = unique_id(), unique_id()
    amplifier = make_outlet(serial, [(f"G{n}", "EEG", "microvolts") for n in (1, 2, 3)])
    markers = marker_outlet(name, serial)
    source = source_for(adapter="lsl", match={"source_id": serial}, markers={"name": name})
    with contextlib.closing(source):
        info = source.open(30)
        stamps_s = pylsl.local_clock() + np.arange(60_000) / 1000
        for sample, text in reports:
            markers.push_sample([text], stamps_s[sample])
        reading, numbers = Reading(source), sum(text.isdigit() for _, text in reports)
        while len(reading.markers) < numbers or len(reading.counts) < 500:
            start, stop = len(reading.counts), len(reading.counts) + 100
            amplifier.push_chunk(counting(start, stop).astype("f4"), stamps_s[start:stop].tolist())
            reading.samples(stop)
    assert stored_pulses(tmp_path, info, reading.chunks) == [(95, 17), (300, 200)]


def test_the_same_code_twice_is_two_pulses_and_unused_bits_are_masked(tmp_path):
    reports = (10, 0xFF05), (20, 0xFF00), (30, 0xFF05), (200, 0xFF05)
    markers = tuple(Marker(code=code, sample=sample) for sample, code in reports)
    info = INFO.model_copy(update={"trigger_mask": 0xFF})
    pulses = stored_pulses(tmp_path, info, [Chunk(rows(0, 300), markers=markers)])
    assert pulses == [(10, 5), (30, 5), (200, 5)]


def test_g_needaccess_has_its_triggers_in_a_channel():
    name = unique_id()
    _outlet = make_outlet(name, [("G1", "EEG", "uV"), ("Digital IOs", "DigitalIOs", "uV")] * 2)
    wiring = {"trigger_channel": "Digital IOs", "trigger_mask": 0xFF, "lowpass_hz": 500}
    source = source_for(adapter="lsl", match={"source_id": name}, **wiring)
    with contextlib.closing(source):
        info = source.open(30)
    assert [channel.type for channel in info.channels] == ["ecog", "trigger", "ecog", "misc"]
    assert (info.trigger_mask, info.lowpass_hz) == (0xFF, 500)


def test_samples_go_on_while_the_marker_stream_is_away():
    name = unique_id()
    with CounterOutlet() as amplifier:
        source = source_for(**amplifier.table, markers={"name": name})
        with pytest.raises(RigError, match="correct `markers`"):
            source.open(1.5)
        markers = marker_outlet(name, "")
        source.open(30)
        reading = Reading(source).samples(50)
        del markers
        reading.samples(len(reading.counts) + 300)
        markers = marker_outlet(name, "")

        def is_heard_again():
            markers.push_sample(["5"])
            return reading.samples(len(reading.counts) + 50).markers

        wait_for(is_heard_again)
        source.close()
        assert set(np.diff(reading.counts)) == {1}
        with pytest.raises(InputError, match=r"markers: .*carries samples"):
            source_for(**amplifier.table, markers=amplifier.table["match"]).open(30)
