"""Labels and marker shapes, drawn once by Qt into one texture."""

from typing import NamedTuple

import numpy as np
from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter
from vispy import gloo

from beatline_app.charts.shapes import SHAPE_PX, Shape, paint_shape

LONGEST_TEXT_PX = 900


class Sprite(NamedTuple):
    """Its size in device pixels, and its corners in the texture."""

    width: int
    height: int
    corners: tuple[float, float, float, float]


class Atlas:
    def __init__(self, font: QFont, ratio: float) -> None:
        self.font, self.ratio = font, ratio
        self._bold = QFont(font)
        self._bold.setBold(True)
        self._side = 1024 if ratio <= 1 else 2048 if ratio <= 2 else 4096
        self.texture = gloo.Texture2D(
            np.zeros((self._side, self._side, 4), np.uint8), interpolation="nearest"
        )
        self._clear()

    def _clear(self) -> None:
        self._sprites: dict[tuple[str, bool], Sprite] = {}
        self._x = self._y = self._shelf = 0
        left, top, right, bottom = self._place(self._image(4, 4, "white")).corners
        self.solid = ((left + right) / 2, (top + bottom) / 2) * 2

    def begin_frame(self) -> None:
        """Labels scroll past without end, so the texture starts afresh while a whole frame's still fit."""
        if self._y > self._side * 0.6:
            self._clear()

    def text(self, text: str, bold: bool = False) -> Sprite:
        if (text, bold) not in self._sprites:
            font = self._bold if bold else self.font
            metrics = QFontMetricsF(font)
            shown = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, LONGEST_TEXT_PX)
            image = self._image(metrics.horizontalAdvance(shown) + 1, metrics.height())
            painter = QPainter(image)
            painter.setFont(font)
            painter.setPen(QColor("white"))
            painter.drawText(QPointF(0, metrics.ascent()), shown)
            painter.end()
            self._sprites[text, bold] = self._place(image)
        return self._sprites[text, bold]

    def shape(self, shape: Shape) -> Sprite:
        key = (f"\0{shape.name}", False)
        if key not in self._sprites:
            image = self._image(SHAPE_PX, SHAPE_PX)
            painter = QPainter(image)
            painter.translate(image.width() / self.ratio / 2, image.height() / self.ratio / 2)
            paint_shape(painter, shape, QColor("white"))
            painter.end()
            self._sprites[key] = self._place(image)
        return self._sprites[key]

    def _image(self, width: float, height: float, fill: str = "transparent") -> QImage:
        size = int(width * self.ratio + 1), int(height * self.ratio + 1)
        image = QImage(*size, QImage.Format_RGBA8888_Premultiplied)
        image.setDevicePixelRatio(self.ratio)
        image.fill(QColor(fill))
        return image

    def _place(self, image: QImage) -> Sprite:
        width, height = image.width(), image.height()
        if self._x + width > self._side:
            self._x, self._y, self._shelf = 0, self._y + self._shelf + 1, 0
        if self._y + height > self._side or width > self._side:
            return Sprite(0, 0, (0, 0, 0, 0))
        bits = image.constBits()
        assert bits is not None
        pixels = np.frombuffer(bits.asstring(width * height * 4), np.uint8).reshape(height, width, 4).copy()
        pixels[..., :3] = 255
        x, y, side = self._x, self._y, self._side
        self.texture.set_data(pixels, offset=(y, x))
        self._x, self._shelf = x + width + 1, max(self._shelf, height)
        return Sprite(width, height, (x / side, y / side, (x + width) / side, (y + height) / side))
