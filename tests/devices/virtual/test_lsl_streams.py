import os
import subprocess
import sys
import uuid

import numpy as np
import pytest

from devices.virtual.lsl_streams import DeviceOutlet
from devices.virtual.transport import Packet
from sessions.raw.stream_format import Channel, StreamInfo


@pytest.mark.live
def test_a_restart_takes_the_outlet_away_and_brings_a_new_one():
    channels = (Channel(name="G1", type="ecog"),)
    info = StreamInfo(kind="ecog", rate_hz=100, sample_type="float32", channels=channels)
    source_id = uuid.uuid4().hex
    outlet = DeviceOutlet(source_id, info)
    import pylsl

    def found(timeout_s):
        return [seen.uid() for seen in pylsl.resolve_byprop("source_id", source_id, 1, timeout_s)]

    (before,) = found(20)
    outlet.expect(connection=1)
    assert found(0.6) == []
    outlet.push(Packet(500, 1, 5.0, 5.0, connection=1), np.zeros((1, 1), np.float32))
    (after,) = found(20)
    assert after != before


def test_no_stream_opens_if_lsl_was_set_up_before_it_could_be_confined():
    # protocol_version loads the configuration, and opens no socket.
    script = """
import pylsl
pylsl.protocol_version()
pylsl.StreamOutlet = pylsl.StreamInfo = None
from devices.virtual.lsl_streams import DeviceOutlet
DeviceOutlet("amp", None)
"""
    environment = {name: value for name, value in os.environ.items() if name != "LSLAPICFG"}
    run = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert "RigError: LSL could not be confined" in run.stderr
