"""A lab's own word lists and passages."""

import pytest

from paradigms.blocks import blocks_for
from paradigms.scrolling_text.passage import read_sentences
from paradigms.words import read_word_list
from sessions.errors import InputError


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "mine.csv").write_bytes(text.encode(encoding))
        return tmp_path / "mine.csv"

    return save


def trials_of(name, **values):
    return [t for block in blocks_for(name, values, 1) if not block.practice for t in block.trials]


def test_a_messy_list_gives_the_same_trials_as_a_clean_one(saved):
    clean = saved("word,phones\ncafé,K AE F EY\nit's,\nNA,\nn/a,\n")
    expected = trials_of("rhyme-test", words=clean)
    messy = (
        "My list;\r\n;\r\n WORD ; Phones\r\n“café” ;k ae0 f ey1\r\n\r\nit’s;\r\nNA\r\nn/a;n/a\r\n"
    )
    assert trials_of("rhyme-test", words=saved(messy, "cp1252")) == expected
    assert {trial.label for trial in expected} == {"café", "it's", "na", "n/a"}


def test_a_list_for_cvc_words_gets_its_classes(saved):
    path = saved("word,vowel,frame\ncat,,\nhood,,\nzork,o,z_k\n")
    assert {t.label: t.tags for t in trials_of("cvc-words", words=path)} == {
        "cat": {"vowel": "AE", "frame": "k_t"},
        "hood": {"vowel": "UW", "frame": "h_d"},
        "zork": {"vowel": "o", "frame": "z_k"},
    }
    with pytest.raises(InputError, match=r"banana.*`vowel` and `frame`"):
        trials_of("cvc-words", words=saved("banana\n"))


def test_syllables_may_come_in_shift_jis(saved):
    trials = trials_of("vowel-cv", syllables=saved("さ\nシ\ntu\n", "cp932"))
    assert {trial.label for trial in trials} == {*"aiueo", "sa", "shi", "tsu"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("word\n", "has no words"),
        ("word,phones\n,K\n", "line 2, column word"),
        ("word,phones\ncat,kat\n", "line 2, column phones.*ARPAbet"),
        ("cat\n" * 5001, "more than 5,000"),
        ("cat " * 30, "one word on each line"),
    ],
)
def test_a_faulty_list_is_refused_by_line(saved, text, message):
    with pytest.raises(InputError, match=f"mine.csv.*{message}"):
        read_word_list(saved(text))


def test_a_passage_is_cut_into_sentences_of_whole_words(saved):
    text = "Dr. Lee said, “It’s late!” We\r\nleft—slowly – at 3.5 km.\r\n\r\n“Why?” he asked"
    assert read_sentences(saved(text, "cp1252")) == (
        'Dr. Lee said, "It\'s late!"',
        "We left— slowly— at 3.5 km.",
        '"Why?" he asked',
    )
    trial = trials_of("scrolling-text", passage=saved(text))[0]
    assert trial.words == ("dr", "lee", "said", "it's", "late")


def test_an_endless_sentence_is_cut_at_a_comma(saved):
    parts = read_sentences(saved("go " * 14 + "on, " + "go " * 25))
    assert [len(part.split()) for part in parts] == [15, 25]


@pytest.mark.parametrize(
    ("text", "message"),
    [("* * *", "no words"), ("a " * 5001, "5,000 words"), (r"{\rtf1 Hi}", "not plain text")],
)
def test_what_is_no_passage_is_refused(saved, text, message):
    with pytest.raises(InputError, match=f"mine.csv.*{message}"):
        read_sentences(saved(text))


def test_a_word_in_two_rows_comes_twice_in_each_round(saved):
    path = saved("word,set\ncat,1\nCat,2\ndog,1\ndog,2\nsun,1\n")
    labels = [trial.label for trial in trials_of("rhyme-test", words=path, repeats=40)]
    rounds = {tuple(sorted(labels[start : start + 5])) for start in range(0, 200, 5)}
    assert rounds == {("cat", "cat", "dog", "dog", "sun")}
