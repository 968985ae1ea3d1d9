"""The one vispy canvas that holds every chart."""

import sys
from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import QEvent, QObject, QPoint, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QCursor, QDragMoveEvent, QDropEvent, QFont, QImage, QPainter, QResizeEvent
from PyQt5.QtWidgets import QApplication, QLineEdit, QOpenGLWidget, QScrollBar, QWidget
from vispy import app

from beatline_app.charts.atlas import Atlas
from beatline_app.charts.geometry import HEADER_PX
from beatline_app.charts.mouse import Mouse
from beatline_app.charts.places import place_at
from beatline_app.charts.renderer import Renderer
from beatline_app.charts.scene import Scene, rgba
from beatline_app.charts.stack import Stack
from beatline_app.document.document import Document
from beatline_app.widgets.basic import row

CHANNELS_MIME = "application/x-beatline-channels"


class ChartPanel(QWidget):
    menu_wanted = pyqtSignal(QPoint)
    rename_wanted = pyqtSignal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.frames = 0
        """How many have been drawn."""
        # Nothing here uses vispy's dpi, which it would run another program to find.
        self._canvas = app.Canvas(
            app="pyqt5", parent=self, dpi=96, config={"depth_size": 0, "stencil_size": 0}
        )
        self.surface: QOpenGLWidget = self._canvas.native
        self.scroll_bar = QScrollBar()
        self.scroll_bar.hide()
        self.stack = Stack(document, self.redraw, self._follow_scrolling)
        self.scroll_bar.valueChanged.connect(self.stack.scroll_to)
        self.mouse = Mouse(self.stack, self.menu_wanted.emit, self.rename_wanted.emit)
        self._renderer = Renderer()
        self._atlas: Atlas | None = None
        self._annotations: object = None
        self._exporting = self._broken = self._was_left = False
        self._left_at: QPoint | None = None
        # vispy's own paintGL ends by painting every pixel opaque, which these frames already are.
        self.surface.paintGL = self._draw
        self.surface.installEventFilter(self)
        self.surface.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.surface.setMinimumSize(320, 170)
        self.surface.setAcceptDrops(True)
        self.setLayout(row(self.surface, self.scroll_bar))
        self.setFocusProxy(self.surface)
        if QApplication.platformName() == "xcb":
            # In a window of its own, a frame composes the charts alone and not the docks as well. That is
            # a fifth of its cost under software OpenGL, as over VNC.
            self.setAttribute(Qt.WidgetAttribute.WA_NativeWindow)
        document.opened.connect(self._forget)
        document.changed.connect(self._rebuild)
        document.layout_loaded.connect(lambda: self.stack.scroll_to(0))
        document.view_moved.connect(self._follow_view)
        document.pointed.connect(self.redraw)

    def release(self) -> None:
        """Stop listening: events still come while the window is taken apart, after Python's side has gone."""
        self.surface.removeEventFilter(self)

    def redraw(self) -> None:
        self.surface.update()

    def _size(self) -> tuple[int, int]:
        return self.surface.width(), self.surface.height()

    def _forget(self) -> None:
        self.stack.forget()
        self._annotations = self.document.state.annotations if self.document.is_open else None

    def _rebuild(self) -> None:
        self._broken = False
        if self.document.is_open:
            self.stack.rebuild(self._size())
        self.mouse.follow_document()
        self.redraw()
        if self.document.is_open and self.document.state.annotations is not self._annotations:
            # An edit shows at once, and does not wait for the docks to be laid out and painted.
            self._annotations = self.document.state.annotations
            self.surface.repaint()

    def _follow_scrolling(self) -> None:
        geometry, bar = self.stack.geometry, self.scroll_bar
        bar.blockSignals(True)
        bar.setRange(0, geometry.last_start)
        bar.setPageStep(len(geometry.shown))
        bar.setValue(geometry.shown.start)
        bar.blockSignals(False)
        bar.setVisible(geometry.last_start > 0)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """A scroll bar that appears while the layout is resizing the charts gets no width in that pass."""
        if layout := self.layout():
            layout.invalidate()
            layout.activate()

    def _follow_view(self) -> None:
        self.mouse.follow_view()
        self.redraw()

    def _draw(self) -> None:
        self._canvas.set_current()
        ratio = self.surface.devicePixelRatioF()
        if self._atlas is None or self._atlas.ratio != ratio:
            font = QFont(self.font())
            font.setPixelSize(11)
            self._atlas = Atlas(font, ratio)
        self._atlas.begin_frame()
        scene = Scene(self._atlas)
        try:
            if self.stack.lanes and not self._broken:
                self.stack.draw(scene)
                if not self._exporting:
                    self.stack.draw_gestures(scene)
        except Exception:
            # Every repaint behind the error's dialog would raise it again.
            self._broken, scene = True, Scene(self._atlas)
            sys.excepthook(*sys.exc_info())
        width, height = self._size()
        size = int(width * ratio + 0.5), int(height * ratio + 0.5)
        self._renderer.draw(scene, self._atlas, size, rgba(self.document.theme.paper))
        self.frames += 1

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is None or not self.stack.lanes:
            return False
        handlers: dict[QEvent.Type, Callable[[Any], object]] = {
            QEvent.Type.MouseButtonPress: self.mouse.press,
            QEvent.Type.MouseMove: self.mouse.move,
            QEvent.Type.MouseButtonRelease: self.mouse.release,
            QEvent.Type.MouseButtonDblClick: self.mouse.double_click,
            QEvent.Type.Wheel: self.mouse.wheel,
            QEvent.Type.DragEnter: self._drag_over,
            QEvent.Type.DragMove: self._drag_over,
            QEvent.Type.Drop: self._drop,
        }
        kind = event.type()
        if kind in handlers:
            self.redraw()
            handlers[kind](event)
            self.surface.setCursor(self.mouse.cursor)
            return True
        if kind == QEvent.Type.Resize:
            self.stack.arrange(self._size())
        elif kind == QEvent.Type.Enter:
            self._enter()
        elif kind == QEvent.Type.Leave:
            self._leave()
        elif kind == QEvent.Type.DragLeave:
            self.stack.drop_preview = None
            self.redraw()
        return False

    def _leave(self) -> None:
        self._left_at = QCursor.pos()
        if not QApplication.activePopupWidget():
            self._was_left = True
            self.mouse.leave()

    def _enter(self) -> None:
        """A dialog that closes uncovers the charts too, and the keyboard then stays where it was."""
        if QCursor.pos() != self._left_at and not isinstance(QApplication.focusWidget(), QLineEdit):
            self.surface.setFocus()
        if self._was_left and self.document.pointer is None:
            at = self.surface.mapFromGlobal(QCursor.pos())
            self.mouse.hover(at.x(), at.y())

    def _drop_target(self, position: QPoint) -> tuple[int, bool]:
        """The chart to overlay, or the one that a new chart goes before; and whether it is an overlay."""
        place, boxes = place_at(self.stack, position.x(), position.y()), self.stack.geometry.charts
        if place.chart is None:
            shown = self.stack.geometry.shown
            return shown.stop if place.part in ("axis", "none") else shown.start, False
        depth = (position.y() - boxes[place.chart].top) / boxes[place.chart].height
        return place.chart + (depth > 0.75), 0.25 <= depth <= 0.75

    def _drag_over(self, event: QDragMoveEvent) -> None:
        data = event.mimeData()
        if data is None or not data.hasFormat(CHANNELS_MIME):
            event.ignore()
            return
        (number, overlay), geometry = self._drop_target(event.pos()), self.stack.geometry
        y = geometry.charts[number].top - HEADER_PX if number in geometry.shown else geometry.axis.top
        self.stack.drop_preview = (
            geometry.charts[number] if overlay else geometry.axis._replace(top=y - 2, bottom=y + 2)
        )
        event.acceptProposedAction()

    def _drop(self, event: QDropEvent) -> None:
        self.stack.drop_preview, data = None, event.mimeData()
        if data is None or not data.hasFormat(CHANNELS_MIME):
            event.ignore()
            return
        names = tuple(data.data(CHANNELS_MIME).data().decode().split("\n"))
        (number, overlay), layout = self._drop_target(event.pos()), self.document.layout
        self.document.set_layout(
            layout.with_overlay(number, names) if overlay else layout.with_new_charts(names, number)
        )
        event.acceptProposedAction()

    def picture(self, chart: int | None = None) -> QImage:
        """The panel, or one chart above the time axis, without the crosshair and the selection."""
        self._exporting = True
        try:
            image = self.surface.grabFramebuffer().convertToFormat(QImage.Format_RGB32)
        finally:
            self._exporting = False
            self.redraw()
        ratio = image.width() / self.surface.width()
        image.setDevicePixelRatio(1)
        if chart is None:
            return image
        box, axis = self.stack.geometry.charts[chart], self.stack.geometry.axis
        parts = [
            image.copy(QRect(0, round(top * ratio), image.width(), round((bottom - top) * ratio)))
            for top, bottom in ((box.top - HEADER_PX, box.bottom), (axis.top, axis.bottom))
        ]
        joined = QImage(image.width(), parts[0].height() + parts[1].height(), QImage.Format_RGB32)
        painter = QPainter(joined)
        painter.drawImage(0, 0, parts[0])
        painter.drawImage(0, parts[0].height(), parts[1])
        painter.end()
        return joined
