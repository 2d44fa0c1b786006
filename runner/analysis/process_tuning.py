"""Settings of the whole process that make an analysis faster, and change no result."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_LARGEST_REUSED_BYTES = 30 << 20


@contextmanager
def tuned_process() -> Iterator[None]:
    # Once glibc has freed a block this large, it reuses smaller ones and does not ask the kernel
    # for fresh pages each time.
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
    thresholds = gc.get_threshold()
    # Figures and imports make many objects, and each full collection walks them all.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        # The analysis has threads of its own. BLAS's would spin beside them, waiting for work.
        with threadpool_limits(1):
            yield
    finally:
        gc.set_threshold(*thresholds)
