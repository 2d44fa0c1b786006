"""The channel step against the virtual bedside's ground truth."""

import numpy as np
import pytest

from calibration.align import align
from devices.virtual.settings import BedsideSettings, Faults
from devices.virtual.truth import Truth
from paradigms.blocks import make_blocks
from paradigms.catalog import find_paradigm
from runner.offline.prepare.channels.check import check_channels
from runner.virtual.simulation import simulate_session
from sessions.session import open_session
from tests.runner.offline.prepare.stored_arrays import left_out
from tests.runner.simulated import simulate


def test_planted_faults_come_back(tmp_path):
    blocks = make_blocks(find_paradigm("isolated-phonemes"), {"repeats": 6}, 3)
    bedside = BedsideSettings(seed=3, faults=Faults(sound_leak_uv=200, interictal_per_min=2))
    simulate_session(tmp_path / "s", blocks, 3, bedside, truth_path=tmp_path / "truth")
    session, truth = open_session(tmp_path / "s"), Truth(tmp_path / "truth", tmp_path / "s")
    shares = []
    check = check_channels(session, align(session), {}, ("mic", 0), shares.append)
    assert set(left_out(check)) == set(truth.planted.bad)
    assert set(check.streams[0].contamination.channels) == set(truth.planted.leaking)
    starts_s, ends_s = np.transpose(check.artefacts_s)
    peaks_s = truth.discharges_s[:, None]
    hits = (starts_s <= peaks_s) & (peaks_s <= ends_s)
    assert hits.size and hits.any(axis=0).all() and hits.any(axis=1).all()
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("electrodes", ["grid", "hybrid"])
def test_a_strong_effect_and_firing_units_cost_no_time(tmp_path, electrodes):
    values = {"repeats": 2, "cue_s": 1.0, "gap_s": 0.8}
    session = open_session(
        simulate(tmp_path / "s", values=values, effect=10, electrodes=electrodes)
    )
    check = check_channels(session, align(session), {}, None, lambda share: None)
    assert not any(stream.episodes or stream.losses for stream in check.streams)
