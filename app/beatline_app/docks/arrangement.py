"""Where the docks sit, and which of them show."""

from PyQt5.QtCore import QByteArray, Qt
from PyQt5.QtWidgets import QMainWindow, QMenu, QTabWidget

from beatline_app.docks.annotations import AnnotationManager
from beatline_app.docks.base import Dock
from beatline_app.docks.differences import DifferencesDock
from beatline_app.docks.explorer import Explorer
from beatline_app.docks.gallery import Gallery
from beatline_app.docks.indices import IndicesDock
from beatline_app.docks.layouts import LayoutManager
from beatline_app.docks.properties import Properties
from beatline_app.docks.results import ResultsDock
from beatline_app.docks.review import ReviewDock
from beatline_app.docks.study import StudyDock
from beatline_app.document.document import Document
from beatline_app.flows.files import Files
from beatline_app.flows.reviewer import Reviewer
from beatline_app.flows.study import Study
from beatline_app.preferences import recall, remember

Area = Qt.DockWidgetArea
RESTING_SHARE, WORKING_SHARE = 0.2, 0.3
"""Of the window's height, for the panels beneath the charts."""


class Docks:
    def __init__(self, window: QMainWindow, document: Document, files: Files, reviewer: Reviewer) -> None:
        self._window, self._document = window, document
        self.explorer, self.layouts = Explorer(document), LayoutManager(document)
        self.indices, self.properties = IndicesDock(document), Properties(document)
        self.annotations, self.review = AnnotationManager(document), ReviewDock(document, reviewer)
        self.gallery, self.study = Gallery(document), StudyDock(document, Study(document, files))
        self.results, self.differences = ResultsDock(document), DifferencesDock(document)
        self._sides: list[Dock] = [self.explorer, self.layouts, self.indices, self.properties]
        self._lists: list[Dock] = [self.annotations, self.review, self.gallery]
        self._bottom: list[Dock] = [*self._lists, self.results, self.differences, self.study]
        self._place()
        self._arrangement = QByteArray.fromBase64(recall("docks", "").encode())
        self._showing_session = self._results_by_layout = False
        for dock in (*self._sides, *self._bottom):
            dock.hide()
        document.opened.connect(self._follow_session)
        document.layout_loaded.connect(self._follow_layout)
        self.properties.asked_for.connect(self._make_room)

    def _place(self) -> None:
        window = self._window
        window.setCorner(Qt.Corner.BottomLeftCorner, Area.LeftDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        window.setTabPosition(Area.AllDockWidgetAreas, QTabWidget.South)
        window.addDockWidget(Area.LeftDockWidgetArea, self.explorer)
        window.tabifyDockWidget(self.explorer, self.layouts)
        window.addDockWidget(Area.RightDockWidgetArea, self.indices)
        window.addDockWidget(Area.RightDockWidgetArea, self.properties)
        window.addDockWidget(Area.BottomDockWidgetArea, self.annotations)
        for dock in self._bottom[1:]:
            window.tabifyDockWidget(self.annotations, dock)

    def _follow_session(self) -> None:
        """The welcome page stands alone, and the docks come back as the analyst had them."""
        if self._document.is_open == self._showing_session:
            return
        self._showing_session, window, studying = self._document.is_open, self._window, self.study.isVisible()
        if not self._showing_session:
            self._arrangement = window.saveState()
            for dock in (*self._sides, *self._lists, self.results, self.differences):
                dock.hide()
        elif not window.restoreState(self._arrangement):
            self.reset()
        self.study.setVisible(studying)
        if studying:
            self._size_lists()

    def reset(self) -> None:
        window, character_px = self._window, self._window.fontMetrics().horizontalAdvance("0")
        shown = [*self._sides, *(dock for dock in self._bottom if not dock.isHidden())]
        for dock in (*self._sides, *self._bottom):
            window.removeDockWidget(dock)
        self._place()
        for dock in shown:
            dock.show()
        self.explorer.raise_()
        window.resizeDocks(
            [self.explorer, self.indices], [26 * character_px, 32 * character_px], Qt.Orientation.Horizontal
        )
        window.resizeDocks([self.indices, self.properties], [790, 210], Qt.Orientation.Vertical)
        self._size_lists()

    def _follow_layout(self) -> None:
        wanted = self._document.layout.lists
        if wanted != self.lists_shown:
            for dock in self._lists:
                dock.setVisible(wanted)
            self._size_lists()
        if table := self._document.layout.results:
            self.results.show_table(table)
            self.show_list(self.results)
        elif self._results_by_layout:
            self.results.hide()
        self._results_by_layout = table is not None

    def show_list(self, dock: Dock) -> None:
        """Bring a panel beneath the charts forward, with room to work in."""
        dock.reveal()
        dock.take_keyboard()
        if (
            dock.height() < (height := int(self._window.height() * WORKING_SHARE))
            or dock.height() > 2 * height
        ):
            self._window.resizeDocks([dock], [height], Qt.Orientation.Vertical)

    def _size_lists(self) -> None:
        front = self.study if self.study.isVisible() else self.annotations
        front.raise_()
        share = WORKING_SHARE if front is self.study else RESTING_SHARE
        self._window.resizeDocks([front], [int(self._window.height() * share)], Qt.Orientation.Vertical)

    def _make_room(self) -> None:
        height = self._window.height() // 2
        if self.properties.height() < height:
            rest = self.indices.height() + self.properties.height() - height
            self._window.resizeDocks([self.indices, self.properties], [rest, height], Qt.Orientation.Vertical)

    @property
    def lists_shown(self) -> bool:
        return not all(dock.isHidden() for dock in self._lists)

    def remember(self) -> None:
        remember("docks", self._arrangement.toBase64().data().decode())

    def menu(self) -> QMenu:
        menu = QMenu("Panels", self._window)
        for dock in (*self._sides, *self._bottom):
            menu.addAction(dock.toggleViewAction())
        menu.aboutToShow.connect(lambda: self._enable(menu))
        for dock in self._lists:
            if action := dock.toggleViewAction():
                action.changed.connect(self._note_lists)
        return menu

    def _enable(self, menu: QMenu) -> None:
        for action in menu.actions():
            action.setEnabled(self._document.is_open)

    def _note_lists(self) -> None:
        """A saved layout should have the lists as the analyst has left them."""
        document = self._document
        if document.is_open and document.layout_name:
            document.layout = document.layout.but(lists=self.lists_shown)
