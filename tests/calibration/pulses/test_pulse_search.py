import itertools

import numpy as np
import pytest

from calibration.pulses.edges import Edges
from calibration.pulses.line_search import locate_session
from runner.live.stage.pulser import CUE_GUARD_S, pulse_codes, sync_intervals_s
from sessions.errors import InputError
from sessions.events import Pulse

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
    pulses = [(start_s + p.host_s, p.code) for start_s, some in sessions.items() for p in some]
    times_s, codes = np.array(pulses).T
    return Edges(np.ceil(times_s * 1.0002 * RATE_HZ) - 0.5, codes.astype(int) if coded else None)


@pytest.mark.parametrize("coded", [False, True])
def test_a_session_is_found_among_others_in_hours_of_recording(coded):
    sessions = {1500 * seed: session_pulses(seed) for seed in range(10)}
    ours = sessions[9000]
    found = locate_session(ours, recording(sessions, coded), RATE_HZ, "night.edf")
    assert found.pulses_matched == len(ours)
    assert (found.first_host_s, found.last_host_s) == (ours[0].host_s, ours[-1].host_s)
    wanted = recording({9000: ours}, coded).samples[[0, -1]].tolist()
    assert [found.first_sample, found.last_sample] == wanted


@pytest.mark.parametrize("coded", [False, True])
@pytest.mark.parametrize("cue_every_s", [0.15, 2.0])
@pytest.mark.parametrize("seed", range(2))
def test_other_sessions_of_the_same_task_are_refused(coded, cue_every_s, seed):
    others = {400 * n: session_pulses(10 * seed + n, cue_every_s, 200) for n in range(1, 4)}
    ours = session_pulses(10 * seed, cue_every_s, 200)
    with pytest.raises(InputError, match=r"night\.edf.*another session"):
        locate_session(ours, recording(others, coded), RATE_HZ, "night.edf")


@pytest.mark.parametrize("coded", [False, True])
def test_a_recording_that_holds_the_pulses_twice_is_refused(coded):
    ours = session_pulses(0, duration_s=60)
    with pytest.raises(InputError, match="more than one place"):
        locate_session(ours, recording({0: ours, 500: ours}, coded), RATE_HZ, "night.edf")


def test_nothing_to_go_by():
    ours = session_pulses(0, duration_s=20)
    with pytest.raises(InputError, match="shows no pulses"):
        locate_session(ours, Edges(np.empty(0)), RATE_HZ, "night.edf")
    with pytest.raises(InputError, match="sent no trigger pulses"):
        locate_session([], recording({0: ours}, False), RATE_HZ, "night.edf")
