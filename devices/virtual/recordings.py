"""A folder of recordings for the patient to answer with."""

from pathlib import Path

import numpy as np
import soundfile

from devices.virtual.articulation import Phone
from devices.virtual.espeak import Speech
from sessions.errors import InputError

_AUDIBLE = 0.05
_LONGEST_S = 60


class Recordings:
    """`bead.wav`, `bead_2.wav` and `bead/anything.flac` all say "bead"."""

    def __init__(self, folder: Path) -> None:
        self._paths: dict[str, list[Path]] = {}
        for path in sorted(folder.rglob("[!.]*")):
            if path.suffix.lower() in (".wav", ".flac"):
                _check(path)
                for name in {path.stem.split("_")[0], *path.relative_to(folder).parent.parts}:
                    self._paths.setdefault(name.casefold(), []).append(path)
        if not self._paths:
            raise InputError(
                f"{folder} holds no WAV or FLAC file. Set recordings to a folder of files named "
                "after what they say, such as bead.wav."
            )

    def in_place_of(self, speech: Speech, text: str, rng: np.random.Generator) -> Speech:
        """A recording of the text, with the phones stretched over it; or else `speech` itself."""
        paths = self._paths.get(text.casefold())
        if not paths:
            return speech
        channels, rate_hz = soundfile.read(
            paths[rng.integers(len(paths))], dtype="float32", always_2d=True
        )
        sound = channels[:, 0] - channels[:, 0].mean()
        sound /= np.abs(sound).max()
        first, last = np.flatnonzero(np.abs(sound) > _AUDIBLE)[[0, -1]].tolist()
        stretch = (last - first) / rate_hz / speech.phones[-1].end_s
        phones = tuple(Phone(p.name, p.start_s * stretch, p.end_s * stretch) for p in speech.phones)
        return Speech(sound, rate_hz, phones, first / rate_hz)


def _check(path: Path) -> None:
    try:
        if soundfile.info(path).duration > _LONGEST_S:
            raise InputError(f"{path} is longer than {_LONGEST_S} s. Cut it to one answer.")
        sound = soundfile.read(path, dtype="float32", always_2d=True)[0][:, 0]
    except soundfile.SoundFileError:
        raise InputError(f"{path} cannot be read as sound. Replace or remove it.") from None
    if not (len(sound) and 0 < np.ptp(sound) < np.inf):
        raise InputError(f"{path} has no sound in its first channel. Replace or remove it.")
