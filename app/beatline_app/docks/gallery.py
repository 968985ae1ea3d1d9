"""Beats grouped by shape, beside the members of one group. One key relabels or deletes those selected."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PyQt5.QtCore import QEvent, QObject, QSize, Qt
from PyQt5.QtGui import QColor, QPen
from PyQt5.QtWidgets import QAbstractItemView, QListView, QListWidget, QListWidgetItem, QPushButton

from beatline.analysis.engine import Analysis
from beatline.editing import beat_tools
from beatline.intervals.nn import is_normal
from beatline.util.arrays import Floats, Ints, inside, union
from beatline_app.docks.base import Dock
from beatline_app.docks.beat_pictures import label_colour, picture
from beatline_app.document.document import Document
from beatline_app.jobs import Derived, wait_for
from beatline_app.theme import translucent
from beatline_app.widgets.basic import ElidedLabel, button, column, row, take_key
from beatline_app.widgets.prompts import choose

if TYPE_CHECKING:
    from beatline.review.gallery import ShapeGroup

GROUP_SIZE, MEMBER_SIZE = QSize(104, 56), QSize(62, 48)
PAGE_BEATS = 24
LABEL_KEYS = {"1": "N", "2": "V", "3": "S", "4": "F"}


def _grouped(analysis: Analysis, set_apart: list[Floats]) -> list[ShapeGroup]:
    from beatline.review.gallery import shape_groups

    return shape_groups(analysis, set_apart)


def _picture_list(size: QSize) -> QListWidget:
    made = QListWidget()
    made.setViewMode(QListView.IconMode)
    made.setMovement(QListView.Static)
    made.setResizeMode(QListView.Adjust)
    made.setIconSize(size)
    made.setSpacing(3)
    made.setSelectionMode(QAbstractItemView.ExtendedSelection)
    return made


def _caption(group: ShapeGroup) -> str:
    counts = "  ".join(f"{symbol} {count:,}" for symbol, count in list(group.counts.items())[:3])
    return f"mixed: {counts}" if group.mixed else f"early: {counts}" if group.premature else counts


class Gallery(Dock):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Beat gallery")
        self.list, self.members = _picture_list(GROUP_SIZE), _picture_list(MEMBER_SIZE)
        self._about, self._paging = ElidedLabel(faint=True), ElidedLabel(faint=True)
        self._job: Derived[list[ShapeGroup]] = Derived(
            document.background, "Grouping beats", self.refresh_if_seen
        )
        self._keys: dict[int, Callable[[], None]] = {
            **{ord(key): partial(self.relabel, symbol) for key, symbol in LABEL_KEYS.items()},
            Qt.Key.Key_D: self.delete,
            Qt.Key.Key_S: self.split,
            Qt.Key.Key_PageUp: partial(self.turn, -1),
            Qt.Key.Key_PageDown: partial(self.turn, 1),
        }
        self.list.currentRowChanged.connect(lambda: self._choose_group())
        self.list.itemClicked.connect(lambda: self._choose_group(go=True))
        self.members.currentRowChanged.connect(self._go_to_member)
        for pictures in (self.list, self.members):
            pictures.installEventFilter(self)
        labels = (
            button(f"{symbol} ({key})", partial(self.relabel, symbol)) for key, symbol in LABEL_KEYS.items()
        )
        actions = row(
            self._about, *labels, button("Delete (D)", self.delete), button("Split (S)", self.split)
        )
        pages = row(
            self._paging,
            button("‹", partial(self.turn, -1), "PgUp"),
            button("›", partial(self.turn, 1), "PgDown"),
        )
        both = row(column(actions, self.list), column(pages, self.members))
        for line, stretches in ((actions, [1]), (pages, [1]), (both, [3, 2])):
            for number, stretch in enumerate(stretches):
                line.setStretch(number, stretch)
        self.fill(both)
        # Each has a key. With the keyboard on a button, those keys would act on the charts' beat instead.
        for shown in self.findChildren(QPushButton):
            shown.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._forget()
        document.opened.connect(self._forget)

    def _forget(self) -> None:
        self.groups: list[ShapeGroup] = []
        self._set_apart: list[Floats] = []
        self._drawn: object = None
        self._page, self._paged = 0, np.empty(0, np.intp)
        self.list.clear()
        self.members.clear()

    def take_keyboard(self) -> None:
        self.list.setFocus()

    def _inputs(self) -> object:
        return self.document.analysis().intervals, len(self._set_apart)

    def refresh(self) -> None:
        analysis, theme, set_apart = self.document.analysis(), self.document.theme, self._set_apart.copy()
        groups = self._job.get(self._inputs(), lambda: _grouped(analysis, set_apart))
        advice = "Outliers are red." if groups else "This source has no waveform."
        self._about.setText(self._job.status if groups is None else advice)
        if groups is None or (self._inputs(), theme) == self._drawn:
            return
        held_s = self._group.times_s if self._group else np.empty(0)
        self.groups, self._drawn = groups, (self._inputs(), theme)
        self.list.blockSignals(True)
        self.list.clear()
        for group in groups:
            layers = [
                (group.examples, QPen(translucent(theme.faint, 0.25))),
                (group.outliers, QPen(translucent(theme.red, 0.55))),
                (group.template, QPen(label_colour(theme, next(iter(group.counts))), 1.6)),
            ]
            self.list.addItem(
                QListWidgetItem(picture(layers, GROUP_SIZE, theme, self.devicePixelRatioF()), _caption(group))
            )
        # An edit can reorder the groups. The selection stays with its beats, and never passes to others.
        shared = [np.count_nonzero(np.isin(group.times_s, held_s)) for group in groups]
        self.list.setCurrentRow(int(np.argmax(shared)) if any(shared) else -1)
        self.list.blockSignals(False)
        self._show_members()

    @property
    def _group(self) -> ShapeGroup | None:
        number = self.list.currentRow()
        return self.groups[number] if 0 <= number < len(self.groups) else None

    def _choose_group(self, *, go: bool = False) -> None:
        self._page = 0
        self._show_members()
        if go and (group := self._group):
            self.document.go_to_beat(float(group.times_s[group.correlation.argmax()]))

    def turn(self, pages: int) -> None:
        self._page += pages
        self._show_members()

    def _show_members(self) -> None:
        from beatline.review.gallery import waveforms

        self._paged = np.empty(0, np.intp)
        self.members.clear()
        if (group := self._group) is None:
            self._paging.setText("Select a shape to see its beats.")
            return
        self._page = min(max(self._page, 0), (len(group) - 1) // PAGE_BEATS)
        first, theme, template = self._page * PAGE_BEATS, self.document.theme, group.template
        paged: Ints = np.argsort(group.correlation, kind="stable")[first : first + PAGE_BEATS]
        rows = waveforms(self.document.analysis(), group.times_s[paged])
        for wave, time_s, label in zip(rows, group.times_s[paged], group.labels[paged], strict=True):
            layers = [(template, QPen(QColor(theme.border))), (wave, QPen(label_colour(theme, label), 1.3))]
            icon = picture(layers, MEMBER_SIZE, theme, self.devicePixelRatioF())
            self.members.addItem(QListWidgetItem(icon, f"{label} {self.document.time_text(time_s)}"))
        self._paged = paged
        self._paging.setText(f"{first + 1:,}–{first + len(paged):,} of {len(group):,}, least typical first")

    def _go_to_member(self, number: int) -> None:
        if (group := self._group) and 0 <= number < len(self._paged):
            self.document.go_to_beat(float(group.times_s[self._paged[number]]))

    def _is_current(self) -> bool:
        if self._drawn != (self._inputs(), self.document.theme):
            self.document.said.emit("The gallery is being updated.")
        elif self._group is None or not self.list.selectedItems():
            self.document.said.emit("Select a shape first.")
        else:
            return True
        return False

    def _selected_s(self) -> Floats:
        """The members that are selected or, with none, every beat of the selected groups."""
        if (group := self._group) and (members := self.members.selectedItems()):
            return np.sort(group.times_s[self._paged[[self.members.row(item) for item in members]]])
        if self.members.hasFocus():
            self.document.said.emit("Select some of these beats, or click the shape to take them all.")
            return np.empty(0)
        return np.sort(
            np.concatenate([self.groups[self.list.row(item)].times_s for item in self.list.selectedItems()])
        )

    def relabel(self, symbol: str) -> None:
        if self._is_current() and len(times_s := self._agreed_s(self._selected_s(), symbol)):
            source = self.document.source
            self.document.edit(
                "Labelling", lambda session: session.label_beat(times_s, symbol, source=source)
            )

    def _agreed_s(self, times_s: Floats, symbol: str) -> Floats:
        """Ask before a label given to many replaces ones that someone, or marking, chose beat by beat."""
        analysis = self.document.analysis()
        labels = analysis.intervals.label[analysis.intervals.time_s.searchsorted(times_s)]
        decided = ~is_normal(labels, analysis.settings.intervals.normal_labels)
        layer = analysis.state.annotations.layer(analysis.source.name, "label")
        decided[inside(times_s, union(layer.spans_s[layer.columns["user"]]))[0]] = True
        overridden = decided & (labels != symbol)
        if len(times_s) < 2 or not overridden.any():
            return times_s
        symbols, counts = np.unique(labels[overridden], return_counts=True)
        listed = ", ".join(f"{count:,} {label}" for label, count in zip(symbols, counts, strict=True))
        question = f"Of these {len(times_s):,} beats, some already have another label: {listed}."
        keep, override = "Keep those labels", f"Label all as {symbol}"
        answer = choose(self, question, [keep, override, "Cancel"])
        return times_s[~overridden] if answer == keep else times_s if answer == override else times_s[:0]

    def delete(self) -> None:
        if not self._is_current() or not len(times_s := self._selected_s()):
            return
        question = f"Delete {len(times_s):,} beats, throughout the recording? Undo brings them back."
        if len(times_s) == 1 or choose(self, question, ["Delete", "Cancel"]) == "Delete":
            self.document.commit(beat_tools.delete_each(self.document.analysis(), times_s.tolist()))

    def split(self) -> None:
        from beatline.review.gallery import smaller_half_s

        if not self._is_current() or (group := self._group) is None:
            return
        analysis = self.document.analysis()
        if len(apart_s := wait_for(self, "Splitting the group", lambda: smaller_half_s(analysis, group))):
            self._set_apart.append(apart_s)
            self.document.said.emit(f"Split into {len(group) - len(apart_s):,} and {len(apart_s):,} beats")
            self.refresh()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """While the gallery has the keyboard, its keys mean its beats and not the one on the charts."""
        return take_key(event, self._keys)
