"""Quality and ranges, wherever the window shows a number."""

import numpy as np
import pytest
from PyQt5.QtGui import QColor

import beatline
from beatline_app.document.resuming import show_layout
from window_driver import accepting, closing


def status(ui):
    ui.window.status.refresh()
    return ui.window.status.standing.text()


def strip_colours(ui, *times_s):
    """The quality that each time's colour on the strip is nearest to."""
    image, box, theme = ui.panel.picture(), ui.panel.stack.geometry.overview, ui.document.theme

    def quality_at(time_s):
        x = box.left + box.width * time_s / ui.document.length_s
        drawn = np.array(image.pixelColor(round(x), round(box.bottom + 2)).getRgb())
        colours = {q: QColor(theme.of_quality(q)).getRgb() for q in ("good", "doubtful", "unusable")}
        return min(colours, key=lambda quality: np.abs(drawn - colours[quality]).sum())

    return list(map(quality_at, times_s))


def test_the_strip_the_panel_the_results_and_the_status_bar_agree_with_the_table(ui, session):
    ui.press("Ctrl+R")
    ui.docks.results.show_table("trends")
    ui.view(0, 720)
    ui.drag(ui.at(320, 1), ui.at(590, 1))
    ui.press("X")
    ui.view(0, 20)
    table = session.table("trends", columns=["quality", "quality_reason", "rmssd_ms_low", "rmssd_ms_high"])
    assert table.quality.tolist() == ["doubtful", "unusable"] == strip_colours(ui, 150, 450)
    assert [record["quality"] for record in ui.docks.results.table.items] == table.quality.tolist()
    assert "1 window still doubtful" in status(ui)
    verdict = ui.docks.indices.verdict
    assert (verdict.quality.text(), verdict.reason.text().lower()) == (
        "Doubtful",
        table.quality_reason[0].lower(),
    )
    assert verdict.range.text() == f"RMSSD {table.rmssd_ms_low[0]:.1f}–{table.rmssd_ms_high[0]:.1f} ms"
    ui.document.set_view(400, 420)
    assert verdict.quality.text() == "…"
    ui.settle()
    assert verdict.quality.text() == "Unusable"


def test_review_says_when_nothing_more_is_worth_doing(ui, session):
    ui.expect(accepting, closing)
    ui.press("Ctrl+M")
    ui.press("Space")
    for _ in range(20):
        if stop := ui.window.reviewer.stop:
            ui.press("Shift+Return" if stop.probability > 0.5 else "Backspace")
    assert set(session.table("trends").quality) == {"good"} and "all good" in status(ui)
    assert ui.window.banner.isVisible() and "Nothing more is worth doing" in ui.window.banner.text.text()
    if len(session.table("review")):
        ui.press("Space")
        assert ui.window.reviewer.stop


def test_a_trend_has_its_range_as_a_band_that_narrows_with_correction(ui, session):
    def band():
        track = ui.panel.stack.charts[0].tracks[0]
        assert [key.text for key in track.keys] == ["90% range"]
        return [float(end) for end in track.range_reading(100).strip("()").split("–")]

    def expected():
        return (
            session.table("trends", columns=["rmssd_ms_low", "rmssd_ms_high"])
            .iloc[0][["rmssd_ms_low", "rmssd_ms_high"]]
            .tolist()
        )

    show_layout(ui.document, "HRV Time Domain Trends")
    ui.document.set_layout(ui.document.layout.but(charts=[{"channels": ["trends/rmssd_ms"]}]))
    ui.settle()
    before = band()
    assert before == pytest.approx(expected(), rel=1e-3)
    assert ui.panel.picture().pixelColor(ui.at(100, 0, np.mean(before))) != QColor(ui.document.theme.paper)
    ui.document.edit("", lambda session: session.mark_artifacts())
    ui.settle()
    assert band() == pytest.approx(expected(), rel=1e-3) and np.ptp(band()) < np.ptp(before) / 5


def test_a_range_of_no_width_is_one_number(ui, tmp_path):
    with beatline.from_arrays(rr_ms=900 + 40 * np.sin(np.arange(400))) as made:
        made.save(tmp_path / "clean.h5")
    rmssd_ms = ui.open(tmp_path / "clean.h5").table("trends").rmssd_ms[0]
    assert ui.docks.indices.verdict.range.text() == f"RMSSD {rmssd_ms:.1f} ms"
