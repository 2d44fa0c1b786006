from dataclasses import replace

import numpy as np
import pytest

from benchmarks.word_tasks import PHONE_ELECTRODES, scrolling_task
from decoding.results import Note, Outlook, Score, TooFewTrials
from paradigms.phonology import CONTRASTS
from paradigms.scrolling_text.analysis import analyze
from paradigms.scrolling_text.analysis_epochs import silence_middles_s
from paradigms.scrolling_text.analysis_settings import AnalysisSettings
from paradigms.task_data import RecordedTrial
from sessions.trials import Text, Trial
from tests.paradigms.word_results import RIGS, by_name, up_to_headline, with_dead_channels

pytestmark = pytest.mark.filterwarnings("error")
SETTINGS = AnalysisSettings(permutations=99)


@pytest.fixture(scope="module")
def planted():
    return scrolling_task(0, sentences=12, runs=2, effect=1, speaking=0.5)


def unheard(trial):
    return replace(trial, words=(), voice_onset_s=None, voice_offset_s=None)


def one_trial_a_word(data):
    """As an imported session has them, with nothing recorded of the pauses."""
    trials = []
    for word in (word for trial in data.trials for word in trial.words):
        length_s = word.end_s - word.start_s
        trial = Trial(label=word.text, cues=(Text(text=word.text, duration_s=length_s),))
        trials.append(RecordedTrial(trial, 0, word.start_s, length_s, word.end_s, None, None))
    return replace(data, trials=tuple(trials), has_audio=False)


def test_the_default_depth_passes_the_screening(planted):
    results = list(analyze(planted, SETTINGS))
    named = by_name(results)
    scores = [result for result in results if isinstance(result, Score)]
    assert [(s.analysis, s.headline) for s in scores] == [("screening", True), ("general", False)]
    for score in scores:
        assert (score.metric, score.score > 0.9, score.p_value) == ("auc", True, 0.01)
    assert named["screening"].chance == pytest.approx(0.5, abs=0.04)
    counts = named["True and decoded speech"].counts
    assert counts.trace() > 0.9 * counts.sum() == 0.9 * named["screening"].trials
    electrodes = named["How well each electrode separates speech from silence"]
    assert set(np.argsort(-electrodes.values)[:5]) == set(PHONE_ELECTRODES.values())
    assert "has 2" in next(result.text for result in results if isinstance(result, Outlook))
    assert any(" passes " in result.text for result in results if isinstance(result, Note))


def test_each_contrast_finds_its_electrode_and_place_peaks_before_manner(planted):
    named = by_name(analyze(replace(planted, full=True), SETTINGS))
    assert all(named[f"contrast-{name}"].as_published for name in CONTRASTS)
    for name, electrode in PHONE_ELECTRODES.items():
        assert named[f"Significant electrodes: {name}"].values.argmax() == electrode
        assert named[f"Activation index: {name}"].values.argmax() == electrode
    peaks_ms = {row[0]: row[-1] for row in named["Contrasts between classes of phones"].rows}
    for place in ("labial", "coronal", "dorsal"):
        assert peaks_ms[place] == pytest.approx(-20, abs=30)
    for manner in ("obstruent", "sonorant"):
        assert peaks_ms[manner] == pytest.approx(60, abs=30)
    assert len(named["Time courses of the contrasts"].x) == 66


def test_with_no_effect_hardly_an_electrode_is_significant():
    named = by_name(analyze(replace(scrolling_task(0, sentences=12), full=True), SETTINGS))
    assert named["screening"].score < 0.8
    assert sum(row[1] for row in named["Contrasts between classes of phones"].rows) <= 2


def test_silences_keep_clear_of_speech_of_each_other_and_of_what_was_left_out(planted):
    gone = planted.trials[3]
    trials = planted.trials[:3] + planted.trials[4:]
    data = replace(planted, trials=trials, left_out_s=((gone.cue_s, gone.end_s),))
    middles_s = silence_middles_s(data, 0.7, 0.2)
    assert len(middles_s) > 3 * len(trials)
    assert np.diff(middles_s).min() >= 0.7 - 1e-9
    busy_s = [(t.voice_onset_s, t.voice_offset_s) for t in trials] + list(data.left_out_s)
    for start_s, stop_s in busy_s:
        assert not np.any((middles_s > start_s - 0.549) & (middles_s < stop_s + 0.549))


@pytest.mark.parametrize("rig", RIGS, ids=str)
def test_a_demo_on_any_rig_with_dead_channels(rig):
    data = with_dead_channels(scrolling_task(0, speaking=1, rig=rig))
    score, notes = up_to_headline(analyze(data, SETTINGS))
    assert (score.score > 0.9, score.p_value) == (True, 0.01)
    assert "ecog6, ecog7" in notes


def test_without_a_microphone_it_locks_to_the_word_cues(planted):
    data = replace(planted, trials=tuple(map(unheard, planted.trials)), has_audio=False, full=True)
    results = list(analyze(data, SETTINGS))
    score, notes = up_to_headline(results)
    assert score.score > 0.9
    assert "There is no microphone" in notes
    assert any("contrasts need" in r.text for r in results if isinstance(r, Note))


def test_unaligned_and_unread_sentences(planted):
    first, second, *rest = planted.trials
    data = replace(planted, trials=(replace(first, words=()), unheard(second), *rest))
    score, notes = up_to_headline(analyze(data, SETTINGS))
    assert score.score > 0.9
    assert f"2 of {len(data.trials)} trials could not be aligned" in notes


def test_an_imported_session_takes_its_silences_from_between_the_words(planted):
    score, _ = up_to_headline(analyze(one_trial_a_word(planted), SETTINGS))
    assert (score.score > 0.9, score.p_value) == (True, 0.01)


def test_pauses_too_short_for_the_margin_are_used_with_a_note(planted):
    score, notes = up_to_headline(analyze(planted, AnalysisSettings(silence_margin_s=5)))
    assert score.score > 0.9
    assert "no margin" in notes


def test_silence_at_the_end_alone_gives_no_number(planted):
    *early, last = (
        replace(t, voice_onset_s=t.cue_s, voice_offset_s=t.end_s) for t in planted.trials[:12]
    )
    with pytest.raises(TooFewTrials, match="slow drift"):
        trials = (*early, replace(last, end_s=last.end_s + 15))
        list(analyze(replace(planted, trials=trials), SETTINGS))


@pytest.mark.parametrize("count", [0, 1])
def test_too_few_epochs(planted, count):
    with pytest.raises(TooFewTrials, match="Too few epochs"):
        list(analyze(replace(planted, trials=planted.trials[:count]), SETTINGS))
