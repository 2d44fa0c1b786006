"""The five tasks give the trials that their papers describe."""

import csv
from collections import Counter

import pytest

from decoding.speech.phones import PHONES
from decoding.speech.pronunciation import pronounce
from paradigms.blocks import blocks_for, make_blocks
from paradigms.catalog import find_paradigm
from paradigms.imported import TrialMaker
from paradigms.scrolling_text.passage import BUILT_IN
from sessions.errors import InputError
from sessions.trials import Block

CUED = ["isolated-phonemes", "cvc-words", "rhyme-test", "vowel-cv"]
ALL = [*CUED, "scrolling-text"]


def trials_of(name, seed=1, **values):
    blocks = blocks_for(name, values, seed)
    return [trial for block in blocks if not block.practice for trial in block.trials]


@pytest.mark.parametrize(
    ("name", "count", "cue_s", "shortest_gap_s", "longest_gap_s"),
    [
        ("isolated-phonemes", 150, 1.5, 1.2, 1.8),
        ("cvc-words", 144, 4.0, 0.5, 0.5),
        ("rhyme-test", 320, 3.0, 1.0, 1.0),
        ("vowel-cv", 150, 0.3, 1.2, 1.8),
    ],
)
def test_the_defaults_are_the_methods(name, count, cue_s, shortest_gap_s, longest_gap_s):
    trials = trials_of(name)
    gaps_s = [trial.cues[1].duration_s for trial in trials]
    assert len(trials) == count
    assert {trial.cues[0].duration_s for trial in trials} == {cue_s}
    assert (min(gaps_s), max(gaps_s)) == pytest.approx((shortest_gap_s, longest_gap_s), abs=0.03)
    assert all(t.phones and t.words for t in trials if t.response != "rest")


@pytest.mark.parametrize("name", CUED)
def test_short_settings_work_and_every_label_has_its_repeats(name):
    for seed in range(15):
        trials = trials_of(name, seed, repeats="3", cue_s="0.3", gap_s="0.3")
        counts = Counter(trial.label for trial in trials)
        assert min(counts.values()) == 3
        assert trials[0].cues[0].duration_s == 0.3


@pytest.mark.parametrize("name", ALL)
def test_a_demo_lasts_about_90_s_and_its_blocks_can_be_stored(name):
    found = find_paradigm(name)
    blocks = make_blocks(found, found.paradigm.demo, 1)
    assert 80 < sum(block.duration_s for block in blocks) < 100
    for block in blocks:
        assert block.instructions
        assert Block.model_validate_json(block.model_dump_json()) == block


def test_cvc_runs_are_overt_or_covert_with_every_word_once():
    blocks = blocks_for("cvc-words", {"mode": "both", "repeats": 2, "practice_trials": 2}, 3)
    assert [(b.practice, b.run, {t.response for t in b.trials}) for b in blocks] == [
        (True, 1, {"aloud"}),
        (False, 1, {"aloud"}),
        (True, 2, {"covert"}),
        (False, 2, {"covert"}),
        (False, 3, {"aloud"}),
        (False, 4, {"covert"}),
    ]
    for block in (block for block in blocks if not block.practice):
        assert len({(t.tags["vowel"], t.tags["frame"]) for t in block.trials}) == 36
        assert ("Imagine" in block.instructions) == (block.trials[0].response == "covert")
        assert '"lead" and "read"' in block.instructions
        for stop in range(4, 37, 4):
            assert set(Counter(t.tags["vowel"] for t in block.trials[:stop]).values()) == {stop / 4}


def test_cvc_words_have_their_true_phones_and_the_designs_class():
    words = {trial.label: trial for trial in trials_of("cvc-words", repeats=1)}
    for label in words.keys() - {"koon"}:
        assert tuple(words[label].phones[0].split()) in pronounce(label).variants, label
    assert (words["koon"].phones, words["read"].phones) == (("K UW N",), ("R IY D",))
    assert (words["soot"].phones, words["soot"].tags["vowel"]) == (("S UH T",), "UW")


def test_the_rhyme_test_holds_every_phoneme_and_spreads_the_rare_ones():
    trials = trials_of("rhyme-test")
    phones = {trial.label: trial.phones[0] for trial in trials}
    assert set(" ".join(phones.values()).split()) == PHONES
    assert (phones["tear"], phones["cud"], phones["sud"]) == ("T IH R", "K AH D", "S AH D")
    assert sum(trial.tags["list"] == "added" for trial in trials[:160]) in (9, 10, 11)


def test_the_rhyme_test_has_the_published_words(real_data):
    with (real_data / "mrt_words.tsv").open(encoding="utf-8") as file:
        published = [word for row in list(csv.reader(file, delimiter="\t"))[1:] for word in row[2:]]
    ours = [trial.label for trial in trials_of("rhyme-test") if trial.tags["list"] == "mrt"]
    assert Counter(ours) == Counter(published)


def test_the_rhyme_test_can_be_longer_or_shorter():
    labels = [trial.label for trial in trials_of("rhyme-test", words_again=160)]
    assert labels[320:] == labels[:160]
    assert len(trials_of("rhyme-test", max_words=12, repeats=2)) == 24


@pytest.mark.parametrize("passage", BUILT_IN)
def test_a_passage_holds_all_39_phonemes(passage):
    trials = trials_of("scrolling-text", passage=passage, repeats=1, characters_per_s=12)
    words = [pronounce(word) for trial in trials for word in trial.words]
    assert 109 <= len(words) <= 411
    assert not any(word.by_rule for word in words)
    assert {phone for word in words for phone in word.variants[0]} == PHONES
    for trial in trials:
        assert trial.cues[0].characters_per_s == pytest.approx(12)
        assert len(trial.cues[0].words) == len(trial.words)
        assert trial.cues[1].kind == "blank"


@pytest.mark.parametrize(
    ("script", "ku"), [("hiragana", "く"), ("katakana", "ク"), ("romaji", "ku")]
)
def test_vowel_cv_is_written_in_any_script_after_a_practice(script, ku):
    practice, run = blocks_for("vowel-cv", {"script": script}, 1)
    assert practice.practice
    assert set(Counter(trial.label for trial in run.trials).values()) == {10}
    trial = next(trial for trial in run.trials if trial.label == "ku")
    assert (trial.cues[0].text, trial.cues[0].height_deg) == (ku, 9)
    assert (trial.tags, trial.language) == ({"vowel": "u"}, "ja")


@pytest.mark.parametrize(
    ("name", "given", "mode", "label", "phones", "response"),
    [
        ("isolated-phonemes", " P ", "", "p", ("P",), "aloud"),
        ("isolated-phonemes", "/a:/", "n/a", "a", ("AA",), "aloud"),
        ("isolated-phonemes", "REST", "overt", "rest", (), "rest"),
        ("cvc-words", "Coon", "Covert", "koon", ("K UW N",), "covert"),
        ("cvc-words", "cat", "overt", "cat", ("K AE T",), "aloud"),
        ("rhyme-test", "TEAR", "", "tear", ("T IH R",), "aloud"),
        ("rhyme-test", "null", "", "null", (), "aloud"),
        ("scrolling-text", "“Harbor,”", "", "harbor", (), "aloud"),
        ("vowel-cv", "SI", "", "shi", ("ɕ i",), "aloud"),
        ("vowel-cv", "カ", "", "ka", ("k a",), "aloud"),
    ],
)
def test_a_row_of_an_events_table_becomes_a_trial(name, given, mode, label, phones, response):
    trial = TrialMaker(find_paradigm(name), {}).trial(given, 0.7, {"mode": mode})
    assert (trial.label, trial.phones, trial.response) == (label, phones, response)
    assert trial.duration_s == 0.7


def test_rows_that_are_not_the_tasks_are_told_apart():
    maker = TrialMaker(find_paradigm("cvc-words"), {})
    assert maker.trial("fixation", 1.0) is None
    assert maker.trial("bet", 0).duration_s == 4.0
    assert maker.trial("coon", None).tags == {"vowel": "UW", "frame": "c_n"}
    with pytest.raises(InputError, match="overt or covert"):
        maker.trial("bet", 1.0, {"mode": "loud"})
