import contextlib
import struct
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.timing_sessions import Device, Scene, record
from calibration.align import align
from sessions.errors import InputError, RigError
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from tests.calibration.probes import new_probe
from tests.devices.fieldtrip_buffer import VirtualBuffer
from tests.devices.stand_ins import Reading, counting, source_for

BITS = [f"DigitalInput{bit + 1}" for bit in range(8)]


@pytest.fixture
def buffer():
    with contextlib.closing(VirtualBuffer(3, 1200, ring=100)) as buffer:
        yield buffer


@pytest.fixture
def connect(buffer):
    with contextlib.ExitStack() as sources:

        def opened(**table):
            source = source_for(adapter="fieldtrip", port=buffer.port, **table)
            sources.callback(source.close)
            return source, source.open(30)

        yield opened


def test_one_bit_states_become_codes_however_late_each_is_written(buffer, connect):
    buffer.put_samples(counting(0, 40))  # from before we came
    source, _ = connect(trigger_events=BITS)
    line = np.zeros(160, np.int64)
    line[45:57], line[76:88], line[99:111] = 0x81, 0xFE, 0x81
    reading = Reading(source)
    for start in range(40, 160, 20):
        buffer.put_samples(counting(start, start + 20))
        reading.samples(start - 20)
        buffer.put_state("StimulusCode", np.full(20, start))
        for bit, name in enumerate(BITS):
            buffer.put_state(name, line[start : start + 20] >> bit & 1)
            assert source.read(0) is None
    assert reading.counts == list(range(40, 160))
    assert reading.markers == [(5, 0x81), (17, 0), (36, 0xFE), (48, 0), (59, 0x81), (71, 0)]
    assert buffer.commands == {0x201, 0x202, 0x203}


def test_one_event_can_carry_the_whole_code(buffer, connect):
    source, _ = connect(trigger_events="TRIGGER")
    buffer.put_samples(counting(0, 4))
    buffer.put_state("TRIGGER", np.array([0, 200, 200, 0]))
    reading = Reading(source).samples(4)
    buffer.put_samples(counting(4, 8))
    assert reading.samples(8).markers == [(1, 200), (3, 0)]


def test_samples_that_left_the_ring_are_a_gap_of_known_size(buffer, connect):
    source, _ = connect()
    buffer.put_samples(counting(0, 10))
    reading = Reading(source).samples(10)
    buffer.put_samples(counting(10, 1000))
    after = reading.samples(11).chunks[-1]
    assert after.overflow
    assert len(after.samples) >= 50
    assert np.allclose(after.source_s * 1200, after.samples[:, 0])


def test_a_broken_connection_loses_nothing_and_a_new_run_is_read_from_its_start(buffer, connect):
    source, _ = connect()
    buffer.put_samples(counting(0, 30))
    reading = Reading(source).samples(30)
    source.reset()
    buffer.put_samples(counting(30, 60))
    source.open(30)
    reading.samples(60)
    buffer.start_run()
    buffer.put_samples(counting(0, 5))
    with pytest.raises(RigError, match="restarted"):
        source.read(0)
    source.open(30)
    assert reading.samples(65).counts == [*range(60), *range(5)]


@pytest.mark.parametrize(
    ("rate_hz", "block", "pulses", "rest", "wiring"),
    [
        (512, 20, "codes", 0, {"trigger_channel": "TRIG"}),
        (512, 20, "analog", 0, {"sync_channel": "DC1"}),
        (2000, 200, "analog", 0x8000, {"sync_channel": "DC01"}),
    ],
    ids=["natus-trigger-input", "natus-dc-input", "nihon-kohden"],
)
def test_a_clinical_system_behind_bci2000_is_aligned(
    tmp_path, rate_hz, block, pulses, rest, wiring
):
    """BCI2000 passes these systems' inputs on as channels of floats, with no names or times."""
    truth = record(tmp_path / "wired", Scene(20, (Device(rate_hz=rate_hz, pulses=pulses),)), 0)
    line = truth.session.reference.data[:, 0].astype(float) + rest
    rows = np.column_stack([np.random.default_rng(0).normal(0, 30, len(line)), line])
    rows[5 * block] = np.nan  # what its Natus module writes after a timeout
    folder = new_probe(tmp_path / "session", truth.session.event_log.records)
    names = ["G1", *wiring.values()]
    with contextlib.closing(VirtualBuffer(2, rate_hz, ring=4 * block)) as buffer:
        source = source_for(adapter="fieldtrip", port=buffer.port, channel_names=names, **wiring)
        with contextlib.closing(source), StreamWriter(folder, "ecog", source.open(30), 0) as writer:
            for at in range(0, len(rows), block):
                buffer.put_samples(rows[at : at + block])
                arrival_s = 0.08 + float(truth.clocks["ecog"].time_s(buffer.samples))
                writer.append(replace(source.read(30), arrival_s=arrival_s))
    alignment = align(open_session(folder))
    assert [cue.sample for cue in alignment.cues] == truth.first_samples(truth.triggers_s).tolist()
    assert {notice.code for notice in alignment.notices} == {"uncalibrated"}


def test_names_and_resolutions_come_from_the_header_or_the_rig(buffer, connect):
    chunks = {7: b"Patient: Somebody", 1: b"G1\0G2\0ECG\0", 3: struct.pack("<3d", 0.5, 0.25, 2)}
    buffer.chunks = b"".join(struct.pack("<2I", k, len(part)) + part for k, part in chunks.items())
    source, info = connect()
    source.close()
    found = [(one.name, one.type, one.scale) for one in info.channels]
    assert found == [("G1", "ecog", 0.5), ("G2", "ecog", 0.25), ("ECG", "misc", 2)]
    assert "Somebody" not in info.model_dump_json()
    source, info = connect(channel_names=["A", "B", "T"], trigger_channel="T", unit="mV")
    source.close()
    assert [(one.name, one.scale) for one in info.channels] == [("A", 1e3), ("B", 1e3), ("T", 1)]
    with pytest.raises(InputError, match=r"channel_names: there are 1 names.* 3 channels"):
        connect(channel_names=["A"])
