import numpy as np
import psutil
import pytest
import soundfile

from devices.rig import parse_rig
from runner.live.recorder.client import Recorder
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.raw.stream import Stream
from tests.lsl_outlet import CounterOutlet, wait_for
from tests.pulse_audio import RATE_HZ, pulse_audio

pytestmark = pytest.mark.live


@pytest.fixture
def session(tmp_path):
    (tmp_path / "raw").mkdir()
    return tmp_path


def recorder_for(**streams):
    rig = parse_rig({"name": "cart", "line_frequency": 50, "streams": streams}, "cart.toml")
    return Recorder(rig, HostClock.starting_at(0))


def wait_for_samples(recorder, name, count):
    target = recorder.health[name].samples_written + count
    wait_for(lambda: recorder.health[name].samples_written >= target)


def wait_for_alarm(recorder, source, cleared=False):
    return wait_for(
        lambda: [a for a in recorder.poll() if (a.source, a.cleared) == (source, cleared)]
    )[0]


def test_a_restart_is_alarmed_and_marked_while_the_other_stream_loses_nothing(session):
    with (
        CounterOutlet() as steady,
        CounterOutlet() as first,
        recorder_for(flaky=first.table, steady=steady.table) as recorder,
    ):
        assert list(recorder.wait_until_open(60)) == ["flaky", "steady"]
        assert not any((session / "raw").iterdir())
        recorder.record(session)
        wait_for_samples(recorder, "flaky", 200)
        first.close()
        wait_for_alarm(recorder, "flaky")
        assert recorder.health["flaky"].stalled
        with CounterOutlet(first.source_id, first=1_000_000):
            wait_for_alarm(recorder, "flaky", cleared=True)
            recorder.stop()
        assert recorder.failure is None

    whole, broken = Stream(session / "raw/steady"), Stream(session / "raw/flaky")
    assert set(np.diff(whole.data[:, 0])) == {1}
    assert whole.samples == recorder.health["steady"].samples_written
    (jump,) = np.flatnonzero(np.diff(broken.data[:, 0]) != 1) + 1
    assert broken.blocks["first_sample"][broken.blocks["connection"] == 1][0] == jump
    assert (broken.order, whole.order) == (0, 1)


def test_a_frozen_then_killed_recorder_is_noticed_and_a_new_one_appends(session):
    with CounterOutlet() as outlet:
        with recorder_for(ecog=outlet.table) as recorder:
            recorder.wait_until_open(60)
            recorder.record(session)
            wait_for_samples(recorder, "ecog", 100)
            psutil.Process(recorder.pid).suspend()
            assert "not answering" in wait_for_alarm(recorder, "recorder").message
            psutil.Process(recorder.pid).kill()
            assert "ended unexpectedly" in wait_for(lambda: recorder.failure)
        before = np.array(Stream(session / "raw/ecog").data)
        assert len(before) >= recorder.health["ecog"].samples_written

        with recorder_for(ecog=outlet.table) as recorder:
            recorder.wait_until_open(60)
            recorder.record(session)
            wait_for(lambda: recorder.health["ecog"].samples_written > len(before))
    after = Stream(session / "raw/ecog").data
    assert np.array_equal(after[: len(before)], before)
    assert set(np.diff(after[len(before) - 1 :, 0])[1:]) <= {1}
    assert after[len(before), 0] > before[-1, 0]


@pytest.mark.skipif(not psutil.LINUX, reason="limits another process's file size")
def test_a_failed_write_is_a_failure_and_what_came_before_is_kept(session):
    with CounterOutlet() as outlet, recorder_for(ecog=outlet.table) as recorder:
        recorder.wait_until_open(60)
        psutil.Process(recorder.pid).rlimit(psutil.RLIMIT_FSIZE, (6005, 6005))
        recorder.record(session)
        assert "Writing to the disk failed" in wait_for_alarm(recorder, "disk").message
        assert recorder.failure
    counts = Stream(session / "raw/ecog").data[:, 0]
    assert len(counts) == 500
    assert set(np.diff(counts)) == {1}


def test_a_wrong_channel_names_the_file_and_the_field():
    with CounterOutlet() as outlet:
        recorder = recorder_for(ecog={**outlet.table, "trigger_channel": "CH3"})
        with pytest.raises(InputError, match=r"cart.toml: streams.ecog.trigger_channel: .*'ch3'"):
            recorder.wait_until_open(60)
    assert not psutil.pid_exists(recorder.pid)


def test_a_microphone_that_is_not_there_is_an_error_that_lists_the_inputs():
    with pulse_audio():
        recorder = recorder_for(mic={"adapter": "sounddevice", "kind": "audio", "device": "Nope"})
        wait_for(lambda: recorder.health["mic"].problem)
        with pytest.raises(RigError, match=r"Stream mic: There is no microphone 'Nope'.*pulse"):
            recorder.wait_until_open(0.1)


def test_portaudio_records_what_was_played(session):
    sound = np.random.default_rng(0).integers(-9000, 9000, (RATE_HZ // 2, 2), dtype=np.int16)
    soundfile.write(session / "noise.wav", sound, RATE_HZ)
    table = {"adapter": "sounddevice", "kind": "audio", "rate": RATE_HZ, "sync_channel": 2}
    with pulse_audio() as room, recorder_for(mic={**table, "device": room.device}) as recorder:
        info = recorder.wait_until_open(60)["mic"]
        recorder.record(session)
        room.play(session / "noise.wav")
        wait_for_samples(recorder, "mic", RATE_HZ // 2)

    assert [channel.type for channel in info.channels] == ["audio", "sync"]
    stream = Stream(session / "raw/mic")
    heard = stream.data[stream.data.any(axis=1)]
    np.testing.assert_allclose(heard, sound / 32768, atol=1e-4)
    assert np.all(np.diff(stream.blocks["arrival_s"]) > 0)
