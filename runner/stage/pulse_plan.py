"""Which codes the trigger box sends, and when it sends the sync pulses.

Live sessions seed these from entropy, not from the task's seed, so that the pulses of one session
never match another's.
"""

from collections.abc import Iterator

import numpy as np

# 0 is no pulse, and some boxes reset on 255.
CODES = range(1, 255)
NO_REPEAT_WITHIN = 64
SYNC_INTERVAL_RANGE_S = (0.25, 0.9)

CUE_GUARD_S = 0.1
"""No sync pulse starts within this time of a cue's pulse, on either side."""


def pulse_codes(rng: np.random.Generator) -> Iterator[int]:
    """Every code once in each cycle, and none again within `NO_REPEAT_WITHIN` pulses."""
    recent: list[int] = []
    while True:
        rested = rng.permutation([code for code in CODES if code not in recent]).tolist()
        rest = rng.permutation(rested[NO_REPEAT_WITHIN:] + recent).tolist()
        cycle = rested[:NO_REPEAT_WITHIN] + rest
        yield from cycle
        recent = cycle[-NO_REPEAT_WITHIN:]


def sync_intervals_s(rng: np.random.Generator) -> Iterator[float]:
    """Times between sync pulses, irregular enough to align one analog line by them alone."""
    while True:
        yield float(rng.uniform(*SYNC_INTERVAL_RANGE_S))
