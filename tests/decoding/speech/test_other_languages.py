import numpy as np
import pytest

from benchmarks.speech_languages import accuracy, read_words
from decoding.speech.espeak_ipa import has_rules, transcribe
from decoding.speech.ipa import split_ipa
from decoding.speech.lexicon import Lexicon
from decoding.speech.stand_ins import as_neighbour


@pytest.mark.parametrize(
    ("written", "phones"),
    [
        ("/ˈkɑt/", "k ɑ t"),
        ("t͡ʃaːj", "t͡ʃ aː j"),
        ("ɣɛi̯t", "ɣ ɛi̯ t"),
        ("ˈtʃ i.k o", "tʃ i k o"),
        ("ɣut mɔrɣə", "ɣ u t m ɔ r ɣ ə"),
        ("ⁿdɔ̃ç", "ⁿd ɔ̃ ç"),
    ],
)
def test_a_transcription_is_split_into_phones(written, phones):
    assert split_ipa(written) == tuple(phones.split())


@pytest.mark.parametrize("written", ["k A t", "k@t", "か", "//"])
def test_what_is_not_ipa_is_refused(written):
    with pytest.raises(ValueError, match="not an IPA phone"):
        split_ipa(written)


def test_the_nearest_english_phone():
    nearest = {
        "ʂ": "SH",
        "ɲ": "NG",
        "s̪": "S",
        "kʼ": "K",
        "ɓ": "B",
        "ɪ̃": "IH",
        "ɸ": "F",
        "AH0": "AH",
    }
    assert {phone: as_neighbour(phone, 0) for phone in nearest} == nearest


@pytest.mark.parametrize(
    ("language", "word", "phones"),
    [
        ("nl", "schaap", "s x aː p"),
        ("nl-BE", "kat", "k ɑ t"),
        ("es", "perro", "p e r o"),
        ("cs", "řeka", "r̝ e k a"),
        ("ja", "がっこう", "ɡ a kː oː"),
        ("ja", "gakkō", "ɡ a kː oː"),
        ("ja", "ツル", "ts ɯ ɾ ɯ"),
        ("ja", "猫", ""),
        ("nl", "猫", ""),
        ("xx", "kat", ""),
    ],
)
def test_espeak_reads_each_language_from_its_own_folder(language, word, phones):
    assert transcribe([word], language) == [tuple(phones.split())]
    assert has_rules(language) == (language != "xx")


def test_a_word_that_the_dictionary_lacks_gets_the_dictionarys_symbols():
    lexicon = Lexicon("nl", {"maat": (("m", "a", "t̪"),), "koek": (("k", "u", "k"),)})
    listed, guessed = lexicon.look_up(["Maat", "taak"])
    assert (listed.by_rule, guessed.by_rule) == (False, True)
    assert guessed.variants == (("t̪", "a", "k"),)


def test_real_czech_words_are_aligned(real_data):
    found = accuracy(read_words(real_data / "speech" / "voxangeles" / "ces")[::2])
    assert not found.failed and np.mean(found.phone_ms) < 15
    assert np.mean(found.phone_ms <= 20) > 0.8 and np.mean(found.voice_ms <= 20) > 0.8
