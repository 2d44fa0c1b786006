import numpy as np

from decoding.signals import touches


def test_it_agrees_with_comparing_every_pair():
    rng = np.random.default_rng(0)
    starts, others = rng.integers(200, size=300), rng.integers(200, size=20)
    stops, ends = starts + rng.integers(3, size=300), others + rng.integers(1, 15, size=20)
    expected = np.any((starts[:, None] < ends) & (stops[:, None] > others), axis=1)
    assert np.array_equal(touches(starts, stops, np.column_stack([others, ends])), expected)
    assert not touches(starts, stops, ()).any()
