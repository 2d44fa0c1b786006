"""Makes the default pictures and sounds. Each is made once, and kept in the user's data folder."""

import hashlib
import io
import json
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from sessions.errors import InputError
from sessions.espeak import speak
from sessions.folder import replace_file, user_data
from sessions.trials import Sound
from sessions.user_files.audio import read_audio

_PICTURE_PX = 600
_WORDS_PER_MINUTE = 135
_LEVEL, _AUDIBLE = 0.08, 0.01
_ENVELOPE_S = 0.03


def icon_picture(icon: str) -> Path:
    """An icon of Font Awesome Free, black on white. Its font comes with the package QtAwesome."""

    def draw() -> bytes:
        fonts = Path(str(metadata.distribution("qtawesome").locate_file("qtawesome/fonts")))
        codes = json.loads(next(fonts.glob("fontawesome6-solid*.json")).read_bytes())
        font_file = io.BytesIO(next(fonts.glob("fontawesome6-solid*.ttf")).read_bytes())
        font = ImageFont.truetype(font_file, 0.7 * _PICTURE_PX)
        picture, content = Image.new("L", (_PICTURE_PX, _PICTURE_PX), "white"), io.BytesIO()
        middle = (_PICTURE_PX / 2, _PICTURE_PX / 2)
        ImageDraw.Draw(picture).text(middle, chr(int(codes[icon], 16)), "black", font, "mm")
        picture.save(content, "PNG")
        return content.getvalue()

    return _made(f"{icon}.png", draw)


def synthesised(text: str, language: str) -> Sound:
    def say() -> bytes:
        spoken = speak(text, "en-us" if language == "en" else language, _WORDS_PER_MINUTE)
        if spoken is None or not spoken.samples.any():
            raise InputError(
                f"{text!r} cannot be synthesised in the language {language!r}. Use a code of "
                "eSpeak NG's, such as nl, or give your own recordings."
            )
        level = np.abs(spoken.samples)
        first, last = np.flatnonzero(level > _AUDIBLE * level.max())[[0, -1]]
        samples = spoken.samples[first : last + 1]
        return _wav(samples * min(_LEVEL / samples.std(), 0.9 / level.max()), spoken.rate_hz)

    return recorded(_made(f"{_digest(f'{language} {text}'.encode())}.wav", say))


def recorded(file: Path) -> Sound:
    audio = read_audio(file)
    return Sound(file=file, duration_s=audio.duration_s)


def matched_noise(sound: Sound) -> Sound:
    """The sound's spectrum with random phases, under the sound's own envelope."""

    def scramble() -> bytes:
        audio = read_audio(sound.file)
        samples = audio.samples.mean(axis=1)
        width = np.hanning(round(2 * _ENVELOPE_S * audio.rate_hz))

        def envelope(values: NDArray[np.floating]) -> NDArray[np.float64]:
            return np.sqrt(np.convolve(values**2, width)[len(width) // 2 :][: len(values)] + 1e-20)

        spectrum = np.abs(np.fft.rfft(samples))
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(spectrum))
        noise = np.fft.irfft(spectrum * np.exp(1j * phases), len(samples))
        return _wav(noise * envelope(samples) / envelope(noise), audio.rate_hz)

    file = _made(f"{_digest(sound.file.read_bytes())}-noise.wav", scramble)
    return sound.model_copy(update={"file": file})


def _made(name: str, make: Callable[[], bytes]) -> Path:
    path = user_data() / "stimuli" / name
    if not path.is_file():
        replace_file(path, make())
    return path


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _wav(samples: NDArray[np.floating], rate_hz: float) -> bytes:
    content = io.BytesIO()
    soundfile.write(content, samples.clip(-1, 1), round(rate_hz), "PCM_16", format="WAV")
    return content.getvalue()
