"""Speech from eSpeak NG, with the time of each phone."""

import _ctypes
import contextlib
import ctypes
import locale
import re
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import espeakng_loader
import numpy as np
from numpy.typing import NDArray

from devices.ascii_paths import under_plain_name
from devices.virtual.articulation import Phone
from sessions.errors import InputError, RigError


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

# From speak_lib.h.
_SYNCHRONOUS, _PHONEME_EVENTS, _DONT_EXIT = 2, 0x1, 0x8000
_UTF8, _PHONEME_INPUT, _BY_CHARACTER = 0x1, 0x100, 1
_RATE_PARAMETER, _PHONEME_EVENT = 1, 7

_WORDS_PER_MINUTE = 120
_AUDIBLE = 0.01
_library_lock = threading.Lock()


class _Event(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("identifier", ctypes.c_uint),
        ("text_position", ctypes.c_int),
        ("length", ctypes.c_int),
        ("audio_position", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


_Callback = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(_Event)
)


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
    text = " ".join(map(_phoneme_input, phones) if phones else words).encode()
    voice = "en-us" if phones or language in (None, "en") else str(language)
    pieces = [np.zeros(1, np.int16)]
    marks: list[tuple[str, int]] = []

    def collect(samples: Any, count: int, events: Any) -> int:
        if count > 0:
            pieces.append(np.ctypeslib.as_array(samples, (count,)).copy())
        for event in events:
            if not event.type:
                break
            if event.type == _PHONEME_EVENT:
                marks.append((event.name.decode(errors="replace"), event.sample + 1))
        return 0

    callback = _Callback(collect)
    with _fresh_library() as (library, rate_hz):
        library.espeak_SetSynthCallback(callback)
        if library.espeak_SetVoiceByName(voice.encode()):
            library.espeak_SetVoiceByName(b"en-us")
        library.espeak_SetParameter(_RATE_PARAMETER, words_per_minute, 0)
        size, flags = ctypes.c_size_t(len(text) + 1), _UTF8 | _PHONEME_INPUT
        library.espeak_Synth(text, size, 0, _BY_CHARACTER, 0, flags, None, None)
    names = _ARPABET if voice == "en-us" else _ARPABET | {"a": "AA"}
    return _trimmed(np.concatenate(pieces).astype(np.float32), rate_hz, marks, names)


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


@contextlib.contextmanager
def _fresh_library() -> Iterator[tuple[ctypes.CDLL, int]]:
    """eSpeak carries state from one utterance to the next, and only unloading it clears that."""
    with _library_lock, contextlib.ExitStack() as stack:
        stack.callback(locale.setlocale, locale.LC_CTYPE, locale.setlocale(locale.LC_CTYPE))
        library = ctypes.CDLL(espeakng_loader.get_library_path())
        if sys.platform == "win32":
            stack.callback(_ctypes.FreeLibrary, library._handle)
        else:
            stack.callback(_ctypes.dlclose, library._handle)
        data = str(under_plain_name(Path(espeakng_loader.get_data_path())))
        options = _PHONEME_EVENTS | _DONT_EXIT
        rate_hz = library.espeak_Initialize(_SYNCHRONOUS, 0, data.encode(), options)
        if rate_hz <= 0:
            raise RigError(f"eSpeak NG cannot read {data}. Install espeakng-loader again.")
        stack.callback(library.espeak_Terminate)
        library.espeak_ng_SetRandSeed(ctypes.c_long(1))
        yield library, rate_hz
