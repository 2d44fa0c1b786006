"""The patient's screen as a picture, with no window and no PsychoPy."""

from PIL import Image

from devices.rig import Display
from runner.live.stage.tiles import Screen, ScrollingLine, Tile, message_tiles, still_tiles
from sessions.trials import Cue, ScrollingText

_SIZE_PX = (960, 540)
_UNMEASURED = Display()


def cue_picture(
    cue: Cue,
    size_px: tuple[int, int] = _SIZE_PX,
    display: Display = _UNMEASURED,
    at_s: float | None = None,
) -> Image.Image:
    """Scrolling text is shown `at_s` after its start, or else half way through."""
    screen = Screen.of(size_px, display)
    if not isinstance(cue, ScrollingText):
        return _pasted(still_tiles(cue, screen), size_px)
    line = ScrollingLine(cue, screen)
    words = [
        tile._replace(left=tile.left + right_px)
        for word, right_px in line.in_view(cue.duration_s / 2 if at_s is None else at_s)
        for tile in line.word_tiles(line.words[word])
    ]
    return _pasted(words + line.frame_tiles(), size_px)


def message_picture(text: str, size_px: tuple[int, int] = _SIZE_PX) -> Image.Image:
    return _pasted(message_tiles(text, Screen.of(size_px, _UNMEASURED)), size_px)


def _pasted(tiles: list[Tile], size_px: tuple[int, int]) -> Image.Image:
    picture = Image.new("RGB", size_px)
    for image, left, top in tiles:
        picture.paste(image, (round(left), round(top)), image if image.mode == "RGBA" else None)
    return picture
