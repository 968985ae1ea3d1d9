"""The whole picture: overview, annotation bar, charts, time axis, selection and crosshair."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from beatline.util.ticks import time_ticks
from beatline_app.charts.bars import Lane, Overview, lanes_for
from beatline_app.charts.chart import CLOSE_PX, ChartView
from beatline_app.charts.geometry import HEADER_PX, Axes, Box, arrange
from beatline_app.charts.scene import Scene, rgba
from beatline_app.charts.shapes import Shape
from beatline_app.charts.tracks.base import Track
from beatline_app.charts.tracks.breaths import BreathsTrack
from beatline_app.charts.tracks.intervals import HeartRateTrack, RrTrack
from beatline_app.charts.tracks.spectrogram import SpectrogramTrack
from beatline_app.charts.tracks.steps import HypnogramTrack, IndexTrack, QualityTrack, RsaTrack
from beatline_app.charts.tracks.waveform import SignalTrack, WaveformTrack
from beatline_app.document.debounce import Debouncer
from beatline_app.document.document import Document
from beatline_app.layouts.channels import BEAT_CHANNELS, Channel, Missing, resolve

TRACKS: dict[str, type[Track]] = {
    "signal": SignalTrack,
    "waveform": WaveformTrack,
    "rr": RrTrack,
    "heart_rate": HeartRateTrack,
    "trends": IndexTrack,
    "regions": IndexTrack,
    "moving": IndexTrack,
    "rsa": RsaTrack,
    "quality": QualityTrack,
    "hypnogram": HypnogramTrack,
    "spectrogram": SpectrogramTrack,
}
TIME_TICK_SPACING_PX = 95


class Stack:
    def __init__(self, document: Document, redraw: Callable[[], None], arranged: Callable[[], None]) -> None:
        self.document, self._redraw, self._arranged = document, redraw, arranged
        self._size, self._first = (100, 100), 0
        self.charts: list[ChartView] = []
        self.lanes: list[Lane] = []
        self.geometry = arrange(100, 100, 0, [], right_axis=False)
        self.drop_preview: Box | None = None
        """Where the thing being dragged would land."""
        self.crosshair_y: float | None = None
        self._tracks: dict[Channel, Track] = {}
        self._overview = Overview()
        self._debouncer, self._drawn = Debouncer(document, self._load_details), object()

    def forget(self) -> None:
        self._tracks, self.charts, self.lanes, self._overview = {}, [], [], Overview()

    def rebuild(self, size: tuple[int, int]) -> None:
        """Follow the layout. A track that stays keeps what it has loaded."""
        document, tracks, before = self.document, dict[Channel, Track](), self.charts
        self.charts = []
        for number, chart in enumerate(document.layout.charts):
            view = ChartView(chart, [], [], before[number].axes if number < len(before) else self.time_axes)
            for name in chart.channels:
                try:
                    channel = resolve(document.state, name, document.layout.source)
                except Missing as reason:
                    view.missing.append(f"Cannot show {name}: {reason}.")
                    continue
                if channel.kind in ("waveform", "signal"):
                    channel = replace(channel, filtered=chart.filtered, inverted=chart.inverted)
                kept = tracks.get(channel) or self._tracks.get(channel)
                kind = BreathsTrack if channel.has_breaths else TRACKS[channel.kind]
                tracks[channel] = kept or kind(document, channel, self._redraw)
                view.tracks.append(tracks[channel])
            self.charts.append(view)
        self._tracks = tracks
        if before and [view.chart for view in before] == [view.chart for view in self.charts[:-1]]:
            self._first = len(before)  # A chart that was just added comes into sight.
        self.lanes = lanes_for(document, [c.source for c in tracks if c.kind in BEAT_CHANNELS])
        self.arrange(size)

    def arrange(self, size: tuple[int, int]) -> None:
        right_axis, weights = (
            any(len(view.scales) > 1 for view in self.charts),
            [v.chart.height for v in self.charts],
        )
        self._size, self.geometry = size, arrange(*size, len(self.lanes), weights, right_axis, self._first)
        self.document.chart_width_px, self.document.charts_in_sight = (
            self.geometry.axis.width,
            self.geometry.shown,
        )
        self._arranged()

    def scroll_to(self, first: int) -> None:
        self._first = first
        self.arrange(self._size)
        self._redraw()

    @property
    def time_axes(self) -> Axes:
        return Axes(self.geometry.axis, self.document.view)

    def draw(self, scene: Scene) -> None:
        document, geometry, axes = self.document, self.geometry, self.time_axes
        ticks = time_ticks(*document.view, axes.box.width / TIME_TICK_SPACING_PX, document.clock_origin)
        grid_x = [axes.x(time_s) for time_s, _ in ticks]
        self._overview.draw(scene, document, geometry.overview)
        for lane, box in zip(self.lanes, geometry.lanes, strict=True):
            lane.draw(scene, document, Axes(box, document.view))
        lines_x = np.add.outer(np.rint(grid_x), (0, 1))
        for number in geometry.shown:
            self.charts[number].draw(scene, document, geometry.charts[number], lines_x)
        self._await_details()
        faint, middle_y = rgba(document.theme.faint), axes.box.top + 12
        for x, (_, text) in zip(grid_x, ticks, strict=True):
            half = scene.over.text_width(text) / 2
            scene.over.fill(x, axes.box.top, x + 1, axes.box.top + 4, faint)
            scene.over.text(
                min(max(x, axes.box.left + half - 4), axes.box.right + 8 - half),
                middle_y,
                text,
                faint,
                "centre",
            )
        scene.over.text(
            axes.box.left - 10, middle_y, "Clock" if document.clock_origin else "Elapsed", faint, "right"
        )
        if not self.charts:
            hint = "Drag a channel here from the Data Explorer, or choose a layout."
            scene.over.text((axes.box.left + axes.box.right) / 2, axes.box.top / 2, hint, faint, "centre")

    def _wanting_details(self) -> list[Track]:
        tracks = (track for number in self.geometry.shown for track in self.charts[number].tracks)
        return [track for track in tracks if track.wants_details]

    def _await_details(self) -> None:
        """Another thread would slow these frames, so it starts once view and edits have come to rest."""
        drawn = self.document.view, id(self.document.state)
        if self._wanting_details() and (drawn != self._drawn or not self._debouncer.isActive()):
            self._debouncer.start()
        self._drawn = drawn

    def _load_details(self) -> None:
        for track in self._wanting_details() if self.lanes else ():
            track.load_details()

    def draw_gestures(self, scene: Scene) -> None:
        """What follows the mouse, which an exported picture leaves out."""
        document, axes, theme = self.document, self.time_axes, self.document.theme
        top, bottom = self.geometry.lanes[0].top, axes.box.top
        start_s, end_s = document.view
        selection, pointer = document.selection, document.pointer
        if selection and selection.start_s < end_s and selection.end_s > start_s:
            left, right = axes.x(max(selection.start_s, start_s)), axes.x(min(selection.end_s, end_s))
            scene.over.fill(left, top, right, bottom, rgba(theme.blue, 0.1))
            box = Box(left, top, right, bottom)
            if selection.levels and selection.chart is not None and selection.chart < len(self.charts):
                on = self.charts[selection.chart].axes
                high, low = (
                    min(max(on.y(level), on.box.top), on.box.bottom) for level in selection.levels[::-1]
                )
                box = Box(left, high, right, low)
            scene.over.outline(box, rgba(theme.blue))
        if document.target_s is not None and start_s <= document.target_s <= end_s:
            x = axes.x(document.target_s)
            first_s, last_s = document.target_span or (document.target_s,) * 2
            left, right = max(axes.x(first_s), axes.box.left), min(axes.x(last_s), axes.box.right)
            scene.under.fill(min(left, x - 7), top, max(right, x + 7), bottom, rgba(theme.orange, 0.2))
            scene.over.marker(x, top, Shape.POINTER, rgba(theme.orange))
        elif pointer and self.crosshair_y is None:
            # An edit or Esc takes the target away, but the keys go on acting where it was.
            scene.over.marker(axes.x(pointer.time_s), top, Shape.POINTER, rgba(theme.orange))
        if pointer and self.crosshair_y is not None:
            x, line = axes.x(pointer.time_s), rgba(theme.ink, 0.35)
            scene.over.fill(x, top, x + 1, bottom, line)
            if pointer.chart is not None and pointer.chart < len(self.charts):
                box = self.geometry.charts[pointer.chart]
                scene.over.text(
                    box.right - CLOSE_PX / 2,
                    box.top - HEADER_PX / 2,
                    "×",
                    rgba(theme.faint),
                    "centre",
                    bold=True,
                )
                if box.holds_y(self.crosshair_y):
                    scene.over.fill(
                        box.left, self.crosshair_y, box.right, self.crosshair_y + 1, rgba(theme.ink, 0.2)
                    )
        if self.drop_preview:
            scene.over.fill(*self.drop_preview, rgba(theme.blue, 0.2))
            scene.over.outline(self.drop_preview, rgba(theme.blue))
