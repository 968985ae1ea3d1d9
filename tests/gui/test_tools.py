"""Dragging a mark, filling a gap, more labels, the display filter, the review's order and the gallery."""

import numpy as np
import pytest
from PyQt5.QtWidgets import QListWidget
from scipy.signal import butter, sosfiltfilt

import beatline
from beatline.plugins import Signal
from beatline_app.charts import display_filter
from window_driver import clicking


def test_a_mark_is_dragged_and_a_drag_beside_it_selects(ui, session, beats_s):
    ui.view(2, 6)
    beat_s = beats_s[4]
    peak = session.state.recording.signal("ECG1").between(beat_s - 0.002, beat_s + 0.002)[1][0]
    ui.drag(ui.at(beat_s, 0, peak), ui.at(beat_s + 0.1, 0, peak))
    moved_s = session.table("beats").time_s.to_numpy()
    assert moved_s - beats_s == pytest.approx(0.1 * (beats_s == beat_s), abs=0.006)
    ui.drag(ui.at(beats_s[3], 0, 0), ui.at(beats_s[3] + 0.5, 0, 0))
    ui.close_menu()
    assert ui.document.selection and len(session._history.done) == 1


def test_e_fills_a_gap_evenly(ui, tmp_path):
    np.savetxt(tmp_path / "rr.txt", [800] * 10 + [2400] + [800] * 200, "%d")
    session = ui.open(tmp_path / "rr.txt")
    ui.view(0, 20)
    ui.press("E", at=ui.at(9))
    assert session.table("beats").time_s.to_numpy() == pytest.approx(0.8 * np.arange(214))


def test_fusion_has_a_key_and_other_labels_a_list(ui, session, beats_s):
    def pick_paced(dialog):
        listed = dialog.findChild(QListWidget)
        listed.setCurrentRow(next(n for n in range(listed.count()) if listed.item(n).text() == "/   paced"))
        dialog.accept()

    ui.press("4", at=ui.at(beats_s[3]))
    ui.expect(pick_paced)
    ui.press("L", at=ui.at(beats_s[6]))
    assert session.table("beats").label[[3, 6]].tolist() == ["F", "/"]


def test_the_display_filter_and_inversion_change_the_picture_and_no_result(ui, lesson, tmp_path):
    with beatline.open(lesson) as clean:
        times_s, ecg = clean.state.recording.signal("ECG2").between(0, 60)
    hum_and_wander = 0.3 * np.sin(2 * np.pi * 60 * times_s) + 5 * np.sin(2 * np.pi * 0.1 * times_s)
    with beatline.from_arrays(ecg=ecg + hum_and_wander, rate_hz=250) as made:
        made.save(tmp_path / "noisy.h5")
    session = ui.open(tmp_path / "noisy.h5")
    ui.view(20, 40)
    ui.press("F")
    low, high = ui.panel.stack.charts[0].axes.scale
    assert high - low == pytest.approx(1.2 * np.ptp(ecg[5000:10000]), rel=0.2)
    ui.press("V")
    assert ui.panel.stack.charts[0].axes.scale == pytest.approx((-high, -low))
    assert ui.panel.stack.charts[0].tracks[0].status == "shown inverted, shown filtered, 0.5–35 Hz"
    assert not session.modified


def test_review_goes_in_time_order_and_keeps_to_regions(ui, session):
    ui.document.edit("", lambda session: session.add_region(20, 150))
    expected_s = sorted(time_s for time_s in session.table("review").time_s if 20 <= time_s <= 150)
    ui.choose("Review in time order")
    ui.choose("Review only within regions")
    visited_s = []
    for _ in expected_s[:3]:
        ui.press("Space")
        visited_s.append(ui.window.reviewer.stop.time_s)
    assert visited_s == expected_s[:3] and len(visited_s) == 3
    assert [stop.time_s for stop in ui.docks.review.table.items] == expected_s


@pytest.fixture
def gallery(ui, session):
    ui.press("G")
    gallery = ui.docks.gallery
    ui.click(gallery.list.visualItemRect(gallery.list.item(0)).center(), widget=gallery.list.viewport())
    return gallery


@pytest.mark.parametrize(("answer", "left"), [("Keep those labels", 2), ("Label all as N", 0), ("Cancel", 2)])
def test_the_gallery_asks_before_it_overrides_labels(ui, session, gallery, answer, left):
    ui.document.edit("", lambda session: session.label_beat(gallery.groups[0].times_s[[5, 50]], "V"))
    ui.settle()
    ui.expect(clicking(answer))
    ui.press("1", widget=gallery.list)
    assert "2 V" in ui.told[-1]
    assert (session.table("beats").label == "V").sum() == left


def test_a_group_is_paged_through_split_and_deleted(ui, session, beats_s, gallery):
    group, groups = gallery.groups[0], len(gallery.groups)
    ui.press("PgDown", widget=gallery.list)
    gallery.members.setCurrentRow(0)
    member_s = group.times_s[np.argsort(group.correlation, kind="stable")[24]]
    assert ui.document.target_s == member_s
    ui.press("2", widget=gallery.members)
    assert session.table("beats").query("label == 'V'").time_s.tolist() == [member_s]
    ui.press("S", widget=gallery.list)
    assert (len(gallery.groups), len(gallery.groups[0]) + len(gallery.groups[1])) == (groups + 1, len(group))
    gallery.list.setCurrentRow(1)
    doomed_s = gallery.groups[1].times_s
    ui.expect(clicking("Delete"))
    ui.press("D", widget=gallery.list)
    assert np.setdiff1d(beats_s, session.table("beats").time_s).tolist() == doomed_s.tolist()
    assert not gallery.list.selectedItems()


def test_the_page_shows_five_minutes_and_a_click_goes_there(ui, session, beats_s):
    ui.press("2", at=ui.at(beats_s[5]))
    ui.press("P")
    page = ui.window.plots.plots["page"]
    assert (len(page.data.strokes), page.data.abnormal_s.tolist()) == (10, [beats_s[5]])
    ui.click(page.frame.point(15, -4).toPoint(), widget=page)
    assert ui.document.target_s == pytest.approx(4 * 30 + 15, abs=0.1)
    ui.view(400, 420)
    assert page.data.start_s == 300


def test_beats_are_aimed_at_and_selected_without_the_mouse(ui, session, beats_s):
    first = beats_s.searchsorted(10)
    for key in (
        "Ctrl+Right",
        "Ctrl+Left",
        "Ctrl+Left",
        "2",
        *["Ctrl+Right"] * 5,
        *["Shift+Right"] * 3,
        "Shift+Left",
        "D",
    ):
        ui.press(key)
    beats = session.table("beats")
    assert beats.time_s[beats.label == "V"].tolist() == [beats_s[first - 2]]
    assert np.setdiff1d(beats_s, beats.time_s).tolist() == beats_s[first + 3 : first + 6].tolist()
    assert ui.document.view == (0, 20)


@pytest.mark.parametrize("view", [(0, 20), (20, 25), (50, 60)])
def test_the_display_filter_is_a_butterworth_run_both_ways(view):
    values = np.random.default_rng(0).normal(size=250 * 60) + 3
    expected = sosfiltfilt(
        butter(3, (0.5, 35), "bandpass", fs=250, output="sos"), values, padtype="even", padlen=1500
    )
    times_s, shown = display_filter.filtered(Signal("ECG", values, 250), view, 1.0).between(*view)
    assert shown == pytest.approx(expected[np.rint(times_s * 250).astype(int)], abs=2e-3)


def test_tab_goes_from_the_groups_to_their_members(ui, gallery):
    ui.press("Tab", widget=gallery.list)
    assert ui.window.focusWidget() is gallery.members
