"""The main window, which only assembles its parts."""

from pathlib import Path

from PyQt5.QtCore import QByteArray, QEvent, QSize, Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PyQt5.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QLineEdit,
    QMainWindow,
    QMenuBar,
    QStackedWidget,
    QWidget,
)

from beatline.model.recording import Recording
from beatline_app.charts.panel import ChartPanel
from beatline_app.commands.catalog import command_named
from beatline_app.commands.context import Context
from beatline_app.commands.dispatch import Dispatch
from beatline_app.commands.regions import add_events
from beatline_app.docks.arrangement import Docks
from beatline_app.document.document import Document
from beatline_app.flows.files import Files
from beatline_app.flows.quality import QualityWatch
from beatline_app.flows.reviewer import Reviewer
from beatline_app.plots.area import PlotArea
from beatline_app.preferences import recall, remember
from beatline_app.theme import apply_theme
from beatline_app.widgets.basic import column, scrolling
from beatline_app.window.messages import Messages
from beatline_app.window.opening_page import OpeningPage
from beatline_app.window.review_banner import ReviewBanner
from beatline_app.window.splitter import ChartsAndPlots
from beatline_app.window.status import StatusBar
from beatline_app.window.toolbar import Toolbar
from beatline_app.window.welcome import Welcome

USUAL_SIZE, FRAME_PX = QSize(1600, 960), 40
_NAVIGATION_KEYS = {
    *(Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Home, Qt.Key.Key_End),
    *(Qt.Key.Key_PageUp, Qt.Key.Key_PageDown, Qt.Key.Key_Return, Qt.Key.Key_Enter),
}


class MainWindow(QMainWindow):
    def __init__(self, messages: Messages | None = None) -> None:
        super().__init__()
        self.document = Document(self)
        self.messages = messages or Messages()
        self.messages.attach(self.document)
        self.files = Files(self.document)
        self.panel, self.plots = ChartPanel(self.document), PlotArea(self.document)
        self.reviewer = Reviewer(self.document)
        self.quality = QualityWatch(self.document)
        self.reviewer.begun.connect(self.quality.begin)
        self.banner = ReviewBanner(self.document, self.reviewer)
        self.docks = Docks(self, self.document, self.files, self.reviewer)
        context = Context(self.document, self.files, self.reviewer, self.panel, self.docks)
        self.dispatch = Dispatch(context)
        self.toolbar, self.status = Toolbar(self.dispatch), StatusBar(context)
        self.opening = OpeningPage(self.document)
        self._pages = self._make_pages()
        self.setCentralWidget(self._pages)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self._make_menus()
        self.setAcceptDrops(True)
        self.panel.menu_wanted.connect(self.dispatch.show_context_menu)
        self.panel.rename_wanted.connect(
            lambda: self.dispatch.run(command_named("Rename the region or event…"))
        )
        # Enter must accept the suggestion, and a list would keep that key for itself.
        self.reviewer.arrived.connect(self.panel.setFocus)
        self.document.opened.connect(self._show_page)
        # Queued from either thread, so that the two arrive in order.
        self.files.read.connect(self._show_recording, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]
        self.document.changed.connect(self._show_title)
        # Under a style sheet, a widget is styled again each time that it or an ancestor gets a parent.
        apply_theme(self.document.theme)
        self._restore_size()
        self._show_title()

    def _make_pages(self) -> QStackedWidget:
        charts, pages = QWidget(), QStackedWidget()
        charts.setLayout(column(self.banner, self.panel, stretching=self.panel))
        splitter = ChartsAndPlots(charts, self.plots)
        self.plots.rows_changed.connect(
            lambda rows: splitter.share(600 + 400 * len(self.document.layout.charts), 1250 * rows)
        )
        # Even while hidden, a page's least height is the window's, and could be more than the screen has.
        pages.addWidget(scrolling(Welcome(self.files, self.docks.study.ask_for_folder)))
        pages.addWidget(splitter)
        pages.addWidget(scrolling(self.opening))
        return pages

    def _make_menus(self) -> None:
        bar = QMenuBar()
        self.setMenuBar(bar)
        self.dispatch.fill(bar)
        self.dispatch.menus["View"].addMenu(self.docks.menu())

    def _restore_size(self) -> None:
        if not self.restoreGeometry(QByteArray.fromBase64(recall("geometry", "").encode())):
            screen = self.screen()
            assert screen is not None
            room = screen.availableSize()
            self.resize(room.boundedTo(USUAL_SIZE))
            if room.width() <= USUAL_SIZE.width() or room.height() <= USUAL_SIZE.height() + FRAME_PX:
                # The title bar would push the status bar off the screen.
                self.setWindowState(Qt.WindowState.WindowMaximized)

    def _show_page(self) -> None:
        self._pages.setCurrentIndex(int(self.document.is_open))
        self.panel.setFocus()

    def _show_recording(self, recording: Recording | None) -> None:
        if recording is None:
            self._pages.setCurrentIndex(int(self.document.is_open))
        elif QApplication.activeModalWidget() and self.opening.show_recording(recording):
            self._pages.setCurrentIndex(2)

    def _show_title(self) -> None:
        edited = "• " if self.document.is_open and self.document.session.modified else ""
        self.setWindowTitle(f"{edited}{self.files.stem} – Beatline" if self.document.is_open else "Beatline")

    def event(self, event: QEvent | None) -> bool:
        """A list or a field that has the keyboard keeps its own arrows and Enter."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            self._notice_the_keyboard()
            focused = self.focusWidget()
            navigating = (
                isinstance(focused, QAbstractItemView | QLineEdit | QComboBox)
                and event.key() in _NAVIGATION_KEYS
            )
            if navigating or (isinstance(focused, QAbstractButton) and event.key() == Qt.Key.Key_Space):
                event.accept()
                return True
        return super().event(event)

    def _notice_the_keyboard(self) -> None:
        """A key that arrives proves that this window has the keyboard, whatever Qt believes.

        Under X11, Qt hands a focus event on to any modal dialog and forgets it. If that dialog closes before
        the window manager has moved the focus, as a progress dialog may, no further event comes, no window
        counts as active, and no shortcut matches.
        """
        if QApplication.activeWindow() is None and QApplication.activeModalWidget() is None:
            QApplication.setActiveWindow(self)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_file(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (path := _dropped_file(event)):
            # Opened after the drop has ended, so that the file manager is not kept waiting by a dialog.
            QTimer.singleShot(0, lambda: self._take(path))

    def _take(self, path: Path) -> None:
        if path.is_dir():
            self.docks.study.show_folder(path)
        elif path.suffix.lower() == ".xml" and self.document.is_open:
            add_events(self.document, path)
        else:
            self.files.open(path)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event is not None
        # A failed save raises, and must leave the window open.
        event.ignore()
        if self.files.close():
            self.docks.study.study.stop()
            if not self.files.unattended:
                self.messages.show_pending()
                remember("geometry", self.saveGeometry().toBase64().data().decode())
                self.docks.remember()
            self.panel.release()
            event.accept()


def _dropped_file(event: QDropEvent) -> Path | None:
    data = event.mimeData()
    return next((Path(url.toLocalFile()) for url in (data.urls() if data else []) if url.isLocalFile()), None)
