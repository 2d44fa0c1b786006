"""A plugin's default analysis, on a short run with no effect."""

from collections.abc import Iterable

from benchmarks.null_cases.isolated_phonemes import task
from decoding.results import Result
from paradigms.general_analysis import analyze
from paradigms.settings import Settings


def results(seed: int) -> Iterable[Result]:
    return analyze(task(seed), Settings())
