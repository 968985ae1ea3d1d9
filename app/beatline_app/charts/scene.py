"""One frame's drawing, collected in pixels so that it can go to OpenGL in three calls."""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.util.arrays import Floats
from beatline_app.charts.atlas import Atlas, Sprite
from beatline_app.charts.columns import Columns, column_ranges
from beatline_app.charts.geometry import Axes, Box
from beatline_app.charts.shapes import Shape

COLUMNS_PER_PIXEL = 2
"""Two columns to a device pixel smooth the steep parts of a line."""
Rgba = tuple[float, float, float, float]


@lru_cache(maxsize=256)
def rgba(colour: str, opacity: float = 1.0) -> Rgba:
    return int(colour[1:3], 16) / 255, int(colour[3:5], 16) / 255, int(colour[5:7], 16) / 255, opacity


class Quads:
    """Rectangles in drawing order, each a row of corners in device pixels, texture corners and colour."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas, self._ratio = atlas, atlas.ratio
        self._blocks: list[Floats] = []
        self._singles: list[float] = []

    def rows(self) -> Floats:
        self._flush()
        return np.concatenate(self._blocks) if self._blocks else np.empty((0, 12))

    def _flush(self) -> None:
        if self._singles:
            self._blocks.append(np.array(self._singles).reshape(-1, 12))
            self._singles = []

    def fill(self, left: float, top: float, right: float, bottom: float, colour: Rgba) -> None:
        ratio = self._ratio
        x, y, past_x, past_y = (
            round(left * ratio),
            round(top * ratio),
            round(right * ratio),
            round(bottom * ratio),
        )
        self._singles += (x, y, past_x if past_x > x else x + 1, past_y if past_y > y else y + 1)
        self._singles += self._atlas.solid + colour

    def outline(self, box: Box, colour: Rgba) -> None:
        left, top, right, bottom = box
        self.fill(left, top, right, top + 1, colour)
        self.fill(left, bottom - 1, right, bottom, colour)
        self.fill(left, top, left + 1, bottom, colour)
        self.fill(right - 1, top, right, bottom, colour)

    def bands(self, edges_x: Floats, top: float, bottom: float, colour: Rgba) -> None:
        """Many rectangles of one height, from rows of left and right."""
        if len(edges_x):
            block = self._block(len(edges_x), self._atlas.solid, colour)
            block[:, 0:3:2] = np.rint(edges_x * self._ratio)
            block[:, 1:4:2] = round(top * self._ratio), round(bottom * self._ratio)

    def markers(self, x: Floats, y: Floats, shape: Shape, colour: Rgba) -> None:
        if len(x):
            sprite = self._atlas.shape(shape)
            block = self._block(len(x), sprite.corners, colour)
            block[:, 0] = np.rint(x * self._ratio - sprite.width / 2)
            block[:, 1] = np.rint(y * self._ratio - sprite.height / 2)
            block[:, 2:4] = block[:, :2] + (sprite.width, sprite.height)

    def _block(self, count: int, corners: tuple[float, ...], colour: Rgba) -> Floats:
        self._flush()
        block = np.empty((count, 12))
        block[:, 4:] = corners + colour
        self._blocks.append(block)
        return block

    def marker(self, x: float, y: float, shape: Shape, colour: Rgba) -> None:
        sprite = self._atlas.shape(shape)
        self._sprite(sprite, x * self._ratio - sprite.width / 2, y, sprite.width, colour)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        colour: Rgba,
        align: Literal["left", "centre", "right"] = "left",
        *,
        bold: bool = False,
        limit_x: float = 1e9,
    ) -> float:
        """Write with `y` at half the line's height, cut off at `limit_x`. Returns where the text ends."""
        sprite = self._atlas.text(text, bold)
        left = x * self._ratio - (0 if align == "left" else sprite.width / (2 if align == "centre" else 1))
        self._sprite(sprite, left, y, min(sprite.width, int(limit_x * self._ratio - left)), colour)
        return (left + sprite.width) / self._ratio

    def text_width(self, text: str) -> float:
        return self._atlas.text(text).width / self._ratio

    def _sprite(self, sprite: Sprite, left: float, y: float, width: int, colour: Rgba) -> None:
        if width > 0:
            x, top = round(left), round(y * self._ratio - sprite.height / 2)
            u0, v0, u1, v1 = sprite.corners
            self._singles += (x, top, x + width, top + sprite.height, u0, v0)
            self._singles += (u0 + (u1 - u0) * width / sprite.width, v1, *colour)


class Trace(NamedTuple):
    """`tops` and `bottoms` are logical pixels, for each column of the box."""

    box: Box
    tops: Floats
    bottoms: Floats
    colour: Rgba
    half_width: float
    dotted: bool


class Scene:
    """`under` is drawn first, then the pictures, the traces, and `over`."""

    def __init__(self, atlas: Atlas) -> None:
        self.ratio = atlas.ratio
        self.under, self.over = Quads(atlas), Quads(atlas)
        self.traces: list[Trace] = []
        self.pictures: list[tuple[NDArray[np.uint8], Box, Box]] = []
        """Pixels, where the whole of them would lie, and the box that they are cut to."""

    def columns(self, axes: Axes, times_s: Floats, lows: Floats, highs: Floats) -> Columns:
        """The line through these points, as its range of values in each column of the box."""
        count = round(axes.box.width * self.ratio) * COLUMNS_PER_PIXEL
        start_s, end_s = axes.view
        return column_ranges((times_s - start_s) * (count / (end_s - start_s)), lows, highs, count)

    def trace(
        self, axes: Axes, columns: Columns, colour: Rgba, width: float = 1.2, dotted: bool = False
    ) -> None:
        self.traces.append(Trace(axes.box, axes.y(columns[1]), axes.y(columns[0]), colour, width / 2, dotted))
