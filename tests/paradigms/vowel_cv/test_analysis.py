from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks.hybrid_task import make_task
from decoding.results import Bars, Confusion, ElectrodeMap, Method, Note, Score, TooFewTrials, Units
from paradigms.vowel_cv.analysis import analyze
from paradigms.vowel_cv.analysis_settings import AnalysisSettings

QUICK = AnalysisSettings(most_features=10)


def headline(data, settings=QUICK):
    """The headline, and the notes before it."""
    notes = []
    for result in analyze(data, settings):
        if isinstance(result, Score):
            assert result.headline
            return result, " ".join(notes)
        notes.append(result.text)
    return None, " ".join(notes)


def damaged(signal, damage):
    samples = signal.read(*signal.stretches[0])
    damage(samples)
    return replace(signal, read=lambda start, stop: samples[start:stop])


def of_type(results, kind):
    return [result for result in results if isinstance(result, kind)]


@pytest.fixture(scope="module")
def full():
    data = make_task(needles=1, in_units="a", in_lfp="i", in_ecog="ue")
    return list(analyze(replace(data, full=True), AnalysisSettings(most_features=50)))


def test_modalities_with_separate_information_add_up(full):
    scores = {score.analysis: score for score in of_type(full, Score)}
    singles = [scores[name].score for name in ("units", "lfp", "ecog")]
    assert scores["all-modalities"].score > max(singles) + 0.15
    assert scores["all-modalities"].p_value == 0.01
    assert scores["units+lfp+ecog"].score == scores["all-modalities"].score
    assert {"units+lfp", "units+ecog", "lfp+ecog", "general"} < set(scores)


def test_the_published_scheme_stands_beside_its_own_null(full):
    (first,) = [score for score in of_type(full, Score) if score.headline]
    (published,) = [score for score in of_type(full, Score) if score.as_published]
    assert first.analysis == "all-modalities"
    assert first.chance < 0.23
    assert published.chance > 0.35


def test_the_planted_sources_come_back(full):
    (bars,) = [bars for bars in of_type(full, Bars) if bars.title.startswith("Surviving")]
    assert bars.values["units"] > 0.9
    assert max(bars.values, key=bars.values.get) in {"ECoG 80–160 Hz", "ECoG 160–225 Hz"}
    (ecog,) = [m for m in of_type(full, ElectrodeMap) if m.title.endswith("ECoG")]
    assert ecog.values.argmax() == 0


def test_the_default_depth_decodes_only_the_vowels():
    data = make_task(labels=[*"aiueo", "ka"], contacts=0, needles=1, in_units="aiueo")
    results = list(analyze(data, AnalysisSettings()))
    first, general = of_type(results, Score)
    assert (first.trials, first.p_value, general.analysis) == (20, 0.01, "general")
    assert of_type(results, Confusion)[0].counts.trace() == round(20 * first.score)
    assert len(of_type(results, Units)[0].units) == 1
    assert "99 shuffles" in of_type(results, Method)[0].text


@pytest.mark.parametrize(
    ("rate_hz", "line_hz"), [(500, 60), (512, 50), (1200, 60), (2000, 50), (9600, 60)]
)
def test_ecog_alone_at_any_rate_with_dead_channels(rate_hz, line_hz):
    def damage(samples):
        samples[:, 3], samples[:, 4] = 0, np.nan

    data = make_task(contacts=5, rate_hz=rate_hz, line_hz=line_hz, in_ecog="aiueo")
    score, notes = headline(replace(data, signals=(damaged(data.signals[0], damage),)))
    assert score.p_value <= 0.05
    assert "ecog4, ecog5" in notes
    assert ("was cut at" in notes) == (rate_hz < 1000)


def test_a_stream_that_died_does_not_take_the_others_with_it():
    data = make_task(needles=1, in_ecog="aiueo")
    ecog, micro = data.signals
    for dead in (replace(micro, stretches=((0, 50_000),)), damaged(micro, lambda s: s.fill(0))):
        score, notes = headline(replace(data, signals=(ecog, dead)))
        assert score.trials == 20
        assert "micro was not decoded" in notes


def test_slow_needles_give_lfp_alone():
    score, notes = headline(make_task(contacts=0, needles=1, needle_rate_hz=2000))
    assert score.title.endswith("vowels, LFP")
    assert "gives no units" in notes


def test_rare_and_absent_vowels_are_named_and_left_out():
    score, notes = headline(make_task(order="aiuiauuaieaiu"))
    assert (score.trials, score.published) == (12, None)
    assert "e: 1, o: 0" in notes


def test_a_baseline_is_never_taken_from_a_span_left_out():
    data = make_task()
    cue_s = data.trials[3].cue_s
    score, notes = headline(replace(data, left_out_s=((cue_s - 0.4, cue_s - 0.3),)))
    assert score.trials == 19
    assert "Left out 1 of 20" in notes


@pytest.mark.parametrize("order", ["aiueo" * 2, ["ka"] * 8, "aaaaaa"])
def test_too_few_trials_give_no_number(order):
    with pytest.raises(TooFewTrials, match="at least 3"):
        headline(make_task(order=order, needles=1))


def test_no_electrode_gives_a_plain_statement():
    (note,) = analyze(make_task(contacts=0), QUICK)
    assert note == Note("Nothing was decoded, because there is no usable electrode.")


@pytest.mark.parametrize(
    "change",
    [{"bands_hz": [(8, 4)]}, {"baseline_s": 0.25}, {"window_end_s": 0.1}, {"permutations": 20}],
)
def test_settings_that_cannot_work_are_refused(change):
    with pytest.raises(ValidationError, match=next(iter(change))):
        AnalysisSettings(**change)
