import contextlib
import inspect
import time

import numpy as np
import pycbsdk.session
import pytest
from pycbsdk import DeviceType, SampleRate

from devices import blackrock as adapter
from devices.blackrock_link import Link
from sessions.errors import InputError, RigError
from sessions.raw.spike_file import read_spikes
from sessions.raw.stream import Stream
from sessions.raw.stream_writer import StreamWriter
from tests.devices import blackrock_stand_in
from tests.devices.stand_ins import counting, source_for

START_S = blackrock_stand_in.START_NS / 1e9


@pytest.fixture
def make(blackrock):
    blackrock.switch_on()
    with contextlib.ExitStack() as sources:
        yield lambda **table: sources.enter_context(
            contextlib.closing(source_for(**{**blackrock.table, **table}))
        )
    assert not blackrock.open_sessions()


def test_the_stand_in_has_the_real_sessions_signatures():
    def parameters(method):
        return [(one.name, one.default) for one in inspect.signature(method).parameters.values()]

    for name, ours in vars(blackrock_stand_in.Session).items():
        if isinstance(ours, property):
            assert isinstance(getattr(pycbsdk.session.Session, name), property)
        elif inspect.isfunction(ours):
            assert parameters(ours) == parameters(getattr(pycbsdk.session.Session, name))
    groups = {(rate.value, rate.hz) for rate in SampleRate if rate}
    assert set(adapter._GROUPS.values()) == groups


def test_two_groups_share_one_session_with_spikes_and_triggers(blackrock, make, tmp_path):
    micro, ecog = make(kind="micro", group="30kHz"), make(group="2kHz")
    micro_info, ecog_info = micro.open(1), ecog.open(1)
    assert len(blackrock.sessions) == 1
    assert (micro_info.rate_hz, micro_info.lowpass_hz, ecog_info.lowpass_hz) == (30_000, None, 500)
    scales = [(channel.type, channel.scale) for channel in ecog_info.channels]
    assert scales == [("ecog", 0.25), ("ecog", 0.25), ("misc", 150)]

    for first in range(0, 300, 30):
        blackrock.send(first, counting(first, first + 30), SampleRate.SR_30kHz)
    blackrock.send(0, counting(0, 20), SampleRate.SR_2kHz)
    blackrock.set_port(0.004, 200)
    blackrock.spike(0.002, channel_id=3, unit=1, waveform=range(-24, 24))
    blackrock.spike(0.003, channel_id=5, unit=0, waveform=range(48))
    (tmp_path / "raw").mkdir()
    for name, source, info in ("micro", micro, micro_info), ("ecog", ecog, ecog_info):
        with StreamWriter(tmp_path, name, info, 0) as writer:
            writer.append(chunk := source.read(1))
        stream = Stream(tmp_path / "raw" / name)
        assert stream.data[:, 0].tolist() == list(range(round(0.01 * info.rate_hz)))
        (marker,) = stream.marker_log.records
        assert (marker.code, marker.source_s - START_S) == (200, pytest.approx(0.004, abs=1e-6))
        assert -60 < chunk.source_s[0] + chunk.source_to_host_s < 1

    (spike,), (is_whole,) = read_spikes(tmp_path / "raw/micro")
    assert (is_whole, spike["column"], spike["unit"]) == (True, 2, 1)
    assert spike["source_s"] - START_S == pytest.approx(0.002, abs=1e-6)
    assert spike["waveform"].tolist() == list(range(-24, 24))
    assert not len(read_spikes(tmp_path / "raw/ecog")[0])

    micro.close()
    blackrock.dropped += 1
    blackrock.send(30, counting(30, 40), SampleRate.SR_2kHz)
    assert ecog.read(1).overflow


def test_a_hub_takes_its_triggers_from_the_nsp(blackrock, make):
    source = make(device="hub1", digital_input="nsp")
    source.open(1)
    assert [one.device_type for one in blackrock.sessions] == [DeviceType.HUB1, DeviceType.NSP]
    blackrock.set_port(0.5, 9)
    assert [marker.code for marker in source.read(1).markers] == [9]


def test_without_central_no_session_is_made_unless_the_rig_allows_it(blackrock, make):
    blackrock.central_runs = blackrock.central_shares = False
    with pytest.raises(RigError, match=r"Central is not running.*standalone = true"):
        make().open(1)
    assert not blackrock.sessions
    assert make(standalone=True).open(1).rate_hz == 1000


def test_a_session_that_took_the_device_itself_is_given_up_for_good(blackrock, make):
    blackrock.central_shares = False
    source = make()
    for _ in range(2):
        with pytest.raises(InputError, match="device: Central is running, but"):
            source.open(1)
    assert [session.is_closed for session in blackrock.sessions] == [True]


def test_a_silent_session_is_replaced_although_another_stream_holds_it(make):
    first, second = make(), make(group="2kHz")
    first.open(1), second.open(1)
    Link._by_device["nsp"]._heard_s -= 60
    first.open(1)
    with pytest.raises(RigError, match="ended"):
        second.read(0)
    assert first.read(0) is None


def test_an_empty_or_changed_group_is_explained(blackrock, make):
    with pytest.raises(RigError, match="no channel in its 10kHz group"):
        make(group="10kHz").open(1)
    source = make()
    source.open(1)
    blackrock.send(0, np.zeros((5, 4)))
    with pytest.raises(RigError, match="changed in Central"):
        source.read(1)


@pytest.mark.parametrize("is_coarse", {adapter._MONOTONIC_IS_COARSE, True})
def test_the_devices_clock_is_tied_to_the_hosts_exactly(blackrock, make, monkeypatch, is_coarse):
    monkeypatch.setattr(adapter, "_MONOTONIC_IS_COARSE", is_coarse)
    if is_coarse:
        monkeypatch.setattr(time, "monotonic", lambda: time.perf_counter() // 0.0156 * 0.0156)
    source = make()
    source.open(1)
    for first in range(0, 50, 10):
        blackrock.send(first, counting(first, first + 10))
        began_s = START_S + source.read(1).source_to_host_s - source.clock.offset_s
        assert began_s == pytest.approx(blackrock.started_s, abs=1e-5)
