"""Turns cues and messages into things that the window can draw."""

from collections.abc import Callable, Hashable

from devices.rig import Display
from runner.live.stage.textures import Textures
from runner.live.stage.tiles import Screen, ScrollingLine, Tile, message_tiles, still_tiles
from runner.live.stage.window import Drawable, Window
from sessions.trials import Block, Cue, Feedback, ScrollingText, feedback_text


class ScrollingPicture:
    """Draws only the words that are in view `at_s` after the cue's start."""

    def __init__(self, line: ScrollingLine, words: list[Textures], frame: Textures) -> None:
        self._line, self._words, self._frame = line, words, frame
        self.at_s = 0.0

    def draw(self) -> None:
        for word, right_px in self._line.in_view(self.at_s):
            self._words[word].draw_shifted(right_px)
        self._frame.draw()


class Stimuli:
    def __init__(self, window: Window, display: Display) -> None:
        self._window = window
        self._screen = Screen.of(window.size_px, display)
        self._built: dict[Hashable, Textures] = {}

    def for_block(self, block: Block) -> list[list[Drawable]]:
        """A picture for each cue of each trial. Cues and words that look the same share one."""
        self._built = {}
        return [[self._picture(cue) for cue in trial.cues] for trial in block.trials]

    def for_feedback(
        self, block: Block, texts: dict[str, str]
    ) -> dict[Feedback, dict[str, Drawable]]:
        """Every label's picture is built beforehand, as a frame leaves no time for it."""
        cues = {cue for trial in block.trials for cue in trial.cues if isinstance(cue, Feedback)}
        return {
            cue: {label: self._picture(feedback_text(cue, text)) for label, text in texts.items()}
            for cue in cues
        }

    def message(self, text: str) -> Drawable:
        return Textures(message_tiles(text, self._screen))

    def _picture(self, cue: Cue) -> Drawable:
        if not isinstance(cue, ScrollingText):
            look = cue.model_dump_json(exclude={"duration_s"})
            return self._shared(look, lambda: still_tiles(cue, self._screen))
        line = ScrollingLine(cue, self._screen)

        def word_textures(word: str) -> Textures:
            return self._shared((word, line.size_px), lambda: line.word_tiles(word))

        frame = self._shared((line.size_px, line.band_px), line.frame_tiles)
        return ScrollingPicture(line, [word_textures(word) for word in line.words], frame)

    def _shared(self, look: Hashable, tiles: Callable[[], list[Tile]]) -> Textures:
        if look not in self._built:
            self._built[look] = Textures(tiles())
            self._window.rehearse(self._built[look])
        return self._built[look]
