"""Putting off a refresh until changes have stopped, so that the charts stay quick."""

from collections.abc import Callable

from PyQt5.QtCore import QTimer

from beatline_app.document.document import Document

DEBOUNCE_MS = 120


class Debouncer(QTimer):
    """Calls back once changes have stopped for a moment, so that a pan repaints nothing but the charts."""

    def __init__(self, document: Document, settled: Callable[[], None]) -> None:
        super().__init__(document)
        self._document, self._waiting, self._settled = document, document.background.waiting, settled
        self.setSingleShot(True)
        self.timeout.connect(self._fire)

    def start(self, *_: object) -> None:
        self._waiting.add(self)
        super().start(0 if self._document.just_opened.isActive() else DEBOUNCE_MS)

    def _fire(self) -> None:
        self._waiting.discard(self)
        self._settled()
