import pytest
from hypothesis import given, settings, strategies

from decoding.speech.lexicon import read_phones
from decoding.speech.phones import PHONES
from decoding.speech.pronunciation import pronounce


@pytest.mark.parametrize(
    ("word", "phones", "by_rule"),
    [
        ("“Cat,”", "K AE T", False),
        ("Don’t", "D OW N T", False),
        ("café", "K AH F EY", False),
        ("cat-dog", "K AE T D AO G", False),
        ("blick", "B L IH K", False),
        ("splade", "S P L EY D", True),
        ("zorching", "Z AO R CH IH NG", True),
        ("pelicaned", "P EH L AH K AH N D", True),
        ("42", "F AO R T IY T UW", True),
    ],
)
def test_words_as_people_write_them(word, phones, by_rule):
    found = pronounce(word)
    assert (" ".join(found.variants[0]), found.by_rule) == (phones, by_rule)


def test_every_variant_is_offered():
    assert pronounce("read").variants == (("R", "EH", "D"), ("R", "IY", "D"))


def test_a_fixed_pronunciation_is_arpabet_or_ipa():
    assert read_phones("r iy1 d") == ("R", "IY", "D")
    assert read_phones("t y") == ("t", "y")
    with pytest.raises(ValueError, match="not an IPA phone"):
        read_phones("R EE D")


@settings(deadline=None)
@given(strategies.text("abcdeghiknoqrstuwxy'-.09é ", max_size=12))
def test_any_spelling_gives_only_phones(word):
    assert all(phones and PHONES.issuperset(phones) for phones in pronounce(word).variants)
