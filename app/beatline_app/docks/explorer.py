"""The Data Explorer: every channel that the session can show."""

from collections.abc import Iterable, Iterator

from PyQt5.QtCore import QByteArray, QMimeData, Qt
from PyQt5.QtWidgets import QAbstractItemView, QTreeWidget, QTreeWidgetItem

from beatline_app.charts.panel import CHANNELS_MIME
from beatline_app.docks.base import Dock
from beatline_app.document.document import Document
from beatline_app.layouts.channels import available
from beatline_app.widgets.basic import matches, search_field, tooltip

NAME = Qt.ItemDataRole.UserRole


def _children(item: QTreeWidgetItem) -> list[QTreeWidgetItem]:
    return [child for number in range(item.childCount()) if (child := item.child(number))]


def _channels(items: Iterable[QTreeWidgetItem]) -> Iterator[str]:
    """A folder stands for all that shows in it."""
    for item in items:
        if not item.isHidden():
            yield from [item.data(0, NAME)] if item.data(0, NAME) else _channels(_children(item))


class ChannelTree(QTreeWidget):
    def mimeTypes(self) -> list[str]:
        return [CHANNELS_MIME]

    def mimeData(self, items: Iterable[QTreeWidgetItem]) -> QMimeData:
        data = QMimeData()
        data.setData(CHANNELS_MIME, QByteArray("\n".join(dict.fromkeys(_channels(items))).encode()))
        return data


class Explorer(Dock):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Data Explorer")
        self.search, self.tree = search_field("Search channels", self._filter), ChannelTree()
        self._listed: list[tuple[tuple[str, ...], str, str, str]] = []
        self.items: dict[str, QTreeWidgetItem] = {}
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(13)
        self.tree.setUniformRowHeights(True)
        self.tree.setSelectionMode(QAbstractItemView.ExtendedSelection)
        self.tree.setDragDropMode(QAbstractItemView.DragOnly)
        self.tree.itemActivated.connect(self._chart)
        self.tree.itemSelectionChanged.connect(self._inspect)
        self.fill(self.search, self.tree)

    def refresh(self) -> None:
        listed = list(available(self.document.state))
        if listed == self._listed:
            return
        self._listed, self.items = listed, {}
        self.tree.clear()
        folders: dict[tuple[str, ...], QTreeWidgetItem | None] = {(): self.tree.invisibleRootItem()}
        for path, title, name, about in listed:
            for depth in range(1, len(path) + 1):
                if path[:depth] not in folders:
                    folders[path[:depth]] = QTreeWidgetItem(folders[path[: depth - 1]], [path[depth - 1]])
            item = self.items[name] = QTreeWidgetItem(folders[path], [title])
            item.setData(0, NAME, name)
            item.setToolTip(0, tooltip(about))
        if self.search.text():
            self._filter()
        else:
            # Nothing is hidden yet, and walking a thousand items would delay the first frame.
            for name in self._open_folders():
                if folder := folders.get((name,)):
                    folder.setExpanded(True)

    def _open_folders(self) -> tuple[str, ...]:
        return (self.document.source, "Recorded") if self.document.is_open else ()

    def _filter(self) -> None:
        query, open_folders = self.search.text(), self._open_folders()

        def show(item: QTreeWidgetItem, words: str) -> bool:
            words += f" {item.text(0)} {item.data(0, NAME) or ''}"
            children = [show(child, words) for child in _children(item)]
            item.setHidden(not (any(children) if children else matches(query, words)))
            item.setExpanded(bool(query) or (item.parent() is None and item.text(0) in open_folders))
            return not item.isHidden()

        if root := self.tree.invisibleRootItem():
            for item in _children(root):
                show(item, "")

    def _chart(self, item: QTreeWidgetItem) -> None:
        if name := item.data(0, NAME):
            self.document.set_layout(self.document.layout.with_new_charts((name,)))

    def _inspect(self) -> None:
        if names := tuple(_channels(self.tree.selectedItems())):
            self.document.inspected.emit(names)
