"""Speech from eSpeak NG, with the time of each phone."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from devices.virtual.articulation import Phone
from sessions.errors import InputError
from sessions.espeak import speak


def _table(pairs: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in pairs.split())


_MNEMONICS = _table(
    "AA=A: AE=a AH=V AO=O: AW=aU AY=aI EH=E ER=3: EY=eI IH=I IY=i: OW=oU OY=OI UH=U UW=u: B=b "
    "CH=tS D=d DH=D F=f G=g HH=h JH=dZ K=k L=l M=m N=n NG=N P=p R=r S=s SH=S T=t TH=T V=v W=w "
    "Y=j Z=z ZH=Z"
)
_ARPABET = {mnemonic: name for name, mnemonic in _MNEMONICS.items()} | _table(
    "@=AH 0=AA 3=ER A=AA O=AO e=EH i=IY o=OW u=UW a#=AH ?=T"
)
# The mouth of the virtual patient has the gestures of English. These are the nearest for the
# mnemonics of other voices, and for the letters of the IPA.
_OTHER_VOICES = _table(
    "a=AA x=K X=K Q=G C=SH c=K J=JH B=V *=D R=R y=UW Y=UH W=AH 8=UH &=AE v#=W ts=CH dz=JH L=L"
)
_IPA = {
    letter: name
    for name, letters in _table(
        "AA=aɑɒɐ AE=æ AH=əʌɜɘ AO=ɔ EH=eɛ ER=øœ IH=ɪɨ IY=i OW=oɤ UH=ʊʏ UW=uɯyʉ B=bɓ D=dɖɗɾ DH=ð "
        "F=fɸ G=ɡgɟɣ HH=hɦħxχ K=kcq L=lɫʎɭ M=mɱ N=nɲɳ NG=ŋɴ P=p R=rɹʀʁɽɻ S=s SH=ʃɕʂç T=tʈ TH=θ "
        "V=vβ W=wʋɥ Y=jʝ Z=z ZH=ʒʑʐ"
    ).items()
    for letter in letters
}
# Unicode names the kana in another romanisation than Hepburn's.
_KANA_NAMES = _table("shi=si chi=ti tsu=tu fu=hu ji=zi")

_WORDS_PER_MINUTE = 120
_KANA_PER_MINUTE = 90
_AUDIBLE = 0.01


@dataclass(frozen=True)
class Speech:
    """A sound with a peak of 1, whose voice begins at `onset_s`. Phones count from there."""

    sound: NDArray[np.float32]
    rate_hz: float
    phones: tuple[Phone, ...]
    onset_s: float = 0.0


@lru_cache(maxsize=512)
def synthesise(
    words: tuple[str, ...],
    phones: tuple[str, ...],
    language: str | None,
    words_per_minute: int = _WORDS_PER_MINUTE,
) -> Speech | None:
    """Say the words. None if they have no sound.

    ARPAbet phones are said as they stand. Otherwise the language's own voice reads the words, and
    IPA phones are used only where no voice can.
    """
    english = language is None or language.lower().split("-")[0] == "en"
    phones = phones if all(phones) else ()
    given = " ".join(phones)
    in_ipa = not given.isascii() or (not english and given.islower())
    if not english and (in_ipa or not phones):
        text = " ".join(map(_kana, words) if language == "ja" else words)
        # A lone kana would be over sooner than anybody says a syllable on its own.
        lone_kana = language == "ja" and len(text) == 1 and words_per_minute == _WORDS_PER_MINUTE
        pace = _KANA_PER_MINUTE if lone_kana else words_per_minute
        has_kanji = any("CJK UNIFIED" in unicodedata.name(sign, "") for sign in text)
        for voice in () if has_kanji and phones else (language, str(language).split("-")[0]):
            if spoken := speak(text, str(voice).lower(), pace):
                return _trimmed(*spoken, _ARPABET | _OTHER_VOICES)
    if in_ipa:
        letters = (unicodedata.normalize("NFD", word).replace("c\u0327", "ç") for word in phones)
        phones = tuple(" ".join(filter(None, map(_IPA.get, word))) for word in letters)
    text = " ".join(map(_phoneme_input, phones) if phones else words)
    spoken = speak(text, "en-us", words_per_minute)
    return _trimmed(*spoken, _ARPABET) if spoken else None


def _kana(word: str) -> str:
    """eSpeak's Japanese voice would spell romaji out."""

    def syllable(match: re.Match[str]) -> str:
        try:
            return unicodedata.lookup(f"HIRAGANA LETTER {_KANA_NAMES.get(match[0], match[0])}")
        except KeyError:
            return match[0]

    return re.sub("[b-df-hj-np-tv-z]{0,2}[aiueo]|n", syllable, word.lower())


def _phoneme_input(word: str) -> str:
    names = [name.rstrip("012") for name in word.upper().split()]
    if unknown := [name for name in names if name not in _MNEMONICS]:
        raise InputError(
            f"The phones {word!r} hold {unknown[0]!r}, which is not ARPAbet. "
            f"Use these, with spaces between: {' '.join(_MNEMONICS)}."
        )
    return f"[[{'|'.join(_MNEMONICS[name] for name in names)}]]"


def _trimmed(
    sound: NDArray[np.float32], rate_hz: int, marks: list[tuple[str, int]], names: dict[str, str]
) -> Speech | None:
    peak = np.abs(sound).max()
    if not peak:
        return None
    first, last = np.flatnonzero(np.abs(sound) > _AUDIBLE * peak)[[0, -1]].tolist()
    edges = np.clip([*(sample for _, sample in marks), last], first, last)
    edges_s = ((edges - first) / rate_hz).tolist()
    phones = []
    for (mark, _), start_s, end_s in zip(marks, edges_s, edges_s[1:], strict=False):
        mnemonic = mark.lstrip("',%=")
        if name := names.get(mnemonic[:2]) or names.get(mnemonic[:1]):
            phones.append(Phone(name, start_s, end_s))
    return Speech(sound[first : last + 1] / peak, rate_hz, tuple(phones)) if phones else None
