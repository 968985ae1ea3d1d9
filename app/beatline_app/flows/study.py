"""A folder of recordings, run as a batch and corrected one by one."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtCore import QObject, pyqtSignal

from beatline import BeatlineError
from beatline.session.recipe import Recipe
from beatline.util import progress
from beatline.util.errors import Cancelled, listed
from beatline_app.document.document import Document
from beatline_app.flows.files import Files
from beatline_app.flows.loading import RESULTS
from beatline_app.flows.study_columns import study_columns
from beatline_app.jobs import Job, wait_for
from beatline_app.preferences import recall
from beatline_app.widgets.prompts import choose, tell

if TYPE_CHECKING:
    from beatline.batch import Entry
    from beatline.batch.job import Method
    from beatline_app.dialogs.study_setup import StudySetup

ANSWERS = ("ecg", "ppg", "resp", "rate_hz", "unit")
"""The fields of a recipe that the import dialog asks for."""


def _question(entry: Entry) -> tuple[str, str]:
    """What makes two files alike: their suffix, and their failure less its file name and figures."""
    cause = entry.failure.replace(str(entry.input), "").replace(entry.input.name, "")
    return entry.input.suffix.lower(), re.sub(r"(?<![\w.])\d[\d.,]*", "", cause)


def _import_all(entries: list[Entry], answers: Recipe) -> list[str]:
    """Make each one's session with these answers. Returns what went wrong."""
    faults = []
    for number, entry in enumerate(entries):
        progress.report(f"Importing {entry.recording}", number / len(entries))
        recipe = replace(entry.recipe, **{name: getattr(answers, name) for name in ANSWERS})
        try:
            entry.session.parent.mkdir(parents=True, exist_ok=True)
            with recipe.open(entry.input, read_only=False) as session:
                session.save(entry.session)
        except Cancelled:
            raise
        except (BeatlineError, OSError) as error:
            faults.append(str(error))
    return faults


class Study(QObject):
    changed = pyqtSignal()

    def __init__(self, document: Document, files: Files) -> None:
        super().__init__(document)
        self._document, self._files = document, files
        self.folder: Path | None = None
        self.entries: list[Entry] = []
        self._job: Job[list[Entry]] | None = None
        files.saved.connect(self._refresh_row)

    @property
    def output(self) -> Path:
        from beatline.batch import is_study

        assert self.folder is not None
        return self.folder if is_study(self.folder) else self.folder / RESULTS

    @property
    def is_running(self) -> bool:
        return self._job is not None

    @property
    def can_run(self) -> bool:
        """A batch made on the command line has inputs and flags of its own, and is rerun there."""
        return self.folder is not None and self.output != self.folder

    @property
    def _last_method(self) -> Method | None:
        """How the study was last run, whether here or on the command line."""
        from beatline.batch.folder import StudyFolder
        from beatline.batch.plan import read_plan

        folder = StudyFolder.at(self.output)
        return read_plan(folder).method if folder.plan.is_file() else None

    @property
    def setup(self) -> StudySetup:
        from beatline_app.dialogs.study_setup import StudySetup

        if stored := StudySetup.read(self.output):
            return stored
        # A study that has results and no such file says through its recipe how it was run.
        recipe = self.entries[0].recipe if self.entries else Recipe(auto=True)
        events = recall(f"events of {self.folder}", "")
        setup = StudySetup(
            profile=recipe.profile or "standard",
            auto=recipe.auto,
            events=events,
            settings=dict(recipe.settings),
        )
        return setup.with_outputs_of(last) if (last := self._last_method) else setup

    def show_folder(self, folder: Path) -> None:
        self.stop()
        self.folder, self.entries = folder.resolve(), []
        self._load()

    def _load(self) -> None:
        from beatline.batch import is_study, load_study

        try:
            self.entries = load_study(self.output) if is_study(self.output) else []
        finally:
            self.changed.emit()

    def run(self, setup: StudySetup | None = None) -> None:
        from beatline.batch import run_batch
        from beatline_app.dialogs.study_setup import OFFERED_TABLES

        assert self.folder is not None
        folder, output, setup = self.folder, self.output, setup or self.setup
        setup.write(output)
        last = self._last_method
        columns, ranges, tables = (last.columns or [], last.ranges, last.tables) if last else ([], [], [])
        wanted = study_columns(setup.all_settings, columns, ranges)
        if wanted.lost:
            lost = f"These columns can no longer be computed, and leave the tables: {listed(wanted.lost)}."
            tell(self._document.window, lost)
        work = partial(
            run_batch,
            [folder],
            output,
            setup.recipe,
            save_sessions=True,
            source=setup.source or None,
            columns=wanted.columns,
            ranges=wanted.ranges,
            tables=[*setup.tables, *(name for name in tables if name not in OFFERED_TABLES)],
            factors=setup.factors(folder),
        )
        self._job = self._document.background.start("Analysing the study", work, self._finish)
        self._job.outlives_session = True
        self.changed.emit()

    def _finish(self) -> None:
        job, self._job = self._job, None
        try:
            if job:
                job.result()
        except Cancelled:
            self._document.said.emit("Stopped. Run goes on from where it stopped.")
        finally:
            self._load()

    def stop(self) -> None:
        if job := self._job:
            job.cancelled = True
            wait_for(self._document.window, "Stopping the study", job.finished.wait)

    def open(self, entry: Entry) -> None:
        if entry.session.exists():
            self._files.open(entry.session)
            return
        alike = [e for e in self.entries if e is not entry and e.failure and _question(e) == _question(entry)]
        answers = self._files.open(entry.input, entry.recipe, save_to=entry.session)
        if answers and answers != entry.recipe and (alike := [e for e in alike if not e.session.exists()]):
            self._share(answers, alike)

    def _share(self, answers: Recipe, alike: list[Entry]) -> None:
        window, names = self._document.window, "\n".join(entry.recording for entry in alike)
        others = "One other file raises" if len(alike) == 1 else f"{len(alike):,} other files raise"
        question = f"{others} the same question. Give them the same answer?"
        if choose(window, question, ["Use it for all", "Only this one"], details=names) != "Use it for all":
            return
        if faults := wait_for(window, "Importing", lambda: _import_all(alike, answers)):
            tell(window, f"The answer did not suit {len(faults):,} of them.", details="\n".join(faults))
        if self.can_run and not self.is_running:
            self.run()
        else:
            for entry in alike:
                self._refresh_row(entry.session.resolve())

    def _refresh_row(self, saved: Path) -> None:
        for entry in self.entries:
            if entry.session.resolve() == saved and not self._job:
                from beatline.batch import refresh_recording

                refresh = partial(refresh_recording, self.output, entry.recording)
                wait_for(self._document.window, "Updating the study", refresh)
                self._load()
                return
