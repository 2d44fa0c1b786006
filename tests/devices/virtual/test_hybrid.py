import numpy as np
import pytest
from scipy import signal

from devices.rig import parse_rig
from devices.virtual.units import REFRACTORY_S
from sessions.events import Pulse
from tests.devices.virtual.blocks import rising, simulated


@pytest.fixture(scope="module")
def hybrid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hybrid") / "s"
    return simulated(folder, ["a", "u"] * 6, electrodes="hybrid", effect=3)


def test_needles_and_contacts_are_two_streams_with_the_same_pulses(hybrid):
    session, truth = hybrid
    assert session.stream_names == ["ecog", "micro", "mic"]
    rig = parse_rig(session.manifest.rig, "rig")
    for name, rate_hz, count in (("ecog", 2000, 3), ("micro", 30_000, 6)):
        stream = session.stream(name)
        assert (stream.rate_hz, len(stream.info.columns(name))) == (rate_hz, count)
        trigger = stream.data[:, stream.channel_names.index(rig.streams[name].trigger_channel)]
        assert rising(trigger, 0.5) == truth.pulse_samples(name)
        assert trigger[rising(trigger, 0.5)].tolist() == [p.code for p in session.events(Pulse)]


def test_the_true_spikes_are_the_troughs_and_two_on_a_needle_differ(hybrid):
    session, truth = hybrid
    high_pass = signal.butter(4, 250, "highpass", fs=30_000, output="sos")
    trace = signal.sosfiltfilt(high_pass, session.stream("micro").data[:, 1])
    small, large = (
        samples
        for unit, samples in zip(truth.planted.units, truth.spike_samples(), strict=True)
        if unit.channel == "N2"
    )
    found = signal.find_peaks(-trace, 60, distance=20)[0]
    off = np.abs(found[:, None] - np.append(small, large))
    assert min((off.min(axis=0) <= 3).mean(), (off.min(axis=1) <= 3).mean()) > 0.93
    assert np.percentile(trace[large], 95) < np.percentile(trace[small], 5)
    assert min(np.diff(small).min(), np.diff(large).min()) >= REFRACTORY_S * 30_000 - 1


def test_units_prefer_different_vowels_soon_after_the_cue(hybrid):
    _, truth = hybrid
    spikes_s = [truth.sample_times_s("micro", samples) for samples in truth.spike_samples()]

    def counts(label):
        windows_s = [np.add(t.light_s, [0.2, 0.6]) for t in truth.trials if t.label == label]
        return np.array([np.diff(np.searchsorted(unit, windows_s)).sum() for unit in spikes_s])

    ratio = counts("a") / counts("u")
    assert ratio.min() < 0.55 and ratio.max() > 1.8


def test_with_no_effect_the_needles_do_not_depend_on_the_task(tmp_path):
    speaking, resting = (
        simulated(tmp_path / label, [label], electrodes="hybrid", effect=0)[0]
        for label in ("a", "rest")
    )
    for name in ("ecog", "micro"):
        assert np.array_equal(speaking.stream(name).data, resting.stream(name).data)
