"""The part of a session that changes: its state, its history and its file."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from beatline.analysis.engine import Analysis
from beatline.editing.arguments import checked_span
from beatline.model.history import Step, Travel, now
from beatline.model.state import Edit, State
from beatline.settings import Settings
from beatline.store.file import Contents, is_session_file
from beatline.store.inputs import is_input
from beatline.store.session_store import SessionStore
from beatline.util import interrupts
from beatline.util.arrays import Span
from beatline.util.editor import editor_name, tidied
from beatline.util.errors import EditError, FileWarning, InputError

StrPath = str | os.PathLike[str]


class SessionBase:
    """Members with an underscore serve Beatline's own window, commands and batch, and may change."""

    def __init__(self, contents: Contents, store: SessionStore) -> None:
        self.state, self._history, self._inputs = contents.state, contents.history, contents.inputs
        self._store = store
        self._layout = contents.layout
        """What the window showed. It is saved with the session but is not an edit."""
        self._steps_at_opening = len(self._history.steps)
        self._follows_recipe = False
        self._saved_steps = len(self._history.steps) - len(store.recovery.written.steps)
        self._analyses: dict[str, list[Analysis]] = {}
        self._mutex = threading.RLock()
        self._closed = False
        self._editor = editor_name()

    @property
    def sources(self) -> list[str]:
        """The names of the series of beats: one for each ECG and PPG channel, or `RR`."""
        return list(self.state.sources)

    @property
    def primary(self) -> str:
        """The source that edits and tables use by default."""
        return self.state.primary

    @property
    def duration_s(self) -> float:
        """The length of the recording."""
        return self.state.duration_s

    @property
    def editor(self) -> str:
        """The name that the history records with each edit from now on. It can be set."""
        return self._editor

    @editor.setter
    def editor(self, name: str) -> None:
        self._editor = tidied(str(name)) or editor_name()

    @property
    def path(self) -> Path | None:
        """The session file, or None before the first save."""
        return self._store.path

    @property
    def modified(self) -> bool:
        """Whether there are edits that the file lacks."""
        return len(self._history.steps) != self._saved_steps

    def _analysis(self, source: str | None = None, state: State | None = None) -> Analysis:
        """The one cache of analyses. `state` may be the one before, which a window shows during an edit."""
        state = state or self.state
        name = state.source(source).name
        kept = self._analyses.get(name, [])
        for analysis in kept:
            if analysis.state is state:
                return analysis
        analysis = Analysis(state, name, kept[-1] if kept else None)
        self._analyses[name] = [*kept[-1:], analysis]
        return analysis

    def _span(self, start_s: float | None, end_s: float | None) -> Span:
        if start_s is None and end_s is None:
            return 0.0, self.duration_s
        return checked_span(self.state, start_s or 0.0, self.duration_s if end_s is None else end_s)

    def _changes_to(self, settings: Settings) -> dict[str, tuple[Any, Any]]:
        return self.state.settings.changes_to(settings)

    @contextmanager
    def _by_recipe(self) -> Iterator[None]:
        """The edits of the block follow from flags or keywords, and are no hand work."""
        before, self._follows_recipe = self._follows_recipe, True
        try:
            yield
        finally:
            self._follows_recipe = before

    @contextmanager
    def _telling(self) -> Iterator[None]:
        """Warn afterwards of what has happened to the files, since a warning may be set to raise."""
        try:
            yield
        finally:
            while self._store.notices:
                warnings.warn(self._store.notices.pop(0), FileWarning, stacklevel=4)

    def _refuse_replacing(self, path: Path) -> None:
        """For whatever is about to write a file that is not a session."""
        if is_session_file(path) or path.name.endswith((".h5.journal", ".h5.lock")):
            raise InputError(f"{path} is a session, and would be overwritten. Choose another name.")
        if is_input(path, self._inputs, self.state.recording, self.path and self.path.parent):
            raise InputError(
                f"{path} is the recording itself or another of its inputs, and would be overwritten. "
                "Choose another name."
            )

    def _commit(self, edit: Edit) -> None:
        """Apply one edit. It is in the journal before the session shows it."""
        with self._telling(), self._mutex:
            if not edit.is_empty:
                self._take(self._history.stamped(replace(edit, by_recipe=self._follows_recipe), self.editor))

    def _take(self, step: Step, *, is_of_saved_edit: bool = False) -> None:
        if self._closed:
            raise EditError("This session has been closed. Open it again to edit it.")
        effect = self._history.effect(step)
        state = self.state.after(effect)
        with interrupts.held():
            self._store.record(step, effect if is_of_saved_edit else None)
            self._history.append(step)
            self.state = state

    def _travel(self, direction: Literal["undo", "redo"], available: list[Edit]) -> bool:
        with self._telling(), self._mutex:
            if not available:
                return False
            is_saved = available[-1] not in self._history.steps[self._saved_steps :]
            self._take(Travel(direction, now(), self.editor), is_of_saved_edit=is_saved)
            return True

    def undo(self) -> bool:
        """Take back the last edit, even one made before the session was saved and opened again.

        Returns
        -------
        bool
            False when there is nothing to take back.

        Examples
        --------
        >>> session.exclude(205, 220)
        >>> session.undo()
        True
        """
        return self._travel("undo", self._history.done)

    def redo(self) -> bool:
        """Make again the edit last undone.

        Returns
        -------
        bool
            False when there is none.

        Examples
        --------
        >>> session.redo()
        False
        """
        return self._travel("redo", self._history.undone)
