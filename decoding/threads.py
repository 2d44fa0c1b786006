"""Spreads array work over the cores. NumPy and SciPy let go of the interpreter while they work."""

import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

# Each thread holds a piece of the recording, and more than these mostly wait for the interpreter.
_MOST_THREADS = 4
_this_thread = threading.local()


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """The function's result for each item, in order. Libraries add no threads of their own.

    A call from within another's threads runs where it is, since the cores are taken already.
    """
    if hasattr(_this_thread, "is_worker"):
        return list(map(function, items))
    libraries, work = _libraries(len(sys.modules)), list(items)

    def begin() -> None:
        _this_thread.is_worker = True
        # BLAS has one limit for the whole process, and OpenMP has one for each thread.
        libraries.limit(limits=1, user_api="openmp")

    with libraries.limit(limits=1):
        if len(work) < 2:
            return list(map(function, work))
        pool = ThreadPoolExecutor(min(_MOST_THREADS, cpu_count()), initializer=begin)
        try:
            return list(pool.map(function, work))
        finally:
            pool.shutdown(cancel_futures=True)


@lru_cache(maxsize=1)
def _libraries(_modules_loaded: int) -> ThreadpoolController:
    """Finding them is slow, and only an import brings a new one."""
    return ThreadpoolController()
