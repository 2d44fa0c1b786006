"""The eSpeak NG library, which speaks for the virtual patient and for tasks' default sounds."""

import _ctypes
import contextlib
import ctypes
import locale
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import espeakng_loader
import numpy as np
from numpy.typing import NDArray

from sessions.ascii_paths import under_plain_name
from sessions.errors import RigError
from sessions.windows_runtime import load_cpp_runtime

# From speak_lib.h.
_SYNCHRONOUS, _PHONEME_EVENTS, _DONT_EXIT = 2, 0x1, 0x8000
_UTF8, _PHONEME_INPUT, _BY_CHARACTER = 0x1, 0x100, 1
_RATE_PARAMETER, _PHONEME_EVENT = 1, 7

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


class Spoken(NamedTuple):
    samples: NDArray[np.float32]
    rate_hz: int
    marks: list[tuple[str, int]]
    """Each phoneme's mnemonic, and its first sample."""


def speak(text: str, voice: str, words_per_minute: int) -> Spoken | None:
    """None if there is no such voice. Mnemonics may stand in the text, between [[ and ]]."""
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
    with fresh_library() as (library, rate_hz):
        library.espeak_SetSynthCallback(callback)
        if library.espeak_SetVoiceByName(voice.encode()):
            return None
        library.espeak_SetParameter(_RATE_PARAMETER, words_per_minute, 0)
        size, flags = ctypes.c_size_t(len(text.encode()) + 1), _UTF8 | _PHONEME_INPUT
        library.espeak_Synth(text.encode(), size, 0, _BY_CHARACTER, 0, flags, None, None)
    return Spoken(np.concatenate(pieces).astype(np.float32), rate_hz, marks)


@contextlib.contextmanager
def fresh_library() -> Iterator[tuple[ctypes.CDLL, int]]:
    """eSpeak carries state from one utterance to the next, and only unloading it clears that."""
    load_cpp_runtime()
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
