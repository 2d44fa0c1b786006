import numpy as np
import pytest

from calibration.checks.wiring import TEST_CODES, TEST_INTERVAL_S, check_photodiode, check_pulses
from sessions.events import CueShown, Pulse
from sessions.session import Session
from tests.calibration.probes import add_stream, held, make_rig, new_probe, noise, stream_table

CODES = np.array(TEST_CODES)
SENT_S = 0.3 + TEST_INTERVAL_S * np.arange(len(CODES))
FLASHES_S = np.array([0.5, 0.85, 1.3, 1.7])
CROSSED = CODES & ~3 | (CODES & 1) << 1 | (CODES & 2) >> 1
LATE_S = SENT_S + np.random.default_rng(0).exponential(0.03, len(CODES)).cumsum()


@pytest.fixture
def folder(tmp_path):
    events = [Pulse(host_s=s, code=c, role="test") for s, c in zip(SENT_S, TEST_CODES, strict=True)]
    events += [CueShown(host_s=s, block=0, trial=0, cue=0, flash=True) for s in FLASHES_S]
    return new_probe(tmp_path / "probe", events)


def judge(folder, line, kind="trigger", wiring=None, **stream):
    add_stream(folder, "amp", {("IN", kind): line}, **stream)
    rig = make_rig(amp=stream_table(**{"trigger_channel": "IN"} if wiring is None else wiring))
    (found,) = check_pulses(Session(folder), rig)
    return found


@pytest.mark.parametrize(
    ("line", "level", "words"),
    [
        (held(SENT_S, CODES), "pass", "All 8"),
        (held(LATE_S, CODES), "pass", "All 8"),
        (255 - held(SENT_S, CODES), "pass", "All 8"),
        (held(SENT_S, CODES, width_s=9), "pass", "All 8"),
        (np.where(np.diff(held(SENT_S, CODES), prepend=0), held(SENT_S, CODES), -1), "pass", "All"),
        (held(SENT_S[1:], CODES[1:]), "pass", "All 8"),
        (held(SENT_S, CODES) & 127, "warning", "never changed: bit 7 (value 128)."),
        (held(SENT_S, CODES) | 4, "warning", "never changed: bit 2 (value 4)."),
        (held(SENT_S, CROSSED), "warning", "crossed"),
        (held(SENT_S, CODES) & 1, "warning", "Only the code 1"),
        (np.zeros(4000), "error", "None of 16"),
        (np.full(4000, -1), "error", "None of 16"),
        (noise(), "error", "None of 16"),
        (np.zeros(200), "warning", "None of 16"),
    ],
    ids=[
        *("good", "busy-host", "inverted", "latched", "changes-only", "one-lost"),
        *("stuck-low", "stuck-high"),
        *("crossed", "one-line", "unplugged", "no-changes", "floating", "stalled"),
    ],
)
def test_a_trigger_channel(folder, line, level, words):
    found = judge(folder, line)
    assert (found.level, words in found.message) == (level, True), found.message


def test_only_the_bits_of_the_mask_must_come_back(folder):
    found = judge(folder, held(SENT_S, CODES) & 15 | 64, trigger_mask=15)
    assert (found.level, found.message) == ("pass", "All 4 trigger bits came back.")


def test_codes_that_come_as_markers(folder):
    marks = [(round(1000 * s), code) for s, code in zip(SENT_S, TEST_CODES, strict=True)]
    assert judge(folder, noise(), "ecog", {}, marks=marks).level == "pass"


def test_an_amplifier_with_no_trigger_input_is_a_warning(folder):
    found = judge(folder, noise(), "ecog", {})
    assert (found.level, "host clock" in found.message) == ("warning", True)


@pytest.mark.parametrize(("height", "level"), [(-0.5, "pass"), (0, "warning")])
def test_a_sync_line_on_one_bit(folder, height, level):
    line = height * held(SENT_S, CODES >> 3 & 1) + 1e-3 * noise()
    assert judge(folder, line, "sync", {"sync_channel": 1}).level == level


@pytest.mark.parametrize(("height", "level"), [(1, "pass"), (0, "warning")])
def test_the_photodiode(folder, height, level):
    line = height * held(FLASHES_S, [1] * 4, width_s=0.1) + 0.01 * noise()
    add_stream(folder, "amp", {("PD", "photodiode"): line})
    assert [found.level for found in check_photodiode(Session(folder))] == [level]
