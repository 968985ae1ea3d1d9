"""The open session as the window sees it. Charts and docks follow its signals and never each other."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import TypeVar

import numpy as np
from PyQt5.QtCore import QObject, QTimer, pyqtSignal
from PyQt5.QtWidgets import QWidget

from beatline import InputError, Session
from beatline.analysis.engine import Analysis
from beatline.analysis.windows import trend_windows
from beatline.model.annotations import BREATH_KINDS, SHARED, STAMP_KINDS, Annotation
from beatline.model.history import History
from beatline.model.state import Edit, State
from beatline.util.arrays import Span
from beatline.util.ticks import parse_time_s, time_text
from beatline_app.document.effect import index_change, row_around
from beatline_app.document.judged import Judged
from beatline_app.document.overlays import OtherBeats, Pointer, Selection
from beatline_app.jobs import Background, wait_for
from beatline_app.layouts.channels import Missing, find_source
from beatline_app.layouts.model import Layout, Scope
from beatline_app.preferences import recall, remember
from beatline_app.theme import LIGHT, THEMES, Theme, apply_theme

Result = TypeVar("Result")
NARROWEST_VIEW_S = 0.05
BEAT_VIEW_HUMAN_S = 20.0
_PLACE_IN_SECONDS = re.compile(r"(?<![\w.:])(?:(\d+(?:\.\d+)?)–(\d+(?:\.\d+)?)|(\d+\.\d{3})) s\b")
"""How the library writes a span or a moment of the recording."""


class Document(QObject):
    opened = pyqtSignal()
    """Another session, or none."""
    changed = pyqtSignal()
    """Anything but the view, the pointer or the selection: an edit, a save, the layout, the theme."""
    layout_loaded = pyqtSignal()
    view_moved = pyqtSignal()
    pointed = pyqtSignal()
    """What is drawn over the charts: the pointer, selection, target, quality or other beats."""
    scope_moved = pyqtSignal()
    """The view or the selection, which the live indices and the plots may be about."""
    jumped = pyqtSignal()
    inspected = pyqtSignal(object)
    """What the properties should show: an annotation, a chart's number, channels, or a plot's name."""
    said = pyqtSignal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.window = window
        self.background = Background(self)
        self.background.retry.connect(self.changed)
        self.view_moved.connect(self.scope_moved)
        self.theme: Theme = THEMES.get(recall("theme", LIGHT.name), LIGHT)
        apply_theme(self.theme)
        self.layout, self.layout_name = Layout(), ""
        self.view: Span = (0.0, 1.0)
        self.chart_width_px, self.charts_in_sight = 1000.0, range(0)
        self.just_opened = QTimer(self)
        """Active while a session is first laid out. There is no burst of changes to wait out then."""
        self.just_opened.setSingleShot(True)
        self.judged: Judged | None = None
        self.is_judged = False
        """Whether `judged` is of the state on display. Until it is, it is shown faded."""
        self.other_beats: OtherBeats | None = None
        self.previewed_regions: list[Annotation] | None = None
        """What the annotation bar shows in place of the regions, while a dialog proposes others."""
        self.pointer: Pointer | None = None
        self.selection: Selection | None = None
        self.target_s: float | None = None
        """The place last jumped to, which the charts mark."""
        self.target_span: Span | None = None
        """The stretch that the target stands for, if it is more than a beat."""
        self._session: Session | None = None
        self._state: State | None = None
        self._sources_shown: set[str] = set()
        self._region_s: float | None = None
        self._track = ""
        self._held: tuple[Span, str] | None = None

    @property
    def is_open(self) -> bool:
        return self._session is not None

    @property
    def session(self) -> Session:
        assert self._session is not None
        return self._session

    @property
    def state(self) -> State:
        """The state on display. While an edit is under way on another thread, it is the one before."""
        assert self._state is not None
        return self._state

    @property
    def source(self) -> str:
        """The source that the docks and plots are about: the layout's, else the primary one."""
        try:
            return find_source(self.state, self.layout.source).name
        except Missing:
            return self.state.primary

    def analysis(self, source: str = "") -> Analysis:
        name = source or self.source
        self._sources_shown.add(name)
        return self.session._analysis(name, self.state)

    @property
    def history(self) -> History:
        return self.session._history

    def show(self, session: Session | None) -> None:
        self.background.leave_session()
        self._session, self._state, self._sources_shown = session, session.state if session else None, set()
        self.pointer = self.selection = self.target_s = self._region_s = self._held = None
        self.layout, self.layout_name, self.view = Layout(), "", (0.0, self.length_s if session else 1.0)
        self.judged, self.is_judged = None, False
        self.just_opened.start(0)
        self.opened.emit()
        self.changed.emit()

    def perform(self, title: str, work: Callable[[], Result]) -> Result:
        """Do something to the session off the interface thread, then show the result."""
        session, shown = self.session, list(self._sources_shown)

        def work_and_derive() -> Result:
            result = work()
            for name in shown:
                session._analysis(name)
            return result

        try:
            return wait_for(self.window, title, work_and_derive)
        finally:
            self._state = session.state
            self.changed.emit()

    def edit(self, title: str, change: Callable[[Session], object]) -> None:
        """Change the session as a script would, and say what was done."""
        session, steps = self.session, len(self.history.steps)
        before = {name: self.analysis(name) for name in list(self._sources_shown)}
        self.perform(title, lambda: change(session))
        if len(self.history.steps) > steps:
            step = self.history.steps[-1]
            undone = not isinstance(step, Edit) and step.direction == "undo"
            edit = (self.history.undone if undone else self.history.done)[-1]
            self.said.emit(
                "  ·  ".join(filter(None, [self._effect(edit, before), self.history.trail[-1][2]]))
            )

    def _effect(self, edit: Edit, before: dict[str, Analysis]) -> str:
        touched = edit.added + edit.removed
        if touched and all(annotation.kind in STAMP_KINDS for annotation in touched):
            return ""
        if any(annotation.kind in BREATH_KINDS for annotation in touched):
            return self._change_in("rsa_ms", edit, self.source, before)
        source = next((a.source for a in touched if a.source != SHARED), "" if touched else self.source)
        return self._change_in("rmssd_ms", edit, source, before)

    def _change_in(self, column: str, edit: Edit, source: str, before: dict[str, Analysis]) -> str:
        if source not in before or edit.primary or edit.start_time:
            return ""
        shown = [self.scope[0]] if self.region or self.layout.scope == "session" else []
        span = row_around(self.state, edit.span_s, shown) if edit.span_s else self.scope[0]
        return (
            f"{index_change(column, before[source], self.analysis(source), span)} in {self.span_text(span)}"
        )

    def commit(self, gesture: Edit) -> None:
        """For a gesture that only a pointer can make, which therefore has no method on `Session`."""
        self.edit(gesture.action, lambda session: session._commit(gesture))

    def use_theme(self, name: str) -> None:
        self.theme = THEMES[name]
        apply_theme(self.theme)
        remember("theme", name)
        self.changed.emit()

    def show_quality(self, judged: Judged | None, *, is_current: bool) -> None:
        self.judged, self.is_judged = judged, is_current
        self.pointed.emit()

    def show_other_beats(self, beats: OtherBeats | None) -> None:
        self.other_beats = beats
        self.pointed.emit()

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
    def length_s(self) -> float:
        return max(self.state.duration_s, NARROWEST_VIEW_S)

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

    @property
    def regions(self) -> list[Annotation]:
        return list(self.state.annotations.layer(SHARED, "region"))

    @property
    def tracks(self) -> list[str]:
        """Those that hold regions. The main one, which has no name, comes first."""
        return sorted({region.track for region in self.state.annotations.layer(SHARED, "region")})

    @property
    def track(self) -> str:
        """The track of the region last chosen. Charts and plots of regions show one track at a time."""
        tracks = self.tracks
        return self._track if self._track in tracks or not tracks else tracks[0]

    @property
    def track_regions(self) -> list[Annotation]:
        track = self.track
        return [region for region in self.regions if region.track == track]

    @property
    def region(self) -> Annotation | None:
        """The current region. It is remembered by place, because moving or renaming one replaces it."""
        if self.layout.scope != "region":
            return None
        place_s = self._region_s or 0.0
        return min(
            self.track_regions, key=lambda r: max(r.start_s - place_s, place_s - r.end_s), default=None
        )

    def choose_region(self, region: Annotation) -> None:
        self._region_s, self._track = region.middle_s, region.track
        self.choose_scope("region")

    def hold_scope(self) -> None:
        """Keep the plots on the view's span through a jump into it, until the view leaves it."""
        if self.selection or (not self._held and self.scope[1] == "View"):
            self._held = self.scope[0], "Held view"

    def choose_scope(self, scope: Scope) -> None:
        self._held = None
        self.set_layout(self.layout.but(scope=scope))

    @property
    def scope(self) -> tuple[Span, str]:
        """The span that the live indices and the plots are about, and its name."""
        if self.selection:
            return self.selection.span, "Selection"
        if self._held:
            return self._held
        if region := self.region:
            return (region.start_s, region.end_s), region.text
        if self.layout.scope == "session":
            return (0.0, self.state.duration_s), "Whole session"
        middle_s = sum(self.view) / 2
        if self.layout.scope == "window" and (
            windows := trend_windows(self.state, middle_s, middle_s + 1e-6)
        ):
            return min(windows, key=lambda window: abs(sum(window) - sum(self.view))), "Trend window"
        if self.layout.scope == "window":
            # What is left after the last whole window, or a recording shorter than one.
            return (
                max(0.0, self.length_s - self.state.settings.trends.window_s),
                self.length_s,
            ), "Last window"
        return self.view, "View"

    @property
    def clock_origin(self) -> datetime | None:
        return self.state.recording.start_time if self.layout.clock_time else None

    def time_text(self, time_s: float, decimals: int = 0) -> str:
        return time_text(time_s, self.clock_origin, decimals)

    def parse_time_s(self, text: str) -> float:
        """A moment of the recording, typed as the axis writes it."""
        time_s = parse_time_s(text.replace(",", "."), self.clock_origin)
        # What `time_text` rounded up at the very end is still the end.
        if time_s is None or not 0 <= time_s < self.length_s + 1:
            raise InputError(f'"{text}" is not a time from {self.span_text((0, self.length_s))}.')
        return min(time_s, self.state.duration_s)

    def span_text(self, span: Span) -> str:
        decimals = 1 if span[1] - span[0] < 60 else 0
        return f"{self.time_text(span[0], decimals)}–{self.time_text(span[1], decimals)}"

    def with_axis_times(self, message: str) -> str:
        """A message of the library, with its places in the recording written as the axis writes them."""

        def written(place: re.Match[str]) -> str:
            if place[3]:
                return self.time_text(float(place[3]), 1)
            return self.span_text((float(place[1]), float(place[2])))

        return _PLACE_IN_SECONDS.sub(written, message) if self.is_open else message
