"""How the charts and the plots beneath them share the window's height."""

from PyQt5.QtCore import QEvent, Qt
from PyQt5.QtWidgets import QSplitter, QWidget

ABOVE_LEAST_PX = 54
"""What the charts need beyond their least height for one of them to have `geometry.MIN_CHART_PX`."""


class ChartsAndPlots(QSplitter):
    """The plots give way before the charts, whose bars and axis take most of a small share.

    A larger least height would do the same, but the window would then outgrow a small screen.
    """

    def __init__(self, charts: QWidget, plots: QWidget) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._charts = charts
        self._charts_share: float | None = None
        self.addWidget(charts)
        self.addWidget(plots)
        self.setChildrenCollapsible(False)
        self.splitterMoved.connect(self._leave_to_the_analyst)

    def share(self, charts_weight: float, plots_weight: float) -> None:
        self._charts_share = charts_weight / (charts_weight + plots_weight)
        self._divide()

    def _leave_to_the_analyst(self) -> None:
        self._charts_share = None

    def _divide(self) -> None:
        if self._charts_share is not None:
            room_px = self.height() - self.handleWidth()
            legible_px = self._charts.minimumSizeHint().height() + ABOVE_LEAST_PX
            charts_px = max(round(self._charts_share * room_px), legible_px)
            self.setSizes([charts_px, max(room_px - charts_px, 1)])

    def event(self, event: QEvent | None) -> bool:
        handled = super().event(event)
        if event and event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self._divide()
        return handled
