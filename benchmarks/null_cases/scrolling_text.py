"""Twelve sentences, read over a cortex that takes no notice."""

from collections.abc import Iterable

from benchmarks.word_tasks import scrolling_task
from decoding.results import Result
from paradigms.scrolling_text.analysis import analyze
from paradigms.scrolling_text.analysis_settings import AnalysisSettings


def results(seed: int) -> Iterable[Result]:
    return analyze(scrolling_task(seed, sentences=12), AnalysisSettings(permutations=99))
