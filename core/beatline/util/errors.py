"""Errors whose text is written for the analyst: the file, the cause and the way out."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class BeatlineError(Exception):
    """Anything that Beatline refuses or cannot do."""


class InputError(BeatlineError, ValueError):
    """A file, name or setting cannot be used."""


class AmbiguousInput(InputError):
    """A file can be read in more than one way. `option` names the keyword of `open` that settles it."""

    def __init__(self, message: str, option: str = "", choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class EditError(BeatlineError, ValueError):
    """An edit makes no sense where it was asked for. The session is unchanged."""


class StorageError(BeatlineError, OSError):
    """A file could not be written. What was saved before is intact."""


class SessionLocked(StorageError):
    """Another editor holds the session, or has changed it since it was opened here."""


class Cancelled(BeatlineError):
    """Long work was stopped on request."""


class Undefined(Exception):
    """An index has no value on these intervals. The text is the reason that goes into `notes`."""


class BeatlineWarning(UserWarning):
    """Something the analyst should know, although the work went on."""


class RecoveryWarning(BeatlineWarning):
    """About edits that a crash left, or that another editor has not saved yet."""


class FileWarning(BeatlineWarning):
    """About a session's file that was replaced, renamed or kept, or edits that were not saved."""


class PlatformWarning(BeatlineWarning):
    """About this computer or drive, and not about a recording. It changes no result."""


def warn(message: str) -> None:
    warnings.warn(message, BeatlineWarning, stacklevel=2)


def listed(names: Iterable[str], most: int = 5) -> str:
    """For a message: the first few, and how many more there are."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one or, if they are few, all of them."""
    names = list(known)
    if close := get_close_matches(name, names, n=1):
        return InputError(f'There is no {what} "{name}". Did you mean "{close[0]}"?')
    shown = ", ".join(names[:20]) + (", …" if len(names) > 20 else "")
    return InputError(f'There is no {what} "{name}".' + (f" Choose from: {shown}." if names else ""))
