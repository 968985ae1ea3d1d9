"""The verdict at the top of the Indices panel."""

import math
from typing import NamedTuple

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QFrame

from beatline.analysis.engine import Analysis
from beatline.util.arrays import Span
from beatline_app.theme import Theme
from beatline_app.widgets.basic import ElidedLabel, column, plain_label, row, tooltip


class Standing(NamedTuple):
    quality: str
    reason: str
    rmssd_range: str


def standing_of(analysis: Analysis, span: Span) -> Standing:
    (verdict,), ((low, high),) = analysis.trust.verdicts([span]), analysis.trust.ranges([span], "rmssd_ms")
    known = math.isfinite(high - low) and verdict.quality != "unusable"
    ends = "–".join(dict.fromkeys([f"{low:.1f}", f"{high:.1f}"]))
    return Standing(verdict.quality, verdict.reason, f"RMSSD {ends} ms" if known else "")


class VerdictBox(QFrame):
    """Whether the numbers beneath it can be published, and if not, why."""

    def __init__(self) -> None:
        super().__init__()
        self.quality, self.range, self.reason = plain_label(), ElidedLabel(), plain_label(wrap=True)
        self.quality.setStyleSheet("font-weight: 600;")
        self.range.setAlignment(Qt.AlignmentFlag.AlignRight)
        line = row(self.quality, self.range)
        line.setStretch(1, 1)
        self.setObjectName("verdict")
        self.setLayout(column(line, self.reason, margin=4))
        self.reason.hide()

    def show_standing(self, standing: Standing, theme: Theme) -> None:
        colour = QColor(theme.of_quality(standing.quality))
        wash = "rgba({}, {}, {}, 40)".format(*colour.getRgb())
        style = f"#verdict {{ background: {wash}; border-left: 3px solid {colour.name()}; }}"
        if style != self.styleSheet():
            self.setStyleSheet(style)
        self.quality.setText(standing.quality.capitalize())
        self.range.setText(standing.rmssd_range)
        self.range.setToolTip(tooltip("Where an expert's full correction would put it, nine times in ten"))
        self.reason.setText(standing.reason[:1].upper() + standing.reason[1:])
        self.reason.setVisible(bool(standing.reason))
        self.setEnabled(True)

    def outdate(self, status: str = "judging…") -> None:
        self.setEnabled(False)
        self.quality.setText("…")
        self.range.setText(status)
