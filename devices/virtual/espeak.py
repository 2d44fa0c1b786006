"""Speech from eSpeak NG, with the time of each phone."""

import re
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
# eSpeak's Japanese voice reads kana, and would spell romaji out.
_ROMAJI = _table(
    "sh=SH ch=CH a=AA i=IY u=UW e=EH o=OW b=B d=D f=F g=G h=HH j=JH k=K m=M n=N p=P r=R s=S t=T "
    "w=W y=Y z=Z"
)


_WORDS_PER_MINUTE = 120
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
    """Say the words, by their ARPAbet phones if those are given. None if they have no sound."""
    if language == "ja" and not phones and all(word.isascii() for word in words):
        spelled = (re.findall("|".join(_ROMAJI), word.lower()) for word in words)
        phones = tuple(" ".join(map(_ROMAJI.__getitem__, letters)) for letters in spelled)
    text = " ".join(map(_phoneme_input, phones) if phones else words)
    voice = "en-us" if phones or language in (None, "en") else str(language)
    spoken = speak(text, voice, words_per_minute) or speak(text, "en-us", words_per_minute)
    names = _ARPABET if voice == "en-us" else _ARPABET | {"a": "AA"}
    return _trimmed(*spoken, names) if spoken else None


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
