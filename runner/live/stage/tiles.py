"""What each cue looks like, as images placed on a screen. The stage and the preview share it."""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple, Self, assert_never

import numpy as np
from PIL import Image, ImageDraw

from devices.rig import Display
from runner.live.stage.fonts import printable
from runner.live.stage.lettering import Lettering
from runner.live.stage.media import read_image
from sessions import trials

# For a rig that does not give them: a 24-inch screen at the foot of a bed table.
ASSUMED_WIDTH_CM = 53.0
ASSUMED_DISTANCE_CM = 100.0

_CUE_SHARES = (0.92, 0.82)
"""Of the screen's width and height. This leaves the photodiode's corner free."""
_MESSAGE_SHARES = (0.88, 0.8)
_MESSAGE_TEXT_SHARE_OF_WIDTH = 0.035
_FIXATION_DEG = 1.0
_PATCH_SHARE_OF_HEIGHT = 1 / 12
_SMALLEST_PATCH_PX = 32
_MEASURING_SIZE_PX = 100
_TICK_GREY = 110

StillCue = (
    trials.Text | trials.Fixation | trials.Blank | trials.Image | trials.Sound | trials.Feedback
)


class Tile(NamedTuple):
    """Its corner is in pixels from the screen's top left."""

    image: Image.Image
    left: float
    top: float


@dataclass(frozen=True)
class Screen:
    width_px: int
    height_px: int
    distance_px: float

    @classmethod
    def of(cls, size_px: tuple[int, int], display: Display) -> Self:
        px_per_cm = size_px[0] / (display.width_cm or ASSUMED_WIDTH_CM)
        return cls(*size_px, (display.distance_cm or ASSUMED_DISTANCE_CM) * px_per_cm)

    def px(self, angle_deg: float) -> float:
        return 2 * self.distance_px * math.tan(math.radians(min(angle_deg, 179.0)) / 2)

    def box_px(self, shares: tuple[float, float]) -> tuple[float, float]:
        return self.width_px * shares[0], self.height_px * shares[1]

    def centred(self, image: Image.Image) -> list[Tile]:
        """The black margin is left off, but for a pixel that keeps a moving edge smooth."""
        if (ink := image.getbbox()) is None:
            return []
        left, top, right, bottom = ink
        cropped = image.crop((left - 1, top - 1, right + 1, bottom + 1))
        left += (self.width_px - image.width) // 2
        top += (self.height_px - image.height) // 2
        return [Tile(cropped, left - 1, top - 1)]


def still_tiles(cue: StillCue, screen: Screen) -> list[Tile]:
    box_px = screen.box_px(_CUE_SHARES)
    match cue:
        case trials.Text():
            size_px = screen.px(cue.height_deg)
            return screen.centred(Lettering(cue.text).fitted(cue.text, size_px, box_px))
        case trials.Image():
            image = read_image(cue.file)
            height_px = min(screen.px(cue.height_deg), box_px[1])
            scale = min(height_px / image.height, box_px[0] / image.width)
            width, height = (max(1, round(side * scale)) for side in image.size)
            return screen.centred(image.resize((width, height), Image.Resampling.LANCZOS))
        case trials.Fixation() | trials.Sound():
            return screen.centred(_cross(min(screen.px(_FIXATION_DEG), box_px[1])))
        case trials.Feedback():
            return still_tiles(trials.feedback_text(cue, None), screen)
        case trials.Blank():
            return []
    assert_never(cue)


def message_tiles(text: str, screen: Screen) -> list[Tile]:
    size_px = screen.width_px * _MESSAGE_TEXT_SHARE_OF_WIDTH
    return screen.centred(Lettering(text).fitted(text, size_px, screen.box_px(_MESSAGE_SHARES)))


def patch_tile(height_px: int, lit: bool) -> Tile:
    """The photodiode's square, at the bottom left."""
    side = max(_SMALLEST_PATCH_PX, round(height_px * _PATCH_SHARE_OF_HEIGHT))
    return Tile(Image.new("L", (side, side), 255 * lit), 0, height_px - side)


class ScrollingLine:
    """Every character has a slot of one width, so a word's place follows from the text alone."""

    def __init__(self, cue: trials.ScrollingText, screen: Screen) -> None:
        self._screen = screen
        self._lettering = lettering = Lettering(cue.text, monospaced=True)
        self.words = [printable(word) for word in cue.words]
        slot_em = max(
            lettering.width_px(printable(word), _MEASURING_SIZE_PX) / _MEASURING_SIZE_PX / len(word)
            for word in set(cue.words)
        )
        slot_em = max(slot_em, 0.5)
        widest_px = screen.width_px / cue.visible_characters / slot_em
        self.size_px = max(1.0, min(screen.px(cue.height_deg), widest_px))
        self._slot_px = slot_em * self.size_px
        self.band_px = self._slot_px * cue.visible_characters
        self._px_per_s = self._slot_px * cue.characters_per_s
        self._entries_s, self._centres_s = cue.word_entries_s, cue.word_centres_s
        self._exits_s = [
            (end + cue.visible_characters) / cue.characters_per_s for _, end in cue.word_spans
        ]

    def word_tiles(self, word: str) -> list[Tile]:
        """At the centre."""
        return self._screen.centred(self._lettering.centred([word], self.size_px))

    def in_view(self, at_s: float) -> list[tuple[int, float]]:
        """Each word in view, and how many pixels it is right of the centre."""
        words = range(bisect.bisect(self._exits_s, at_s), bisect.bisect(self._entries_s, at_s))
        return [(word, (self._centres_s[word] - at_s) * self._px_per_s) for word in words]

    def frame_tiles(self) -> list[Tile]:
        """Drawn over the words: shades in which they appear and vanish, and ticks at the centre."""
        width, middle = self._screen.width_px, self._screen.height_px // 2
        em = math.ceil(self.size_px)
        margin_px = (width - self.band_px) / 2
        from_edge_px = np.arange(math.ceil(margin_px + self._slot_px))
        opacity = np.clip(1 - (from_edge_px - margin_px) / self._slot_px, 0, 1)
        shade = Image.new("RGBA", (len(opacity), 2 * em))
        shade.putalpha(Image.fromarray(np.tile((255 * opacity).astype(np.uint8), (2 * em, 1))))
        mirrored = shade.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
        tick = Image.new("L", (2 * math.ceil(em / 40), math.ceil(em / 2)), _TICK_GREY)
        return [
            Tile(shade, 0, middle - em),
            Tile(mirrored, width - shade.width, middle - em),
            Tile(tick, (width - tick.width) // 2, middle - em - tick.height),
            Tile(tick, (width - tick.width) // 2, middle + em),
        ]


def _cross(size_px: float) -> Image.Image:
    half, arm = math.ceil(size_px / 2), math.ceil(size_px / 20)
    image = Image.new("L", (2 * half, 2 * half))
    pen = ImageDraw.Draw(image)
    pen.rectangle((0, half - arm, 2 * half, half + arm - 1), fill=255)
    pen.rectangle((half - arm, 0, half + arm - 1, 2 * half), fill=255)
    return image
