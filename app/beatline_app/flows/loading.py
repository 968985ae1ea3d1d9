"""From a file to a session that the window can edit. This can start before the window exists."""

from collections.abc import Callable
from pathlib import Path

import beatline
from beatline import Session
from beatline.model.recording import Recording
from beatline.session.belonging import sessions_of
from beatline.session.recipe import Recipe
from beatline.store.file import is_session_file
from beatline.store.recovery import interrupted_sessions
from beatline_app.flows import drafts
from beatline_app.preferences import recent_files
from beatline_app.samples import is_sample

RESULTS = "beatline-results"
"""The folder, within one of recordings, that the Study view writes to."""
OPENING_S = 20.0
"""So much of each waveform is shown while its beats are being found."""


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
