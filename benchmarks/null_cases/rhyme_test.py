"""Forty words. In odd seeds some electrodes follow the voice, but know nothing of its phonemes."""

from collections.abc import Iterable

from benchmarks.word_tasks import rhyme_task
from decoding.results import Result
from paradigms.rhyme_test.analysis import analyze
from paradigms.rhyme_test.analysis_settings import AnalysisSettings


def results(seed: int) -> Iterable[Result]:
    data = rhyme_task(seed, words=40, speaking=float(seed % 2))
    return analyze(data, AnalysisSettings(features=40, fold_repeats=1))
