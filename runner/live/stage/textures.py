"""Tiles on the graphics card. Drawing one costs the same whatever it shows."""

import contextlib
from collections.abc import Iterable, Iterator

import pyglet
from PIL import Image
from pyglet import gl

from runner.live.stage.tiles import Tile

_WIDEST_PX = 2048


@contextlib.contextmanager
def drawing_textures(size_px: tuple[int, int]) -> Iterator[None]:
    """Sets OpenGL up for `Textures.draw`, in pixels from the top left, and then restores it."""
    gl.glPushAttrib(gl.GL_ENABLE_BIT)
    gl.glPushClientAttrib(gl.GL_CLIENT_VERTEX_ARRAY_BIT)
    gl.glPushMatrix()
    gl.glLoadIdentity()
    gl.glOrtho(0, *size_px, 0, -1, 1)
    gl.glUseProgram(0)
    gl.glEnable(gl.GL_TEXTURE_2D)
    gl.glColor4f(1, 1, 1, 1)
    yield
    gl.glPopMatrix()
    gl.glPopClientAttrib()
    gl.glPopAttrib()


class Textures:
    """Needs an open window."""

    def __init__(self, tiles: Iterable[Tile]) -> None:
        self._quads = [
            _Quad(image.crop((x, 0, min(x + _WIDEST_PX, image.width), image.height)), left + x, top)
            for image, left, top in tiles
            for x in range(0, image.width, _WIDEST_PX)
        ]

    def draw(self) -> None:
        for quad in self._quads:
            gl.glBindTexture(gl.GL_TEXTURE_2D, quad.texture.id)
            gl.glInterleavedArrays(gl.GL_T2F_V3F, 0, quad.corners)
            gl.glDrawArrays(gl.GL_QUADS, 0, 4)

    def draw_shifted(self, right_px: float) -> None:
        gl.glTranslatef(right_px, 0, 0)
        self.draw()
        gl.glTranslatef(-right_px, 0, 0)


class _Quad:
    def __init__(self, image: Image.Image, left: float, top: float) -> None:
        # pyglet takes the first row for the bottom one, and our y runs downwards.
        self.texture = pyglet.image.ImageData(
            *image.size, image.mode, image.tobytes()
        ).get_texture()
        gl.glBindTexture(gl.GL_TEXTURE_2D, self.texture.id)
        for axis in (gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T):
            # Or the far edge would bleed into the near one, between whole pixels.
            gl.glTexParameteri(gl.GL_TEXTURE_2D, axis, gl.GL_CLAMP_TO_EDGE)
        right, bottom = left + image.width, top + image.height
        places = (left, top), (right, top), (right, bottom), (left, bottom)
        values: list[float] = []
        for corner, place in enumerate(places):
            values += [*self.texture.tex_coords[3 * corner : 3 * corner + 2], *place, 0]
        self.corners = (gl.GLfloat * len(values))(*values)
