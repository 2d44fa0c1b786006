import contextlib
import json
import struct
import time
import uuid

import numpy as np
import pytest
import serial

from devices.lsl import LslSource
from devices.lsl_markers import MarkerOutlet
from devices.virtual.settings import BedsideSettings
from devices.virtual.truth import Truth
from runner.live.stage.cue_marker import cue_marker
from runner.virtual.bedside import virtual_bedside
from sessions.clock import HostClock
from sessions.errors import InputError
from sessions.folder import create_session
from sessions.manifest import Manifest
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from tests.devices.virtual.blocks import phoneme_block, rising

pytestmark = pytest.mark.live

WIDTH, HEIGHT, HEADER_BYTES = 40, 30, 100


def blank_framebuffer(path):
    header = [0] * 25
    header[0], header[4], header[5], header[12] = HEADER_BYTES, WIDTH, HEIGHT, 4 * WIDTH
    path.write_bytes(struct.pack(">25I", *header) + bytes(4 * WIDTH * HEIGHT))
    return np.memmap(path, np.uint8, "r+", HEADER_BYTES, (HEIGHT, WIDTH, 4))


class Recording:
    """The bedside's streams, through the ordinary adapter, into a session."""

    def __init__(self, folder, rig, closing):
        create_session(folder, Manifest(participant="T", seed=0, line_frequency=60, blocks=()))
        self.streams = []
        for order, (name, settings) in enumerate(rig.streams.items()):
            source = closing.enter_context(
                contextlib.closing(LslSource(settings, HostClock.starting_at(0)))
            )
            writer = closing.enter_context(StreamWriter(folder, name, source.open(20), order))
            self.streams.append((source, writer))

    def record(self, duration_s):
        """Until every stream has samples from that long after now."""
        for source, writer in self.streams:
            if source is self.streams[0][0]:
                until_s = time.perf_counter() + duration_s
            while True:
                if chunk := source.read(0.1):
                    writer.append(chunk)
                    host_s = chunk.source_s[-1] + chunk.source_to_host_s
                    if host_s - source.clock.offset_s > until_s:
                        break


@pytest.mark.parametrize("pixels", [False, True], ids=["planted-lag-hybrid", "pixels-grid"])
def test_pulses_light_and_voice_are_where_the_truth_says(tmp_path, pixels):
    folder, truth_path, markers = tmp_path / "s", tmp_path / "truth", uuid.uuid4().hex
    screen = blank_framebuffer(tmp_path / "screen")
    block = phoneme_block(["a", "u"], cue_s=0.6, gap_s=0.6)
    settings = BedsideSettings(
        electrodes="grid" if pixels else "hybrid",
        drift_ppm=100,
        silent_fraction=0,
        wrong_fraction=0,
    )
    with contextlib.ExitStack() as closing:
        framebuffer = tmp_path / "screen" if pixels else None
        bedside = closing.enter_context(virtual_bedside(settings, markers, framebuffer, truth_path))
        outlet = closing.enter_context(contextlib.closing(MarkerOutlet(markers)))
        port = closing.enter_context(serial.serial_for_url(bedside.rig.trigger.port))
        recording = Recording(folder, bedside.rig, closing)
        bedside.wait_until_watching(30)
        recording.record(0.2)
        for trial, code in enumerate([200, 13]):
            screen[-15:, :15] = 255
            port.write(bytes([code, 0]))  # as a busy machine reads a pulse
            outlet.push(json.dumps(cue_marker(0, block, trial, 0, code)))
            recording.record(0.4)
            screen[:] = 0
            recording.record(0.9)

    session, truth = open_session(folder), Truth(truth_path, folder)
    ecog, mic = session.stream("ecog"), session.stream("mic")
    assert session.simulated
    assert [c.type for c in ecog.info.channels[-4:]] == ["ecog", "trigger", "photodiode", "misc"]
    assert [c.type for c in mic.info.channels] == ["audio", "sync", "misc"]
    assert truth.gaps("ecog") == truth.gaps("mic") == []
    assert truth.taken["ecog"][0] > 0

    triggers = rising(ecog.data[:, -3], 0.5)
    assert triggers == [cue.trigger_sample for cue in truth.trials]
    assert ecog.data[triggers, -3].tolist() == [200, 13]
    assert rising(ecog.data[:, -2], 0.6) == [cue.light_sample for cue in truth.trials]
    heard_s = truth.sample_times_s("mic", rising(mic.data[:, 1], 0.25))
    assert heard_s == pytest.approx([cue.trigger_s for cue in truth.trials], abs=1 / mic.rate_hz)
    first_loud = np.flatnonzero(np.abs(mic.data[:, 0]) > 0.02)[0]
    assert 0 <= truth.sample_times_s("mic", first_loud) - truth.trials[0].voice_onset_s < 0.02
    if not pixels:
        micro = session.stream("micro")
        assert [c.type for c in micro.info.channels] == ["micro"] * 6 + ["trigger", "misc"]
        assert rising(micro.data[:, 6], 0.5) == truth.pulse_samples("micro") != []
        assert truth.gaps("micro") == []
        troughs = truth.spike_samples()[2][1:]
        assert np.median(micro.data[troughs, 1] - micro.data[troughs - 15, 1]) < -120


def test_a_mistake_in_the_settings_reaches_the_caller(tmp_path):
    with (
        pytest.raises(InputError, match="holds no WAV"),
        virtual_bedside(BedsideSettings(recordings=tmp_path), "cues", None),
    ):
        pass
