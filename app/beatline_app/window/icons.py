"""The toolbar's icons, and the application's own."""

from functools import cache
from pathlib import Path
from typing import Any

import qtawesome
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QIcon, QPainter, QPen, QPixmap, QPolygonF

from beatline_app.theme import LIGHT, Theme, translucent

BEAT = ((0.14, 0.56), (0.33, 0.56), (0.39, 0.64), (0.5, 0.24), (0.61, 0.78), (0.68, 0.56), (0.86, 0.56))
"""The corners of one beat, in shares of the icon's side. The fourth is the R-wave, which carries a mark."""


@cache
def _material_design() -> Any:
    """`qtawesome.icon` would read and check all twelve of its fonts."""
    folder = Path(qtawesome.__file__).with_name("fonts")
    font, names = (next(folder.glob(f"materialdesignicons6-*.{kind}"), None) for kind in ("ttf", "json"))
    # A distribution may have moved the fonts to where only qtawesome finds them.
    return qtawesome.IconicFont(("mdi6", font.name, names.name)) if font and names else qtawesome


def themed_icon(name: str, theme: Theme) -> QIcon:
    """One of Material Design's."""
    icon: QIcon = _material_design().icon(
        f"mdi6.{name}", color=theme.ink, color_disabled=translucent(theme.faint, 0.5)
    )
    return icon


def application_icon() -> QIcon:
    icon = QIcon()
    for side in (16, 32, 64, 128):
        picture = QPixmap(side, side)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            painter.scale(side, side)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(LIGHT.blue))
            painter.drawRoundedRect(QRectF(0.02, 0.02, 0.96, 0.96), 0.2, 0.2)
            painter.setPen(
                QPen(QColor("white"), 0.075, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin)
            )
            painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in BEAT]))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor("#f0b030"))
            painter.drawEllipse(QPointF(*BEAT[3]), 0.09, 0.09)
        icon.addPixmap(picture)
    return icon
