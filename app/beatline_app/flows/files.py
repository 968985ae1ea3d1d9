"""Opening, saving and closing the window's session."""

from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal

from beatline import AmbiguousInput
from beatline.session.recipe import Recipe
from beatline.store.file import is_session_file
from beatline.store.journal import kept_journals
from beatline.store.recovery import interrupted_sessions
from beatline_app.document import resuming
from beatline_app.document.document import Document
from beatline_app.flows import drafts
from beatline_app.flows.head_start import HeadStart
from beatline_app.flows.loading import earlier_sessions, interrupted_drafts, load
from beatline_app.jobs import wait_for, wait_until_done
from beatline_app.preferences import note_recent
from beatline_app.samples import is_sample
from beatline_app.widgets.prompts import ask_to_open, ask_to_save, choose


class Files(QObject):
    saved = pyqtSignal(Path)
    read = pyqtSignal(object)
    """A recording whose beats are yet to be found; then None, once it is open or has failed."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._window = document, document.window
        self._recovering: Path | None = None
        self.unattended = False
        """Nobody is there to answer a question, as when a screenshot is taken."""

    @property
    def path(self) -> Path:
        assert self._document.session.path is not None
        return self._document.session.path

    @property
    def stem(self) -> str:
        return self.path.stem

    @property
    def is_draft(self) -> bool:
        return drafts.is_draft(self.path)

    def ask_and_open(self) -> None:
        from beatline.reading import recording_suffixes

        patterns = " ".join(f"*{s} *{s.upper()}" for s in dict.fromkeys([".h5", *recording_suffixes()]))
        filters = f"Sessions and recordings ({patterns});;Sessions (*.h5);;All files (*)"
        if path := ask_to_open(self._window, "Open", filters):
            self.open(path)

    def open(
        self,
        path: Path,
        recipe: Recipe | None = None,
        *,
        save_to: Path | None = None,
        head_start: HeadStart | None = None,
    ) -> Recipe | None:
        """With no recipe, a recording is previewed first. It is imported into a draft, or into `save_to`.

        Returns the recipe that it was opened with, which holds the analyst's answers; None if it was not.
        """
        if draft := self._draft_to_recover(path):
            path, recipe, head_start = draft, Recipe(), None
        elif recipe in (None, Recipe()) and not save_to:
            if (chosen := self._recording_or_its_session(path)) is None:
                return None
            path, head_start = chosen, head_start if chosen == path else None
        if self._document.is_open and path.resolve() == self.path:
            return None
        if recipe is None and not is_session_file(path):
            recipe = self._ask_for_recipe(path, Recipe())
            if recipe is None:
                return None
        return self._open(path, recipe or Recipe(), save_to, head_start) if self.may_close() else None

    def _ask_for_recipe(self, path: Path, recipe: Recipe) -> Recipe | None:
        from beatline_app.dialogs.importing import ImportDialog

        return ImportDialog(self._window, self._document, path, recipe).ask_for_recipe()

    def _open(
        self, path: Path, recipe: Recipe, save_to: Path | None, head_start: HeadStart | None = None
    ) -> Recipe | None:
        try:
            begun = wait_until_done(self._window, head_start.take(self.read.emit)) if head_start else None
            session = begun or wait_for(
                self._window, f"Opening {path.name}", lambda: load(path, recipe, save_to, self.read.emit)
            )
        except AmbiguousInput:
            if self.unattended:
                raise
            settled = self._ask_for_recipe(path, recipe)
            return settled and self._open(path, settled, save_to)
        finally:
            self.read.emit(None)
        self._release_session()
        self._document.show(session)
        resuming.resume(self._document)
        if not is_sample(path) and not drafts.is_draft(path):
            note_recent(path)
        if save_to:
            self.saved.emit(self.path)
        if kept_journals(self.path):
            self._document.said.emit(
                "Some unsaved edits were set aside. File ▸ Restore edits brings them back."
            )
        self._offer_recovered_edits()
        return recipe

    def _recording_or_its_session(self, path: Path) -> Path | None:
        """Importing a recording that was corrected before would start its corrections from nothing."""
        if self.unattended or not path.is_file() or is_session_file(path):
            return path
        found = wait_for(
            self._window, f"Looking for a session of {path.name}", lambda: earlier_sessions(path)
        )
        if not found:
            return path
        others = f" It is the last saved of {len(found)}." if len(found) > 1 else ""
        question = f"{path.name} already has a session, {found[0]}.{others}"
        answer = choose(self._window, question, ["Open its session", "Import again", "Cancel"])
        return {"Open its session": found[0], "Import again": path}.get(answer)

    def _draft_to_recover(self, path: Path) -> Path | None:
        """After a crash the analyst opens the recording again, not the draft that holds the edits."""
        if self.unattended:
            return None
        left = interrupted_drafts(path)
        return next((draft for draft in left if self._wants_recovered(draft, "Start afresh")), None)

    def _wants_recovered(self, path: Path, refusal: str) -> bool:
        question = f"Beatline stopped while {path.stem} had unsaved edits. Open it and recover them?"
        wanted = choose(self._window, question, ["Recover", refusal]) == "Recover"
        self._recovering = path.resolve() if wanted else None
        return wanted

    def _offer_recovered_edits(self) -> None:
        store, path = self._document.session._store, self.path
        notices = "\n\n".join(store.recovery.notices)
        agreed, self._recovering = self._recovering == path, None
        if self.unattended or not notices:
            return
        if agreed and store.recovery.written.steps and not store.recovery.written.lost:
            self._document.said.emit("Your edits are back. Save the session to keep them.")
            return
        answers = ["Keep them", "Discard them", "Keep them"] if store.recovery.written.steps else ["OK"]
        if choose(self._window, notices, answers) == "Discard them":
            store.discard_recovered()
            self._document.session.close()
            self._document.show(None)
            self.open(path)

    def offer_recovery(self) -> None:
        for path in interrupted_sessions():
            if self._wants_recovered(path, "Not now"):
                self.open(path)
                return

    def save(self) -> bool:
        return self.save_as() if self.is_draft else self._save_to(None)

    def save_as(self) -> bool:
        kinds, kept = {".h5": "Beatline session"}, "If it holds hand work, it is kept beside the new one."
        path = ask_to_save(self._window, "Save session", f"{self.stem}.h5", kinds, if_replaced=kept)
        return path is not None and self._save_to(path)

    def _save_to(self, path: Path | None) -> bool:
        """With no path, to the session's own file, wherever that has been renamed to."""
        session, before = self._document.session, self.path
        session._layout = resuming.as_left(self._document)
        self._document.perform("Saving", lambda: session.save(path))
        if self.path != before:
            drafts.discard(before)
        note_recent(self.path)
        self._document.said.emit(f"Saved {self.path}")
        self.saved.emit(self.path)
        return True

    def may_close(self) -> bool:
        if self.unattended or not self._document.is_open or not self._document.session.modified:
            return True
        question = f"{self.stem} has edits that are not saved."
        answer = choose(self._window, question, ["Save", "Discard", "Cancel"])
        return self.save() if answer == "Save" else answer == "Discard"

    def close(self) -> bool:
        allowed = self.may_close()
        if allowed:
            self._release_session()
        return allowed

    def _release_session(self) -> None:
        if not self._document.is_open:
            return
        session, path = self._document.session, self.path
        if not self.unattended and not self.is_draft:
            resuming.remember_view(self._document)
        self._document.show(None)
        session.close()
        if not (self.unattended and session._store.recovery.written.steps) and not kept_journals(path):
            drafts.discard(path)
