"""Opening, importing, saving, recovering and failing."""

import shutil
import subprocess
import sys
import threading

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PyQt5.QtCore import QMimeData, QPointF, Qt, QTimer, QUrl
from PyQt5.QtGui import QDropEvent
from PyQt5.QtWidgets import QApplication, QCommandLinkButton

import beatline
from beatline.reading.report import import_report
from beatline.session import opening
from beatline.session.recipe import Recipe
from beatline.session.writers import WRITERS, Writer
from beatline.util import progress
from beatline.util.errors import Cancelled
from beatline_app.flows import drafts
from beatline_app.flows.head_start import HeadStart
from beatline_app.samples import FIRST_LESSON
from window_driver import accepting, clicking, picking

CRASH = "import beatline, os, sys; beatline.open(sys.argv[1]).exclude(10, 20); os._exit(1)"


def exclusions(session):
    return (session.table("annotations").kind == "exclude").sum()


def write_rr(path, seed=0):
    np.savetxt(path, np.random.default_rng(seed).normal(800, 25, 900), "%d")
    return path


def test_a_sample_opens_from_the_welcome_page_and_is_saved_elsewhere(ui, tmp_path, home):
    shipped = FIRST_LESSON.read_bytes()
    next(link for link in ui.window.findChildren(QCommandLinkButton) if link.text() == "First lesson").click()
    ui.settle()
    ui.drag(ui.at(2), ui.at(5))
    ui.press("X")
    ui.expect(picking(tmp_path / "mine"))
    ui.press("Ctrl+S")
    ui.press("Ctrl+W")
    assert FIRST_LESSON.read_bytes() == shipped
    assert exclusions(beatline.open(tmp_path / "mine.h5")) == 1
    assert not list((home / "drafts").iterdir())
    assert "mine.h5" in [link.text() for link in ui.window.findChildren(QCommandLinkButton)]


def test_a_dropped_file_is_previewed_and_imported(ui, tmp_path):
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(str(write_rr(tmp_path / "rr.txt")))])
    previewed = []
    ui.expect(lambda dialog: (previewed.append(dialog.preview.line[0]), dialog.accept()))
    ui.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.CopyAction, dropped, Qt.LeftButton, Qt.NoModifier))
    ui.settle()
    assert previewed == ["RR (ms)"]
    assert len(ui.document.session.table("beats")) == 901


def test_the_import_dialog_asks_for_the_rate_and_the_cardiac_channel(ui, lesson, tmp_path):
    with beatline.open(lesson) as made:
        ecg = made.state.recording.signal("ECG2").read(0, 250 * 60)
    pd.DataFrame({"left": np.sin(np.arange(len(ecg)) / 99), "right": ecg}).to_csv(
        tmp_path / "raw.csv", index=False
    )

    def settle_it(dialog):
        assert "rate" in dialog.problem.text()
        assert not dialog.ok.isEnabled()
        ui.type_into(dialog.rate, "250")
        assert dialog.isVisible()
        assert "Which channel" in dialog.problem.text()
        dialog.roles[1].setCurrentText("ECG")
        dialog.roles[1].activated.emit(0)
        dialog.ok.click()

    ui.expect(settle_it)
    session = ui.open(tmp_path / "raw.csv")
    assert (session.sources, session.duration_s) == (["right"], 60)
    assert session.table().hr_bpm[0] == pytest.approx(64.5, abs=3)


@pytest.mark.parametrize(("answer", "kept"), [("Save", 1), ("Discard", 0)])
def test_closing_asks_about_unsaved_work(ui, session, lesson, answer, kept):
    ui.drag(ui.at(2), ui.at(5))
    ui.press("X")
    ui.expect(clicking("Cancel"))
    assert not ui.window.close()
    ui.settle()
    ui.expect(clicking(answer))
    ui.press("Ctrl+W")
    assert exclusions(beatline.open(lesson)) == kept


@pytest.mark.parametrize("saving", [True, False])
def test_a_session_reopens_as_it_was_left(ui, session, lesson, home, saving):
    ui.press("H")
    ui.view(100, 160)
    layout = ui.document.layout
    if saving:
        ui.press("Ctrl+S")
    ui.press("Ctrl+W")
    if saving:
        (home / "preferences.json").unlink()
    ui.open(lesson)
    assert (ui.document.layout, ui.document.view) == (layout, (100, 160))


def test_recovery_is_offered_after_a_crash(ui, lesson):
    subprocess.run([sys.executable, "-c", CRASH, lesson], check=False)
    ui.expect(clicking("Recover"))
    ui.window.files.offer_recovery()
    ui.settle()
    assert exclusions(ui.document.session) == 1
    assert ui.document.session.modified


def test_opening_a_recording_again_finds_its_own_crashed_draft(ui, tmp_path):
    recording, namesake = tmp_path / "rr.txt", tmp_path / "other" / "rr.txt"
    namesake.parent.mkdir()
    write_rr(recording, 0)
    write_rr(namesake, 1)
    draft = drafts.new_draft(recording)
    draft.parent.mkdir(parents=True)
    with beatline.open(recording) as imported:
        imported.save(draft)
    subprocess.run([sys.executable, "-c", CRASH, draft], check=False)
    assert exclusions(ui.open(namesake)) == 0
    ui.expect(clicking("Recover"))
    assert exclusions(ui.open(recording)) == 1


@pytest.mark.parametrize(("answer", "kept"), [("Keep them", 1), ("Discard them", 0)])
def test_opening_a_crashed_session_asks_about_its_edits(ui, lesson, answer, kept):
    subprocess.run([sys.executable, "-c", CRASH, lesson], check=False)
    ui.expect(clicking(answer))
    ui.open(lesson)
    assert exclusions(ui.document.session) == kept
    assert ui.document.session.modified == bool(kept)


def test_an_error_is_a_dialog_and_the_session_stays(ui, session, tmp_path):
    (tmp_path / "<b>letter.txt").write_text("Dear colleague,\nthe recording follows tomorrow.\n")
    ui.expect(picking(tmp_path / "<b>letter.txt"), lambda box: ui.told.append(box.textFormat()))
    ui.press("Ctrl+O")
    while ui.answers:
        ui.settle()
    assert "<b>letter.txt" in ui.told[-2]
    assert ui.told[-1] == Qt.PlainText
    assert ui.document.session is session


def test_a_second_editor_is_told_who_holds_the_session(ui, session, lesson, beats_s):
    with beatline.open(lesson) as other:
        other.exclude(1, 2)
        ui.expect(clicking("OK"))
        ui.press("D", at=ui.at(beats_s[5]))
        other.save()
    assert "is being edited by" in ui.told[-1]
    assert not session.modified


def test_long_work_shows_progress_and_can_be_cancelled(ui, session):
    threads = []

    def endless():
        threads.append(threading.current_thread())
        while not threading.Event().wait(0.01):
            progress.report("Counting", 0.5)

    QTimer.singleShot(400, lambda: QApplication.activeModalWidget().reject())
    with pytest.raises(Cancelled):
        ui.document.perform("Counting", endless)
    assert threads != [threading.main_thread()]


def test_excel_beats_and_report_are_written_from_the_menus(ui, session, tmp_path):
    ui.expect(accepting, picking(tmp_path / "out.xlsx"))
    ui.press("Ctrl+E")
    assert {"summary", "trends", "settings"} <= set(openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames)
    ui.expect(picking(tmp_path / "beats.txt"))
    ui.choose("Export corrected beats…")
    assert np.loadtxt(tmp_path / "beats.txt").size >= len(session.table("beats")) - 1
    ui.expect(picking(tmp_path / "report.html"))
    ui.choose("Report…")
    assert "RMSSD" in (tmp_path / "report.html").read_text("utf-8")


def test_the_main_job_on_a_real_record(ui, data, tmp_path):
    import wfdb

    for part in data.glob("mitdb/119.*"):
        shutil.copyfile(part, tmp_path / part.name)
    ui.open(tmp_path / "119.hea")
    reference = wfdb.rdann(str(tmp_path / "119"), "atr")
    ventricular_s = reference.sample[np.array(reference.symbol) == "V"] / 360
    for time_s in ventricular_s[ventricular_s < 20]:
        ui.press("2", at=ui.at(time_s))
    beats = ui.exported("beats")
    assert beats.time_s[beats.label == "V"].tolist() == pytest.approx(
        ventricular_s[ventricular_s < 20], abs=0.05
    )


def test_two_writers_with_one_suffix_are_both_offered(ui, session, tmp_path, monkeypatch):
    writers = {
        name: Writer(title=name, suffix=".txt", write=lambda _, __, path, name=name: path.write_text(name))
        for name in ("first", "second")
    }
    monkeypatch.setattr(WRITERS, "working", lambda: writers)
    monkeypatch.setattr(WRITERS, "get", writers.get)
    for name in writers:

        def pick(dialog, name=name):
            dialog.selectNameFilter(f"{name} (*.txt)")
            picking(tmp_path / f"{name}.txt")(dialog)

        ui.expect(pick)
        ui.choose("Export corrected beats…")
        assert (tmp_path / f"{name}.txt").read_text() == name


def test_opening_a_recording_offers_its_session_under_any_name(ui, tmp_path):
    with beatline.open(write_rr(tmp_path / "rr.txt")) as corrected:
        corrected.exclude(10, 20)
        corrected.save(tmp_path / "corrected.h5")
    ui.expect(clicking("Open its session"))
    assert exclusions(ui.open(tmp_path / "rr.txt")) == 1
    ui.expect(clicking("Import again"))
    assert exclusions(ui.open(tmp_path / "rr.txt")) == 0
    assert exclusions(ui.open(write_rr(tmp_path / "rr.txt", seed=1))) == 0


def test_replacing_a_corrected_session_keeps_it_and_its_edits_can_be_restored(ui, session, lesson, tmp_path):
    with beatline.open(shutil.copyfile(lesson, tmp_path / "theirs.h5")) as theirs:
        theirs.exclude(10, 20)
        theirs.save()
    ui.expect(picking(tmp_path / "theirs.h5"), clicking("Replace"), clicking("OK"))
    ui.press("Ctrl+Shift+S")
    (kept,) = tmp_path.glob("theirs.replaced-*.h5")
    assert "kept beside" in ui.told[-2] and kept.name in ui.told[-1]
    ui.expect(picking(kept))
    ui.choose("Restore edits…")
    assert exclusions(session) == 1


def test_save_follows_a_file_that_was_renamed(ui, session, lesson, beats_s):
    ui.press("D", at=ui.at(beats_s[5]))
    renamed = lesson.rename(lesson.with_name("renamed.h5"))
    ui.expect(clicking("OK"))
    ui.press("Ctrl+S")
    assert not lesson.exists() and "renamed" in ui.told[-1] and "renamed" in ui.window.windowTitle()
    with beatline.open(renamed, read_only=True) as saved:
        assert len(saved.table("beats")) == len(beats_s) - 1


def test_edits_set_aside_by_a_failed_script_are_offered(ui, lesson):
    with pytest.warns(beatline.BeatlineWarning), pytest.raises(KeyError), beatline.open(lesson) as script:
        script.exclude(10, 20)
        raise KeyError
    session = ui.open(lesson)
    assert "Restore edits" in ui.window.status.message
    ui.expect(accepting)
    ui.choose("Restore edits…")
    assert exclusions(session) == 1


def test_a_file_that_the_window_writes_never_replaces_an_input(ui, tmp_path):
    recording = write_rr(tmp_path / "rr.toml")
    before = recording.read_bytes()
    ui.open(recording)
    ui.expect(picking(recording), clicking("Replace"), clicking("OK"))
    ui.choose("Export the layout…")
    assert recording.read_bytes() == before and "would be overwritten" in ui.told[-1]


def test_the_waveform_shows_while_its_beats_are_being_found(ui, lesson, tmp_path, monkeypatch):
    with beatline.open(lesson) as made:
        ecg = made.state.recording.signal("ECG2").read(0, 250 * 30)
    pd.DataFrame({"ECG": ecg}).to_csv(tmp_path / "raw.csv", index=False)
    shown, first_state, timer = threading.Event(), opening.first_state, QTimer()
    timer.timeout.connect(lambda: ui.window.opening.isVisible() and shown.set())
    timer.start(20)
    monkeypatch.setattr(opening, "first_state", lambda *given: shown.wait(20) and first_state(*given))
    ui.open(tmp_path / "raw.csv", rate_hz=250)
    assert ui.window.opening.previews[0].line[2].max() == pytest.approx(ecg[:5000].max())
    assert ui.panel.isVisible()


def open_with_head_start(ui, path):
    ui.window.files.open(path, Recipe(), head_start=HeadStart(path, Recipe(), unattended=False))
    ui.settle()
    return ui.document.session


def test_a_recording_begun_before_the_window_is_imported_once(ui, tmp_path, home):
    session = open_with_head_start(ui, write_rr(tmp_path / "rr.txt"))
    assert len(session.table("beats")) == 901
    assert list(home.glob("drafts/*")) == [session.path.parent]


@pytest.mark.parametrize(("answer", "kept"), [("Open its session", 1), ("Import again", 0)])
def test_nothing_is_imported_ahead_of_a_question(ui, tmp_path, home, answer, kept):
    with beatline.open(write_rr(tmp_path / "rr.txt")) as corrected:
        corrected.exclude(10, 20)
        corrected.save(tmp_path / "corrected.h5")
    ui.expect(clicking(answer))
    assert exclusions(open_with_head_start(ui, tmp_path / "rr.txt")) == kept
    assert len(list(home.glob("drafts/*"))) == 1 - kept


def test_what_a_head_start_could_not_read_is_asked_for(ui, tmp_path):
    pd.DataFrame({"left": np.sin(np.arange(9000) / 99), "right": np.arange(9000) % 200}).to_csv(
        tmp_path / "raw.csv", index=False
    )
    ui.expect(lambda dialog: (ui.told.append(dialog.problem.text()), dialog.reject()))
    path = tmp_path / "raw.csv"
    ui.window.files.open(path, Recipe(), head_start=HeadStart(path, Recipe(), unattended=False))
    assert "rate" in ui.told[-1]
    assert not ui.document.is_open


def test_the_import_dialog_counts_gaps_as_the_command_line_does(ui, tmp_path):
    (path := tmp_path / "strap.csv").write_text("RR\n" + "800\n830\n" * 30 + "NA\n" + "810\n790\n" * 30)
    summaries = []
    ui.expect(lambda dialog: (summaries.append(dialog.summary.text()), dialog.accept()))
    ui.otherwise = lambda dialog: dialog.accept()
    ui.window.files.open(path)
    assert "Gaps: 1." in summaries[0] and "Gaps: 1," in import_report(ui.document.state)
