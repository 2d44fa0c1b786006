import numpy as np
import pytest

from sessions.raw.stream import pick_columns

ROWS = np.arange(5 * 40, dtype=np.int16).reshape(5, 40)


@pytest.mark.parametrize(
    "columns",
    [[], [3], range(40), [*range(12), *range(13, 40)], [*range(20, 40), *range(30)], range(-9, 0)],
)
def test_it_is_a_copy_of_what_indexing_gives(columns):
    picked = pick_columns(ROWS, columns)
    np.testing.assert_array_equal(picked, ROWS[:, list(columns)], strict=True)
    assert not np.shares_memory(picked, ROWS)


def test_a_run_past_the_last_column_is_an_error():
    with pytest.raises(IndexError):
        pick_columns(ROWS, range(41))
