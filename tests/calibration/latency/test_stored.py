from datetime import datetime, timedelta

import pytest

from calibration.latency.stored import (
    OLD_DAYS,
    Calibration,
    describe_setup,
    find_calibration,
    store,
)
from sessions.events import DisplayOpened
from sessions.manifest import Latencies
from sessions.raw.stream_format import Channel, StreamInfo
from tests.calibration.probes import BOX, make_rig, stream_table

KNOWN = Latencies(display_lag_s=0.02, audio_latency_s=0.05)
ECOG, MIC = stream_table(trigger_channel="T"), stream_table("audio", "mic")
RIG = make_rig(ecog=ECOG, mic=MIC)
WIRED = make_rig(ecog=ECOG | {"photodiode_channel": "PD"}, mic=MIC | {"sync_channel": 2})


def described(rig=RIG, rate_hz=1000, refresh_hz=60.0, headless=False):
    channels = (Channel(name="G1", type="ecog"),)
    info = StreamInfo(kind="ecog", rate_hz=rate_hz, sample_type="int16", channels=channels)
    display = DisplayOpened(host_s=0, refresh_hz=refresh_hz, vsync=True, size_px=(1920, 1080))
    return describe_setup(rig, {"ecog": info}, display, headless)


def calibrate(setup, latencies=KNOWN, days_ago=0, name="cart"):
    made = datetime.now().astimezone() - timedelta(days=days_ago, hours=2)
    return store(Calibration(rig=name, made=made, setup=setup, latencies=latencies))


def test_none_is_a_warning_only_if_the_wiring_needs_one():
    latencies, found = find_calibration(RIG, described())
    assert (latencies, found.level, "speechrig calibrate" in found.message) == (
        None,
        "warning",
        True,
    )
    assert find_calibration(WIRED, described(WIRED))[1].level == "pass"


def test_it_outlasts_a_borrowed_photodiode_and_a_renumbered_port():
    calibrate(described(WIRED), days_ago=3)
    moved = make_rig(BOX | {"port": "COM9"}, ecog=ECOG, mic=MIC)
    latencies, found = find_calibration(moved, described(moved, refresh_hz=59.95))
    assert (latencies, found.level, "3 days old" in found.message) == (KNOWN, "pass", True)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"rate_hz": 2000}, "the device of ecog"),
        ({"refresh_hz": 144}, "the screen"),
        ({"headless": True}, "the screen"),
        ({"rig": make_rig(ecog=ECOG, mic=stream_table("audio", "other"))}, "streams.mic.match"),
        ({"rig": make_rig(BOX | {"box": "biosemi"}, ecog=ECOG, mic=MIC)}, "trigger.box"),
    ],
)
def test_a_changed_rig_does_not_use_it(change, named):
    calibrate(described())
    latencies, found = find_calibration(RIG, described(**change))
    assert (latencies, found.level, f"({named})" in found.message) == (None, "warning", True)


def test_the_newest_that_fits_is_used_and_an_old_one_warns():
    calibrate(described(), Latencies(), days_ago=400)
    calibrate(described(), days_ago=OLD_DAYS + 1)
    calibrate(described(headless=True), Latencies(), days_ago=1)
    calibrate(described()).write_text('{"rig": "cart", "se')
    latencies, found = find_calibration(RIG, described())
    assert (latencies, found.level) == (KNOWN, "warning")


def test_what_it_did_not_measure_is_a_warning():
    calibrate(described(), Latencies(audio_latency_s=0.05))
    found = find_calibration(RIG, described())[1]
    assert (found.level, "display's lag" in found.message) == ("warning", True)


def test_a_rigs_name_cannot_lead_out_of_the_folder(user_data):
    assert calibrate(described(), name="../../x").parents[1] == user_data / "calibrations"
