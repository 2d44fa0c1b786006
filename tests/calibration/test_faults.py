"""Each fault, on randomly drawn rigs, against ground truth."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.alignment import is_unsure, stream_error_ms
from benchmarks.timing_sessions import MICROPHONE, Device, Scene
from devices.virtual.settings import ClockJump, Faults, Gap, Restart
from sessions.events import Pulse
from tests.calibration.verdicts import aligned, assert_sound, codes, message

seeds = pytest.mark.parametrize("seed", range(6))
BAD_CABLE = Faults(lost_pulses=0.2, spurious_pulses=0.2)


def drawn(seed, faults, **amplifier):
    rng = np.random.default_rng(seed)
    settings = {
        "rate_hz": (1000.0, 2000.0, 512.0, 256.0)[seed % 4],
        "drift_ppm": rng.uniform(-200, 200),
        "delay_s": rng.uniform(0.005, 0.08),
        "pulses": ("codes", "analog", "markers")[seed % 3],
        "stamps": ("on-arrival", "exact")[seed // 3 % 2],
    }
    return Scene(80, (Device(**settings | amplifier), MICROPHONE), faults, chunk_s=0.2)


def dropout(seed):
    return np.random.default_rng(seed).uniform(10, 40), np.geomspace(0.02, 30, 6)[seed % 6]


@pytest.mark.parametrize(("rate_hz", "sign"), [(1000.0, 1), (256.0, -1)])
def test_an_hour_of_wandering_drift_and_bursts(tmp_path, rate_hz, sign):
    devices = (
        Device(rate_hz=rate_hz, drift_ppm=200 * sign),
        replace(MICROPHONE, rate_hz=4000.0, drift_ppm=-200 * sign),
    )
    scene = Scene(3600, devices, Faults(wander_ppm=100, burst_s=1.3), chunk_s=0.5)
    truth, alignment = aligned(tmp_path, scene)
    assert_sound(truth, alignment)
    assert alignment.streams["ecog"].drift_ppm == pytest.approx(200 * sign, abs=6)
    assert "gap" not in codes(alignment)


@seeds
def test_a_dropout_that_the_stamps_show_is_placed_to_the_sample(tmp_path, seed):
    truth, alignment = aligned(tmp_path, drawn(seed, Faults(gaps=(Gap(*dropout(seed)),))), seed)
    assert_sound(truth, alignment)
    stream, [(at, _)] = alignment.streams["ecog"], truth.gaps("ecog")
    assert (stream.gaps[0].at_sample, stream.unsure_s) == (at, ())
    assert not stream.time_map.covers(*stream.time_map.seconds([at - 5, at + 5]))


@seeds
@pytest.mark.parametrize("burst_s", [0, 0.7])
def test_a_hidden_dropout_marks_all_between_the_pulses_around_it(tmp_path, seed, burst_s):
    faults = Faults(gaps=(Gap(*dropout(seed), stamps_jump=False),), burst_s=burst_s)
    truth, alignment = aligned(tmp_path, drawn(seed, faults), seed)
    assert_sound(truth, alignment)
    [(at, _)] = truth.gaps("ecog")
    sent_s = np.array([pulse.host_s for pulse in truth.session.events(Pulse)])
    last_s, next_s = truth.true_s("ecog", np.array([at - 1, at]))
    around_s = np.array([sent_s[sent_s < last_s][-1] + 0.01, sent_s[sent_s > next_s][0] - 0.01])
    assert is_unsure(alignment.streams["ecog"], truth.session_s(around_s)).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_trigger_channel_that_reports_only_its_changes(tmp_path, seed):
    truth, alignment = aligned(tmp_path, drawn(seed, Faults(), pulses="changes"), seed)
    assert_sound(truth, alignment)
    assert [cue.sample for cue in alignment.cues] == truth.first_samples(truth.triggers_s).tolist()
    assert codes(alignment) == {"uncalibrated"}


@pytest.mark.parametrize(
    ("rate_hz", "stated_hz", "stamps", "pulses"),
    [
        (2000.0, 2500.0, "on-arrival", "codes"),
        (2000.0, 2500.0, "exact", "analog"),
        (1000.0, 500.0, "on-arrival", "codes"),
        (512.0, 500.0, "counted", "timed-markers"),
        (1000.0, 1005.0, "none", "markers"),
    ],
)
def test_a_wrong_stated_rate_is_measured_and_used(tmp_path, rate_hz, stated_hz, stamps, pulses):
    device = Device(rate_hz=rate_hz, stated_hz=stated_hz, stamps=stamps, pulses=pulses)
    scene = Scene(60, (device, MICROPHONE), Faults(gaps=(Gap(21, 0.5),)))
    truth, alignment = aligned(tmp_path, scene)
    assert truth.session.reference.rate_hz == rate_hz
    assert_sound(truth, alignment)
    assert f"{stated_hz:g} Hz, but it delivered {rate_hz:g}" in message(alignment, "wrong-rate")
    assert codes(alignment) == {"wrong-rate", "gap", "uncalibrated"}


@pytest.mark.parametrize("every_s", [1.5, 2.5, 5])
def test_regular_losses_are_not_taken_for_a_lower_rate(tmp_path, every_s):
    gaps = tuple(Gap(at_s, 0.1) for at_s in np.arange(1, 39, every_s))
    truth, alignment = aligned(tmp_path, Scene(40, (Device(stamps="exact"),), Faults(gaps=gaps)))
    assert truth.session.reference.rate_hz == 1000
    assert "wrong-rate" not in codes(alignment)


@seeds
def test_a_restart(tmp_path, seed):
    faults = Faults(restarts=(Restart(*dropout(seed + 1)),))
    truth, alignment = aligned(tmp_path, drawn(seed, faults), seed)
    assert_sound(truth, alignment)
    assert alignment.streams["ecog"].gaps[0].at_sample == truth.gaps("ecog")[0][0]
    assert "restart" in codes(alignment)


@pytest.mark.parametrize(("seed", "by_s"), list(enumerate([0.05, -0.05, 2, -2, 3600, -3600])))
def test_a_clock_jump_is_sized_and_is_not_taken_for_a_gap(tmp_path, seed, by_s):
    faults = Faults(clock_jumps=(ClockJump(31, by_s),))
    truth, alignment = aligned(tmp_path, drawn(seed, faults), seed)
    assert_sound(truth, alignment)
    said_s = float(message(alignment, "clock-jump").split(": ")[1].split()[0])
    assert said_s == pytest.approx(by_s, abs=0.005)
    [(start_s, stop_s)] = alignment.streams["ecog"].unsure_s
    assert 30.5 < start_s < 31 <= stop_s < 31.5


@seeds
def test_lost_and_spurious_pulses_and_a_stuck_bit(tmp_path, seed):
    stuck = {("bits_stuck_low", "bits_stuck_high")[seed % 2]: 1 << seed}
    truth, alignment = aligned(tmp_path, drawn(seed, replace(BAD_CABLE, **stuck), pulses="codes"))
    assert_sound(truth, alignment)
    assert "pulses" in codes(alignment)
    assert f"bit {seed} " in message(alignment, "stuck-bit")
    how = np.array([cue.timed_by for cue in alignment.cues])
    assert set(how[truth.pulse_lost]) == {"fit"}
    assert np.mean(how[~truth.pulse_lost] == "trigger") > 0.9


@seeds
def test_a_bad_cable_and_a_hidden_dropout_with_no_host_time(tmp_path, seed):
    faults = replace(BAD_CABLE, gaps=(Gap(*dropout(seed), stamps_jump=False),))
    scene = drawn(seed, faults, attached=True, stamps="exact")
    assert_sound(*aligned(tmp_path, scene, seed))


@pytest.mark.parametrize(("seed", "lost_s"), list(enumerate([0.0015, 0.005, 0.02, 0.5])))
def test_audio_lost_with_no_flag_is_right_again_by_the_next_pulse(tmp_path, seed, lost_s):
    gaps = tuple(Gap(at_s, lost_s, "mic", stamps_jump=False) for at_s in (21, 31, 55))
    truth, alignment = aligned(tmp_path, drawn(seed, Faults(gaps=gaps)), seed)
    assert_sound(truth, alignment)
    sent_s = truth.session_s(np.array([pulse.host_s for pulse in truth.session.events(Pulse)]))
    for start_s, stop_s in alignment.streams["mic"].unsure_s:
        assert np.sum((sent_s > start_s + 0.02) & (sent_s < stop_s - 0.02)) <= lost_s // 0.25


@seeds
def test_pulses_that_left_a_busy_host_late(tmp_path, seed):
    scene = replace(drawn(seed, Faults(), rate_hz=1000.0), late_pulses=(0.3, 1.0)[seed % 2])
    truth, alignment = aligned(tmp_path, scene, seed)
    assert_sound(truth, alignment)
    assert [cue.sample for cue in alignment.cues] == truth.first_samples(truth.triggers_s).tolist()
    assert "late-pulses" in codes(alignment)


def test_very_late_pulses_on_an_analog_line_are_not_blamed_on_the_cable(tmp_path):
    truth, alignment = aligned(tmp_path, Scene(late_pulses=0.3, mean_lateness_s=0.04), seed=1)
    assert "pulses" not in codes(alignment)
    assert "reached mic too late" in message(alignment, "late-pulses")
    assert_sound(truth, alignment)


def test_a_few_very_late_pulses_do_not_discredit_those_a_little_late(tmp_path):
    scene = Scene(devices=(Device(pulses="analog"),), late_pulses=0.4, mean_lateness_s=0.03)
    truth, alignment = aligned(tmp_path, scene, seed=2)
    late_s = truth.triggers_s - [cue.event.host_s for cue in alignment.cues]
    assert np.any(late_s > 0.06)
    placed = np.array([cue.sample for cue in alignment.cues])
    assert (placed == truth.first_samples(truth.triggers_s))[late_s < 0.045].all()


@pytest.mark.parametrize("seed", range(3))
def test_a_stamped_dropout_is_sized_exactly_beside_a_hidden_one(tmp_path, seed):
    faults = Faults(gaps=(Gap(8, 0.4), Gap(20, 0.3, stamps_jump=False)))
    scene = Scene(30, (Device(rate_hz=2000.0, stamps="exact"),), faults, late_pulses=0.8)
    truth, alignment = aligned(tmp_path, scene, seed)
    gap = alignment.streams["ecog"].gaps[0]
    assert (gap.at_sample, gap.missing_samples) == truth.gaps("ecog")[0]


@pytest.mark.parametrize("stamps", ["on-arrival", "exact", "none", "zeros", "80-s-off"])
def test_with_no_pulses_the_stated_uncertainty_holds(tmp_path, stamps):
    devices = (Device(pulses="none", stamps=stamps), replace(MICROPHONE, pulses="none"))
    truth, alignment = aligned(tmp_path, Scene(60, devices, Faults(gaps=(Gap(21, 0.5),))))
    ecog, mic = alignment.streams.values()
    assert {ecog.method, mic.method} | {cue.timed_by for cue in alignment.cues} == {"host-clock"}
    assert "host clock" in message(alignment, "host-clock")
    assert f"{ecog.uncertainty_ms:.0f} ms" in message(alignment, "host-clock")
    errors = [cue.sample for cue in alignment.cues] - truth.first_samples(truth.triggers_s)
    assert np.abs(errors).max() < ecog.uncertainty_ms < 150
    assert np.ptp(errors) <= 3
    assert stream_error_ms(truth, alignment, "mic") < mic.uncertainty_ms
    assert [(gap.at_sample, gap.missing_samples) for gap in ecog.gaps] == [
        (21000, pytest.approx(500, abs=2))
    ]
    assert ("timestamps" in codes(alignment)) == (stamps == "80-s-off")


@pytest.mark.parametrize("burst_s", [0.35, 2.0])
def test_late_packets_are_not_lost_ones_even_with_no_pulses(tmp_path, burst_s):
    _, alignment = aligned(tmp_path, Scene(60, (Device(pulses="none"),), Faults(burst_s=burst_s)))
    assert (alignment.streams["ecog"].gaps, alignment.streams["ecog"].unsure_s) == ((), ())


def test_a_cable_that_falls_out_leaves_the_host_clock_with_its_delay_known(tmp_path):
    faults = Faults(wander_ppm=200, gaps=(Gap(151, 0.3),))
    truth, alignment = aligned(tmp_path, Scene(240, (Device(),), faults, unplugged_s=(60, 240)))
    errors = [cue.sample for cue in alignment.cues] - truth.first_samples(truth.triggers_s)
    assert np.abs(errors).max() <= 2
    assert {cue.timed_by for cue in alignment.cues if cue.onset_s > 71} == {"host-clock"}
    assert "host clock" in message(alignment, "host-clock")


@pytest.mark.parametrize("seed", range(3))
def test_an_analog_line_wired_to_one_bit_shows_half_the_pulses_and_is_enough(tmp_path, seed):
    scene = drawn(seed, Faults(lost_pulses=0.5), pulses="analog", attached=True, stamps="none")
    truth, alignment = aligned(tmp_path, scene, seed)
    assert_sound(truth, alignment)
    assert alignment.streams["ecog"].method == "sync"
