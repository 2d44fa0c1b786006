"""Prints eSpeak NG's IPA for each line of its input. It is run as a script, by `espeak_ipa`.

Its arguments are the library, its data folder and the voice. It needs the standard library alone.
"""

import ctypes
import os
import sys
from pathlib import Path

NO_SUCH_VOICE = 3
# From speak_lib.h.
_SYNCHRONOUS, _DONT_EXIT, _UTF8, _IPA_WITH_SPACES = 2, 0x8000, 1, 2 | ord(" ") << 8


class _Voice(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("languages", ctypes.c_char_p),
        ("_", ctypes.c_char * 32),
    )


def main(library_path: str, data_folder: str, voice: str) -> int:
    # A fresh Windows lacks the C++ runtime that eSpeak needs. scikit-learn's wheel has a copy.
    runtime = Path(library_path).parents[1] / "sklearn" / ".libs" / "msvcp140.dll"
    if runtime.exists():
        ctypes.CDLL(str(runtime))
    library = ctypes.CDLL(library_path)
    # eSpeak cannot open a long path, nor on Windows one with a letter such as ü.
    os.chdir(data_folder)
    if library.espeak_Initialize(_SYNCHRONOUS, 0, b".", _DONT_EXIT) <= 0:
        return 1
    wanted = _Voice(languages=voice.encode())
    if library.espeak_SetVoiceByName(voice.encode()) and library.espeak_SetVoiceByProperties(
        ctypes.byref(wanted)
    ):
        return NO_SUCH_VOICE
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    for line in sys.stdin.buffer.read().splitlines():
        rest, clauses = ctypes.c_char_p(line), []
        while rest.value:
            found = library.espeak_TextToPhonemes(ctypes.byref(rest), _UTF8, _IPA_WITH_SPACES)
            clauses.append(found or b"")
        sys.stdout.buffer.write(b"=" + b" ".join(clauses) + b"\n")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
