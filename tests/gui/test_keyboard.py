"""Where keys go when they are held, typed ahead, or pressed while a panel has the focus."""

import threading

import pytest
from beatline_samples.make import MISSED_S
from PyQt5.QtCore import QEvent, Qt, QTimer
from PyQt5.QtGui import QCursor, QKeyEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QShortcut

import beatline
from beatline.util import progress
from window_driver import clicking


def strike(ui, key, modifiers=Qt.NoModifier):
    """To whatever has the focus."""
    QTest.keyClick(QApplication.focusWidget() or ui.window, key, modifiers)
    ui.settle()


def focus(ui, widget):
    QApplication.setActiveWindow(ui.window)
    widget.setFocus()
    assert widget.hasFocus()


def test_only_moving_and_undoing_repeat_while_a_key_is_held(ui):
    repeating = {s.key().toString() for s in ui.window.findChildren(QShortcut) if s.autoRepeat()}
    assert {"PgDown", "Right", "Up", "Ctrl+Z"} <= repeating
    assert not repeating & {"I", "D", "U", "Return", "Enter", "Backspace", "Space", "H", "Ctrl+W"}


def test_a_held_key_relabels_a_shape_once(ui, session):
    ui.press("G")
    ui.docks.gallery.list.setCurrentRow(0)
    QApplication.sendEvent(
        ui.docks.gallery.list, QKeyEvent(QEvent.KeyPress, Qt.Key_2, Qt.NoModifier, "2", True)
    )
    assert not session.modified


@pytest.mark.parametrize("key", [Qt.Key_Return, Qt.Key_Space])
def test_a_key_typed_ahead_does_not_cancel_long_work(ui, session, key):
    typed = threading.Event()

    def work():
        typed.wait()
        progress.report("Counting", 1)
        return "done"

    def type_ahead():
        dialog = QApplication.activeModalWidget()
        QTest.keyClick(dialog.focusWidget() or dialog, key)
        typed.set()

    QTimer.singleShot(400, type_ahead)
    assert ui.document.perform("Counting", work) == "done"


def test_enter_accepts_a_stop_though_the_explorer_had_the_keyboard(ui, session):
    explorer, charts = ui.docks.explorer, ui.document.layout.charts
    explorer.tree.setCurrentItem(explorer.items["rr@ecg1"])
    focus(ui, explorer.tree)
    strike(ui, Qt.Key_Space)
    strike(ui, Qt.Key_Return)
    assert session.modified
    assert ui.document.layout.charts == charts


@pytest.fixture
def half_typed(ui, session):
    field = ui.docks.properties.form.editors["editing.search_duration_s"]
    focus(ui, field)
    field.selectAll()
    QTest.keyClicks(field, "0.2")


def test_hotkeys_work_again_once_a_setting_is_entered(ui, session, half_typed):
    strike(ui, Qt.Key_Return)
    ui.move(ui.at(MISSED_S - 1))
    strike(ui, Qt.Key_0)
    assert session.state.settings.editing.search_duration_s == 0.2
    assert ui.document.view == (0, ui.document.length_s)


def test_saving_takes_a_setting_that_was_only_typed(ui, lesson, half_typed):
    strike(ui, Qt.Key_S, Qt.ControlModifier)
    with beatline.open(lesson, read_only=True) as saved:
        assert saved.state.settings.editing.search_duration_s == 0.2


def test_escape_drops_a_setting_that_was_only_typed(ui, session, half_typed):
    strike(ui, Qt.Key_Escape)
    assert not session.modified
    assert ui.panel.surface.hasFocus()


def test_paging_away_from_a_jump_takes_the_aim_off_it(ui, session, beats_s):
    ui.document.go_to_beat(beats_s[100])
    ui.press("PgDown")
    ui.press("D")
    assert not session.modified


def test_the_palette_leaves_no_aim_where_the_mouse_no_longer_is(ui, session, beats_s):
    def leave_and_choose(palette):
        ui.panel.mouse.leave()
        palette.search.setText("label ventricular")
        palette.accept()

    ui.expect(leave_and_choose)
    ui.press("Ctrl+K", at=ui.at(beats_s[5]))
    assert session.table("beats").label[5] == "V"
    assert ui.document.pointer is None


def test_the_charts_take_the_keyboard_when_the_mouse_comes_but_not_when_a_dialog_goes(ui, session):
    surface, shapes = ui.panel.surface, ui.docks.gallery.list

    def put_mouse_on(widget):
        QCursor.setPos(widget.mapToGlobal(widget.rect().center()))
        QTest.qWait(100)

    put_mouse_on(surface)
    ui.press("G")
    shapes.setCurrentRow(0)
    ui.expect(clicking("Cancel"))
    ui.press("D", widget=shapes)
    QTest.qWait(100)
    assert surface.underMouse() and ui.window.focusWidget() is shapes
    put_mouse_on(shapes)
    put_mouse_on(surface)
    assert ui.window.focusWidget() is surface
