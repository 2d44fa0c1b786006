"""Tiles on the graphics card. Drawing one costs the same whatever it shows."""

from collections.abc import Iterable

import pyglet
from PIL import Image

from runner.stage.tiles import Tile

_WIDEST_PX = 2048


class Textures:
    """Needs an open window, and is drawn by `Window.draw`."""

    def __init__(self, tiles: Iterable[Tile]) -> None:
        self._placed = []
        for image, left, top in tiles:
            # OpenGL counts rows from the bottom.
            flipped = image.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
            for x in range(0, image.width, _WIDEST_PX):
                piece = flipped.crop((x, 0, min(x + _WIDEST_PX, image.width), image.height))
                texture = pyglet.image.ImageData(*piece.size, piece.mode, piece.tobytes())
                self._placed.append(
                    (_clamped(texture.get_texture()), left + x, -top - piece.height)
                )

    def draw(self, right_px: float = 0.0) -> None:
        for texture, left, bottom in self._placed:
            texture.blit(left + right_px, bottom)


def _clamped(texture: "pyglet.image.Texture") -> "pyglet.image.Texture":
    """Or the far edge would bleed into the near one, between whole pixels."""
    gl = pyglet.gl
    gl.glBindTexture(texture.target, texture.id)
    for axis in (gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T):
        gl.glTexParameteri(texture.target, axis, gl.GL_CLAMP_TO_EDGE)
    return texture
