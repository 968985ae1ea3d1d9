"""The sessions that a batch saves. One that the analyst has touched is used, and never replaced."""

import uuid
from contextlib import ExitStack, suppress
from pathlib import Path

from beatline.batch.folder import StudyFolder
from beatline.session.session import Session
from beatline.store.file import saved_revision_id
from beatline.store.journal import journal_path, kept_journals
from beatline.store.locking import release_lock, take_lock
from beatline.util.atomic import cannot_write, copy_access, rename
from beatline.util.errors import StorageError, warn


def _log(folder: StudyFolder, recording: str) -> Path:
    return folder.ledger / f"{recording}.saves"


def saves(folder: StudyFolder, recording: str) -> dict[str, str]:
    """Each revision that a batch saved, oldest first, with the stamp of the files that it was made from."""
    try:
        lines = _log(folder, recording).read_text("ascii").splitlines()
    except (OSError, ValueError):
        return {}
    return {words[0]: words[1] for line in lines if len(words := line.split()) == 2}


def is_the_analysts(folder: StudyFolder, recording: str) -> bool:
    """Whether there is a session, and it is anything but exactly what a batch saved."""
    path = folder.session(recording)
    if not path.exists():
        return False
    return journal_path(path).exists() or saved_revision_id(path) not in saves(folder, recording)


def move_session(session: Path, target: Path) -> None:
    """With its journals. Only a session that a batch saved, and nobody has touched, may be at `target`."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as locks:
            for path in (session, target):
                locks.callback(release_lock, take_lock(path))
            rename(session, target)
            for journal in filter(Path.exists, (journal_path(session), *kept_journals(session))):
                rename(journal, target.with_name(target.name + journal.name.removeprefix(session.name)))
    except StorageError:
        raise
    except OSError as error:
        raise cannot_write(session, error) from error


def drop_outdated_session(folder: StudyFolder, recording: str, stamp: str) -> None:
    """An untouched session of other files must not be offered for correcting as this recording's."""
    path = folder.session(recording)
    made_from = saves(folder, recording).get(saved_revision_id(path) or "")
    if made_from not in (None, stamp) and not is_the_analysts(folder, recording):
        with suppress(OSError):
            path.unlink()


def save_session(session: Session, folder: StudyFolder, recording: str, stamp: str) -> None:
    """The revision is logged before the file takes its place, so a crash cannot pass for an edit."""
    staged, target = folder.ledger / f"{uuid.uuid4().hex}.h5", folder.session(recording)
    try:
        session.save(staged)
        with _log(folder, recording).open("a", encoding="ascii") as log:
            log.write(f"\n{saved_revision_id(staged)} {stamp}\n")
        target.parent.mkdir(exist_ok=True)
        lock = take_lock(target)
        try:
            if is_the_analysts(folder, recording):
                message = (
                    f"{target} was edited during the batch, and was kept. Run the batch again to use it."
                )
                warn(message)
            else:
                copy_access(target, staged)
                rename(staged, target)
        finally:
            release_lock(lock)
    except StorageError:
        raise
    except OSError as error:
        raise cannot_write(target, error) from error
    finally:
        with suppress(OSError):
            staged.unlink()
