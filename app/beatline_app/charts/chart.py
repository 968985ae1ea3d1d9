"""One chart: its tracks on their scales, with header, ticks and the annotations that lie on it."""

from dataclasses import dataclass
from string import digits

from beatline.model.annotations import SHARED
from beatline.util.arrays import Floats, Span, as_spans
from beatline_app.charts.geometry import HEADER_PX, Axes, Box
from beatline_app.charts.scene import Scene, rgba
from beatline_app.charts.series import pixel_spans
from beatline_app.charts.tracks.base import Track
from beatline_app.document.document import Document
from beatline_app.layouts.channels import GRIDS, Channel
from beatline_app.layouts.model import Chart

TICK_SPACING_PX = 30
CLOSE_PX = 18


@dataclass
class ChartView:
    """`missing` says which of the layout's channels this session lacks. `axes` is the left scale."""

    chart: Chart
    tracks: list[Track]
    missing: list[str]
    axes: Axes

    @property
    def source(self) -> str:
        return next((track.channel.source for track in self.tracks if track.channel.source), "")

    @property
    def scales(self) -> list[list[Track]]:
        """Tracks with the same unit share a scale, and one with no unit has its own."""
        groups: dict[object, list[Track]] = {}
        for track in self.tracks:
            channel = track.channel
            key = channel if channel.kind == "spectrogram" else channel.unit or _family(channel)
            groups.setdefault(key, []).append(track)
        return list(groups.values())

    def draw(self, scene: Scene, document: Document, box: Box, grid_x: Floats) -> None:
        """`grid_x` has the left and right of each vertical line."""
        theme, axes = document.theme, Axes(box, document.view)
        self.axes = axes
        scene.under.bands(grid_x, box.top, box.bottom, rgba(theme.grid))
        for number, tracks in enumerate(self.scales):
            ranges = [found for track in tracks if (found := track.load(scene, axes))]
            manual = self.chart.scale if number == 0 else None
            scaled = Axes(box, axes.view, manual or _fitted(ranges, tracks[0].headroom))
            if number == 0:
                self.axes = scaled
            if number < 2 and (ranges or manual):
                self._draw_ticks(scene, document, scaled, tracks[0], right=number == 1)
            for track in tracks:
                track.draw(scene, scaled, track.colour(self.tracks.index(track)))
        self._draw_annotations(scene, document)
        scene.under.fill(box.left, box.bottom - 1, box.right, box.bottom, rgba(theme.border))
        scene.under.fill(box.left, box.top, box.left + 1, box.bottom, rgba(theme.border))
        self._draw_header(scene, document)

    def _draw_ticks(self, scene: Scene, document: Document, axes: Axes, track: Track, *, right: bool) -> None:
        theme, box, last_y = document.theme, axes.box, 1e9
        for value, text in track.ticks(axes.scale, box.height / TICK_SPACING_PX):
            y = axes.y(value)
            if last_y - y < 11:
                continue
            last_y = y
            if right:
                scene.over.text(box.right + 5, y, text, rgba(track.colour(self.tracks.index(track))))
            else:
                scene.under.fill(box.left, y, box.right, y + 1, rgba(theme.grid))
                scene.over.text(box.left - 5, y, text, rgba(theme.faint), "right")

    def _draw_annotations(self, scene: Scene, document: Document) -> None:
        theme, axes, annotations = document.theme, self.axes, document.state.annotations
        top, bottom = axes.box.top, axes.box.bottom
        kinds = {track.channel.kind for track in self.tracks}
        if "regions" in kinds:
            track = document.track
            for region in [
                r for r in annotations.layer(SHARED, "region").overlapping(*axes.view) if r.track == track
            ][:200]:
                left, right = (
                    min(max(axes.x(t), axes.box.left), axes.box.right) for t in (region.start_s, region.end_s)
                )
                scene.under.fill(left + 1, top, right, bottom, rgba(theme.blue, 0.07))
        if document.previewed_regions:
            for left, right in pixel_spans(
                as_spans([(r.start_s, r.end_s) for r in document.previewed_regions]), axes
            ):
                scene.under.fill(left, top, right, bottom, rgba(theme.green, 0.12))
        if kinds & {"waveform", "rr", "heart_rate", "quality"}:
            excluded = pixel_spans(annotations.layer(self.source, "exclude").spans_s, axes)
            scene.under.bands(excluded, top, bottom, rgba(theme.faint, 0.22))
        if kinds & {"rr", "heart_rate"} and axes.pixel_s < 0.5:
            interpolated = pixel_spans(annotations.layer(self.source, "interpolate").spans_s, axes, 3)
            scene.under.bands(interpolated, top, bottom, rgba(theme.orange, 0.13))

    def _draw_header(self, scene: Scene, document: Document) -> None:
        theme, box, over = document.theme, self.axes.box, scene.over
        x, y, limit_x = box.left + 2, box.top - HEADER_PX / 2 + 1, box.right - CLOSE_PX
        if self.chart.title:
            x = over.text(x, y, self.chart.title, rgba(theme.ink), bold=True, limit_x=limit_x) + 12
        for position, track in enumerate(self.tracks):
            channel = track.channel
            if len(self.tracks) > 1 and x + 12 < limit_x:
                over.fill(x, y - 1, x + 12, y + 2, rgba(track.colour(position)))
                x += 16
            x = (
                over.text(x, y, channel.title, rgba(theme.ink), bold=not self.chart.title, limit_x=limit_x)
                + 4
            )
            if channel.unit:
                x = over.text(x, y, f"({channel.unit})", rgba(theme.faint), limit_x=limit_x)
            x += 12
        notes = [track.status for track in self.tracks] + ["manual scale" if self.chart.scale else ""]
        if self.tracks:
            notes += self.missing
        for note in dict.fromkeys(filter(None, notes)):
            x = over.text(x, y, note, rgba(theme.faint), limit_x=limit_x) + 12
        for number, note in enumerate([] if self.tracks else self.missing):
            middle = (box.left + box.right) / 2, (box.top + box.bottom) / 2 + 15 * number
            over.text(*middle, note, rgba(theme.faint), "centre")
        self._draw_legend(scene, document, x, y)

    def _draw_legend(self, scene: Scene, document: Document, least_x: float, y: float) -> None:
        x = self.axes.box.right - CLOSE_PX
        for key in reversed(dict.fromkeys(key for track in self.tracks for key in track.keys)):
            x -= scene.over.text_width(key.text) + 26
            if x < least_x:
                return
            if key.shape:
                scene.over.marker(x + 12, y, key.shape, rgba(key.colour))
            elif key.is_band:
                scene.over.fill(x + 5, y - 4, x + 18, y + 4, rgba(key.colour, 0.25))
            else:
                scene.over.text(x + 12, y, "···", rgba(key.colour), "centre", bold=True)
            scene.over.text(x + 21, y, key.text, rgba(document.theme.faint))


def _family(channel: Channel) -> str:
    """Numbered indices, such as the two slopes of DFA, are read against each other."""
    return channel.detail.rstrip(digits) if channel.kind in GRIDS else channel.detail or channel.kind


def _fitted(ranges: list[Span], headroom: float) -> Span:
    if not ranges:
        return 0.0, 1.0
    low, high = min(low for low, _ in ranges), max(high for _, high in ranges)
    flat = high - low <= 1e-9 * max(abs(low), abs(high), 1e-20)
    margin = (abs(high) * 0.1 or 1.0) if flat else (high - low) * headroom
    return low - margin, high + margin
