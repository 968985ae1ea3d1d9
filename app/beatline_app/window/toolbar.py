"""The toolbar: the commonest commands, and the choice of layout, profile and primary source."""

from collections.abc import Callable
from typing import cast

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QResizeEvent, QStandardItem, QStandardItemModel
from PyQt5.QtWidgets import QToolBar, QToolButton

from beatline.profiles import profile_names
from beatline.settings import Settings
from beatline_app.commands.catalog import command_named
from beatline_app.commands.dispatch import Dispatch
from beatline_app.commands.session import use_profile
from beatline_app.document.resuming import show_layout
from beatline_app.layouts.library import names_by_task
from beatline_app.theme import Theme
from beatline_app.widgets.basic import NoWheelComboBox, plain_label, tooltip
from beatline_app.window.icons import themed_icon

ICONS = {
    "Open": "folder-open-outline",
    "Save": "content-save-outline",
    "Undo": "undo",
    "Redo": "redo",
    "Mark automatically": "auto-fix",
    "Review": "eye-check-outline",
    "Results": "table",
    "Export": "table-arrow-right",
    "Report": "file-chart-outline",
}
WORDLESS = ("Open", "Save", "Undo", "Redo")
SHORTENED_FIRST = (("Results", "Export", "Report"), ("Mark automatically", "Review"))
"""In a narrow window these lose their words, a group at a time, so that no button leaves the toolbar."""


class Chooser(NoWheelComboBox):
    """Its list is read when it opens, so that it shows what was saved a moment ago."""

    def __init__(
        self, names: Callable[[], dict[str, list[str]]], chosen: Callable[[str], None], characters: int
    ) -> None:
        super().__init__(characters)
        self._names = names
        self.textActivated.connect(chosen)

    def show_name(self, name: str) -> None:
        if self.currentText() != name:
            self.clear()
            self.addItem(name)
            self.setToolTip(tooltip(name))

    def showPopup(self) -> None:
        current, groups = self.currentText(), self._names()
        self.clear()
        if not any(current in names for names in groups.values()):
            self.addItem(current)
        for heading, names in groups.items():
            if heading:
                self.addItem(heading.upper())
                cast(QStandardItem, cast(QStandardItemModel, self.model()).item(self.count() - 1)).setEnabled(
                    False
                )
            self.addItems(names)
        self.setCurrentText(current)
        super().showPopup()


class Toolbar(QToolBar):
    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__("Toolbar")
        self.setObjectName("toolbar")
        self.setMovable(False)
        self.setIconSize(QSize(18, 18))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._captioned: tuple[Settings, str, str] | None = None
        self._icons_for: Theme | None = None
        self._dispatch, self._document = dispatch, dispatch.context.document
        document = self._document
        self.layouts = Chooser(
            lambda: names_by_task(document.state), lambda name: show_layout(document, name), 20
        )
        self.profiles = Chooser(lambda: {"": profile_names()}, self._use_profile, 14)
        self.sources = Chooser(lambda: {"": list(document.state.sources)}, self._make_primary, 6)
        self._add({"Open…": "Open", "Save": "Save"}, {"Undo": "Undo", "Redo": "Redo"})
        self._add({"Mark artifacts automatically…": "Mark automatically", "Next review stop": "Review"})
        self.addSeparator()
        for title, chooser in (
            ("Layout", self.layouts),
            ("Profile", self.profiles),
            ("Primary", self.sources),
        ):
            self.addWidget(plain_label(f" {title}", faint=True))
            self.addWidget(chooser)
        self._add({"Results": "Results", "Export tables…": "Export", "Report…": "Report"})
        document.changed.connect(self._follow)
        self._follow()

    def _add(self, *groups: dict[str, str]) -> None:
        for group in groups:
            if self.actions():
                self.addSeparator()
            for title, caption in group.items():
                command = command_named(title)
                action = self._dispatch.action(command, self)
                action.setText(caption)
                action.setToolTip(tooltip(f"{title} {command.key_text}"))
                self.addAction(action)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        wordless = set(WORDLESS)
        for group in ((), *SHORTENED_FIRST):
            wordless.update(group)
            for action in self.actions():
                if isinstance(shown := self.widgetForAction(action), QToolButton):
                    is_bare = action.text() in wordless
                    shown.setToolButtonStyle(
                        Qt.ToolButtonStyle.ToolButtonIconOnly if is_bare else self.toolButtonStyle()
                    )
            if layout := self.layout():
                layout.invalidate()  # Until the toolbar is shown, its buttons do not tell it.
            if self.sizeHint().width() <= self.width():
                return

    def _use_profile(self, name: str) -> None:
        # The line that says "modified" is what is in use already.
        if name == self._document.state.profile or name != self._document.state.profile_caption:
            use_profile(self._document, name)

    def _make_primary(self, name: str) -> None:
        self._document.edit("Changing the primary source", lambda session: session.set_primary(name))

    def _profile_caption(self) -> str:
        """Making it reads the profile's file, which is too slow to do after every edit."""
        state = self._document.state
        if (
            self._captioned is None
            or self._captioned[0] is not state.settings
            or self._captioned[1] != state.profile
        ):
            self._captioned = state.settings, state.profile, state.profile_caption
        return self._captioned[2]

    def _follow(self) -> None:
        document = self._document
        self._dispatch.refresh(self)
        if self._icons_for is not document.theme:
            self._icons_for = document.theme
            for action in self.actions():
                if action.text() in ICONS:
                    action.setIcon(themed_icon(ICONS[action.text()], document.theme))
        names = (
            (document.layout_name, self._profile_caption(), document.state.primary)
            if document.is_open
            else ("",) * 3
        )
        for chooser, name in zip((self.layouts, self.profiles, self.sources), names, strict=True):
            chooser.setEnabled(document.is_open)
            chooser.show_name(name)
