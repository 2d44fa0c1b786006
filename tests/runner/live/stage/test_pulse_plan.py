from itertools import islice

import numpy as np
import pytest

from runner.live.stage.pulser import NO_REPEAT_WITHIN, pulse_codes, sync_intervals_s


@pytest.mark.parametrize("seed", range(5))
def test_each_cycle_has_every_code_and_none_repeats_nearby(seed):
    codes = np.array(list(islice(pulse_codes(np.random.default_rng(seed)), 254 * 6)))
    for cycle in codes.reshape(6, 254):
        assert sorted(cycle) == list(range(1, 255))
    for code in range(1, 255):
        assert np.diff(np.flatnonzero(codes == code)).min() > NO_REPEAT_WITHIN


def test_ten_intervals_of_one_session_are_found_nowhere_in_another():
    ours, theirs = (
        np.array(list(islice(sync_intervals_s(np.random.default_rng(seed)), 20_000)))
        for seed in (1, 2)
    )
    assert 0.25 <= ours.min() < ours.max() <= 0.9
    windows = np.lib.stride_tricks.sliding_window_view(theirs, 10)
    assert np.abs(windows - ours[:10]).max(axis=1).min() > 0.02
