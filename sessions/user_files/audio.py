"""Reads a sound file, whatever its name says of its format."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from sessions.errors import InputError
from sessions.user_files.sphere_repair import restore_lost_bytes


@dataclass(frozen=True)
class Audio:
    samples: NDArray[np.float32]
    """Samples by channels, with full scale at ±1."""
    rate_hz: float
    warning: str = ""
    """What was wrong with the file, if it could be read all the same."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


def read_audio(path: Path) -> Audio:
    try:
        with path.open("rb") as file:
            is_sphere = file.read(4) == b"NIST"
        repaired = restore_lost_bytes(path.read_bytes()) if is_sphere else None
        samples, rate_hz = soundfile.read(
            io.BytesIO(repaired) if repaired else path, dtype="float32", always_2d=True
        )
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path} is not a sound file that can be read ({error.error_string.rstrip('.')}). "
            "Save it as WAV or FLAC."
        ) from None
    if not len(samples):
        raise InputError(f"{path} holds no sound: it has no samples. Export it again.")
    warning = (
        f"{path} lost bytes when it was copied as text, which turns speech into noise. They were "
        "put back for this reading, and the file is unchanged. Get a binary copy if you can."
    )
    return Audio(samples, float(rate_hz), warning if repaired else "")
