"""What every dock does."""

from PyQt5.QtWidgets import QDockWidget, QLayout, QWidget

from beatline_app.gui.document import Document
from beatline_app.gui.following import Settler
from beatline_app.gui.widgets import column


class Dock(QDockWidget):
    """It refreshes once changes have settled, and only while it is in sight."""

    def __init__(self, document: Document, title: str) -> None:
        super().__init__(title)
        self.setObjectName(title)
        self.document = document
        self.in_sight = False
        # Floating would move the window's OpenGL surface between native windows on some systems.
        self.setFeatures(QDockWidget.DockWidgetClosable | QDockWidget.DockWidgetMovable)
        self._settler = Settler(document, self.refresh_if_seen)
        self.visibilityChanged.connect(self._seen)
        document.changed.connect(self.refresh_soon)

    def fill(self, *parts: QWidget | QLayout, stretching: QWidget | None = None) -> None:
        body = QWidget()
        body.setLayout(column(*parts, margin=3, stretching=stretching))
        self.setWidget(body)

    def _seen(self, visible: bool) -> None:
        self.in_sight = visible
        self.refresh_soon()

    def refresh_soon(self) -> None:
        if self.in_sight:
            self._settler.start()

    def refresh_if_seen(self) -> None:
        if self.in_sight and self.document.is_open:
            self.refresh()

    def refresh(self) -> None:
        """Show the document as it is now."""

    def reveal(self) -> None:
        self.show()
        self.raise_()
