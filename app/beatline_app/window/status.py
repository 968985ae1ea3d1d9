"""The status bar: the pointer's values, the keys that apply, progress, and how things stand."""

import numpy as np
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QProgressBar, QStatusBar, QToolButton

from beatline_app.commands.catalog import COMMANDS
from beatline_app.commands.context import Context
from beatline_app.jobs import show_progress
from beatline_app.widgets.basic import ElidedLabel, plain_label, tooltip

MESSAGE_MS = 5000
REFRESH_MS = 60


class StatusBar(QStatusBar):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._document = context, context.document
        self.readout, self.hints, self.standing = ElidedLabel(), ElidedLabel(faint=True), plain_label()
        self.hints.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.message, self.news = "", ElidedLabel()
        self.news.setStyleSheet("font-weight: 600;")
        self.news.hide()
        self._bar, self._cancel = QProgressBar(), QToolButton()
        self._bar.setFixedSize(90, 10)
        self._bar.setTextVisible(False)
        self._cancel.setText("Cancel")
        self._cancel.setAutoRaise(True)
        self._cancel.setFixedHeight(self.fontMetrics().height() + 2)
        self._cancel.clicked.connect(self._document.background.cancel_all)
        self.setSizeGripEnabled(False)
        self.addWidget(self.news, 1)
        self.addWidget(self.readout, 1)
        self.addWidget(self.hints, 1)
        for widget in (self._bar, self._cancel, self.standing):
            self.addPermanentWidget(widget)
        self._refresh, self._expiry, self._progress = QTimer(self), QTimer(self), QTimer(self)
        for timer, interval_ms, slot in (
            (self._refresh, REFRESH_MS, self.refresh),
            (self._expiry, MESSAGE_MS, lambda: self.say("")),
            (self._progress, 300, self._show_progress),
        ):
            timer.setSingleShot(True)
            timer.setInterval(interval_ms)
            timer.timeout.connect(slot)
        for signal in (self._document.pointed, self._document.changed, context.reviewer.changed):
            signal.connect(lambda: None if self._refresh.isActive() else self._refresh.start())
        self._document.background.activity.connect(self._follow_work)
        self._document.said.connect(self.say)
        self._show_progress()

    def say(self, message: str) -> None:
        self.message = self._document.with_axis_times(message)
        if message:
            self._expiry.start()
        self.refresh()

    def catch_up(self) -> None:
        """Do now what is about to be done."""
        if self._refresh.isActive():
            self._refresh.stop()
            self.refresh()

    def refresh(self) -> None:
        document, context = self._document, self._context
        offered = [c for c in COMMANDS if c.hint and c.when.holds(context)] if document.is_open else []
        keys = "   ".join([*(f"{command.key_text} {command.hint}" for command in offered), "? keys"])
        self.hints.setText(keys)
        self.news.setText(f" {self.message}")
        for label in (self.news, self.readout, self.hints):
            label.setVisible((label is self.news) == bool(self.message))
        self.readout.setText(self._pointed() if document.is_open else "")
        self.standing.setText(self._standing() if document.is_open else "")

    def _pointed(self) -> str:
        document = self._document
        if selection := document.selection:
            limits = " keeping {:.0f}–{:.0f} ms".format(*selection.limits_ms) if selection.limits_ms else ""
            length_s = selection.end_s - selection.start_s
            return f" Selected {document.span_text(selection.span)} ({length_s:.1f} s){limits}"
        pointer = document.pointer
        return f" {document.time_text(pointer.time_s, 3)}   {pointer.readout}" if pointer else ""

    def _standing(self) -> str:
        document, stops = self._document, self._context.reviewer.stops
        edited = document.analysis().intervals.edited
        saved = (
            "not saved" if document.session.modified else "draft" if self._context.files.is_draft else "saved"
        )
        parts = [
            f"{100 * np.count_nonzero(edited) / max(len(edited), 1):.1f}% corrected",
            ""
            if document.judged is None
            else document.judged.summary()
            if document.is_judged
            else "judging…",
            "Space to review" if stops is None else f"{len(stops):,} to review",
            saved,
        ]
        if editor := document.session.reviewed_by:
            parts[2] = f"reviewed by {editor}"
        return f"  {'  ·  '.join(filter(None, parts))} "

    def _follow_work(self) -> None:
        """Work that ends at once never shows, so the bar does not flicker with each edit."""
        if not self._document.background.running:
            self._progress.stop()
            self._show_progress()
        elif not self._progress.isActive():
            self._progress.start()

    def _show_progress(self) -> None:
        job = next(iter(self._document.background.running), None)
        self._bar.setVisible(job is not None)
        self._cancel.setVisible(job is not None)
        if job:
            show_progress(self._bar, job.share_done or 0.02)
            self._bar.setToolTip(tooltip(job.title))
            self._progress.start()
