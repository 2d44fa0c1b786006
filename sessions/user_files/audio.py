"""Reads a sound file, whatever its name says of its format."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from sessions.errors import InputError
from sessions.user_files.sphere_repair import restore_lost_bytes

CUT_SHORT = "The sound file ends sooner than it should. It was read as far as it is whole."
_REPAIRED = (
    "The sound file lost bytes when it was copied as text, which turns speech into noise. They "
    "were put back for this reading, and the file is unchanged. Get a binary copy if you can."
)
_LONGEST_S = 2 * 86_400
# How libsndfile notes that the samples of a WAV or AIFF file end before their stated size.
_WRONG_SIZE = re.compile(r"^ *(?:data|SSND) : (\d+) \(should be (\d+)\)", re.MULTILINE)
# A program that writes to a pipe cannot go back, and states a size near the largest.
_UNSTATED_BYTES = 0x7FFF_0000


@dataclass(frozen=True)
class Audio:
    samples: NDArray[np.float32]
    """Samples by channels, with full scale at ±1."""
    rate_hz: float
    warning: str = ""
    """What was wrong with the file, if it could be read all the same. It names no file."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


def read_audio(path: Path) -> Audio:
    try:
        with path.open("rb") as file:
            is_sphere = file.read(4) == b"NIST"
        repaired = restore_lost_bytes(path.read_bytes()) if is_sphere else None
        with soundfile.SoundFile(io.BytesIO(repaired) if repaired else path) as sound:
            if not has_believable_length(sound):
                raise InputError(f"{path} holds no sound, or states no length. Export it again.")
            warning = _REPAIRED if repaired else CUT_SHORT if is_cut_short(sound) else ""
            samples = sound.read(sound.frames, dtype="float32", always_2d=True)
            return Audio(samples, float(sound.samplerate), warning)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except MemoryError:
        raise InputError(f"{path} is too long to load. Cut it into shorter files.") from None
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path} is not a sound file that can be read ({error.error_string.rstrip('.')}). "
            "Save it as WAV or FLAC."
        ) from None


def has_believable_length(sound: Any) -> bool:
    """A recorder that was not stopped states none, and a FLAC stream an endless one."""
    return bool(0 < sound.frames < _LONGEST_S * sound.samplerate)


def is_cut_short(sound: Any) -> bool:
    sizes = _WRONG_SIZE.search(sound.extra_info)
    return sizes is not None and int(sizes[2]) + 1 < int(sizes[1]) < _UNSTATED_BYTES
