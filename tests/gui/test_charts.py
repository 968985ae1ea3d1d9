"""Moving about, arranging charts, and what is really on the screen."""

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtGui import QColor, QDropEvent, QImage
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QWidget

from beatline.plugins import Marks, Recording, Signal
from beatline.session.opening import from_recording
from beatline_app.document.resuming import show_layout
from beatline_app.layouts.library import names_by_task
from window_driver import accepting, picking, typing


def channels(ui):
    return [chart.channels for chart in ui.document.layout.charts]


def pixels_of(ui, colour, chart):
    """The x and y of every pixel of this colour in a chart."""
    image = ui.panel.picture()
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(
        image.height(), -1, 4
    )
    y, x = np.nonzero(np.abs(pixels[..., 2::-1] - np.array(QColor(colour).getRgb()[:3])).max(axis=2) < 30)
    box = ui.panel.stack.geometry.charts[chart]
    within = (y >= box.top) & (y <= box.bottom) & (x > box.left)
    return x[within] + 0.5, y[within] + 0.5


def test_the_wheel_zooms_about_the_cursor_and_dragging_pans(ui, session):
    ui.view(100, 200)
    point = ui.at(125)
    ui.wheel(point, 2)
    assert ui.document.view_width_s == pytest.approx(100 / 1.3**2)
    assert ui.panel.stack.time_axes.time_at(point.x()) == pytest.approx(125, abs=0.2)
    start_s = ui.document.view[0]
    ui.drag(ui.at(150), ui.at(130), Qt.RightButton)
    assert ui.document.view[0] == pytest.approx(start_s + 20, abs=0.2)


def test_keys_page_and_zoom(ui, session):
    for key, view in (
        ("PgDown", (18, 38)),
        ("Left", (14, 34)),
        ("Up", (19, 29)),
        ("End", (710, 720)),
        ("0", (0, 720)),
    ):
        ui.press(key)
        assert ui.document.view == pytest.approx(view), key


def test_the_overview_moves_the_view(ui, session):
    box = ui.panel.stack.geometry.overview
    ui.click(QPoint(round((box.left + box.right) / 2), round(box.top + 10)))
    assert ui.document.view == pytest.approx((350, 370), abs=1)


def test_clock_time_and_the_readout(ui, session, beats_s):
    ui.press("T", at=ui.at(beats_s[5], 1))
    ui.window.status.refresh()
    readout = ui.window.status.readout.text()
    assert "09:30:05" in readout
    assert f"RR {session.table('beats').rr_ms[5]:.1f} ms" in readout
    ui.expect(typing("9:35"))
    ui.press("Ctrl+G")
    assert sum(ui.document.view) / 2 == pytest.approx(300)


def test_kept_deleted_inserted_and_ectopic_beats_look_different(ui, session, beats_s):
    theme = ui.document.theme
    ui.press("D", at=ui.at(beats_s[3]))
    ui.press("2", at=ui.at(beats_s[7]))
    ui.press("I", at=ui.at(12.03))
    inserted_s = session.table("beats").query("origin == 'inserted'").time_s.item()
    for colour, time_s in ((theme.red, beats_s[3]), (theme.purple, beats_s[7]), (theme.green, inserted_s)):
        assert pixels_of(ui, colour, 0)[0].mean() == pytest.approx(ui.at(time_s).x(), abs=1.5)
    original_x, _ = pixels_of(ui, theme.red, 1)
    assert ui.at(beats_s[2]).x() - 2 <= original_x.min() < original_x.max() <= ui.at(14.2).x()


def test_marks_sit_on_their_samples_on_day_seven(ui, tmp_path):
    start_s, samples = 6.9 * 86400, np.zeros(2500)
    samples[1251] = 1
    spike_s = start_s + 1251 / 250
    signal = Signal("ECG", samples, 250, "ecg", start_s=start_s)
    with from_recording(Recording((signal,), Marks(np.array([spike_s])))) as made:
        made.save(tmp_path / "late.h5")
    ui.open(tmp_path / "late.h5")
    ui.view(spike_s - 0.2, spike_s + 0.3)
    mark_x, mark_y = pixels_of(ui, ui.document.theme.blue, 0)
    line_x, line_y = pixels_of(ui, ui.document.theme.waveform, 0)
    upper = line_y < (line_y.min() + line_y.max()) / 2
    assert mark_x.mean() == pytest.approx(ui.at(spike_s).x(), abs=1)
    assert line_x[upper].mean() == pytest.approx(mark_x.mean(), abs=1.5)
    assert mark_y.mean() == pytest.approx(ui.at(spike_s, 0, 1.0).y(), abs=1.5)


def test_an_edit_updates_the_staircase(ui, lesson):
    session = ui.open(lesson, "HRV Time Domain Trends")
    ui.drag(ui.at(2), ui.at(240))
    ui.press("X")
    shown = [float(ui.panel.stack.charts[2].tracks[0].reading(time_s)) for time_s in (100, 400)]
    assert shown == pytest.approx(session.table("trends", columns=["sdnn_ms"]).sdnn_ms.tolist(), rel=1e-3)
    x, y = pixels_of(ui, ui.document.theme.blue, 2)
    assert y[x < ui.at(280).x()].mean() == pytest.approx(ui.at(0, 2, shown[0]).y(), abs=1.5)


def test_annotations_are_dragged_and_resized_on_the_bar(ui, session, beats_s):
    def span(kind):
        return session.table("annotations").query("kind == @kind")[["start_s", "end_s"]].to_numpy()[0]

    ui.press("D", at=ui.at(beats_s[3]))
    ui.drag(ui.on_lane("Edits", beats_s[3]) + QPoint(4, 0), ui.on_lane("Edits", beats_s[5] + 0.4))
    assert len(session.table("beats")) == len(beats_s) - 3
    ui.drag(ui.on_lane("Edits", beats_s[4]), ui.on_lane("Edits", beats_s[4] + 4.5))
    assert span("delete")[0] == pytest.approx(beats_s[3] + 4.5, abs=0.05)
    ui.drag(ui.at(2), ui.at(6))
    ui.press("R")
    ui.drag(ui.on_lane("Regions", 4), ui.on_lane("Regions", 14))
    ui.drag(ui.on_lane("Regions", 12), ui.on_lane("Regions", 9))
    assert span("region") == pytest.approx([9, 16], abs=0.1)


def test_regions_come_from_events_or_the_whole_session(ui, session):
    ui.click(ui.on_lane("Events", 10), Qt.RightButton)
    ui.choose("Region from this event")
    assert session.table("regions", columns=[]).name.tolist() == ["rest"]
    ui.click(ui.at(10), Qt.RightButton)
    ui.choose("Remove region")
    ui.choose("Whole session as one region")
    assert session.table("regions", columns=[])[["start_s", "end_s"]].values.tolist() == [[0, 720]]
    ui.expect(accepting)
    ui.press("Ctrl+Z")
    ui.choose("Regions from events…")
    assert session.table("regions", columns=[]).name.tolist() == ["rest", "task"]
    ui.press("]")
    first = ui.document.scope
    ui.press("]")
    assert {first, ui.document.scope} == {((0, 360), "rest"), ((360, 720), "task")}


def test_charts_are_added_overlaid_reordered_resized_and_removed(ui, session):
    explorer = ui.docks.explorer
    explorer.search.setText("ecg1 trends rmssd")
    item = explorer.items["trends/rmssd_ms@ecg1"]
    assert not item.isHidden()
    assert explorer.items["trends/sdnn_ms@ecg1"].isHidden()
    middle = explorer.tree.visualItemRect(item).center()
    QTest.mouseClick(explorer.tree.viewport(), Qt.LeftButton, pos=middle)
    QTest.mouseDClick(explorer.tree.viewport(), Qt.LeftButton, pos=middle)
    ui.settle()
    explorer.search.clear()
    dragged = explorer.tree.mimeData([explorer.items["signal/Resp"]])
    drop = QDropEvent(QPointF(ui.at(5, 1)), Qt.CopyAction, dragged, Qt.LeftButton, Qt.NoModifier)
    ui.panel.eventFilter(ui.panel.surface, drop)
    ui.settle()
    assert channels(ui) == [("waveform",), ("rr", "signal/Resp"), ("trends/rmssd_ms@ecg1",)]

    boxes = ui.panel.stack.geometry.charts
    ui.drag(QPoint(300, round(boxes[2].top - 8)), ui.at(5, 0))
    assert channels(ui)[0] == ("trends/rmssd_ms@ecg1",)
    boxes = ui.panel.stack.geometry.charts
    ui.drag(QPoint(300, round(boxes[0].bottom + 1)), QPoint(300, round(boxes[0].bottom + 41)))
    assert ui.panel.stack.geometry.charts[0].height == pytest.approx(boxes[0].height + 40, abs=2)
    ui.click(QPoint(round(boxes[0].right - 8), round(boxes[0].top - 8)))
    assert channels(ui) == [("waveform",), ("rr", "signal/Resp")]


def test_the_scale_is_automatic_or_manual(ui, session):
    gutter = QPoint(30, ui.at(5, 1).y())
    low, high = ui.panel.stack.charts[1].axes.scale
    ui.wheel(gutter, 1)
    assert np.ptp(ui.document.layout.charts[1].scale) == pytest.approx((high - low) / 1.3)
    ui.click(gutter)
    ui.type_into(ui.docks.properties.form.editors["scale"], "500, 1500")
    ui.press("PgDown")
    assert ui.panel.stack.charts[1].axes.scale == (500, 1500)
    QTest.mouseDClick(ui.panel.surface, Qt.LeftButton, pos=gutter)
    assert ui.document.layout.charts[1].scale is None


def test_every_layout_draws_in_both_themes(ui, session):
    ui.document.perform("", lambda: session.add_region(360, 720, "task"))
    seen = []
    for theme in ("dark", "light"):
        ui.document.use_theme(theme)
        suited = [name for names in names_by_task(session.state).values() for name in names]
        for name in [*suited, "RSA Trends [PPG]"] if theme == "light" else ["All Plots"]:
            show_layout(ui.document, name)
            ui.settle()
            notes = [track.status for chart in ui.panel.stack.charts for track in chart.tracks]
            assert not {"computing…", "failed"} & set(notes), name
            assert all(chart.tracks for chart in ui.panel.stack.charts), name
            assert all(ui.window.plots.plots[plot].current for plot in ui.document.layout.plots), name
            assert ui.panel.picture().pixelColor(1, 1) == QColor(ui.document.theme.paper)
            seen.append(name)
    assert {"RSA Trends [PPG]", "Ecg2 Artifact Management", "Power Spectrum and Poincare"} <= set(seen)
    assert ui.window.size().width() == 1366


def test_a_layout_shows_what_is_missing_and_draws_the_rest(ui, tmp_path):
    np.savetxt(tmp_path / "rr.txt", np.random.default_rng(0).normal(800, 30, 500), "%d")
    ui.open(tmp_path / "rr.txt", "Ecg Artifact Management")
    assert "no waveform" in ui.panel.stack.charts[0].missing[0]
    assert len(pixels_of(ui, ui.document.theme.blue, 1)[0]) > 100


def test_a_chart_exports_as_a_picture(ui, session, tmp_path):
    ui.click(ui.at(5, 1), Qt.RightButton)
    ui.expect(picking(tmp_path / "rr.png"))
    ui.choose("Export this chart as a picture…")
    image = QImage(str(tmp_path / "rr.png"))
    assert image.width() == ui.panel.surface.width()
    assert 0 < image.height() - ui.panel.stack.geometry.charts[1].height < 50
    assert QApplication.activePopupWidget() is None


def test_only_the_charts_and_their_ancestors_are_native_and_they_follow_a_move(ui, session):
    window, docks = ui.window, ui.window.docks
    native = [w for w in window.findChildren(QWidget) if w.windowHandle() and not w.isWindow()]
    assert all(widget.isAncestorOf(ui.panel) for widget in native)
    for dock in (docks.indices, docks.properties, docks.layouts):
        dock.hide()
    ui.settle()
    size, width_px = ui.panel.size(), docks.explorer.width()
    window.addDockWidget(Qt.RightDockWidgetArea, docks.explorer)
    window.resizeDocks([docks.explorer], [width_px], Qt.Horizontal)
    ui.settle()
    assert ui.panel.size() == size
    assert ui.panel.mapToGlobal(QPoint()).x() == window.mapToGlobal(QPoint()).x()


def test_the_scroll_bar_is_beside_the_charts_when_they_shrink_in_one_step(ui, session):
    panel, bar, lists = ui.panel, ui.panel.scroll_bar, ui.docks.annotations
    for height_px in (450, 120, 400, 120):
        ui.window.resizeDocks([lists], [height_px], Qt.Vertical)
        ui.settle()
        assert bar.isVisible() == (height_px > 120)
        last = bar if bar.isVisible() else panel.surface
        assert last.geometry().bottomRight() == panel.rect().bottomRight()
        assert last.width() >= bar.sizeHint().width()
