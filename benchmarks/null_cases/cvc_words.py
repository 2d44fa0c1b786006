"""Two runs. In odd seeds an electrode knows each word again, but nothing of its vowel."""

from collections.abc import Iterable

from benchmarks.word_tasks import Rig, cvc_task
from decoding.results import Result
from paradigms.cvc_words.analysis import analyze
from paradigms.cvc_words.analysis_settings import AnalysisSettings


def results(seed: int) -> Iterable[Result]:
    data = cvc_task(seed, word_effect=float(seed % 2), rig=Rig(channels=4))
    return analyze(data, AnalysisSettings(permutations=99))
