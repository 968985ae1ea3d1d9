"""What is on the screen fits it, and can be told apart."""

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QLabel

from beatline import InputError
from beatline.session.recipe import Recipe
from beatline_app.charts.geometry import MIN_CHART_PX
from beatline_app.charts.scene import Quads
from beatline_app.commands.catalog import COMMANDS
from beatline_app.commands.palette import KeySheet
from beatline_app.document.resuming import show_layout
from beatline_app.layouts.library import names_by_task
from beatline_app.layouts.model import Chart, Layout
from beatline_app.preferences import note_recent


def test_the_window_never_needs_more_than_a_small_screen(ui, lesson, tmp_path):
    for number in range(5):
        (tmp_path / f"{number}.txt").touch()
        note_recent(tmp_path / f"{number}.txt")
    ui.open(lesson)
    ui.press("Ctrl+W")
    ui.open(lesson, "All Plots")
    ui.press("G")
    ui.press("Space")
    assert ui.window.minimumSizeHint().height() <= 730


def test_the_page_gives_way_to_the_gallery_before_the_ecg_does(ui, lesson):
    ui.open(lesson, "Page View")
    for key in ("G", "Space"):
        ui.press(key)
        assert ui.panel.stack.geometry.charts[0].height >= MIN_CHART_PX
    assert ui.window.height() == 768


def test_the_key_sheet_calls_enter_what_the_review_bar_does(ui):
    texts = {label.text() for label in KeySheet(ui.window, COMMANDS).findChildren(QLabel)}
    assert {"Enter", "Shift+Enter"} <= texts and "Return" not in texts


def test_the_panels_can_be_put_back(ui, session):
    ui.window.addDockWidget(Qt.LeftDockWidgetArea, ui.docks.indices)
    ui.docks.properties.hide()
    ui.choose("Reset the panels")
    assert ui.window.dockWidgetArea(ui.docks.indices) == Qt.RightDockWidgetArea
    assert ui.docks.properties.in_sight and ui.docks.annotations.in_sight and ui.docks.study.isHidden()


def test_overlaid_channels_differ_in_colour(ui, session):
    ui.document.set_layout(Layout(charts=[Chart(channels=("rr", "respiration", "waveform", "heart_rate"))]))
    tracks = ui.panel.stack.charts[0].tracks
    assert len({track.colour(position) for position, track in enumerate(tracks)}) == 4


def test_the_slopes_of_dfa_share_a_scale(ui, session):
    names = ("trends/dfa_alpha1", "trends/dfa_alpha2", "trends/lf_hf")
    ui.document.set_layout(Layout(charts=[Chart(channels=names)]))
    assert [len(tracks) for tracks in ui.panel.stack.charts[0].scales] == [2, 1]


def test_excluded_noise_does_not_set_the_scale_of_the_beats_beside_it(ui, session):
    ui.view(200, 225)
    before = np.ptp(ui.panel.stack.charts[0].axes.scale)
    ui.drag(ui.at(204.5), ui.at(220.5))
    ui.press("X")
    assert np.ptp(ui.panel.stack.charts[0].axes.scale) < before / 2
    ui.view(208, 218)
    assert np.ptp(ui.panel.stack.charts[0].axes.scale) > before / 2


def test_too_many_channels_are_refused_in_plain_words():
    names = tuple(f"signal/{number}" for number in range(30))
    layout = Layout(charts=[Chart(channels=("rr",))])
    with pytest.raises(InputError, match="A chart holds up to 12 channels"):
        layout.with_overlay(0, names)
    with pytest.raises(InputError, match="A layout holds up to 24 charts"):
        layout.with_new_charts(names)


def test_a_ppg_layout_follows_the_primary_among_several_pulses(ui, data):
    ui.window.files.open(data / "devices/polar_sense_PPG.txt", Recipe())
    show_layout(ui.document, "Ecg Artifact Management [PPG]")
    ui.window.toolbar.sources.textActivated.emit("channel 2 [PPG]")
    assert ui.document.source == ui.panel.stack.charts[0].source == "channel 2 [PPG]"


def test_the_gallery_does_not_outlive_its_session(ui, session):
    ui.press("G")
    assert ui.docks.gallery.list.count()
    ui.press("Ctrl+W")
    assert not ui.docks.gallery.list.count()


def test_from_afar_a_drag_over_an_edit_selects_and_does_not_move_it(ui, session, beats_s):
    ui.press("2", at=ui.at(beats_s[15]))
    ui.press("0")
    ui.drag(ui.on_lane("Edits", beats_s[15]), ui.on_lane("Edits", 300))
    ui.close_menu()
    assert session.table("beats").label[15] == "V"
    assert ui.document.selection.end_s == pytest.approx(300, abs=1)


def test_the_settings_get_room_when_they_are_asked_for(ui, session):
    ui.press("Ctrl+,")
    assert ui.docks.properties.height() > 0.45 * ui.window.height()


def test_the_lanes_of_leads_with_long_names_can_be_told_apart(ui, data):
    ui.open(data / "devices/two_leads.edf", "Ecg1 Artifact Management")
    assert [lane.title for lane in ui.panel.stack.lanes[-2:]] == ["ECG…l 1", "ECG…l 2"]


def test_charts_scroll_and_are_not_squeezed(ui, session):
    ui.document.set_layout(Layout(charts=[Chart(channels=("rr",))] * 11))
    ui.document.set_layout(ui.document.layout.with_new_charts(("heart_rate",)))
    ui.settle()
    stack = ui.panel.stack
    assert stack.geometry.shown[-1] == 11
    assert min(stack.geometry.charts[number].height for number in stack.geometry.shown) >= 80
    ui.wheel(ui.at(5, 11), 30, Qt.ControlModifier)
    assert (stack.geometry.shown.start, ui.panel.scroll_bar.value(), ui.document.view) == (0, 0, (0, 20))


def test_a_small_screen_shows_both_leads_and_the_whole_toolbar(ui, lesson):
    ui.open(lesson, "Ecg1 Artifact Management")
    ui.press("Space")
    geometry, toolbar = ui.panel.stack.geometry, ui.window.toolbar
    assert len(geometry.shown) == 3 and geometry.charts[0].height >= 160
    assert all(toolbar.widgetForAction(action).isVisible() for action in toolbar.actions() if action.text())
    assert not any(action.icon().isNull() for action in toolbar.actions() if action.text())


def test_only_layouts_that_suit_the_session_are_listed(ui, tmp_path):
    np.savetxt(tmp_path / "rr.txt", np.full(100, 800))
    groups = names_by_task(ui.open(tmp_path / "rr.txt").state)
    assert groups["Correct"] == ["RR Artifact Management"]
    assert not {"Sleep", "RSA Trends"} & set(groups["Over time"])


def test_a_narrow_toolbar_drops_words_before_buttons(ui, session):
    toolbar = ui.window.toolbar
    buttons = {
        action.text(): toolbar.widgetForAction(action) for action in toolbar.actions() if action.text()
    }
    for width, worded in ((1250, 2), (1024, 0), (1500, 5), (1250, 2)):
        ui.window.hide()
        ui.window.resize(width, 768)
        ui.window.show()
        ui.settle()
        assert all(button.isVisible() for button in buttons.values())
        assert sum(b.toolButtonStyle() != Qt.ToolButtonIconOnly for b in buttons.values()) == worded


def texts_drawn(ui, monkeypatch):
    texts, write = [], Quads.text
    monkeypatch.setattr(
        Quads, "text", lambda *given, **named: texts.append(given[3]) or write(*given, **named)
    )
    ui.settle()
    return texts


def test_the_scale_takes_in_an_original_interval_that_is_near(ui, tmp_path, monkeypatch):
    np.savetxt(tmp_path / "rr.txt", [800, 820] * 5 + [600, 1020] + [800, 820] * 200, "%d")
    ui.open(tmp_path / "rr.txt")
    ui.view(0, 20)
    ui.document.edit("", lambda session: session.interpolate(8.2, 9.8))
    assert not [text for text in texts_drawn(ui, monkeypatch) if text[:1] in ("↑", "↓")]
    assert ui.panel.stack.charts[0].axes.scale == pytest.approx((600 - 50.4, 1020 + 50.4))


def test_a_far_original_interval_is_written_at_the_edge_and_goes_from_afar(ui, session, beats_s, monkeypatch):
    ui.press("I", at=ui.at(12.03))
    chart, missed_ms = ui.panel.stack.charts[1], 1000 * np.diff(beats_s[beats_s < 20]).max()
    assert f"↑{missed_ms:.0f}" in texts_drawn(ui, monkeypatch) and missed_ms > 1800
    assert chart.axes.scale[1] < 1200 and "original" in [key.text for key in chart.tracks[0].keys]
    ui.press("0")
    assert "original" not in [key.text for key in chart.tracks[0].keys]


def test_a_small_difference_between_regions_looks_small(ui, lesson):
    ui.open(lesson, "HRV Time Domain Regions")
    ui.document.edit(
        "", lambda session: [session.add_region(start_s, start_s + 100) for start_s in (450, 600)]
    )
    ui.settle()
    assert ui.panel.stack.charts[1].axes.scale[0] <= 0


def test_the_spectrum_gives_its_powers_and_its_colours_are_picked(ui, lesson):
    session = ui.open(lesson, "Power Spectrum and Poincare")
    values = ui.window.plots.plots["spectrum"].data.values
    assert values == session.table(columns=list(values)).iloc[0][list(values)].to_dict()
    assert {"lf_ms2", "hf_ms2", "breaths_per_min"} <= set(values)
    ui.document.inspected.emit("spectrum")
    ui.settle()
    ui.expect(lambda dialog: (dialog.setCurrentColor(QColor("#123456")), dialog.accept()))
    ui.docks.properties.form.editors["hf_colour"].click()
    assert ui.document.layout.plot_options.hf_colour == "#123456"


def test_columns_fit_their_contents(ui, session):
    ui.document.edit("", lambda session: session.add_region(1, 9, "a name of some length, to be read"))
    ui.settle()
    table = ui.docks.annotations.table
    assert table.columnWidth(5) > table.fontMetrics().horizontalAdvance("a name of some length, to be read")
