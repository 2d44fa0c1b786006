"""Sets text in white on black. Sizes are those of the font's em, in pixels."""

import itertools
import math
import re
from functools import lru_cache
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont, features

from runner.live.stage.fonts import choose_fonts, printable, runs_right_to_left

_LINE_PITCH_EM = 1.4
_BASELINE_BELOW_MIDDLE_EM = 0.36
_SHRINK = 0.93
_SHRINK_TO_KEEP_LINES = 0.7
# Each letter stays itself: "fi" is not joined into one shape.
_FEATURES = ["-liga"] if features.check_feature("raqm") else None
_WIDE = "\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef"
# Japanese and Chinese break between any two characters, but not before a closing mark.
_UNBROKEN = re.compile(rf"(?:[「『（]*[{_WIDE}]|[^ {_WIDE}]{{1,40}})[。、，」』）！？ー]* *")


@lru_cache(maxsize=64)
def _face(font: Path, size_px: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font, size_px)


class Lettering:
    """Sets any part of one text, always in the fonts chosen for the whole."""

    def __init__(self, text: str, monospaced: bool = False) -> None:
        self._fonts = choose_fonts(text, monospaced)

    def width_px(self, line: str, size_px: float) -> float:
        return sum(
            _face(font, size_px).getlength(run, features=_FEATURES)
            for font, run in self._runs(line)
        )

    def fitted(self, text: str, size_px: float, box_px: tuple[float, float]) -> Image.Image:
        """Wrapped, and made smaller until it fits the box."""
        paragraphs = printable(text).strip().split("\n")
        size_px = max(1.0, min(size_px, box_px[1] / _LINE_PITCH_EM))
        # The author's own line breaks read better than ours, and are worth smaller letters.
        widest_px = max(self.width_px(paragraph, size_px) for paragraph in paragraphs)
        if box_px[0] < widest_px < box_px[0] / _SHRINK_TO_KEEP_LINES:
            size_px *= 0.97 * box_px[0] / widest_px
        while True:
            lines = [line for p in paragraphs for line in self._evened(p, size_px, box_px[0])]
            too_tall = len(lines) * _LINE_PITCH_EM * size_px > box_px[1] + 1
            too_wide = any(self.width_px(line, size_px) > box_px[0] for line in lines)
            if not (too_tall or too_wide) or size_px * _SHRINK < 1:
                return self.centred(lines, size_px)
            size_px *= _SHRINK

    def centred(self, lines: list[str], size_px: float) -> Image.Image:
        """The middle of the image is the middle of the lines, whatever their letters reach to."""
        widths_px = [self.width_px(line, size_px) for line in lines]
        pitch_px = _LINE_PITCH_EM * size_px
        half_px = math.ceil((max(widths_px) + size_px) / 2)
        half_height_px = math.ceil((len(lines) * pitch_px + size_px) / 2)
        image = Image.new("L", (2 * half_px, 2 * half_height_px))
        pen = ImageDraw.Draw(image)
        for row, (line, width_px) in enumerate(zip(lines, widths_px, strict=True)):
            x = half_px - width_px / 2
            y = half_height_px + (row - (len(lines) - 1) / 2) * pitch_px
            y = round(y + _BASELINE_BELOW_MIDDLE_EM * size_px)
            for font, run in self._runs(line):
                face = _face(font, size_px)
                pen.text((x, y), run, fill=255, font=face, anchor="ls", features=_FEATURES)
                x += face.getlength(run, features=_FEATURES)
        return image

    def _evened(self, paragraph: str, size_px: float, width_px: float) -> list[str]:
        """As few lines as fit, of about equal length, so that no word is left alone on the last."""
        lines = self._wrapped(paragraph, size_px, width_px)
        while len(lines) > 1 and width_px > size_px:
            width_px *= _SHRINK
            narrower = self._wrapped(paragraph, size_px, width_px)
            if len(narrower) > len(lines):
                break
            lines = narrower
        return lines

    def _wrapped(self, paragraph: str, size_px: float, width_px: float) -> list[str]:
        lines = [""]
        for part in _UNBROKEN.findall(paragraph):
            if lines[-1] and self.width_px((lines[-1] + part).rstrip(), size_px) > width_px:
                lines.append("")
            lines[-1] += part
        return [line.rstrip() for line in lines]

    def _runs(self, line: str) -> list[tuple[Path, str]]:
        """From left to right. A space is set in the font of what comes before it."""
        fonts = [self._fonts[character] for character in line if character != " "][:1]
        if not fonts:
            return []
        for character in line:
            fonts.append(self._fonts.get(character, fonts[-1]))
        grouped = itertools.groupby(zip(fonts[1:], line, strict=True), lambda pair: pair[0])
        runs = [(font, "".join(character for _, character in pairs)) for font, pairs in grouped]
        return runs[::-1] if runs_right_to_left(line) else runs
