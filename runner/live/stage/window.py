"""The PsychoPy window, with its photodiode patch and its keys."""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import Protocol

import pyglet
from psychopy import visual

from runner.live.screen import DEFAULT_SIZE_PX, in_hidden_window, in_small_window, on_virtual_screen
from runner.live.stage.frame_clock import PACED_REFRESH_HZ, measure_refresh_hz
from runner.live.stage.textures import Textures, drawing_textures
from runner.live.stage.tiles import patch_tile
from sessions.clock import HostClock
from sessions.errors import InputError

_NAMED_KEYS = ("escape", "space", "up", "down")


class Drawable(Protocol):
    def draw(self) -> None: ...


class Window:
    def __init__(self, screen: int, clock: HostClock, on_key: Callable[[str], None]) -> None:
        self._clock = clock
        self._on_key = on_key
        virtual = on_virtual_screen()
        if not virtual:
            _require_screen(screen)
        screens = pyglet.canvas.get_display().get_screens()
        self._covers_operator = not virtual and screen == 0 and len(screens) == 1
        place: dict[str, object] = {"fullscr": True, "allowGUI": False}
        if in_hidden_window():
            place = {"size": DEFAULT_SIZE_PX, "fullscr": False, "waitBlanking": False}
        elif in_small_window() and not virtual:
            place = _top_right_corner(screens[0].width)
        self.psychopy = visual.Window(
            **place,
            screen=0 if virtual else screen,
            color="black",
            units="pix",
            title="speechrig",
            checkTiming=False,
            autoLog=False,
            gammaErrorPolicy="ignore",
        )
        if in_hidden_window():
            self.psychopy.winHandle.set_visible(False)
        self.psychopy.winHandle.on_key_press = self._key_pressed
        self.psychopy.winHandle.on_close = lambda: on_key("escape")
        width, height = self.psychopy.size
        self.size_px = (int(width), int(height))
        self._patch = {lit: Textures([patch_tile(int(height), lit)]) for lit in (True, False)}

        measured_hz = None if virtual else measure_refresh_hz(self._timed_flip, time.sleep)
        self.vsync = measured_hz is not None
        self.refresh_hz = measured_hz or PACED_REFRESH_HZ
        self.rehearse(self._patch[True])

    def draw(self, picture: Drawable | None, patch_lit: bool = False) -> None:
        """Prepare the next frame."""
        with drawing_textures(self.size_px):
            if picture:
                picture.draw()
            self._patch[patch_lit].draw()

    def flip(self, on_flip: Callable[[], None] | None = None) -> None:
        if on_flip:
            self.psychopy.callOnFlip(on_flip)
        self.psychopy.flip()

    def rehearse(self, picture: Drawable) -> None:
        """Draw unseen, since the first drawing of anything is slow."""
        self.draw(picture)
        pyglet.gl.glFinish()
        self.psychopy.clearBuffer()

    def poll_keys(self) -> None:
        """A flip does this too."""
        self.psychopy.winHandle.dispatch_events()

    def step_aside(self, is_aside: bool) -> None:
        """On the only screen, leave it to the operator, or take it back with the keyboard."""
        if self._covers_operator:
            self.psychopy.winHandle.set_visible(not is_aside)
            if not is_aside:
                self.psychopy.winHandle.activate()

    def close(self) -> None:
        self.psychopy.close()

    def _timed_flip(self) -> float:
        self.flip()
        return self._clock.now()

    def _key_pressed(self, symbol: int, _modifiers: int) -> None:
        key = pyglet.window.key.symbol_string(symbol).lower()
        if key in _NAMED_KEYS or (len(key) == 1 and key.isalpha()):
            self._on_key(key)


def _top_right_corner(screen_width_px: int) -> dict[str, object]:
    width_px, margin_px = screen_width_px // 3, screen_width_px // 30
    return {
        "size": (width_px, width_px * 3 // 4),
        "pos": (screen_width_px - width_px - margin_px, margin_px),
        "fullscr": False,
        "allowGUI": True,
    }


def _require_screen(screen: int) -> None:
    """PsychoPy would fall back on the first screen, which is the operator's."""
    count = len(pyglet.canvas.get_display().get_screens())
    if screen < count:
        return
    if sys.platform == "linux":  # where a monitor can also be an X screen of its own
        with contextlib.suppress(pyglet.canvas.xlib.NoSuchDisplayException):
            pyglet.canvas.Display(x_screen=screen)
            return
    raise InputError(
        f"The rig file has display.screen = {screen}, but this computer's screens are numbered "
        f"0 to {count - 1}. Connect the patient's screen and extend the desktop onto it, "
        "or change the number."
    )
