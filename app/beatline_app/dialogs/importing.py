"""The import dialog: what a file holds, what was assumed, and the chance to say otherwise."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import (
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from beatline import AmbiguousInput, InputError
from beatline.plugins import ReadOptions, Recording, Signal
from beatline.profiles import profile_names
from beatline.reading import preview_recording
from beatline.reading.recordings import UNITS
from beatline.reading.report import ROLE_TITLES, gaps_between_beats_s
from beatline.session.recipe import Recipe
from beatline.util.arrays import Floats
from beatline.util.ticks import time_text, time_ticks
from beatline_app.document.document import Document
from beatline_app.jobs import wait_for
from beatline_app.plots.frame import Axis, Frame, extreme_points, padded
from beatline_app.widgets.basic import Dialog, NoWheelComboBox, plain_label, problem_label, row

PREVIEW_S, PREVIEW_BEATS = 8.0, 600
AS_IN_FILE = "as in the file"


class Preview(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.line: tuple[str, Floats, Floats] | None = None
        self.setMinimumHeight(170)

    def show_line(self, title: str, times_s: Floats, values: Floats) -> None:
        known = np.isfinite(values)
        kept = extreme_points(values[known], 2400)
        self.line = (title, times_s[known][kept], values[known][kept]) if len(kept) > 1 else None
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self._document.theme.paper))
            if self.line:
                title, times_s, values = self.line
                font = painter.font()
                font.setPixelSize(11)
                painter.setFont(font)
                across = Axis(
                    "Time", padded(times_s, 0), lambda low, high, most: time_ticks(low, high, most, None)
                )
                size = QRectF(self.rect()).adjusted(0, -30, 0, 0)
                Frame(painter, size, self._document.theme, across, Axis(title, padded(values))).line(
                    times_s, values, self._document.theme.blue
                )


class ImportDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document, path: Path, recipe: Recipe) -> None:
        super().__init__(parent, f"Import {path.name}", "Import")
        self._path, self._recipe = path, recipe
        self._recording: Recording | None = None
        self._roles_changed = self._just_read = False
        self.summary, self.problem, self.preview = plain_label(wrap=True), problem_label(), Preview(document)
        self.notes, self.rate = QPlainTextEdit(), QLineEdit(f"{recipe.rate_hz:g}" if recipe.rate_hz else "")
        self.notes.setReadOnly(True)
        self.notes.setMaximumHeight(100)
        self.rate.setPlaceholderText(AS_IN_FILE)
        self.unit, self.profile = NoWheelComboBox(12), NoWheelComboBox(12)
        self.unit.addItems([AS_IN_FILE, *UNITS])
        self.unit.setCurrentText(recipe.unit or AS_IN_FILE)
        self.profile.addItems(dict.fromkeys([*profile_names(), recipe.profile or "standard"]))
        self.profile.setCurrentText(recipe.profile or "standard")
        self.channels = _channel_table()
        self.roles: list[NoWheelComboBox] = []
        self.channels.currentCellChanged.connect(self._show_preview)
        self.rate.editingFinished.connect(self._take_rate)
        self.rate.textEdited.connect(lambda: self.ok.setEnabled(True))
        self.unit.activated.connect(self._read)
        form = QFormLayout()
        form.addRow("Sampling rate (Hz)", self.rate)
        form.addRow("Unit of intervals", self.unit)
        form.addRow("Profile", self.profile)
        choices = row(self.channels, form)
        choices.setStretch(0, 1)
        choices.setSpacing(14)
        self.fill(self.summary, self.problem, self.preview, choices, self.notes)
        self.preview.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.resize(800, 560)

    def ask_for_recipe(self) -> Recipe | None:
        """A file that no choice here could rescue raises its error, with no dialog."""
        self._read(first=True)
        return replace(self._recipe, profile=self.profile.currentText()) if self.ask() else None

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Enter in the rate's field shows the preview at that rate, and does not import unseen."""
        if event and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self._just_read:
            self._just_read = False
        else:
            super().keyPressEvent(event)

    def _take_rate(self) -> None:
        if self.rate.isModified():
            self._just_read = self.focusWidget() is self.rate
            self._read()

    def accept(self) -> None:
        self._take_rate()
        if self.ok.isEnabled():
            super().accept()

    def _chosen(self) -> Recipe:
        text, unit = self.rate.text().strip().replace(",", "."), self.unit.currentText()
        try:
            recipe = replace(
                self._recipe, rate_hz=float(text) if text else None, unit=None if unit == AS_IN_FILE else unit
            )
        except ValueError:
            raise InputError(f'The sampling rate must be a number, and "{text}" is not.') from None
        if not (self._roles_changed and self._recording):
            return recipe
        chosen = [
            (signal.name, box.currentData())
            for signal, box in zip(self._recording.signals, self.roles, strict=True)
        ]
        # An empty name says that no channel has the role, whatever the channels are called.
        ecg, ppg, resp = (
            tuple(name for name, has in chosen if has == role) or ("",) for role in ("ecg", "ppg", "resp")
        )
        return replace(recipe, ecg=ecg, ppg=ppg, resp=resp)

    def _read(self, *, first: bool = False) -> None:
        self.rate.setModified(False)
        try:
            recipe = self._recipe = self._chosen()
            options = ReadOptions(
                ecg=recipe.ecg, ppg=recipe.ppg, resp=recipe.resp, rate_hz=recipe.rate_hz, unit=recipe.unit
            )
            self._show(
                wait_for(
                    self.parentWidget(),
                    f"Reading {self._path.name}",
                    lambda: preview_recording(self._path, options),
                )
            )
        except InputError as error:
            if first and not isinstance(error, AmbiguousInput):
                self.deleteLater()
                raise
            self._refuse(_as_question(error))
            (self.unit if getattr(error, "option", "") == "unit" else self.rate).setFocus()

    def _refuse(self, reason: str) -> None:
        self.problem.setText(reason)
        self.problem.setVisible(bool(reason))
        self.ok.setEnabled(not reason)

    def _show(self, recording: Recording) -> None:
        self._recording, self.roles = recording, []
        beats = f", {len(recording.marks):,} beats" if recording.marks else ""
        started = f", from {recording.start_time:%Y-%m-%d %H:%M}" if recording.start_time else ""
        gaps = max(
            [
                len(gaps_between_beats_s(recording.marks)) if recording.marks else 0,
                *(len(s.gaps_s) for s in recording.signals),
            ]
        )
        self.summary.setText(
            f"{recording.format}, {time_text(recording.duration_s)} long{started}{beats}. "
            f"Gaps: {gaps}. Events: {len(recording.events)}."
        )
        self.notes.setPlainText(
            "\n".join([*recording.warnings, *recording.notes]) or "Nothing had to be assumed."
        )
        self.channels.blockSignals(True)
        self.channels.setRowCount(len(recording.signals))
        for line, signal in enumerate(recording.signals):
            self._list(line, signal)
        cardiac = [
            n for role in ("ecg", "ppg") for n, signal in enumerate(recording.signals) if signal.role == role
        ]
        self.channels.selectRow(cardiac[0] if cardiac else 0)
        self.channels.blockSignals(False)
        self.channels.setVisible(bool(recording.signals))
        self._show_preview()
        self._check_roles()

    def _list(self, line: int, signal: Signal) -> None:
        role = NoWheelComboBox()
        for key, title in ROLE_TITLES.items():
            role.addItem(title, key)
        role.setCurrentIndex(role.findData(signal.role))
        role.activated.connect(lambda: self._change_role(line))
        self.roles.append(role)
        self.channels.setCellWidget(line, 1, role)
        for number, text in ((0, signal.name), (2, f"{signal.rate_hz:g}"), (3, signal.unit)):
            self.channels.setItem(line, number, QTableWidgetItem(text))

    def _change_role(self, line: int) -> None:
        self._roles_changed = True
        self._recipe = self._chosen()
        self.channels.selectRow(line)
        self._check_roles()

    def _check_roles(self) -> None:
        usable = (self._recording and self._recording.marks) or any(
            r.currentData() in ("ecg", "ppg") for r in self.roles
        )
        self._refuse(
            "" if usable else "Which channel is the ECG or the PPG? Click each to see it, then set its role."
        )

    def _show_preview(self) -> None:
        recording = self._recording
        if recording and recording.signals:
            signal = recording.signals[max(self.channels.currentRow(), 0)]
            # Electrodes take a while to settle, so the middle is the fairer sample.
            middle_s, reach_s = (
                (signal.start_s + signal.end_s) / 2,
                PREVIEW_S * (4 if signal.role == "resp" else 0.5),
            )
            self.preview.show_line(signal.name, *signal.between(middle_s - reach_s, middle_s + reach_s))
        elif recording and recording.marks:
            self.preview.show_line(
                "RR (ms)", recording.marks.times_s[:PREVIEW_BEATS], recording.marks.rr_ms[:PREVIEW_BEATS]
            )


def _channel_table() -> QTableWidget:
    table = QTableWidget(0, 4)
    table.setHorizontalHeaderLabels(["Channel", "Role", "Rate (Hz)", "Unit"])
    table.setEditTriggers(QTableWidget.NoEditTriggers)
    table.setSelectionBehavior(QTableWidget.SelectRows)
    table.setSelectionMode(QTableWidget.SingleSelection)
    table.setShowGrid(False)
    across, down = table.horizontalHeader(), table.verticalHeader()
    assert across is not None and down is not None
    across.setSectionResizeMode(across.Stretch)
    across.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    down.hide()
    return table


def _as_question(error: InputError) -> str:
    """The cause, with this dialog's field in place of the command line's flag."""
    fields = {"rate_hz": "Enter the sampling rate below.", "unit": "Choose the unit below."}
    if (advice := fields.get(getattr(error, "option", ""))) is None:
        return str(error)
    return without_flags(str(error), advice)


def without_flags(message: str, advice: str) -> str:
    return " ".join([*(part for part in re.split(r"(?<=\.) ", message) if " --" not in part), advice])
