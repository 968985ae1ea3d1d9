"""The open session as the window sees it. Charts and docks follow its signals and never each other."""

from collections.abc import Callable
from typing import TypeVar

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QWidget

from beatline import Session
from beatline.analysis.engine import Analysis
from beatline.model.annotations import BREATH_KINDS, SHARED, STAMP_KINDS, Annotation
from beatline.model.state import Edit
from beatline_app.document.effect import index_change, row_around
from beatline_app.document.judged import Judged
from beatline_app.document.overlays import OtherBeats
from beatline_app.document.scoping import Scoping
from beatline_app.jobs import Background, wait_for
from beatline_app.layouts.model import Layout
from beatline_app.preferences import recall, remember
from beatline_app.theme import LIGHT, THEMES, Theme, apply_theme

Result = TypeVar("Result")


class Document(Scoping):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.window = window
        self.background = Background(self)
        self.background.retry.connect(self.changed)
        self.theme: Theme = THEMES.get(recall("theme", LIGHT.name), LIGHT)
        self.just_opened = QTimer(self)
        """Active while a session is first laid out. There is no burst of changes to wait out then."""
        self.just_opened.setSingleShot(True)
        self.judged: Judged | None = None
        self.is_judged = False
        """Whether `judged` is of the state on display. Until it is, it is shown faded."""
        self.other_beats: OtherBeats | None = None
        self.previewed_regions: list[Annotation] | None = None
        """What the annotation bar shows in place of the regions, while a dialog proposes others."""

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
