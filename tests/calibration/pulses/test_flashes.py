import numpy as np
import pytest

from calibration.pulses.flashes import own_flashes

FLIPS_S = np.arange(10.0)
FLASHES_S = FLIPS_S + 0.02


@pytest.mark.parametrize("late_s", [0.05, 0.2])
def test_a_flip_that_was_logged_late_keeps_its_flash(late_s):
    logged_s = FLIPS_S + late_s * np.isin(FLIPS_S, [3, 6])
    assert own_flashes(logged_s, FLASHES_S, 0.001).tolist() == list(range(10))


@pytest.mark.parametrize(
    ("missing", "strays_s"),
    [([4], []), ([4], [3.5]), ([4], [3.8, 3.9]), ([4, 5], [3.9]), ([3, 4], [3.9])],
    ids=["none", "far", "two", "knocked off", "put back"],
)
def test_stray_light_does_not_stand_in_for_a_missing_flash(missing, strays_s):
    flashes_s = np.sort([*np.delete(FLASHES_S, missing), *strays_s])
    assert np.flatnonzero(own_flashes(FLIPS_S, flashes_s, 0.001) < 0).tolist() == missing
