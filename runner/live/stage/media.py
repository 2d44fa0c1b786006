"""Reads the files of image and sound cues."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from sessions.errors import InputError

LONGEST_SOUND_S = 600
LARGEST_IMAGE_MEGAPIXELS = 80
_DARK_LEVEL, _DARK_SHARE = 80, 0.25


def read_image(file: Path) -> Image.Image:
    """Upright and in RGB. What is transparent is black, or white where the drawing is dark."""
    _require(file, "image")
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(file) as stored:
            if stored.width * stored.height > LARGEST_IMAGE_MEGAPIXELS * 1e6:
                raise Image.DecompressionBombError
            image = ImageOps.exif_transpose(stored)
            if image.mode.startswith("I;16"):  # Pillow would clip these, not scale them
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            image = image.convert("RGBA")
            ground = Image.new("RGBA", image.size, "white" if _needs_white(image) else "black")
            return Image.alpha_composite(ground, image).convert("RGB")
    except Image.DecompressionBombError:
        raise InputError(
            f"The image {file} has over {LARGEST_IMAGE_MEGAPIXELS} megapixels. Save it smaller."
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(f"The image {file} cannot be read. Save it as PNG or JPEG.") from None


def _needs_white(image: Image.Image) -> bool:
    """Whether a good part of what is drawn would be lost against a black screen."""
    pixels = np.asarray(image)
    drawn = pixels[pixels[:, :, 3] > 0]
    dark = drawn[drawn[:, :3].max(axis=1) < _DARK_LEVEL, 3].sum(dtype=np.float64)
    return bool(dark > _DARK_SHARE * drawn[:, 3].sum(dtype=np.float64))


def sound_duration_s(file: Path) -> float:
    import soundfile

    with _reading_sound(file):
        return float(soundfile.info(file).duration)


def read_sound(file: Path) -> tuple[NDArray[np.float32], int]:
    """Samples by channels, and their rate."""
    import soundfile

    if sound_duration_s(file) > LONGEST_SOUND_S:
        raise InputError(f"The sound {file} is longer than {LONGEST_SOUND_S} s. Cut it in parts.")
    with _reading_sound(file):
        samples, rate_hz = soundfile.read(file, dtype="float32", always_2d=True)
    if not (np.isfinite(samples).all() and samples.any()):
        raise InputError(f"The sound {file} is empty, silent or damaged. Record or save it again.")
    return samples, rate_hz


@contextlib.contextmanager
def _reading_sound(file: Path) -> Iterator[None]:
    import soundfile

    _require(file, "sound")
    try:
        yield
    except (soundfile.SoundFileError, OSError, TypeError):
        raise InputError(f"The sound {file} cannot be read. Save it as WAV or FLAC.") from None


def _require(file: Path, kind: str) -> None:
    if not file.is_file():
        raise InputError(f"There is no {kind} file {file.absolute()}. Correct the cue's file.")
