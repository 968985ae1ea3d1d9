"""Errors and warnings from any thread, shown to the analyst. None of them ends the program."""

import re
import sys
import traceback
import warnings
from types import TracebackType
from typing import TYPE_CHECKING, TextIO

from PyQt5.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt5.QtWidgets import QApplication

from beatline import BeatlineError, BeatlineWarning, EditError
from beatline.util.errors import Cancelled, PlatformWarning, RecoveryWarning
from beatline_app.widgets.prompts import tell

if TYPE_CHECKING:
    from beatline_app.document.document import Document

_RESTORING_CALL = re.compile(r"call session\.restore_edits\(.*\)")


class Messages(QObject):
    _raised = pyqtSignal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self._queue: dict[str, str] = {}
        self._showing, self._told_once = False, set[str]()
        self._raised.connect(self._show, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]

    def attach(self, document: "Document") -> None:
        """Warnings can be taken before there is a window, since they wait for the event loop."""
        self.setParent(document)
        self._document = document

    def install(self) -> None:
        """PyQt5 aborts on an exception in a slot unless a hook is set."""
        self._usual_hook, self._usual_warning = sys.excepthook, warnings.showwarning
        sys.excepthook, warnings.showwarning = self._on_error, self._on_warning
        warnings.simplefilter("always", BeatlineWarning)

    def show_pending(self) -> None:
        """Before the window goes, since closing a session may have something to tell."""
        QApplication.sendPostedEvents(None, QEvent.Type.MetaCall)

    def _on_error(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if isinstance(error, EditError | Cancelled):
            # A hotkey that missed is routine, and a dialog would break the analyst's rhythm.
            self._document.said.emit(str(error))
        elif isinstance(error, BeatlineError):
            self._raised.emit(str(error), "")
        else:
            self._usual_hook(kind, error, trace)
            text = f"Beatline met an unexpected fault: {error}\n\nYour edits are safe, and you can go on."
            self._raised.emit(text, "".join(traceback.format_exception(error)))

    def _on_warning(
        self,
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if issubclass(category, RecoveryWarning):
            return  # Opening a session puts these as a question.
        if issubclass(category, PlatformWarning):
            if str(message) in self._told_once:
                return
            self._told_once.add(str(message))
        if issubclass(category, BeatlineWarning):
            self._raised.emit(_RESTORING_CALL.sub("choose File ▸ Restore edits", str(message)), "")
        else:
            self._usual_warning(message, category, filename, lineno, file, line)

    def _show(self, text: str, details: str) -> None:
        """One box at a time, and a message that repeats while it is up is shown once."""
        self._queue[text] = details
        if self._showing:
            return
        self._showing = True
        try:
            while self._queue:
                text, details = next(iter(self._queue.items()))
                tell(self._document.window, self._document.with_axis_times(text), details=details)
                del self._queue[text]
        finally:
            self._showing = False
