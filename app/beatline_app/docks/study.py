"""The Study view: each recording's indices and quality, and which of them need a look."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from beatline.indices.catalog import all_indices
from beatline.settings import Settings
from beatline_app.dialogs.columns import SHOWN, USUAL_COLUMNS, ColumnsDialog, remembered_columns, titled
from beatline_app.dialogs.importing import without_flags
from beatline_app.docks.base import Dock
from beatline_app.document.document import Document
from beatline_app.flows.loading import RESULTS
from beatline_app.flows.study import Study
from beatline_app.widgets.basic import ElidedLabel, button, row
from beatline_app.widgets.prompts import ask_for_folder
from beatline_app.widgets.tables import Column, Table, number_column

if TYPE_CHECKING:
    from beatline.batch import Entry


def _remarks(entry: Entry) -> str:
    if not entry.failure:
        return "; ".join(filter(None, [entry.quality_reason, *entry.warnings]))
    cause = entry.failure.removeprefix(f"{entry.input}: ")
    return without_flags(cause, "Double-click to answer.") if " --" in cause else cause


def _factor(name: str, entry: Entry) -> str:
    return entry.factors.get(name, "")


def _index(column: str, entry: Entry) -> float:
    return entry.indices.get(column, math.nan)


def _columns(entries: list[Entry]) -> list[Column[Entry]]:
    factors = dict.fromkeys(name for entry in entries for name in entry.factors)
    chosen = remembered_columns(SHOWN, Settings(), USUAL_COLUMNS) if entries else []
    indices = all_indices(Settings()) if entries else {}
    numbers: dict[str, Callable[[Entry], float]] = {
        "To review": lambda entry: math.nan if entry.open_stops is None else entry.open_stops,
        **{titled(indices[column]): partial(_index, column) for column in chosen},
        "Coverage (%)": lambda entry: round(entry.coverage_pct, 1),
        "Corrected (%)": lambda entry: round(entry.corrected_pct, 1),
    }
    return [
        Column("Recording", lambda entry: entry.recording),
        *(Column(name.capitalize(), partial(_factor, name)) for name in factors),
        Column("Quality", lambda entry: "failed" if entry.failure else entry.quality, tip=_remarks),
        Column("Reviewed", lambda entry: entry.reviewed_by and f"✓ {entry.reviewed_by}"),
        # Numbers that no recording has would only push the reason for that out of sight.
        *(
            number_column(title, value)
            for title, value in numbers.items()
            if any(not e.failure for e in entries)
        ),
        Column("Remarks", _remarks),
    ]


class StudyDock(Dock):
    def __init__(self, document: Document, study: Study) -> None:
        super().__init__(document, "Study")
        self.study, self.about = study, ElidedLabel(faint=True)
        self.table: Table[Entry] = Table([], sortable=True)
        self.table.activated.connect(lambda index: study.open(self.table.items[index.row()]))
        self.table.tint_rows(
            lambda entry: document.theme.tint("unusable" if entry.failure else entry.quality)
        )
        self.set_up = button("Set up…", self._set_up, "Profile, source, settings, events and factors")
        self.start = button(
            "Run",
            lambda: study.stop() if study.is_running else study.run(),
            "Analyse what is new or has changed",
        )
        self.export = button("Export…", self._export, "One table for statistics, long or wide")
        actions = self.set_up, self.start, button("Columns…", self._choose_columns), self.export
        line = row(button("Folder…", self.ask_for_folder), self.about, *actions)
        line.setStretch(1, 1)
        self.fill(line, self.table)
        study.changed.connect(self._follow)
        self._follow()

    def ask_for_folder(self) -> None:
        if folder := ask_for_folder(self, "Folder of recordings, or of a batch's results"):
            self.show_folder(folder)

    def show_folder(self, folder: Path) -> None:
        self.reveal()
        self.study.show_folder(folder)

    def _follow(self) -> None:
        study = self.study
        self.table.show_columns(_columns(study.entries), study.entries)
        if study.folder is None:
            self.about.setText("Choose a folder of recordings.")
        elif study.is_running or not study.entries:
            self.about.setText(f"Analysing {study.folder}…" if study.is_running else str(study.folder))
        else:
            reviewed = sum(bool(entry.reviewed_by) for entry in study.entries)
            self.about.setText(f"{len(study.entries)} recordings; {reviewed} reviewed. See {study.output}")
        self.start.setText("Stop" if study.is_running else "Run")
        self.start.setEnabled(study.can_run)
        self.set_up.setEnabled(study.can_run and not study.is_running)
        self.export.setEnabled(any(not entry.failure for entry in study.entries) and not study.is_running)

    def _choose_columns(self) -> None:
        if ColumnsDialog(self, SHOWN, Settings(), USUAL_COLUMNS).ask():
            self._follow()

    def _example(self, folder: Path) -> Path | None:
        """A recording to try the factors on. Before a run, the largest of a few files is likely one."""
        if self.study.entries:
            return self.study.entries[0].input
        found = islice(
            (path for path in folder.rglob("*") if path.is_file() and RESULTS not in path.parts), 50
        )
        return max(found, key=lambda path: path.stat().st_size, default=None)

    def _set_up(self) -> None:
        from beatline_app.dialogs.study_setup import StudySetupDialog

        if folder := self.study.folder:
            dialog = StudySetupDialog(self, self.document, folder, self.study.setup, self._example(folder))
            if dialog.ask():
                self.study.run(dialog.setup)

    def _export(self) -> None:
        from beatline_app.dialogs.study_export import StudyExportDialog

        StudyExportDialog(self, self.document, self.study.output).ask()
