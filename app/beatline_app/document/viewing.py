"""The stretch of time on the screen, and the pointer, selection and target within it."""

import math
from dataclasses import replace

import numpy as np
from PyQt5.QtWidgets import QWidget

from beatline.util.arrays import Span
from beatline_app.document.base import NARROWEST_VIEW_S
from beatline_app.document.overlays import Pointer, Selection
from beatline_app.document.times import Times
from beatline_app.layouts.model import Layout

BEAT_VIEW_HUMAN_S = 20.0


class Viewing(Times):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.view: Span = (0.0, 1.0)
        self.chart_width_px, self.charts_in_sight = 1000.0, range(0)
        self.pointer: Pointer | None = None
        self.selection: Selection | None = None
        self.target_s: float | None = None
        """The place last jumped to, which the charts mark."""
        self.target_span: Span | None = None
        """The stretch that the target stands for, if it is more than a beat."""
        self._held: tuple[Span, str] | None = None

    def use_layout(self, layout: Layout, name: str) -> None:
        """Show a layout that was loaded, as opposed to a change to the one on show."""
        self.layout_name, self._held = name, None
        self.set_layout(layout)
        self.layout_loaded.emit()

    def set_layout(self, layout: Layout) -> None:
        self.layout = layout
        if self.pointer and (self.pointer.chart or 0) >= len(layout.charts):
            self.pointer = replace(self.pointer, chart=None)
        self.changed.emit()

    @property
    def view_width_s(self) -> float:
        return self.view[1] - self.view[0]

    def set_view(self, start_s: float, end_s: float) -> None:
        width_s = min(max(end_s - start_s, NARROWEST_VIEW_S), self.length_s)
        start_s = min(max(start_s, 0.0), self.length_s - width_s)
        view = start_s, (self.length_s if start_s == self.length_s - width_s else start_s + width_s)
        if view != self.view:
            self.view = view
            if self._held and (
                view[1] < self._held[0][0]
                or view[0] > self._held[0][1]
                or view[1] - view[0] >= np.ptp(self._held[0])
            ):
                self._held = None
            # A hotkey must never act on something that is out of sight.
            if self.selection and not (view[0] < self.selection.end_s and self.selection.start_s < view[1]):
                self.selection = None
            if self.pointer and not view[0] <= self.pointer.time_s <= view[1]:
                self.point(None)
            self.view_moved.emit()

    def pan(self, shift_s: float) -> None:
        self.set_view(self.view[0] + shift_s, self.view[1] + shift_s)

    def zoom(self, factor: float, about_s: float | None = None) -> None:
        """Make the view `factor` times as wide, keeping one time where it is on the screen."""
        about_s = sum(self.view) / 2 if about_s is None else about_s
        factor = max(factor, NARROWEST_VIEW_S / self.view_width_s)
        self.set_view(*(about_s + (edge_s - about_s) * factor for edge_s in self.view))

    def go_to(self, time_s: float, widest_s: float = math.inf, source: str = "") -> None:
        """Centre the view on a time and aim the hotkeys there, until the mouse moves."""
        half_s = min(self.view_width_s, widest_s) / 2
        self.jumped.emit()
        self.set_view(time_s - half_s, time_s + half_s)
        self.aim_at(time_s, source)

    def aim_at(self, time_s: float, source: str = "") -> None:
        self.jumped.emit()
        self.select(None)
        self.target_s, self.target_span = time_s, None
        self.point(Pointer(time_s, source or self.source, self.state.settings.editing.search_duration_s))

    def go_to_beat(self, time_s: float, source: str = "") -> None:
        """As `go_to`, but near enough to see single beats."""
        self.go_to(time_s, BEAT_VIEW_HUMAN_S * self.state.settings.detector.time_scale, source)

    def frame(self, span: Span) -> None:
        margin_s = (span[1] - span[0]) * 0.04
        self.set_view(span[0] - margin_s, span[1] + margin_s)

    def point(self, pointer: Pointer | None) -> None:
        self.pointer = pointer
        self.pointed.emit()

    def select(self, selection: Selection | None) -> None:
        if (self.selection, self.target_s) != (selection, None):
            moved, self.selection, self.target_s = selection != self.selection, selection, None
            if moved:
                self.scope_moved.emit()
            self.pointed.emit()
