"""Opening the file that the command line names, before there is a window to show it."""

import threading
from collections.abc import Callable
from pathlib import Path

from beatline import Session
from beatline.plugins import Recording
from beatline.session.recipe import Recipe
from beatline.store.file import is_session_file
from beatline_app.flows.early_draft import EarlyDraft
from beatline_app.flows.loading import earlier_sessions, interrupted_drafts, load
from beatline_app.jobs import Job


class HeadStart:
    """The import of a recording into a draft, begun before the window is built.

    Its job gives None where the analyst may have a question to answer first.
    """

    def __init__(
        self, path: Path, recipe: Recipe, *, unattended: bool, early: EarlyDraft | None = None
    ) -> None:
        self._early, self._lock = early, threading.Lock()
        self._recording: Recording | None = None
        self._on_read: Callable[[Recording], None] | None = None
        self._job = Job(f"Opening {path.name}", lambda: self._load(path, recipe, unattended))
        self._job.start()

    def _load(self, path: Path, recipe: Recipe, unattended: bool) -> Session | None:
        if not path.is_file() or is_session_file(path):
            return None
        if not unattended and (interrupted_drafts(path) or earlier_sessions(path)):
            if self._early:
                self._early.abandon()
            return None
        made = self._early.take(self._note) if self._early else None
        return made or load(path, recipe, None, self._note)

    def _note(self, recording: Recording) -> None:
        with self._lock:
            if self._on_read:
                self._on_read(recording)
            else:
                self._recording = recording

    def take(self, on_read: Callable[[Recording], None]) -> Job[Session | None]:
        with self._lock:
            self._on_read, recording, self._recording = on_read, self._recording, None
        if recording:
            on_read(recording)
        return self._job
