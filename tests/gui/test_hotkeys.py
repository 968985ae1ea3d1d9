"""Each hotkey, pressed at chart coordinates and judged by the exported table."""

import numpy as np
import pytest
from beatline_samples.make import FALSE_S, MISSED_S, lesson_truth
from PyQt5.QtCore import QPoint, Qt

from window_driver import typing

TRUE_S, TRUE_LABELS, _ = lesson_truth()
MISSED = TRUE_S[TRUE_S.searchsorted(MISSED_S)]
VENTRICULAR = TRUE_S[TRUE_LABELS.index("V")]


def false_beat(beats_s):
    near = beats_s[(beats_s > FALSE_S) & (beats_s < FALSE_S + 2)]
    return next(time_s for time_s in near if np.abs(TRUE_S - time_s).min() > 0.1)


def spans(table, kind):
    return table[table.kind == kind][["start_s", "end_s"]].to_numpy()


def test_i_inserts_on_the_r_wave_and_d_deletes_the_false_beat(ui, beats_s):
    ui.press("I", at=ui.at(MISSED + 0.03))
    ui.view(25, 45)
    ui.press("D", at=ui.at(false_beat(beats_s) - 0.03))
    beats = ui.exported("beats")
    first_minute = beats[beats.time_s < 50]
    assert first_minute.time_s.to_numpy() == pytest.approx(TRUE_S[TRUE_S < 50], abs=0.003)
    assert first_minute[first_minute.origin == "inserted"].time_s.tolist() == pytest.approx(
        [MISSED], abs=0.003
    )
    assert ui.document.view == (25, 45)


def test_i_on_an_insert_takes_it_back_and_on_a_deleted_mark_restores_it(ui, beats_s):
    for key, time_s in (("I", MISSED), ("I", MISSED), ("D", beats_s[3]), ("I", beats_s[3])):
        ui.press(key, at=ui.at(time_s))
    assert ui.exported("beats").time_s.to_numpy() == pytest.approx(beats_s)
    assert set(ui.exported("annotations").kind) == {"event"}


def test_a_key_that_misses_says_so_and_changes_nothing(ui, session, beats_s):
    ui.press("D", at=ui.at((beats_s[3] + beats_s[4]) / 2))
    assert "Point at a beat" in ui.window.status.message
    ui.press("I", at=ui.at(beats_s[3]))
    assert "already a beat" in ui.window.status.message
    assert not session.modified


def test_the_search_is_never_narrower_than_a_few_pixels(ui, session, beats_s):
    ui.view(0, 100)
    ui.press("D", at=ui.at(beats_s[40]) + QPoint(2, 0))
    assert np.setdiff1d(beats_s, session.table("beats").time_s).tolist() == [beats_s[40]]


def test_digits_label_a_beat(ui, beats_s):
    for key, beat in (("2", 3), ("3", 6), ("2", 9), ("1", 9)):
        ui.press(key, at=ui.at(beats_s[beat]))
    beats = ui.exported("beats")
    assert beats.label[[3, 6, 9]].tolist() == ["V", "S", "N"]
    assert beats.is_nn[2:11].tolist() == [True, False, False, True, False, False, True, True, True]


@pytest.mark.parametrize("menu_open", [True, False])
def test_n_interpolates_what_lies_outside_the_rectangle(ui, session, menu_open):
    before = session.table("beats")
    ui.view(48, 64)
    ui.drag(ui.at(VENTRICULAR - 3, 1, 1100), ui.at(VENTRICULAR + 4, 1, 780))
    if not menu_open:
        ui.close_menu()
    ui.press("N")
    after = ui.exported("beats")
    changed = after[(after.rr_ms - before.rr_ms).abs() > 1e-3]
    assert changed.time_s.iloc[0] == pytest.approx(VENTRICULAR, abs=0.01)
    assert len(changed) == 2
    assert changed.rr_ms.between(780, 1100).all()


def test_n_on_the_heart_rate_chart_converts_the_limits(ui, session):
    ui.view(48, 64)
    ui.press("H")
    ui.drag(ui.at(VENTRICULAR - 3, 1, 80), ui.at(VENTRICULAR + 4, 1, 55))
    ui.press("N")
    (limits,) = ui.exported("annotations").dropna(subset="low_ms")[["low_ms", "high_ms"]].to_numpy()
    assert limits == pytest.approx([60000 / 80, 60000 / 55], rel=0.02)


def test_x_excludes_m_merges_and_u_removes(ui, session):
    ui.view(200, 230)
    for start_s, end_s in ((204, 210), (213, 221)):
        ui.drag(ui.at(start_s), ui.at(end_s))
        ui.press("X")
    assert spans(ui.exported("annotations"), "exclude") == pytest.approx(
        np.array([[204, 210], [213, 221]]), abs=0.05
    )
    ui.drag(ui.at(208, 1), ui.at(215, 1))
    ui.press("M")
    assert spans(ui.exported("annotations"), "exclude") == pytest.approx(np.array([[204, 221]]), abs=0.05)
    beats = ui.exported("beats")
    assert not beats.is_nn[beats.time_s.between(204, 221)].any()
    ui.press("U", at=ui.at(211))
    assert not len(spans(ui.exported("annotations"), "exclude"))


def test_u_takes_the_edit_under_the_cursor_or_all_in_the_selection(ui, session, beats_s):
    for beat in (2, 4, 6, 16):
        ui.press("D", at=ui.at(beats_s[beat]))
    ui.press("U", at=ui.at(beats_s[4]))
    assert len(session.table("beats")) == len(beats_s) - 3
    ui.drag(ui.at(1), ui.at(10))
    ui.press("U")
    assert np.setdiff1d(beats_s, session.table("beats").time_s).tolist() == [beats_s[16]]


def test_the_menu_undoes_by_kind(ui, session, beats_s):
    ui.press("D", at=ui.at(beats_s[5]))
    ui.press("I", at=ui.at(MISSED))
    ui.drag(ui.at(1), ui.at(18))
    assert "Remove exclusions" not in ui.offered()
    ui.choose("Undo deletes")
    assert set(session.table("annotations").kind) == {"event", "insert"}


def test_d_takes_a_selection_only_while_the_mouse_is_in_it(ui, session, beats_s):
    ui.drag(ui.at(beats_s[2] - 0.2), ui.at(beats_s[5] + 0.2))
    ui.close_menu()
    ui.press("D", at=ui.at(beats_s[9]))
    assert len(session.table("beats")) == len(beats_s) - 1
    ui.drag(ui.at(beats_s[2] - 0.2), ui.at(beats_s[5] + 0.2))
    ui.press("D")
    assert len(session.table("beats")) == len(beats_s) - 5


def test_r_makes_a_region_whose_row_matches_its_beats(ui, session):
    ui.press("0")
    ui.drag(ui.at(450, 1), ui.at(700, 1))
    ui.press("R")
    ui.expect(typing("=task"))
    ui.press("F2")
    (region,) = ui.exported("regions").itertuples()
    beats = session.table("beats")
    rr_ms = beats.rr_ms[beats.time_s.between(region.start_s, region.end_s)]
    assert (region.start_s, region.end_s) == pytest.approx((450, 700), abs=1)
    assert region.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(rr_ms) ** 2)))
    assert session.table("regions", columns=[]).name[0] == "=task"
    ui.drag(ui.at(400, 1), ui.at(500, 1))
    ui.press("R")
    assert "cannot overlap" in ui.window.status.message


def test_undo_and_redo_return_to_the_place_at_the_same_zoom(ui, beats_s):
    ui.press("D", at=ui.at(beats_s[5]))
    ui.view(500, 520)
    ui.press("Ctrl+Z")
    assert ui.document.view[0] < beats_s[5] < ui.document.view[1]
    assert ui.document.view_width_s == pytest.approx(20)
    assert len(ui.exported("beats")) == len(beats_s)
    ui.press("Ctrl+Y")
    assert len(ui.exported("beats")) == len(beats_s) - 1


def test_every_hotkey_is_also_in_the_context_menu(ui, session, beats_s):
    session.exclude(2, 3)
    session.exclude(5, 6)
    ui.click(ui.at(beats_s[9]), Qt.RightButton)
    ui.choose("Delete beat")
    ui.press("D", at=ui.at(beats_s[10]))
    ui.press("Ctrl+Z")
    ui.drag(ui.at(1), ui.at(8))
    keys = {action.text().partition("\t")[2] for action in ui.offered().values()}
    ui.close_menu()
    assert keys >= {*"DINXMUR123", "Ctrl+Z", "Ctrl+Y"}
    assert len(session.table("beats")) == len(beats_s) - 1


def test_each_lead_keeps_its_own_edits_and_the_primary_is_a_choice(ui, lesson):
    session = ui.open(lesson, "Ecg2 Artifact Management")
    counts = {source: len(session.table("beats", source=source)) for source in session.sources}
    ui.press("D", at=ui.at(session.table("beats", source="ECG2").time_s[4]))
    counts["ECG2"] -= 1
    assert {source: len(session.table("beats", source=source)) for source in session.sources} == counts
    ui.window.toolbar.sources.textActivated.emit("PPG [PPG]")
    assert session.table(columns=[]).source[0] == "PPG [PPG]"


def test_paging_under_a_still_mouse_moves_the_aim_too(ui, session, beats_s):
    ui.move(ui.at(beats_s[25] - 18))
    ui.press("PgDown")
    ui.press("D")
    assert np.setdiff1d(beats_s, session.table("beats").time_s).tolist() == [beats_s[25]]


def test_after_a_drag_the_next_key_acts_where_the_mouse_stopped(ui, session, beats_s):
    ui.drag(ui.at(beats_s[2]), ui.at(beats_s[8]))
    ui.press("R")
    ui.press("D")
    assert np.setdiff1d(beats_s, session.table("beats").time_s).tolist() == [beats_s[8]]
