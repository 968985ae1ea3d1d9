"""Finding the edits that a crash left, even when the session file has moved since."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beatline.folders import user_folder
from beatline.store.codec import decode
from beatline.store.file import Contents, Revision, saved_revision_id
from beatline.store.journal import Written, journal_path, read_journal
from beatline.store.locking import is_being_edited


def _signpost(revision_id: str) -> Path:
    # The id comes from a file that anyone may have written, so it must not be able to name a path.
    return user_folder("editing") / re.sub(r"[^0-9a-f]", "_", revision_id[:32]).ljust(32, "_")


def remember_editing(session_path: Path, revision_id: str) -> None:
    """Note in the user's folder where this revision's journal is. Editing goes on if that fails."""
    with suppress(OSError):
        _signpost(revision_id).parent.mkdir(parents=True, exist_ok=True)
        _signpost(revision_id).write_text(json.dumps(str(session_path)))


def forget_editing(revision_id: str) -> None:
    with suppress(OSError):
        _signpost(revision_id).unlink()


def _follow(signpost: Path) -> Path | None:
    try:
        return Path(json.loads(signpost.read_text()))
    except (OSError, ValueError, TypeError):
        return None


def interrupted_sessions() -> list[Path]:
    """This user's sessions that have unsaved edits and no running editor."""
    paths = {path for signpost in user_folder("editing").glob("*") if (path := _follow(signpost))}
    return sorted(path for path in paths if _has_unsaved_edits(path))


def _has_unsaved_edits(path: Path) -> bool:
    with suppress(OSError):
        written = read_journal(journal_path(path))
        return (
            bool(written.steps)
            and not is_being_edited(path)
            and written.revision_id == saved_revision_id(path)
        )
    return False


@dataclass
class Recovery:
    """What was replayed, the journal that it came from, and what the analyst must be told."""

    written: Written = field(default_factory=Written)
    journal: Path | None = None
    notices: list[str] = field(default_factory=list)
    found_steps: list[dict[str, Any]] = field(default_factory=list)
    """Every step that the journal held at opening, whether or not it could be replayed."""


def recover(path: Path, contents: Contents) -> Recovery:
    """Replay onto `contents` the journal of an editor that is no longer running."""
    if is_being_edited(path):
        editor = read_journal(journal_path(path)).editor or "another program"
        return Recovery(notices=[f"{path} is being edited by {editor}. This is the session as last saved."])
    recovery = _find(path, contents.revision)
    written = recovery.written
    recovery.found_steps = written.steps.copy()
    for number, record in enumerate(written.steps):
        try:
            step = decode(record)
            contents.state = contents.state.after(contents.history.effect(step))
            contents.history.append(step)
        except (KeyError, IndexError, TypeError, ValueError):
            written.lost += len(written.steps) - number
            del written.steps[number:]
            break
    if written.steps:
        recovery.notices.append(
            f"{path} was not closed properly. {_edits(len(written.steps))} made since the last save "
            "came back from its journal. Save the session to keep them."
        )
    if written.lost:
        recovery.notices.append(
            f"The end of {recovery.journal} is damaged, and {_edits(written.lost)} could not be recovered. "
            "The history table shows the last edit that was; make the later ones again."
        )
    return recovery


def _edits(count: int) -> str:
    return "1 edit" if count == 1 else f"{count} edits"


def _find(path: Path, revision: Revision) -> Recovery:
    beside = journal_path(path)
    written = read_journal(beside)
    if written.revision_id == revision.id or (written.lost and not written.id):
        return Recovery(written, beside)
    if written.steps and written.id != revision.journal_id:
        return Recovery(notices=[
            f"{beside} holds {_edits(len(written.steps))} for another version of {path.name}, which were not "
            "applied. To get them back, put that version beside the journal again and open it."
        ])  # fmt: skip
    former = _follow(_signpost(revision.id))
    if former is None or former == path or is_being_edited(former):
        return Recovery()
    left = read_journal(journal_path(former))
    if left.revision_id != revision.id:
        if former.exists():
            return Recovery()
        return Recovery(notices=[
            f"{path} was being edited as {former}, and its journal is no longer there. Edits made since the "
            f"last save are missing. If you have that journal, put it beside the session as {beside.name}."
        ])  # fmt: skip
    if left.steps and saved_revision_id(former) == revision.id:
        unsaved = f"{path} is a copy of {former}, which has {_edits(len(left.steps))} that the copy lacks."
        return Recovery(notices=[f"{unsaved} Open that session to recover them."])
    return Recovery(left, journal_path(former))
