"""Spreads array work over the cores. NumPy and SciPy let go of the interpreter while they work."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

# Each thread holds a piece of the recording, and more than these mostly wait for the interpreter.
_MOST_THREADS = 4


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """The function's result for each item, in order. Libraries add no threads of their own."""
    libraries = ThreadpoolController()
    # BLAS has one limit for the whole process, and OpenMP has one for each thread.
    openmp = partial(libraries.limit, limits=1, user_api="openmp")
    pool = ThreadPoolExecutor(min(_MOST_THREADS, cpu_count()), initializer=openmp)
    with libraries.limit(limits=1):
        try:
            return list(pool.map(function, items))
        finally:
            pool.shutdown(cancel_futures=True)
