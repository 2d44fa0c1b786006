"""A whole session on the adapters that bring their triggers as markers."""

import numpy as np
import pytest

from tests.command_line import events, speechrig, summary
from tests.devices import micromed_packets
from tests.devices.stand_ins import RATE_HZ, FieldTripCounter, MicromedCounter, reserved_port
from tests.devices.trigger_boxes import RULES, VirtualBox

RIG = """\
name = "clinic"
line_frequency = 50
trigger = {{ adapter = "serial", box = "mmbt-s", switch = "P", port = "{box}" }}

[streams.seeg]
adapter = "micromed"
kind = "seeg"
port = {micromed}

[streams.ecog]
adapter = "fieldtrip"
kind = "ecog"
port = {fieldtrip}
trigger_events = {bits}
"""
BITS = [f"DigitalInput{bit + 1}" for bit in range(8)]


class Wired:
    """Noise on the electrodes, and the box's pulses on the trigger input."""

    def __init__(self, port, box):
        super().__init__(port)
        self._box, self._rng = box, np.random.default_rng(port)
        self.pulses = {}

    def send(self, first, rows):
        for code, onset_s in list(zip(self._box.codes, self._box.onsets_s, strict=False)):
            self.pulses.setdefault(round((onset_s - self.started_s) * RATE_HZ), code)
        line = np.zeros(len(rows), np.int64)
        for sample, code in self.pulses.items():
            line[max(sample - first, 0) : max(sample + 8 - first, 0)] = code
        if len(rows):
            self.send_with(first, self._rng.normal(0, 200, rows.shape), line)


class Bci2000(Wired, FieldTripCounter):
    def send_with(self, first, noise, line):
        self._buffer.put_samples(noise / 10)
        for bit, name in enumerate(BITS):
            self._buffer.put_state(name, line >> bit & 1)


class SystemPlus(Wired, MicromedCounter):
    _first = 0

    def send_with(self, first, noise, line):
        if self._connection is None:
            self._first = first
        MicromedCounter.send(self, first, noise + micromed_packets.GROUND)
        for sample, code in self.pulses.items():
            if self._connection and first <= sample < first + len(line):
                self.put(micromed_packets.marker_packet(sample - self._first, code))


@pytest.mark.live
def test_a_session_on_micromed_and_bci2000_is_aligned_and_nameless(tmp_path):
    with VirtualBox(RULES["mmbt-s P"]) as box, reserved_port() as one, reserved_port() as other:
        rig = tmp_path / "clinic.toml"
        rig.write_text(RIG.format(box=box.port, micromed=one, fieldtrip=other, bits=BITS))
        amplifiers = SystemPlus(one, box), Bci2000(other, box)
        for amplifier in amplifiers:
            amplifier.start()
        try:
            done = speechrig(
                *("run", "isolated-phonemes", "--rig", rig, "--participant", "P01"),
                *("--set", "repeats=1", "--set", "cue_s=0.6", "--set", "gap_s=0.6"),
                *("--out", tmp_path / "session", "--headless", "--yes"),
            )
        finally:
            for amplifier in amplifiers:
                amplifier.stop()
    session = tmp_path / "session"
    assert "Start the acquisition in SystemPlus" in done.stdout + done.stderr
    assert (box.faults, summary(session)["status"]) == ([], "complete")
    for name in ("seeg", "ecog"):
        assert summary(session)["alignment"][name]["method"] == "trigger"
        assert summary(session)["streams"][name]["gaps"] == []
    timed = [row for row in events(session) if row["timed_by"] == "trigger"]
    assert len(timed) >= 4
    # The session begins some way into the acquisition, so each cue has its pulse at one offset.
    offsets = [
        {
            at - int(row["sample"])
            for at, code in amplifiers[0].pulses.items()
            if code == int(row["value"])
        }
        for row in timed
    ]
    assert set.intersection(*offsets)
    stored = [file.read_bytes() for file in session.rglob("*") if file.is_file()]
    for content in (*stored, (done.stdout + done.stderr).encode()):
        assert micromed_packets.SURNAME not in content
        assert micromed_packets.FIRST_NAME not in content
