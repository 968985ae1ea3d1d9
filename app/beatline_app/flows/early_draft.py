"""A short recording is imported and its beats are scored in another process, while the window starts.

Nothing here imports Qt, because the process must be forked before Qt starts its threads.
"""

import glob
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from beatline import Session
from beatline.model.recording import Recording
from beatline.session.opening import open_session
from beatline.session.recipe import Recipe
from beatline.store.file import is_session_file
from beatline.store.inputs import InputFile
from beatline.util.errors import Cancelled
from beatline.util.forerunner import foreseen, run_ahead
from beatline_app.flows import drafts
from beatline_app.flows.loading import OPENING_S, load

LONGEST_S, LARGEST_BYTES = 2 * 3600, 50 << 20
"""The other process has one core and shows no progress, so it takes only what is over in a moment."""


class EarlyDraft:
    def __init__(self, path: Path, recipe: Recipe) -> None:
        self._path, self._recipe, self._target = path, recipe, drafts.new_draft(path)
        self._task = f"Opening {path.name}. The first time after installing takes longer."
        self._forerunner = run_ahead(self._prepare) if _is_small_recording(path) else None

    @property
    def is_awaited(self) -> bool:
        return self._forerunner is not None

    def take(self, on_read: Callable[[Recording], None]) -> Session | None:
        """None if the other process has not made it, for whatever reason."""
        if (forerunner := self._forerunner) is None:
            return None
        try:
            if opening := forerunner.result("opening", lambda: None, self._task):
                on_read(opening)
            if inputs := forerunner.result("draft", list[InputFile], self._task):
                session = open_session(self._target)
                # The file holds no paths, and they are what keeps an export from replacing an input.
                session._inputs, self._forerunner = inputs, None
                forerunner.rely_on()
                return session
            return None
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Does nothing once the draft has been taken."""
        forerunner, self._forerunner = self._forerunner, None
        if forerunner:
            forerunner.stop()
            drafts.discard(self._target)

    def _prepare(self) -> None:
        made: list[Session] = []

        def make() -> list[InputFile]:
            made.append(load(self._path, self._recipe, self._target, self._send_opening))
            return made[0]._inputs

        foreseen("draft", make, self._task)
        made[0]._analysis().trust.survey((0.0, made[0].duration_s))

    def _send_opening(self, recording: Recording) -> None:
        if recording.duration_s > LONGEST_S:
            raise Cancelled("The window will import this itself.")
        signals = [
            replace(signal, samples=signal.samples[: signal.index_at(signal.start_s + OPENING_S)])
            for signal in recording.signals
        ]
        foreseen("opening", lambda: Recording(tuple(signals)), self._task)


def _is_small_recording(path: Path) -> bool:
    with suppress(OSError):  # Opening the file will say what is wrong with it.
        if path.is_file() and not is_session_file(path):
            # A header's samples are nearly always in a file of the same stem.
            files = {path, *path.parent.glob(f"{glob.escape(path.stem)}.*")}
            return sum(file.stat().st_size for file in files) <= LARGEST_BYTES
    return False
