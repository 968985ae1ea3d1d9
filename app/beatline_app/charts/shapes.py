"""Marker shapes. Each meaning has its own, so that none depends on colour alone."""

from enum import Enum, auto

from PyQt5.QtCore import QLineF, QPointF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen, QPolygonF

SHAPE_PX = 14


class Shape(Enum):
    DOT = auto()
    DISC = auto()
    RING = auto()
    CROSS = auto()
    PLUS = auto()
    TRIANGLE = auto()
    DIAMOND = auto()
    SQUARE = auto()
    POINTER = auto()


_CORNERS: dict[Shape, list[tuple[float, float]]] = {
    Shape.TRIANGLE: [(0, -5.5), (5.5, 4), (-5.5, 4)],
    Shape.POINTER: [(0, 5), (6, -4), (-6, -4)],
    Shape.DIAMOND: [(0, -5.5), (5.5, 0), (0, 5.5), (-5.5, 0)],
    Shape.SQUARE: [(-3.5, -3.5), (3.5, -3.5), (3.5, 3.5), (-3.5, 3.5)],
}
_STROKES: dict[Shape, list[tuple[int, int, int, int]]] = {
    Shape.CROSS: [(-4, -4, 4, 4), (-4, 4, 4, -4)],
    Shape.PLUS: [(-5, 0, 5, 0), (0, -5, 0, 5)],
}
_RADII = {Shape.DOT: 2.3, Shape.DISC: 3.6, Shape.RING: 4.0}


def paint_shape(painter: QPainter, shape: Shape, colour: QColor) -> None:
    """Paint it around the origin."""
    painter.setRenderHint(QPainter.Antialiasing)
    if shape in _STROKES or shape is Shape.RING:
        painter.setPen(QPen(colour, 1.6 if shape is Shape.RING else 2.4))
    else:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
    if shape in _RADII:
        painter.drawEllipse(QPointF(0, 0), _RADII[shape], _RADII[shape])
    elif shape in _CORNERS:
        painter.drawPolygon(QPolygonF([QPointF(x, y) for x, y in _CORNERS[shape]]))
    else:
        for stroke in _STROKES[shape]:
            painter.drawLine(QLineF(*stroke))
