"""From a file to a session that the window can edit. This can start before the window exists."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

import beatline
from beatline import Session
from beatline.plugins import Recording
from beatline.session.belonging import sessions_of
from beatline.session.recipe import Recipe
from beatline.store.file import is_session_file
from beatline.store.recovery import interrupted_sessions
from beatline_app.document.judged import Judged
from beatline_app.flows import drafts
from beatline_app.jobs import Job
from beatline_app.preferences import recent_files
from beatline_app.samples import is_sample

RESULTS = "beatline-results"
"""The folder, within one of recordings, that the Study view writes to."""
JUDGED_AHEAD_S = 3600
"""Nothing can cancel the judging that a head start begins, so it must be over in a moment."""


def interrupted_drafts(recording: Path) -> list[Path]:
    return [path for path in interrupted_sessions() if drafts.is_draft_of(path, recording)]


def earlier_sessions(recording: Path) -> list[Path]:
    folders = [
        *(recent.parent for recent in recent_files()),
        *(folder / RESULTS / "sessions" for folder in recording.parents[:3]),
    ]
    return sessions_of(recording, folders)


def load(path: Path, recipe: Recipe, save_to: Path | None, on_read: Callable[[Recording], None]) -> Session:
    if is_session_file(path) and not is_sample(path):
        return recipe.open(path, read_only=False)
    target = save_to or drafts.new_draft(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if is_sample(path):
            # The installed copy may be read-only, and must stay a lesson for the next person.
            with beatline.open(path, read_only=True) as sample:
                sample.save(target)
            return recipe.open(target, read_only=False)
        session = recipe.open(path, read_only=False, on_read=on_read)
        session.save(target)
    except BaseException:
        drafts.discard(target)
        raise
    return session


class HeadStart:
    """The import of a recording into a draft, on the core that is idle while the window is built.

    Its job gives None where the analyst may have a question to answer first.
    """

    def __init__(self, path: Path, recipe: Recipe, *, unattended: bool) -> None:
        self._lock = threading.Lock()
        self._recording: Recording | None = None
        self._on_read: Callable[[Recording], None] | None = None
        self._job = Job(f"Opening {path.name}", lambda: self._load(path, recipe, unattended))
        self._job.start()

    def _load(self, path: Path, recipe: Recipe, unattended: bool) -> Session | None:
        if not path.is_file() or is_session_file(path):
            return None
        if not unattended and (interrupted_drafts(path) or earlier_sessions(path)):
            return None
        session = load(path, recipe, None, self._note)
        if session.duration_s <= JUDGED_AHEAD_S:
            # The window asks the same analysis later, and meets any fault then.
            Job("Judging the quality", partial(Judged.of, session._analysis())).start()
        return session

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
