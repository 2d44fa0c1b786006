"""The words of the paper's Table 2, and the place of any other word in that design."""

from decoding.speech.phones import VOWELS
from paradigms.words import Word

_ROWS = ("EH", "AE", "IY", "UW")
_FRAMES = {
    "b_t": ("B _ T", "bet bat beat boot"),
    "c_n": ("K _ N", "ken can keen koon"),
    "h_d": ("HH _ D", "head had heed hood"),
    "l_d": ("L _ D", "led lad lead lewd"),
    "m_n": ("M _ N", "men man mean moon"),
    "p_p": ("P _ P", "pep pap peep poop"),
    "r_d": ("R _ D", "red rad read rood"),
    "s_t": ("S _ T", "set sat seat soot"),
    "t_n": ("T _ N", "ten tan teen toon"),
}
# These stand in the /uː/ row and keep that class, but they are spoken, and aligned, with /ʊ/.
_SPOKEN_VOWELS = {"hood": "UH", "soot": "UH"}

RESPELLED = {"coon": "koon"}
"""The paper's spelling is also a slur, so the same sounds are shown spelled otherwise."""

WORDS = tuple(
    Word(
        text=text,
        phones=phones.replace("_", _SPOKEN_VOWELS.get(text, vowel)),
        tags={"vowel": vowel, "frame": frame},
    )
    for frame, (phones, texts) in _FRAMES.items()
    for vowel, text in zip(_ROWS, texts.split(), strict=True)
)


def with_design(word: Word) -> Word:
    """The word with its `vowel` and `frame`: the list's own, the paper's, or from its phones."""
    if {"vowel", "frame"} <= word.tags.keys():
        return word
    for known in WORDS:
        if known.label == word.label and word.phones in ("", known.phones):
            return Word(text=word.text, phones=known.phones, tags=known.tags | word.tags)
    phones = word.phones.split() or _dictionary_phones(word.label)
    vowels = [phone for phone in phones if phone in VOWELS]
    if len(vowels) != 1:
        raise ValueError(
            f"{word.text!r} is not a known word of one syllable. Give the list the columns "
            "`vowel` and `frame`, or `phones`"
        )
    around = " ".join("_" if phone in VOWELS else phone for phone in phones)
    frames = {pattern: frame for frame, (pattern, _) in _FRAMES.items()}
    design = {"vowel": vowels[0], "frame": frames.get(around, around.replace(" ", "").lower())}
    return Word(text=word.text, phones=" ".join(phones), tags=design | word.tags)


def _dictionary_phones(text: str) -> list[str]:
    from decoding.speech.pronunciation import pronounce

    found = pronounce(text)
    return list(found.variants[0]) if found.variants and not found.by_rule else []
