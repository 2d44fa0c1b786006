import math

import numpy as np
import pytest
from scipy import signal

from devices.virtual.settings import BedsideSettings, ClockJump, Faults, Gap, Restart
from devices.virtual.transport import SampleClock
from sessions.errors import InputError
from sessions.events import Pulse
from tests.devices.virtual.blocks import rising, simulated


def with_faults(tmp_path, **faults):
    return simulated(tmp_path / "s", channels=8, faults=Faults(**faults))


def stamp_step_s(stream, sample):
    before, after = np.interp(
        [sample - 1, sample], *(stream.stamps[f] for f in ("sample", "source_s"))
    )
    return after - before - 1 / stream.rate_hz


@pytest.mark.parametrize("stamps_jump", [True, False])
@pytest.mark.parametrize("name", ["ecog", "mic"])
def test_a_gap_loses_samples_of_one_stream(tmp_path, name, stamps_jump):
    session, truth = with_faults(tmp_path, gaps=(Gap(3.75, 0.5, name, stamps_jump),))
    stream = session.stream(name)
    at, missing = round(3.75 * stream.rate_hz), round(0.5 * stream.rate_hz)
    assert truth.gaps(name) == [(at, missing)]
    assert truth.gaps("mic" if name == "ecog" else "ecog") == []
    assert stamp_step_s(stream, at) == pytest.approx(0.5 * stamps_jump, abs=0.01)
    assert np.diff(truth.sample_times_s(name, [at - 1, at])) == pytest.approx(0.5, abs=0.002)
    assert (truth.trials[1].light_sample is None) == (name == "ecog")
    lights = rising(session.stream("ecog").data[:, -2], 0.6)
    assert lights[-1] == truth.trials[-1].light_sample


def test_a_restart_is_a_gap_and_a_new_connection(tmp_path):
    session, truth = with_faults(tmp_path, restarts=(Restart(4.5, 1.0),))
    ecog = session.stream("ecog")
    assert truth.gaps("ecog") == [(4500, 1000)]
    assert ecog.blocks["connection"].tolist() == (ecog.blocks["first_sample"] >= 4500).tolist()
    assert rising(ecog.data[:, -2], 0.6) == [cue.light_sample for cue in truth.trials]


@pytest.mark.parametrize("by_s", [80.0, -3.0])
def test_a_clock_jump_moves_only_the_stamps(tmp_path, by_s):
    session, truth = with_faults(tmp_path, clock_jumps=(ClockJump(5.05, by_s),))
    assert truth.gaps("ecog") == []
    assert stamp_step_s(session.stream("ecog"), 5050) == pytest.approx(by_s, abs=0.01)


def test_lost_pulses_are_logged_and_not_recorded(tmp_path):
    session, truth = with_faults(tmp_path, lost_pulses=0.5)
    trigger = session.stream("ecog").data[:, -3]
    assert 0 < len(rising(trigger, 0.5)) < len(session.events(Pulse))
    assert [trigger[c.trigger_sample] == 0 for c in truth.trials] == [
        cue.pulse_lost for cue in truth.trials
    ]


def test_spurious_pulses_are_recorded_and_not_logged(tmp_path):
    session, truth = with_faults(tmp_path, spurious_pulses=0.5)
    edges = rising(session.stream("ecog").data[:, -3], 0.5)
    assert len(edges) > len(session.events(Pulse))
    assert set(edges) <= set(truth.pulse_samples("ecog"))


def test_stuck_bits(tmp_path):
    session, truth = with_faults(tmp_path, bits_stuck_low=4, bits_stuck_high=1)
    trigger = session.stream("ecog").data[:, -3]
    assert trigger.min() == 1
    assert all(trigger[cue.trigger_sample] == cue.code & ~4 | 1 for cue in truth.trials)


def test_bursts_delay_samples_and_lose_none(tmp_path):
    session, truth = with_faults(tmp_path, burst_s=0.5)
    waits_s = np.diff(session.stream("ecog").blocks["arrival_s"])
    assert np.median(waits_s) < 0.01 < 0.45 < waits_s.max()
    assert truth.gaps("ecog") == []


def test_sound_leaks_into_the_named_electrodes_only(tmp_path):
    clean, _ = simulated(tmp_path / "clean", channels=8)
    leaky, truth = with_faults(tmp_path, sound_leak_uv=50)
    leak = leaky.stream("ecog").data - clean.stream("ecog").data
    changed = np.flatnonzero(np.abs(leak).max(axis=0) > 1)
    assert tuple(f"G{column + 1}" for column in changed) == truth.planted.leaking != ()
    first_s = np.flatnonzero(np.abs(leak[:, changed[0]]) > 1)[0] / 1000
    assert first_s == pytest.approx(truth.trials[0].voice_onset_s, abs=0.02)


def test_interictal_spikes_stand_out_on_the_named_electrodes_at_the_true_times(tmp_path):
    clean, _ = simulated(tmp_path / "clean", channels=8)
    spiking, truth = with_faults(tmp_path, interictal_per_min=30)
    added = spiking.stream("ecog").data - clean.stream("ecog").data
    (column,) = np.flatnonzero(added.any(axis=0))
    assert truth.planted.epileptic == (f"G{column + 1}",)
    peaks_s = signal.find_peaks(-added[:, column], 600, prominence=300)[0] / 1000
    true_s = truth.discharges_s[truth.discharges_s < len(added) / 1000]
    assert len(peaks_s) > 1
    assert peaks_s == pytest.approx(true_s, abs=0.002)


def test_a_wandering_clock_swings_about_its_drift_and_inverts():
    clock = SampleClock(5.0, 2000.0, drift_ppm=50, wander_ppm=200, restart_samples=(3_000_001,))
    samples = np.arange(0, 7_200_000, 20_000)
    drift_ppm = (10 / np.diff(clock.time_s(samples[:100])) - 1) * 1e6
    assert (drift_ppm.min(), drift_ppm.max()) == pytest.approx((-150, 250), abs=1)
    assert clock.position(clock.time_s(samples)) == pytest.approx(samples, abs=1e-6)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: BedsideSettings(effect=-1), "effect"),
        (lambda: BedsideSettings(effect=math.nan), "effect"),
        (lambda: BedsideSettings(channels=2), "bad_channels"),
        (lambda: Faults(lost_pulses=20), "lost_pulses"),
        (lambda: Gap(1, 1, "eeg"), "eeg"),
    ],
)
def test_an_impossible_setting_is_named(make, named):
    with pytest.raises(InputError, match=named):
        make()
