"""Small widgets. All of them show text as text, whatever a user or a file put in it."""

import html
from collections.abc import Callable, Mapping, Sequence

from PyQt5.QtCore import QEvent, QObject, QSize, Qt
from PyQt5.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent, QWheelEvent
from PyQt5.QtWidgets import (
    QApplication,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QCompleter,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QShortcut,
    QVBoxLayout,
    QWidget,
)


def plain_label(text: str = "", *, faint: bool = False, wrap: bool = False) -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(wrap)
    label.setProperty("faint", faint)
    return label


def problem_label() -> QLabel:
    label = plain_label(wrap=True)
    label.setProperty("problem", True)
    return label


class ElidedLabel(QLabel):
    """Plain text that is cut short and never widens its window."""

    def __init__(self, *, faint: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("faint", faint)

    def setText(self, text: str | None) -> None:
        super().setText(text)
        self.setToolTip(tooltip((text or "").strip()))

    def minimumSizeHint(self) -> QSize:
        return QSize(10, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setPen(self.palette().color(self.foregroundRole()))
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        painter.drawText(self.rect(), int(self.alignment()) | Qt.AlignmentFlag.AlignVCenter, text)


class _KeysStayHere(QObject):
    """An open list is not the window's focus, so its Enter or a typed letter would also be a hotkey."""

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.ShortcutOverride:
            event.accept()
        return False


class NoWheelComboBox(QComboBox):
    """As narrow as it is made, and deaf to the wheel: scrolling past it must not change a method."""

    def __init__(self, characters: int = 6) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setMaxVisibleItems(40)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        self._keys_stay_here = _KeysStayHere(self)

    def show_items(self, texts: list[str]) -> None:
        if texts != [self.itemText(number) for number in range(self.count())]:
            self.clear()
            self.addItems(texts)

    def showPopup(self) -> None:
        # Qt builds the list when it is first asked for, and most are never opened.
        if view := self.view():
            view.installEventFilter(self._keys_stay_here)
            view.setMinimumWidth(view.sizeHintForColumn(0) + 30)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            event.ignore()


def check_box(text: str, clicked: Callable[[bool], None]) -> QCheckBox:
    box = QCheckBox(text)
    box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    box.clicked.connect(clicked)
    return box


def search_field(prompt: str, changed: Callable[[], None]) -> QLineEdit:
    field = QLineEdit()
    field.setPlaceholderText(prompt)
    field.setClearButtonEnabled(True)
    field.textChanged.connect(lambda: changed())
    return field


def suggesting_field(suggestions: Sequence[str], text: str = "") -> QLineEdit:
    """It lists what holds the text typed so far, and never completes it unasked. Down lists them all."""
    field = QLineEdit(text)
    completer = QCompleter(list(suggestions), field)
    completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
    completer.setFilterMode(Qt.MatchFlag.MatchContains)
    completer.setMaxVisibleItems(14)
    field.setCompleter(completer)

    def list_all() -> None:
        completer.setCompletionPrefix("")
        completer.complete()

    down = QShortcut(QKeySequence(Qt.Key.Key_Down), field)
    down.setContext(Qt.ShortcutContext.WidgetShortcut)
    down.activated.connect(lambda: None if QApplication.activePopupWidget() else list_all())
    return field


def matches(query: str, text: str) -> bool:
    return all(word in text.casefold() for word in query.casefold().split())


def take_key(event: QEvent | None, keys: Mapping[int, Callable[[], None]]) -> bool:
    """For an event filter: these plain keys act once for each press, and are no hotkeys of the window."""
    if not (isinstance(event, QKeyEvent) and event.key() in keys):
        return False
    if event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier):
        return False
    event.accept()
    if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
        keys[event.key()]()
    return True


def copy_text(text: str) -> None:
    if clipboard := QApplication.clipboard():
        clipboard.setText(text)


def tooltip(text: str) -> str:
    """Qt reads a tooltip as HTML if it looks like HTML, so it is always made so."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def without_mnemonics(text: str) -> str:
    return text.replace("&", "&&")


def button(text: str, clicked: Callable[[], None], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setMinimumWidth(made.fontMetrics().horizontalAdvance(text) + 22)
    if 0 < len(text) <= 5:
        made.setMaximumWidth(made.minimumWidth() + 8)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setToolTip(tooltip(tip))
    made.clicked.connect(lambda: clicked())
    return made


def set_button_text(made: QPushButton, text: str, *, bold: bool = False) -> None:
    font = made.font()
    font.setBold(bold)
    made.setFont(font)
    made.setText(without_mnemonics(text))
    made.setMinimumWidth(made.fontMetrics().horizontalAdvance(text) + 22)


def _filled(box: QBoxLayout, parts: Sequence[QWidget | QLayout | None], margin: int) -> QBoxLayout:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(4 if margin < 8 else 8)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        else:
            box.addWidget(part)
    return box


def row(*parts: QWidget | QLayout | None, margin: int = 0) -> QBoxLayout:
    """Side by side; None is stretchable space."""
    return _filled(QHBoxLayout(), parts, margin)


def column(
    *parts: QWidget | QLayout | None, margin: int = 0, stretching: QWidget | None = None
) -> QBoxLayout:
    box = _filled(QVBoxLayout(), parts, margin)
    if stretching:
        box.setStretchFactor(stretching, 1)
    return box


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.NoFrame)
    area.setWidget(content)
    return area


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str, accept: str = "") -> None:
        """With no `accept` text there is only a Close button."""
        super().__init__(parent)
        self.setWindowTitle(title)
        self.buttons = QDialogButtonBox(QDialogButtonBox.Cancel if accept else QDialogButtonBox.Close)
        self.ok = QPushButton(accept)
        if accept:
            self.buttons.addButton(self.ok, QDialogButtonBox.AcceptRole)
            self.ok.setDefault(True)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def fill(self, *parts: QWidget | QLayout | None) -> None:
        self.setLayout(column(*parts, self.buttons, margin=12))

    def ask(self) -> bool:
        accepted = bool(self.exec())
        self.deleteLater()
        # When a progress dialog and this one close together, a window manager can leave neither's parent
        # with the keyboard.
        parent = self.parentWidget()
        if parent and QApplication.applicationState() == Qt.ApplicationState.ApplicationActive:
            parent.activateWindow()
        return accepted
