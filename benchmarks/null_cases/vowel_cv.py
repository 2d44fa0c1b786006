"""Twenty vowel trials, with drifting units, LFP and ECoG that know nothing of them."""

from collections.abc import Iterable

from benchmarks.hybrid_task import make_task
from decoding.results import Result
from paradigms.vowel_cv.analysis import analyze
from paradigms.vowel_cv.analysis_settings import AnalysisSettings


def results(seed: int) -> Iterable[Result]:
    data = make_task(seed, repeats=4, contacts=3, needles=1)
    return analyze(data, AnalysisSettings(most_features=20))
