"""Turns cues and messages into things that the window can draw."""

import math
from pathlib import Path
from typing import Any, assert_never

import matplotlib
import pyglet
from psychopy import visual

from runner.stage.window import Drawable, Window
from sessions.errors import InputError
from sessions.trials import Blank, Block, Cue, Fixation, Text

# For a rig that does not give them: a 24-inch screen at the foot of a bed table.
ASSUMED_WIDTH_CM = 53.0
ASSUMED_DISTANCE_CM = 100.0

_FONT = "DejaVu Sans"
_FONT_FILE = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"
_SMALLEST_TEXT_PX = 8
_FIXATION_DEG = 1.0
_MESSAGE_SHARE_OF_HEIGHT = 0.06
_MESSAGE_SHARE_OF_SCREEN = 0.8


class Stimuli:
    def __init__(self, window: Window, width_cm: float | None, distance_cm: float | None) -> None:
        self._window = window
        px_per_cm = window.size_px[0] / (width_cm or ASSUMED_WIDTH_CM)
        self._distance_px = (distance_cm or ASSUMED_DISTANCE_CM) * px_per_cm
        pyglet.font.add_file(str(_FONT_FILE))

    def for_block(self, block: Block) -> list[list[Drawable | None]]:
        """A picture for each cue of each trial. Cues that look the same share one."""
        built: dict[str, Drawable | None] = {}

        def picture(cue: Cue) -> Drawable | None:
            look = cue.model_dump_json(exclude={"duration_s"})
            if look not in built:
                built[look] = new = self._build(cue)
                if new:
                    self._window.rehearse(new)
            return built[look]

        return [[picture(cue) for cue in trial.cues] for trial in block.trials]

    def message(self, text: str) -> Drawable | None:
        """Wrapped and centred, and made smaller until it fits."""
        if not text.strip():
            return None
        height_px = self._window.size_px[1] * _MESSAGE_SHARE_OF_HEIGHT
        while True:
            message: Drawable = self._text(text, height_px, _MESSAGE_SHARE_OF_SCREEN)
            if self._fits(message, _MESSAGE_SHARE_OF_SCREEN) or height_px <= _SMALLEST_TEXT_PX:
                return message
            height_px *= 0.8

    def _build(self, cue: Cue) -> Drawable | None:
        match cue:
            case Text():
                return self._text_cue(cue)
            case Fixation():
                return self._cross()
            case Blank():
                return None
        assert_never(cue)

    def _text_cue(self, cue: Text) -> Drawable:
        height_px = self._px(min(cue.height_deg, 179.0))
        if height_px <= self._window.size_px[1]:
            text: Drawable = self._text(cue.text, height_px, 1.0)
            if self._fits(text, 1.0):
                return text
        raise InputError(
            f"The cue {cue.text!r} does not fit on the screen at {cue.height_deg:g} degrees high. "
            "Make it smaller, or move the screen closer and correct display.distance_cm and "
            "display.width_cm in the rig file."
        )

    def _cross(self) -> Drawable:
        size_px = self._px(_FIXATION_DEG)
        cross: Drawable = visual.ShapeStim(
            self._window.psychopy,
            vertices="cross",
            size=(size_px, size_px),
            fillColor="white",
            lineColor=None,
        )
        return cross

    def _text(self, text: str, height_px: float, share_of_width: float) -> Any:
        return visual.TextStim(
            self._window.psychopy,
            text=text,
            font=_FONT,
            color="white",
            height=max(_SMALLEST_TEXT_PX, height_px),
            wrapWidth=int(self._window.size_px[0] * share_of_width),
        )

    def _fits(self, text: Any, share_of_screen: float) -> bool:
        sides = zip(text.boundingBox, self._window.size_px, strict=True)
        return all(used <= whole * share_of_screen for used, whole in sides)

    def _px(self, angle_deg: float) -> float:
        return 2 * self._distance_px * math.tan(math.radians(angle_deg) / 2)
