"""How the Study view runs its folder, and the dialog that sets it."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict
from PyQt5.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from beatline import BeatlineError, InputError
from beatline.batch.factors import factors_of, is_table, lookups
from beatline.batch.job import Method
from beatline.batch.moving import Move
from beatline.profiles import profile_names
from beatline.session.recipe import Recipe
from beatline.settings import Settings, describe
from beatline.settings.profile_files import load_profile
from beatline.util.atomic import cannot_write, whole_file
from beatline_app.document.document import Document
from beatline_app.widgets.basic import (
    Dialog,
    NoWheelComboBox,
    button,
    column,
    plain_label,
    problem_label,
    row,
    scrolling,
    suggesting_field,
)
from beatline_app.widgets.forms import Form, as_text, setting_fields, setting_groups
from beatline_app.widgets.prompts import ask_to_open

FILE_NAME = "study-setup.json"
FILES = ("profile", "events", "factor_table")
"""The fields that may hold a whole path."""
RULES = "epochs.rules"
USUAL_RULES: dict[str, list[dict[str, str]]] = {
    "As the profile says": [],
    "One for each event": [{"start": "*"}],
    'From "start X" to "end X" or "stop X"': [{"start": "start {x}", "end": "end {x}|stop {x}"}],
}
MOST_LISTED = 6
OFFERED_TABLES = ("segments", "responses")


class StudySetup(BaseModel):
    """`settings` are the changes to the profile. It is kept with the results, for colleagues too."""

    model_config = ConfigDict(frozen=True)

    profile: str = "standard"
    source: str = ""
    auto: bool = True
    events: str = ""
    factor_pattern: str = ""
    factor_table: str = ""
    tables: list[str] = []
    settings: dict[str, Any] = {}

    @classmethod
    def read(cls, output: Path) -> Self | None:
        path = output / FILE_NAME
        try:
            if not path.exists():
                return None
            stored = json.loads(path.read_bytes())
            setup = cls.model_validate(stored)
        except (OSError, ValueError) as error:
            raise InputError(f"{path} cannot be read. Delete it, and set the study up again.") from error
        if (root := stored.get("root")) in (None, str(output)):
            return setup
        move = Move(str(root), output)
        return setup.but(**{name: move.of_stored(getattr(setup, name)) for name in FILES})

    def write(self, output: Path) -> None:
        try:
            output.mkdir(exist_ok=True)
        except OSError as error:
            raise cannot_write(output, error) from error
        with whole_file(output / FILE_NAME) as scratch:
            # Where it was written tells where its files are after the study is moved or copied.
            stored = self.model_dump(mode="json") | {"root": str(output)}
            scratch.write_text(json.dumps(stored, indent=2), "utf-8")

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def with_outputs_of(self, method: Method) -> Self:
        return self.but(
            source=method.source or "",
            tables=[name for name in method.tables if name in OFFERED_TABLES],
            factor_pattern=next((text for text in method.factors if not is_table(text)), ""),
            factor_table=next(filter(is_table, method.factors), ""),
        )

    @property
    def recipe(self) -> Recipe:
        return Recipe(
            profile=self.profile, auto=self.auto, events=self.events or None, settings=self.settings
        )

    @property
    def all_settings(self) -> Settings:
        return _of_profile(self.profile).changed(self.settings)

    def factors(self, folder: Path) -> list[str]:
        """The pattern comes first, so that the table may be keyed by what it gives."""
        return [
            text
            for text in (self.factor_pattern, self.factor_table and str(folder / self.factor_table))
            if text
        ]


def _of_profile(name: str) -> Settings:
    return load_profile(name).applied_to(Settings())


class StudySetupDialog(Dialog):
    def __init__(
        self, parent: QWidget, document: Document, folder: Path, setup: StudySetup, example: Path | None
    ) -> None:
        super().__init__(parent, f"Set up {folder.name}", "Save and run")
        self._document, self._folder, self._example, self._changes = (
            document,
            folder,
            example,
            dict(setup.settings),
        )
        self.profile, self.regions, self.group = NoWheelComboBox(), NoWheelComboBox(30), NoWheelComboBox(24)
        self.profile.addItems(dict.fromkeys([*profile_names(), setup.profile]))
        self.profile.setCurrentText(setup.profile)
        self.source = suggesting_field(list(document.state.sources) if document.is_open else [], setup.source)
        self.events, self.pattern, self.table = map(
            QLineEdit, (setup.events, setup.factor_pattern, setup.factor_table)
        )
        self.auto = QCheckBox("Mark artifacts automatically")
        self.auto.setChecked(setup.auto)
        self.tables = {name: QCheckBox(name.capitalize()) for name in OFFERED_TABLES}
        for name, box in self.tables.items():
            box.setChecked(name in setup.tables)
        self.example, self.changed, self.problem = (
            plain_label(faint=True, wrap=True),
            plain_label(wrap=True),
            problem_label(),
        )
        self.form = Form([], self._set)
        self._scroll = scrolling(self.form)
        self.group.addItems(setting_groups())
        self._lay_out()
        for chooser in (self.profile, self.group):
            chooser.currentIndexChanged.connect(self._show_settings)
        self.regions.textActivated.connect(self._choose_rules)
        for field in (self.pattern, self.table):
            field.textChanged.connect(self._show_example)
        self._show_settings()
        self._show_example()

    def _lay_out(self) -> None:
        self.source.setPlaceholderText("each recording's primary one")
        self.events.setPlaceholderText("such as {stem}_events.csv")
        self.pattern.setPlaceholderText("such as {subject}/{condition}")
        self.table.setPlaceholderText("with a column recording, or one from the path")
        left = QFormLayout()
        left.addRow("Profile", self.profile)
        left.addRow("Source", self.source)
        left.addRow("", self.auto)
        left.addRow("Events files", self.events)
        left.addRow("Regions", self.regions)
        left.addRow("Further tables", row(*self.tables.values(), None))
        left.addRow("Factors in the path", self.pattern)
        left.addRow("Factors in a table", row(self.table, button("…", self._choose_table)))
        left.addRow("", self.example)
        take = button(
            "Take the open session's", self._take_from_session, "Its profile, settings and epoch rules"
        )
        take.setEnabled(self._document.is_open)
        right = column(
            row(plain_label("Settings"), self.group, None),
            self._scroll,
            self.changed,
            row(take, button("Reset", self._reset), None),
            stretching=self._scroll,
        )
        both = row(column(left, None), right)
        both.setSpacing(18)
        both.setStretch(0, 3)
        both.setStretch(1, 2)
        self.fill(both, self.problem)
        self.resize(920, 440)

    @property
    def setup(self) -> StudySetup:
        return StudySetup(
            profile=self.profile.currentText(),
            source=self.source.text().strip(),
            auto=self.auto.isChecked(),
            events=self.events.text().strip(),
            factor_pattern=self.pattern.text().strip(),
            factor_table=self.table.text().strip(),
            tables=[name for name, box in self.tables.items() if box.isChecked()],
            settings=self._changes,
        )

    def _settings(self) -> Settings:
        return self.setup.all_settings

    def _set(self, key: str, value: Any) -> None:
        self._changes[key] = self._settings().changed({key: value}).flat(plugin_defaults=True)[key]
        self.form.show_values(setting_fields(self._settings(), [key]))
        self._show_changes()

    def _show_settings(self) -> None:
        try:
            fields = setting_fields(self._settings(), [setting_groups()[self.group.currentText()]])
            self.problem.clear()
        except BeatlineError as error:
            fields = []
            self.problem.setText(str(error))
        self.form = Form(fields, self._set)
        self._scroll.setWidget(self.form)
        self._show_changes()

    def _show_changes(self) -> None:
        known, rules = describe(), self._changes.get(RULES, [])
        listed = [
            f"{known[k].title if k in known else k} {as_text(v)}"
            for k, v in self._changes.items()
            if k != RULES
        ]
        more = [f"and {len(listed) - MOST_LISTED} more"] if len(listed) > MOST_LISTED else []
        self.changed.setText(
            f"Changed: {'; '.join(listed[:MOST_LISTED] + more)}" if listed else "No setting is changed."
        )
        own = "By the rules: " + ", ".join(str(rule.get("start")) for rule in rules)
        shown = next((title for title, usual in USUAL_RULES.items() if usual == rules), own)
        self.regions.show_items(list(dict.fromkeys([*USUAL_RULES, shown])))
        self.regions.setCurrentText(shown)

    def _choose_rules(self, title: str) -> None:
        if title in USUAL_RULES:
            self._changes.pop(RULES, None)
            self._changes |= {RULES: USUAL_RULES[title]} if USUAL_RULES[title] else {}

    def _take_from_session(self) -> None:
        state = self._document.state
        self.profile.setCurrentText(state.profile)
        self._changes = dict(_of_profile(self.profile.currentText()).differences(state.settings))
        self._show_settings()

    def _reset(self) -> None:
        self._changes = {}
        self._show_settings()

    def _choose_table(self) -> None:
        if path := ask_to_open(self, "Table of factors", "Tables (*.csv *.tsv *.txt *.xlsx)"):
            with suppress(ValueError):
                path = path.relative_to(self._folder)
            self.table.setText(str(path))

    def _show_example(self) -> None:
        """What the factors would be for one recording."""
        try:
            found = lookups(self.setup.factors(self._folder))
        except BeatlineError as error:
            self.example.setText(str(error).replace("--factors ", ""))
            return
        if not found or self._example is None:
            self.example.setText("Subject, condition, visit and the like become columns of every table.")
            return
        name = (
            self._example.relative_to(self._folder)
            if self._example.is_relative_to(self._folder)
            else self._example
        )
        values, faults = factors_of(found, name.with_suffix("").as_posix(), self._example)
        self.example.setText(
            f"{name}: " + (" ".join(faults) or ", ".join(f"{k} {v}" for k, v in values.items()))
        )

    def accept(self) -> None:
        try:
            if self.form.settle():
                self._settings()
                lookups(self.setup.factors(self._folder))
                super().accept()
        except BeatlineError as error:
            self.problem.setText(str(error).replace("--factors ", ""))
