"""No key changes what the analyst cannot see, and each edit says what it did."""

import re
from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication

from beatline_app.document.resuming import show_layout
from beatline_app.flows.reviewer import likelier_answer


def test_keys_in_a_list_are_not_answers_to_the_review(ui, session):
    ui.press("Space")
    for chooser in (ui.window.toolbar.layouts, ui.docks.indices.scope):
        for keys in ([Qt.Key_Backspace, Qt.Key_2, Qt.Key_Escape], [Qt.Key_Return]):
            chooser.showPopup()
            for key in keys:
                QTest.keyClick(ui.window.windowHandle(), key)
            ui.settle()
            assert QApplication.activePopupWidget() is None
    ui.press("Backspace", widget=ui.docks.annotations.table)
    assert not session.modified


@pytest.mark.parametrize("away", ["PgDown", "0"])
def test_a_stop_that_is_out_of_sight_is_shown_before_it_is_answered(ui, session, away):
    ui.press("Space")
    stop = ui.window.reviewer.stop
    ui.press(away)
    ui.press("Return")
    assert not session.modified
    assert ui.document.view[0] < stop.time_s < ui.document.view[1] <= ui.document.view[0] + 40
    ui.press("Return")
    assert len(session._history.done) == 1


def test_a_slight_doubt_is_not_shown_as_none(ui, session):
    ui.press("Space")
    ui.window.reviewer.visit(replace(ui.window.reviewer.stop, probability=0.004))
    assert ui.window.banner.text.text().endswith("(under 1%)")


def test_enter_gives_the_likelier_answer(ui, session):
    reviewer = ui.window.reviewer
    ui.press("Space")
    assert likelier_answer(reviewer.stop) == "accept"
    assert ui.window.banner.accept.text().endswith("(Enter)")
    for keys, is_dismissed in (("Return", True), ("Shift+Return", False)):
        reviewer.visit(replace(reviewer.stop, probability=0.2))
        assert ui.window.banner.keep.text() == "Leave as is (Enter)"
        ui.press(keys)
        assert ({a.kind for a in session._history.done[-1].added} == {"dismiss"}) == is_dismissed


def test_enter_does_not_decide_a_toss_up(ui, session):
    ui.press("Space")
    ui.window.reviewer.visit(replace(ui.window.reviewer.stop, probability=0.46))
    ui.press("Return")
    assert not session.modified and "too close to call" in ui.window.status.message


def test_a_stop_comes_again_when_its_answer_is_undone(ui, session):
    ui.press("Space")
    first_s = ui.window.reviewer.stop.time_s
    for key in ("Backspace", "Ctrl+Z", "Space"):
        ui.press(key)
    assert ui.window.reviewer.stop.time_s == first_s


@pytest.mark.parametrize("key", ["D", "2", "I"])
def test_from_afar_a_beat_key_only_zooms_in(ui, session, key):
    ui.press("0")
    ui.press(key, at=ui.at(400))
    assert not session.modified
    assert ui.document.view == pytest.approx((390, 410), abs=1.5)


def test_pressed_again_it_takes_the_beat_that_it_showed(ui, session, beats_s):
    ui.press("0")
    ui.press("D", at=ui.at(400))
    shown_s = ui.document.target_s
    ui.press("D")
    assert np.setdiff1d(beats_s, session.table("beats").time_s).tolist() == [shown_s]


def test_a_selection_that_runs_off_the_screen_is_shown_whole_first(ui, session):
    ui.drag(ui.at(2), ui.at(18))
    ui.close_menu()
    ui.press("Right")
    ui.press("X")
    assert not session.modified
    ui.press("X")
    assert session._history.done[-1].span_s == pytest.approx((2, 18), abs=0.05)


def test_beats_are_not_edited_or_reviewed_on_a_layout_that_does_not_show_them(ui, session, beats_s):
    ui.document.set_layout(ui.document.layout.but(charts=[{"channels": ["signal/PPG"]}]))
    ui.settle()
    ui.press("D", at=ui.at(beats_s[5]))
    assert not session.modified
    ui.press("Space")
    assert ui.document.layout.charts[0].channels == ("waveform",)


def test_an_edit_says_what_it_did_with_times_as_on_the_axis(ui, session):
    def rmssd_ms():
        return session.table("trends", columns=["rmssd_ms"]).rmssd_ms[0]

    show_layout(ui.document, "Ecg Artifact Management")
    before = rmssd_ms()
    ui.press("I", at=ui.at(12.03))
    after = rmssd_ms()
    said = rf"RMSSD {before:.0f} → {after:.0f} ms in 0:00–5:00  ·  Insert a beat at 0:12\.\d"
    assert re.fullmatch(said, ui.window.status.message)
    ui.press("T")
    ui.press("Ctrl+Z")
    assert f"RMSSD {after:.0f} → {before:.0f} ms in 09:30:00–09:35:00" in ui.window.status.message
    assert "at 09:30:12" in ui.window.status.message


def test_a_key_works_though_qt_has_lost_track_of_the_active_window(ui, session):
    ui.press("Right")
    QApplication.setActiveWindow(None)
    QTest.keyClick(ui.panel.surface, Qt.Key_Right)
    assert ui.document.view == pytest.approx((8, 28))


@pytest.mark.parametrize("keys", [["Esc"], ["2"], ["Shift+Right", "X"]], ids=" ".join)
def test_the_beat_that_the_keys_are_aimed_at_stays_marked(ui, session, keys):
    for key in ("Ctrl+Right", *keys):
        ui.press(key)
    stack, image = ui.panel.stack, ui.panel.surface.grabFramebuffer()
    x, y = stack.time_axes.x(ui.document.pointer.time_s), stack.geometry.lanes[0].top
    assert image.pixelColor(int(x), int(y)).name() == ui.document.theme.orange
