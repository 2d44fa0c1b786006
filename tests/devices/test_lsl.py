from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pylsl
import pytest

from devices.lsl import LslSettings, LslSource
from devices.lsl_markers import MarkerOutlet
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from tests.lsl_outlet import make_outlet, unique_id, wait_for

pytestmark = pytest.mark.live


def source_for(match, kind="ecog"):
    return LslSource(LslSettings(adapter="lsl", kind=kind, match=match), HostClock.starting_at(0))


def read_samples(source, count):
    parts = []

    def has_enough():
        if chunk := source.read(0.1):
            parts.append(chunk.samples.copy())
        return sum(map(len, parts)) >= count

    wait_for(has_enough)
    return np.concatenate(parts)


def test_samples_and_stamps_come_raw_and_outlive_the_outlet():
    source_id = unique_id()
    outlet = make_outlet(source_id, 2, 16_000, "int16", simulated=True)
    source = source_for({"source_id": source_id}, "audio")
    info = source.open(30)
    assert (info.simulated, info.sample_type, info.rate_hz) == (True, "int16", 16_000)
    assert [channel.scale for channel in info.channels] == [1 / 32768] * 2

    sent = np.arange(200, dtype=np.int16).reshape(100, 2)
    stamps = 5 + np.arange(100) / 16_000
    outlet.push_chunk(sent, stamps.tolist())
    wait_for(lambda: source.backlog_s == 100 / 16_000)
    del outlet
    chunk = source.read(1)
    assert np.array_equal(chunk.samples, sent)
    assert np.array_equal(chunk.source_s, stamps)
    before, lsl_now, after = source.clock.now(), pylsl.local_clock(), source.clock.now()
    assert before - 0.02 < lsl_now + chunk.source_to_host_s < after + 0.02
    source.close()


def test_a_match_that_does_not_give_one_data_stream_says_what_is_there():
    ids = unique_id(), unique_id(), unique_id()
    _outlets = make_outlet(ids[0], 1), make_outlet(ids[1], 1), make_outlet(ids[2], 1, 0, "string")
    matches = {"name": "test-amp"}, {"source_id": "absent"}, {"source_id": ids[2]}
    with ThreadPoolExecutor() as pool:
        tries = [pool.submit(source_for(match).open, 2.5) for match in matches]
    ambiguous, absent, markers = (attempt.exception() for attempt in tries)
    assert isinstance(ambiguous, InputError)
    assert isinstance(absent, RigError)
    assert all(one in str(ambiguous) and one in str(absent) for one in ids[:2])
    assert "carries markers" in str(markers)


def test_it_reads_a_player_that_others_wrote():
    from mne_lsl.player import PlayerLSL

    volts = np.random.default_rng(0).normal(0, 5e-5, (3, 2000))
    raw = mne.io.RawArray(volts, mne.create_info(["G1", "G2", "X"], 1000, ["ecog", "ecog", "ecg"]))
    raw.set_annotations(mne.Annotations(0.5, 0, "sent as a second stream with the same id"))
    source_id = unique_id()
    with PlayerLSL(raw, chunk_size=20, name="player", source_id=source_id):
        source = source_for({"source_id": source_id})
        info = source.open(30)
        got = read_samples(source, 200)
        source.close()
    assert [(c.type, c.scale) for c in info.channels] == [("ecog", 1e6)] * 2 + [("misc", 1e6)]
    assert not info.simulated
    start = np.flatnonzero(volts[0] == got[0, 0])[0]
    assert np.array_equal(got, volts.T.take(start + np.arange(len(got)), axis=0, mode="wrap"))


def test_cue_markers_are_stamped_when_the_cue_appeared():
    source_id = unique_id()
    markers = MarkerOutlet(source_id)
    (found,) = pylsl.resolve_byprop("source_id", source_id, timeout=30)
    inlet = pylsl.StreamInlet(found)
    inlet.open_stream(30)
    before = pylsl.local_clock()
    markers.push("か", host_clock_age_s=2.0)
    after = pylsl.local_clock()
    text, stamp = inlet.pull_sample(30)
    markers.close()
    assert (found.name(), found.type(), text) == ("speechrig-cues", "Markers", ["か"])
    assert before <= stamp + 2.0 <= after
