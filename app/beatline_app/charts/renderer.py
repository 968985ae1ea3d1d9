"""Puts a scene on the screen."""

import numpy as np
from numpy.typing import NDArray
from vispy import gloo

from beatline.util.arrays import Floats
from beatline_app.charts.atlas import Atlas
from beatline_app.charts.geometry import Box
from beatline_app.charts.scene import COLUMNS_PER_PIXEL, Rgba, Scene, Trace

_VERTEX = """
uniform vec2 size;
attribute vec4 place;
attribute vec4 colour;
varying vec2 at;
varying float row;
varying vec4 tint;
void main() {
    gl_Position = vec4(2.0 * place.x / size.x - 1.0, 1.0 - 2.0 * place.y / size.y, 0.0, 1.0);
    at = place.zw;
    row = place.y;
    tint = colour;
}
"""
_SPRITE = """
uniform sampler2D pixels;
varying vec2 at;
varying vec4 tint;
void main() { gl_FragColor = tint * texture2D(pixels, at); }
"""
# A texel holds the tops and then the bottoms of a pixel's two columns, in eighths of a pixel.
_TRACE = """
uniform sampler2D pixels;
varying vec2 at;
varying float row;
varying vec4 tint;
void main() {
    vec4 ends = texture2D(pixels, at) * (65535.0 / 8.0) - row;
    vec2 covered = max(min(ends.zw, 0.5) - max(ends.xy, -0.5), 0.0);
    float lit = tint.a > 0.0 ? 1.0 : step(0.5, fract(gl_FragCoord.x * 0.12 + row * 0.17));
    gl_FragColor = vec4(tint.rgb, abs(tint.a) * lit * 0.5 * (covered.x + covered.y));
}
"""
STEPS_PER_PIXEL = 8
STRIP_PX = 64
"""A trace is filled in strips that each hug it, so that the empty part of a chart costs nothing."""
ROWS_AT_ONCE = 64
_VERTICES = np.dtype([("place", np.float32, 4), ("colour", np.float32, 4)])
_CORNERS = [(0, 1), (2, 1), (0, 3), (2, 1), (2, 3), (0, 3)]
_FROM_ROW = np.array([[x, y, x + 4, y + 4, 8, 9, 10, 11] for x, y in _CORNERS]).ravel()


class _Batch:
    def __init__(self, fragment_shader: str) -> None:
        self.program = gloo.Program(_VERTEX, fragment_shader)
        self._buffer = gloo.VertexBuffer(np.zeros(6, _VERTICES))
        self._size: tuple[int, int] | None = None
        self._texture: gloo.Texture2D | None = None

    def draw(self, rows: Floats, texture: gloo.Texture2D, size: tuple[int, int]) -> None:
        if not len(rows):
            return
        # Binding a buffer of another length costs more than drawing a few rectangles of no size.
        padded = np.zeros((len(rows) + -len(rows) % ROWS_AT_ONCE, rows.shape[1]), np.float32)
        padded[: len(rows)] = rows
        vertices = padded.take(_FROM_ROW, axis=1).view(_VERTICES).ravel()
        if len(vertices) == self._buffer.size:
            self._buffer.set_subdata(vertices)
        else:
            self._buffer.set_data(vertices)
            self.program.bind(self._buffer)
        if (size, texture) != (self._size, self._texture):
            self.program["size"], self.program["pixels"] = self._size, self._texture = size, texture
        self.program.draw("triangles")


class Renderer:
    def __init__(self) -> None:
        self._under, self._over, self._picture = _Batch(_SPRITE), _Batch(_SPRITE), _Batch(_SPRITE)
        self._traces = _Batch(_TRACE)
        self._columns = gloo.Texture2D(
            np.zeros((2, 2, 4), np.uint16), internalformat="rgba16", interpolation="nearest"
        )
        self._pixels = gloo.Texture2D(np.zeros((2, 2, 4), np.uint8), interpolation="nearest")

    def draw(self, scene: Scene, atlas: Atlas, size: tuple[int, int], paper: Rgba) -> None:
        gloo.set_viewport(0, 0, *size)
        gloo.set_state(
            blend=True, depth_test=False, blend_func=("src_alpha", "one_minus_src_alpha", "zero", "one")
        )
        gloo.clear(paper, depth=False, stencil=False)
        self._under.draw(scene.under.rows(), atlas.texture, size)
        for pixels, whole, cut in scene.pictures:
            self._pixels.set_data(pixels)
            self._picture.draw(_picture_row(whole, cut, scene.ratio), self._pixels, size)
        if scene.traces:
            rows, texels = _pack(scene.traces, scene.ratio)
            self._columns.set_data(texels)
            self._traces.draw(rows, self._columns, size)
        self._over.draw(scene.over.rows(), atlas.texture, size)


def _picture_row(whole: Box, cut: Box, ratio: float) -> Floats:
    corners = np.clip(np.reshape(whole, (2, 2)), cut[:2], cut[2:])
    in_texture = (corners - whole[:2]) / (whole.width, whole.height)
    return np.array([[*(corners.ravel() * ratio), *in_texture.ravel(), 1, 1, 1, 1]])


def _pack(traces: list[Trace], ratio: float) -> tuple[Floats, NDArray[np.uint16]]:
    """The strips that cover the traces, and the texture of their columns. All boxes are equally wide."""
    count, used = len(traces), len(traces[0].tops)
    strips = -(-used // (STRIP_PX * COLUMNS_PER_PIXEL))
    # Bottoms are negated, so that one minimum widens both ends.
    ends = np.full((2, count, strips * STRIP_PX * COLUMNS_PER_PIXEL), np.nan, np.float32)
    for number, trace in enumerate(traces):
        ends[0, number, :used], ends[1, number, :used] = trace.tops, trace.bottoms
    ends[1] *= -1
    for _ in range(round(ratio * COLUMNS_PER_PIXEL) - 1):
        ends[..., 1:used] = np.fmin(ends[..., 1:used], ends[..., : used - 1])
    ends -= np.array([trace.half_width for trace in traces], np.float32)[:, None]
    ends *= ratio
    boxes = np.rint(np.array([trace.box for trace in traces]) * ratio).astype(np.float32)
    top, bottom = boxes[:, 1:2], boxes[:, 3:4]
    # An absent column becomes one whose top lies below its bottom.
    tops, bottoms = np.fmin(np.maximum(ends[0], top), bottom), np.fmax(np.minimum(-ends[1], bottom), top)
    width = strips * STRIP_PX
    # Each pair of columns is moved as one 32-bit number.
    pairs = [(values * STEPS_PER_PIXEL).astype(np.uint16).view(np.uint32) for values in (tops, bottoms)]
    texels = np.stack(pairs, axis=-1).view(np.uint16)
    rows = np.empty((count, strips, 12))
    edges = np.arange(strips + 1) * STRIP_PX
    starts = edges[:-1] * COLUMNS_PER_PIXEL
    rows[..., 0], rows[..., 2] = boxes[:, :1] + edges[:-1], boxes[:, :1] + edges[1:]
    rows[..., 1] = np.floor(np.minimum.reduceat(tops, starts, axis=1))
    rows[..., 3] = np.ceil(np.maximum.reduceat(bottoms, starts, axis=1))
    rows[..., 4], rows[..., 6] = edges[:-1] / width, edges[1:] / width
    rows[..., 5] = rows[..., 7] = (np.arange(count)[:, None] + 0.5) / count
    # A negative opacity asks for dots.
    rows[..., 8:] = np.array([(*t.colour[:3], -t.colour[3] if t.dotted else t.colour[3]) for t in traces])[
        :, None
    ]
    return rows[rows[..., 3] > rows[..., 1]], texels
