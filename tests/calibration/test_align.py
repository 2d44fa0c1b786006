"""Each kind of evidence, and each kind of session."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.alignment import stream_error_ms
from benchmarks.timing_sessions import (
    DISPLAY_LAG_S,
    MICROPHONE,
    TRIGGER_DELAY_S,
    Device,
    Scene,
    record,
)
from calibration.align import align
from devices.virtual.settings import ClockJump, Faults, Gap, Restart
from sessions.events import CueShown, Started
from sessions.folder import EVENT_LOG, create_session
from sessions.manifest import Latencies, Manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Chunk
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from tests.calibration.verdicts import aligned, assert_cues, assert_sound, codes, message
from tests.devices.virtual.blocks import simulated
from tests.sessions.tiny_session import INFO, rows, write_session

BEDSIDE = {"channels": 4, "bad_channels": 0, "drift_ppm": 100, "transport_delay_s": 0.035}
WORDS_S = tuple(np.concatenate([np.arange(at, at + 3, 0.15) for at in range(2, 55, 5)]))


def audio_error_ms(session, truth, alignment):
    samples = np.arange(0, session.stream("mic").samples, 100)
    found_s = alignment.streams["mic"].time_map.seconds(samples)
    return 1e3 * np.abs(found_s - truth.sample_times_s("mic", samples)).max()


def main_cues(alignment):
    return [cue for cue in alignment.cues if cue.event.cue == 0]


def test_on_the_bedside_cues_are_at_the_light_and_audio_is_within_a_millisecond(tmp_path):
    session, truth = simulated(tmp_path / "s", **BEDSIDE)
    alignment = align(session)
    assert [(cue.sample, cue.timed_by) for cue in main_cues(alignment)] == [
        (cue.light_sample, "photodiode") for cue in truth.trials
    ]
    assert [stream.method for stream in alignment.streams.values()] == ["trigger", "sync"]
    assert audio_error_ms(session, truth, alignment) < 1
    assert alignment.notices == ()


def test_with_no_photodiode_and_no_sync_the_pulse_and_the_voice_serve(tmp_path):
    session, truth = simulated(
        tmp_path / "s", photodiode=False, sync=False, amplifier_voice=True, **BEDSIDE
    )
    alignment = align(session)
    assert [cue.sample for cue in main_cues(alignment)] == [c.trigger_sample for c in truth.trials]
    assert alignment.streams["mic"].method == "voice"
    assert audio_error_ms(session, truth, alignment) < 1
    assert codes(alignment) == {"uncalibrated"}


def test_the_voice_shows_audio_that_was_lost_with_no_flag(tmp_path):
    faults = Faults(gaps=(Gap(15, 0.004, "mic", stamps_jump=False),))
    settings = {"sync": False, "amplifier_voice": True, "faults": faults, **BEDSIDE}
    session, truth = simulated(tmp_path / "s", "au" * 7, **settings)
    mic = align(session).streams["mic"]
    [(at, missing)], [(start_s, stop_s)] = truth.gaps("mic"), mic.unsure_s
    assert [gap.missing_samples for gap in mic.gaps] == [pytest.approx(missing, abs=8)]
    assert start_s < truth.sample_times_s("mic", at) < stop_s < start_s + 7


def test_silence_does_not_place_the_microphone(tmp_path):
    session, _ = simulated(
        tmp_path / "s", ["rest"] * 5, sync=False, amplifier_voice=True, **BEDSIDE
    )
    assert align(session).streams["mic"].method == "host-clock"


def test_a_calibration_gives_the_display_lag_and_the_audio_latency(tmp_path):
    devices = (Device(), replace(MICROPHONE, pulses="none"))
    known = Latencies(
        trigger_delay_s=TRIGGER_DELAY_S,
        display_lag_s=DISPLAY_LAG_S,
        audio_latency_s=MICROPHONE.delay_s,
    )
    truth, alignment = aligned(tmp_path, Scene(40, devices, latencies=known))
    assert_cues(truth, alignment, DISPLAY_LAG_S)
    assert stream_error_ms(truth, alignment, "mic") < 1
    assert codes(alignment) == {"host-clock"}
    assert alignment.streams["mic"].uncertainty_ms < 20


@pytest.mark.parametrize("pulses", ["codes", "analog"])
def test_words_close_together_each_get_their_own_flash(tmp_path, pulses):
    faults = Faults(lost_pulses=0.2, spurious_pulses=0.2, gaps=(Gap(23, 0.6, stamps_jump=False),))
    scene = Scene(60, (Device(pulses=pulses, photodiode=True),), faults, WORDS_S)
    truth, alignment = aligned(tmp_path, scene)
    assert_cues(truth, alignment, DISPLAY_LAG_S)
    assert np.mean([cue.timed_by == "photodiode" for cue in alignment.cues]) > 0.95


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("cues", [(), (WORDS_S,)], ids=["trials", "words"])
def test_a_late_pulse_does_not_cost_its_cue_the_flash(tmp_path, cues, seed):
    scene = Scene(60, (Device(photodiode=True),), Faults(), *cues)
    truth, alignment = aligned(
        tmp_path, replace(scene, late_pulses=0.3, mean_lateness_s=0.04), seed
    )
    flips_s = np.array([cue.event.host_s for cue in alignment.cues])
    assert np.any(truth.triggers_s - flips_s > 0.05)
    lights = truth.first_samples(flips_s + TRIGGER_DELAY_S + DISPLAY_LAG_S)
    assert [cue.sample for cue in alignment.cues] == pytest.approx(lights, abs=1)
    assert "photodiode" not in codes(alignment)


def test_even_words_and_a_doubtful_clock_never_get_a_neighbours_flash(tmp_path):
    words_s = tuple(np.arange(2, 28, 0.15))
    scene = Scene(30, (Device(pulses="none", photodiode=True, delay_s=0.09),), Faults(), words_s)
    _, alignment = aligned(tmp_path, scene)
    assert {cue.timed_by for cue in alignment.cues} == {"host-clock"}
    assert "photodiode" in codes(alignment)


def test_streams_at_different_rates_share_one_photodiode(tmp_path):
    micro = Device("micro", "micro", 30_000.0, -150.0, 0.004, "timed-markers", True, "exact")
    faults = Faults(clock_jumps=(ClockJump(15, -4, "micro"),))
    truth, alignment = aligned(tmp_path, Scene(30, (Device(), micro, MICROPHONE), faults))
    assert_cues(truth, alignment, DISPLAY_LAG_S)
    assert {cue.timed_by for cue in alignment.cues} == {"photodiode"}
    assert max(stream_error_ms(truth, alignment, name) for name in ("micro", "mic")) < 0.5


def test_with_no_neural_stream_the_microphone_is_the_reference(tmp_path):
    truth, alignment = aligned(tmp_path, Scene(20, (MICROPHONE,)))
    assert [cue.sample for cue in alignment.cues] == truth.first_samples(truth.triggers_s).tolist()


def test_a_session_resumed_after_ten_minutes(tmp_path):
    faults = Faults(restarts=(Restart(30, 600), Restart(30.2, 600.5, "mic")))
    cues_s = (*range(2, 28, 2), *range(636, 660, 2))
    devices = (Device(), replace(MICROPHONE, rate_hz=4000.0))
    assert_sound(*aligned(tmp_path, Scene(664, devices, faults, cues_s)))


def test_an_attached_recording_with_no_pulses_places_nothing_and_says_so(tmp_path):
    _, alignment = aligned(tmp_path, Scene(20, (Device(pulses="none", attached=True), MICROPHONE)))
    assert list(alignment.streams) == ["ecog"]
    assert {cue.sample for cue in alignment.cues} == {None}
    assert "ecog could not be aligned" in message(alignment, "unaligned")


@pytest.mark.parametrize("file", ["samples.bin", "blocks.bin", "stamps.bin"])
@pytest.mark.parametrize("kept", [0, 0.001, 0.03, 0.5])
def test_files_cut_short_give_right_cues_or_none(tmp_path, file, kept):
    truth = record(tmp_path / "s", Scene(20, (Device(photodiode=True),)), 0)
    path = truth.session.stream("ecog").folder / file
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    session = open_session(tmp_path / "s")
    alignment = align(session)
    wanted = truth.first_samples(truth.triggers_s + DISPLAY_LAG_S)
    wanted[wanted >= session.stream("ecog").samples] = np.nan
    found = np.array([cue.sample for cue in alignment.cues], float)
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1)
    assert np.isfinite(alignment.from_host([-100, 5, 1e6])).all()


def test_a_few_samples_and_no_cue(tmp_path):
    alignment = align(open_session(write_session(tmp_path / "s")))
    assert (alignment.streams["ecog"].method, alignment.cues) == ("host-clock", ())


def test_an_imported_session_is_taken_at_its_word(tmp_path):
    folder = tmp_path / "s"
    manifest = Manifest(participant="P", seed=0, line_frequency=50, blocks=(), imported=True)
    create_session(folder, manifest)
    with StreamWriter(folder, "ecog", INFO, order=0) as writer:
        for start_s in (100, 107):
            writer.append(Chunk(rows(0, 5000), source_s=start_s + np.arange(5000) / 1000))
    times_s = (100, 101.0004, 101.0006, 106, 108, 200)
    cues = [CueShown(host_s=at, block=0, trial=n, cue=0) for n, at in enumerate(times_s)]
    write_log(folder / EVENT_LOG, [Started(host_s=100), *cues])
    alignment = align(open_session(folder))
    assert [cue.sample for cue in alignment.cues] == [0, 1000, 1001, None, 6000, None]
    assert [cue.onset_s + 100 for cue in alignment.cues] == pytest.approx(times_s, abs=1e-6)
    stream = alignment.streams["ecog"]
    assert {stream.method} | {cue.timed_by for cue in alignment.cues} == {"given"}
    assert [(gap.at_sample, gap.missing_samples) for gap in stream.gaps] == [(5000, 2000)]
    assert codes(alignment) == {"gap"}
