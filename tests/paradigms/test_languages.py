"""A lab's material in its own language: pronunciations, classes, screens and old encodings."""

import pytest

from decoding.speech.phones import PHONES
from paradigms.blocks import blocks_for
from paradigms.catalog import find_paradigm
from paradigms.dictionary import lexicon_of
from paradigms.phonology import chart_neighbours, consonants_by_place, contrasts_among
from paradigms.words import read_word_list
from sessions.errors import InputError

FIVE = ("isolated-phonemes", "cvc-words", "rhyme-test", "scrolling-text", "vowel-cv")
LISTS = [
    ("cs", "cp1250", "čaj řeka město"),
    ("pl", "cp1250", "łąka żaba ręka"),
    ("hu", "cp1250", "idő fű tő"),
    ("tr", "cp1254", "dağ kız şu"),
    ("lt", "cp1257", "žąsis šuo ačiū"),
    ("ru", "cp1251", "мать дом рука"),
    ("el", "cp1253", "νερό φως μάτι"),
]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="mine.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def trials_of(name, **values):
    blocks = blocks_for(name, values, 1)
    return {trial.label: trial for block in blocks for trial in block.trials}


def test_dutch_classes_come_from_espeak_the_list_or_the_dictionary(saved):
    words = saved("word,ipa\nbed,\nhuis,ɦœy̯s\nmaan,\n")
    dictionary = saved("Maan\t0.2\tm ɑ n\nmaan\t0.9\t0.1\t1.0\t1.0\tm a n\n", name="nl.dict")
    by_rule = trials_of("cvc-words", words=words, language="nl")
    assert by_rule["bed"].tags == {"vowel": "ɛ", "frame": "b_t"}
    assert (by_rule["huis"].phones, by_rule["huis"].tags["vowel"]) == (("ɦ œy̯ s",), "œy̯")
    listed = trials_of("cvc-words", words=["maan"], language="nl", dictionary=dictionary)
    assert (listed["maan"].phones, listed["maan"].language) == (("m a n",), "nl")


@pytest.mark.parametrize("name", ["cvc-words", "rhyme-test"])
def test_a_stored_session_does_not_need_its_dictionary(saved, name):
    dictionary = saved("maan\tm a n\n", name="nl.dict")
    block = blocks_for(name, {"words": ["maan"], "language": "nl", "dictionary": dictionary}, 1)[0]
    dictionary.unlink()
    assert find_paradigm(name).paradigm.settings.model_validate(block.settings).language == "nl"
    assert block.trials[0].phones == ("m a n",)


@pytest.mark.parametrize(
    ("text", "fault"),
    [("kat\n", "line 1.*no phones"), ("kat,k ɑ t\n", "no tab"), ("kat\tk ? t\n", "old encoding")],
)
def test_a_faulty_dictionary_is_named(saved, text, fault):
    with pytest.raises(InputError, match=fault):
        lexicon_of("nl", saved(text))


@pytest.mark.parametrize("name", ["cvc-words", "rhyme-test"])
def test_kanji_need_a_reading(saved, name):
    with pytest.raises(InputError, match=r"Kanji need a reading.*'本'"):
        trials_of(name, words=saved("本\n"), language="ja")
    words = saved("単語,読み\n本,ほん\n", "cp932")
    assert trials_of(name, words=words, language="ja")["本"].phones == ("h o ɴ",)


def test_a_passage_takes_its_readings_from_the_dictionary(saved):
    values = {"passage": saved("猫 が いる。"), "dictionary": saved("猫\tねこ\n", name="ja.dict")}
    [trial] = trials_of("scrolling-text", language="ja", **values).values()
    assert trial.phones[0] == "n e k o"


@pytest.mark.parametrize("name", FIVE)
def test_the_screens_follow_the_language_unless_the_lab_set_them(name):
    def screens(**values):
        more = {"mode": "both", "repeats": 1} if name == "cvc-words" else {}
        blocks = blocks_for(name, {"practice_trials": 1, "break_every": 9, **more, **values}, 1)
        return {line for block in blocks for line in block.instructions.splitlines() if line}

    each = [screens(language=code) for code in ("en", "nl", "de", "fr", "es", "ja")]
    assert not any(each[0] & other for other in each[1 : 5 if name == "vowel-cv" else 6])
    assert len(set(map(frozenset, each))) == 6
    assert "Hallo" in screens(language="nl", instructions="Hallo")


def test_the_papers_words_stay_english_under_dutch_screens():
    for name in ("cvc-words", "rhyme-test", "scrolling-text"):
        assert {trial.language for trial in trials_of(name, language="nl").values()} == {"en"}


@pytest.mark.parametrize(("language", "encoding", "words"), LISTS)
def test_an_old_code_page_is_read_by_the_language_or_refused(saved, language, encoding, words):
    path = saved(words.replace(" ", "\r\n"), encoding)
    assert set(trials_of("rhyme-test", words=path, language=language)) == set(words.split())
    for other in ("en", "nl", "tr" if language == "cs" else "cs"):
        with pytest.raises(InputError, match="encoding"):
            read_word_list(path, other)


@pytest.mark.parametrize(
    "words",
    ["crème où naïve œuf ère", "niño ¿qué? pingüino", "Größe Bär", "lições você pão", "søen blå"],
)
def test_western_lists_need_no_language(saved, words):
    path = saved(words.replace(" ", "\n"), "cp1252")
    assert [word.text for word in read_word_list(path)] == words.split()


def test_a_letter_that_excel_dropped_is_refused(saved):
    with pytest.raises(InputError, match="lost a letter"):
        read_word_list(saved("?aj\nm?sto\n"), "cs")


def test_ipa_phones_fall_into_the_classes_of_their_arpabet():
    ipa = "p b m w f v θ ð t d n s z ɹ l t͡ʃ dʒ ʃ ʒ j k ɡ ŋ h aɪ"
    english = "P B M W F V TH DH T D N S Z R L CH JH SH ZH Y K G NG HH AY"
    same = dict(zip(ipa.split(), english.split(), strict=True))
    for name, contrast in contrasts_among(same).items():
        positive = {same[phone] for phone in contrast.positive}
        assert positive == contrasts_among(PHONES)[name].positive & set(same.values()), name
    assert chart_neighbours([*same][:-1]) == chart_neighbours([*same.values()][:-1])
    assert consonants_by_place(["x", "aː", "ʋ", "r", "p"]) == ("p", "ʋ", "r", "x")
