import itertools

import numpy as np
import pytest

from calibration.pulses.line_search import find_line
from runner.live.stage.pulser import CUE_GUARD_S, pulse_codes, sync_intervals_s
from sessions.errors import InputError
from sessions.events import Pulse
from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import Mark, RecordedStream, Recording

RATE_HZ = 256


def session_pulses(seed, cue_every_s=2.0, duration_s=600):
    """The cues of every session are at the same times."""
    rng = np.random.default_rng(seed)
    cues_s = np.arange(2, duration_s, cue_every_s)
    cues_s = cues_s[cues_s % 6 < 4.1]
    syncs_s = np.cumsum(list(itertools.islice(sync_intervals_s(rng), 2 * duration_s)))
    syncs_s = syncs_s[np.abs(syncs_s[:, None] - cues_s).min(axis=1) > CUE_GUARD_S]
    timed = sorted([(at, "cue") for at in cues_s] + [(at, "sync") for at in syncs_s])
    return [
        Pulse(host_s=at, code=code, role=role)
        for (at, role), code in zip(timed, pulse_codes(rng), strict=False)
    ]


def recording(sessions, coded):
    """Its pulses are markers, and its clock runs 200 ppm fast."""
    marks = [
        Mark(
            np.ceil((start_s + p.host_s) * 1.0002 * RATE_HZ) / RATE_HZ,
            "port",
            p.code if coded else None,
        )
        for start_s, pulses in sessions.items()
        for p in pulses
    ]
    info = describe([StatedChannel("G1")], RATE_HZ, "int16", "EDF")
    return Recording((RecordedStream(info, 0, lambda *_: None),), tuple(marks))


def locate_session(pulses, recorded):
    return find_line(recorded, pulses, "night.edf")[1]


@pytest.mark.parametrize("coded", [False, True])
def test_a_session_is_found_among_others_in_hours_of_recording(coded):
    sessions = {1500 * seed: session_pulses(seed) for seed in range(10)}
    ours = sessions[9000]
    found = locate_session(ours, recording(sessions, coded))
    assert found.pulses_matched == len(ours)
    assert (found.first_host_s, found.last_host_s) == (ours[0].host_s, ours[-1].host_s)
    wanted = [mark.time_s * RATE_HZ for mark in recording({9000: ours}, coded).marks]
    assert [found.first_sample, found.last_sample] == [wanted[0], wanted[-1]]


@pytest.mark.parametrize("coded", [False, True])
@pytest.mark.parametrize("cue_every_s", [0.15, 2.0])
@pytest.mark.parametrize("seed", range(2))
def test_other_sessions_of_the_same_task_are_refused(coded, cue_every_s, seed):
    others = {400 * n: session_pulses(10 * seed + n, cue_every_s, 200) for n in range(1, 4)}
    ours = session_pulses(10 * seed, cue_every_s, 200)
    with pytest.raises(InputError, match=r"night\.edf.*another session"):
        locate_session(ours, recording(others, coded))


@pytest.mark.parametrize("coded", [False, True])
def test_a_recording_that_holds_the_pulses_twice_is_refused(coded):
    ours = session_pulses(0, duration_s=60)
    with pytest.raises(InputError, match="more than one place"):
        locate_session(ours, recording({0: ours, 500: ours}, coded))


def test_nothing_to_go_by():
    ours = session_pulses(0, duration_s=20)
    with pytest.raises(InputError, match="shows no trigger pulses"):
        locate_session(ours, recording({}, False))
    with pytest.raises(InputError, match="sent no trigger pulses"):
        locate_session([], recording({0: ours}, False))
