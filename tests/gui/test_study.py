"""A study, from a folder of files to the table for statistics, and two editors' sessions side by side."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from beatline_samples.study import SUBJECTS, TASK_INTERVAL, make_study
from PyQt5.QtWidgets import QListWidget

import beatline
from beatline.batch import run_batch
from beatline.settings import Settings
from beatline_app.dialogs.study_setup import StudySetup
from beatline_app.document.resuming import show_layout
from beatline_app.flows.study_columns import StudyColumns, study_columns
from window_driver import clicking, picking, typing


def open_row(ui, recording):
    table = ui.docks.study.table
    table.activated.emit(table.model().index([entry.recording for entry in table.items].index(recording), 0))
    ui.settle()


def entries(ui):
    return {entry.recording: entry for entry in ui.docks.study.table.items}


def test_six_people_go_from_files_to_one_wide_table(ui, tmp_path):
    def set_up(dialog):
        dialog.events.setText("{stem}_events.csv")
        dialog.pattern.setText("{subject}_{condition}")
        dialog.table.setText("participants.tsv")
        dialog.regions.textActivated.emit(dialog.regions.itemText(2))
        dialog.group.setCurrentText("Trend windows")
        ui.type_into(dialog.form.editors["trends.window_s"], "2:00")
        assert "subject s0" in dialog.example.text()

    def export(dialog):
        dialog.table.setCurrentText("regions")
        dialog.options.shapes.setCurrentIndex(1)
        ui.click_button(dialog, "Choose…")
        dialog.ok.click()

    make_study(folder := tmp_path / "study")
    dock = ui.docks.study
    dock.show_folder(folder)
    ui.expect(set_up)
    ui.click_button(dock, "Set up…")
    assert len(entries(ui)) == 12 and not any(entry.failure for entry in entries(ui).values())
    assert dock.table.as_text().startswith("Recording\tSubject\tCondition\tGroup\tQuality\tReviewed")

    open_row(ui, "s03_stress")
    assert ui.document.state.settings.trends.window_s == 120
    ui.view(0, 200)
    ui.drag(ui.at(10), ui.at(70))
    ui.press("X")
    ui.expect(typing("Editor A"))
    ui.choose("Editor's name…")
    ui.press("Ctrl+D")
    ui.press("Ctrl+S")
    assert "✓ Editor A" in dock.table.as_text()

    ui.expect(
        export,
        lambda dialog: (dialog.tick(["hr_bpm", "rmssd_ms"]), dialog.accept()),
        picking(tmp_path / "wide.csv"),
    )
    ui.click_button(dock, "Export…")
    wide = pd.read_csv(tmp_path / "wide.csv").set_index("subject")
    assert wide.index.tolist() == list(SUBJECTS) and set(wide.group) == {"novice", "trained"}
    assert (wide.hr_bpm_stress_baseline / wide.hr_bpm_stress_task).mean() == pytest.approx(
        TASK_INTERVAL["stress"], abs=0.02
    )
    assert wide.rmssd_ms_stress_baseline["s03"] == pytest.approx(
        ui.document.session.table("regions").rmssd_ms[0]
    )
    assert not [column for column in wide if column.startswith("sdnn")]

    show_layout(ui.document, "Event Responses")
    ui.settle()
    tones = ui.window.plots.plots["responses"].data[0]
    assert (tones.event, tones.trials) == ("tone", 8)
    assert 1.5 < tones.time_s[tones.change_bpm.argmin()] < 4.5
    dock.study.show_folder(folder)
    assert dock.study.setup.factor_pattern == "{subject}_{condition}"


def test_one_answer_serves_all_files_that_raise_the_same_question(ui, lesson, tmp_path):
    (folder := tmp_path / "study").mkdir()
    with beatline.open(lesson) as made:
        for number in range(3):
            ecg = made.state.recording.signal("ECG2").read(15000 * number, 15000 * (number + 1))
            np.savetxt(folder / f"p{number}.csv", ecg, "%.3f", header="ECG", comments="")
    (folder / "broken.txt").write_text("nothing here\n")
    dock = ui.docks.study
    dock.show_folder(folder)
    ui.click_button(dock, "Run")
    assert dock.table.as_text().count("Double-click to answer.") == 3 and "--" not in dock.table.as_text()
    ui.expect(
        lambda dialog: (ui.type_into(dialog.rate, "250"), dialog.ok.click()), clicking("Use it for all")
    )
    open_row(ui, "p0")
    assert [name for name, entry in entries(ui).items() if entry.failure] == ["broken"]
    assert [entries(ui)[f"p{n}"].indices["hr_bpm"] for n in range(3)] == pytest.approx([65] * 3, abs=3)


def comparing(text):
    def answer(dialog):
        listed = dialog.findChild(QListWidget)
        listed.setCurrentRow(next(n for n in range(listed.count()) if text in listed.item(n).text()))
        dialog.accept()

    return answer


def test_two_editors_differences_are_stepped_through_and_either_side_taken(
    ui, session, beats_s, lesson, tmp_path
):
    with beatline.open(shutil.copyfile(lesson, tmp_path / "theirs.h5")) as theirs:
        theirs.label_beat(beats_s[100], "V")
        theirs.delete_beat(beats_s[200])
        theirs.exclude(405, 420)
        theirs.save()
        their_rmssd_ms = theirs.table(columns=["rmssd_ms"]).rmssd_ms[0]
    ui.expect(comparing("Another editor"), picking(tmp_path / "theirs.h5"))
    ui.choose("Compare with…")
    dock = ui.docks.differences
    assert len(dock.places.items) == 3 and ui.document.target_s == pytest.approx(beats_s[100], abs=1)
    assert next(r["second"] for r in dock.indices.items if r["column"] == "rmssd_ms") == pytest.approx(
        their_rmssd_ms
    )
    ui.press("T", widget=dock.places)
    ui.press("K", widget=dock.places)
    ui.view(0, 20)
    ui.press("T", widget=dock.places)
    assert len(dock.places.items) == 2
    ui.press("T", widget=dock.places)
    assert beatline.compare(session, tmp_path / "theirs.h5").start_s.tolist() == pytest.approx(
        [beats_s[200]], abs=1
    )


def test_a_missed_beat_is_taken_from_the_other_lead(ui, session, beats_s):
    ui.expect(comparing("source ECG2"))
    ui.choose("Compare with…")
    assert "ECG2" in [key.text for key in ui.panel.stack.charts[0].tracks[0].keys]
    ui.press("T", widget=ui.docks.differences.places)
    assert np.setdiff1d(session.table("beats").time_s, beats_s) == pytest.approx([12.03], abs=0.05)
    ui.docks.differences.hide()
    assert ui.document.other_beats is None


def test_an_export_names_the_recording_and_region_first_and_remembers_its_columns(ui, session, tmp_path):
    ui.document.edit("", lambda session: session.apply_epoch_rules([{"start": "*"}]))
    ui.expect(
        lambda dialog: ui.click_button(dialog, "Choose…"), lambda d: (d.tick(["ln_hf", "rsa_pb"]), d.accept())
    )
    ui.press("Ctrl+E")
    table = ui.exported("regions")
    assert list(table)[:2] == ["recording", "region"] and table.region.tolist() == ["rest", "task"]
    assert {"ln_hf", "rsa_pb"} <= set(table) and "sdnn_ms" not in table


@pytest.mark.parametrize(
    ("carry", "carried", "home"),
    [(shutil.move, "lab", "new/lab"), (shutil.copytree, "lab", "new/lab"), (shutil.move, "lab/study", "lab")],
)
def test_a_study_finds_the_files_of_its_setup_after_a_move(ui, tmp_path, carry, carried, home):
    (folder := (lab := tmp_path / "lab") / "study").mkdir(parents=True)
    np.savetxt(folder / "a.txt", 800 + 40 * np.sin(np.arange(150)), "%.0f")
    (lab / "a_events.csv").write_text("onset,duration,name\n5,60,rest\n")
    (lab / "groups.csv").write_text("recording,group\na,trained\n")
    shutil.copy(Path(beatline.__file__).parent / "settings/profiles/kubios.toml", lab / "ours.toml")
    names = {"profile": "ours.toml", "events": "{stem}_events.csv", "factor_table": "groups.csv"}
    StudySetup(**{field: str(lab / name) for field, name in names.items()}).write(folder / "beatline-results")
    (tmp_path / "new" / carried).parent.mkdir(parents=True)
    carry(tmp_path / carried, tmp_path / "new" / carried)

    dock = ui.docks.study
    dock.show_folder(tmp_path / "new/lab/study")
    ui.click_button(dock, "Run")
    entry = entries(ui)["a"]
    assert (entry.failure, entry.factors) == ("", {"group": "trained"})
    assert entry.recipe.events == str(tmp_path / home / "a_events.csv")
    for field, name in names.items():
        assert getattr(dock.study.setup, field) == str(tmp_path / home / name)


@pytest.mark.parametrize(
    "asked", [{"ranges": ["rmssd_ms", "pnn35_pct"]}, {"columns": ["pnn35_pct", "rmssd_ms_low"]}]
)
def test_a_run_from_the_window_keeps_the_columns_of_a_batch(ui, tmp_path, asked):
    (folder := tmp_path / "study").mkdir()
    np.savetxt(folder / "ann_rest.txt", [800, 840] * 200, "%d")
    output = folder / "beatline-results"
    run_batch([folder], output, jobs=1, factors="{subject}_{condition}", tables=["segments"], **asked)
    before = pd.read_csv(output / "summary.csv")
    np.savetxt(folder / "bob_rest.txt", [800, 820] * 200, "%d")

    dock = ui.docks.study
    dock.show_folder(folder)
    ui.click_button(dock, "Run")
    after = pd.read_csv(output / "summary.csv").sort_values("recording")
    assert set(before) <= set(after) and dock.study.setup.tables == ["segments"]
    assert after.subject.tolist() == ["ann", "bob"]
    assert after.pnn35_pct.tolist() == pytest.approx([100, 0], abs=0.5)
    assert after.rmssd_ms_low.tolist() == pytest.approx([40, 20], abs=1)


def test_a_column_that_no_longer_exists_does_not_bar_the_run(ui):
    wanted = study_columns(Settings(), ["rmssd_ms", "gone_ms"], ["sdnn_ms", "gone_ms"])
    assert wanted == StudyColumns(columns=None, ranges=["sdnn_ms"], lost=["gone_ms"])
