"""The words of the paper's Table 2, and the place of any other word in that design."""

from decoding.speech.espeak_ipa import has_kanji
from decoding.speech.lexicon import Lexicon, is_english
from paradigms.language import stored_phones, why_unpronounced
from paradigms.phonology import is_vowel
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


def has_design(word: Word) -> bool:
    return {"vowel", "frame"} <= word.tags.keys()


def with_design(word: Word, lexicon: Lexicon) -> Word:
    """The word with its `vowel` and `frame`: the list's own, the paper's, or from its phones."""
    if has_design(word):
        return word
    english = is_english(lexicon.language)
    for known in WORDS if english and not lexicon.entries else ():
        if known.label == word.label and word.phones in ("", known.phones):
            return Word(text=word.text, phones=known.phones, tags=known.tags | word.tags)
    phones, guessed = word.phones.split(), False
    if not phones:
        [found] = lexicon.look_up([word.label])
        if not found.variants and (has_kanji(word.text) or not english):
            raise ValueError(why_unpronounced([word.text], lexicon.language))
        guessed = found.by_rule
        # English spelling says too little of the vowel for a guess to set a class.
        if found.variants and not (guessed and english):
            phones = stored_phones(found.variants[0]).split()
    vowels = [place for place, phone in enumerate(phones) if is_vowel(phone)]
    # IPA may write a diphthong as two phones. ARPAbet never does.
    diphthong = len(vowels) == 2 and vowels[1] == vowels[0] + 1 and not phones[0].isupper()
    if len(vowels) != 1 and not diphthong:
        raise ValueError(
            f"{word.text!r} is not a known word of one syllable. Give the list the columns "
            "`vowel` and `frame`, or `phones`"
        )
    around = " ".join([*phones[: vowels[0]], "_", *phones[vowels[-1] + 1 :]])
    frames = {pattern: frame for frame, (pattern, _) in _FRAMES.items()}
    design = {
        "vowel": "".join(phones[place] for place in vowels),
        "frame": frames.get(around, around.replace(" ", "").lower()),
    }
    # A guess is not stored as the lab's own phones, so that the report lists it.
    return Word(text=word.text, phones="" if guessed else " ".join(phones), tags=design | word.tags)
