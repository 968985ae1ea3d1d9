"""RR intervals and beat-by-beat heart rate."""

from weakref import WeakKeyDictionary

import numpy as np

from beatline.intervals.corrected import crossing
from beatline.intervals.series import Intervals, Status
from beatline.model.recording import Marks
from beatline.util.arrays import Floats, Span, nearest
from beatline.util.ticks import number_text
from beatline_app.charts.geometry import Axes
from beatline_app.charts.scene import Scene, rgba
from beatline_app.charts.series import Series, one_per_pixel
from beatline_app.charts.shapes import Shape
from beatline_app.charts.tracks.base import Key, Track, value_range
from beatline_app.document.sight import MIN_BEAT_PX

_LOOKS = {
    Status.ABNORMAL: (Shape.RING, "purple", "ectopic"),
    Status.OUT_OF_LIMITS: (Shape.SQUARE, "red", "out of limits"),
    Status.FLAGGED: (Shape.TRIANGLE, "faint", "flagged by the device"),
    Status.FILTERED: (Shape.CROSS, "red", "filtered"),
    Status.INTERPOLATED: (Shape.DIAMOND, "orange", "interpolated"),
}
LONGEST_SCALED_MS = 4000
"""One interval across a dropout must not flatten all the others."""
MIN_ORIGINAL_BEAT_PX = 2
"""From further away, the dots of the original line would hide the corrected one."""
ORIGINAL_REACH = 0.35
"""The scale takes in an original interval within this share of the corrected ones, as an ectopic beat's is.
A missed or an extra beat would flatten the line, so its interval is written at the chart's edge."""
MIN_LABEL_PX = 44
_lines: WeakKeyDictionary[Intervals, Series] = WeakKeyDictionary()


def rr_series(intervals: Intervals) -> Series:
    """The RR line, which the overview and every RR chart share. Excluded intervals are not part of it."""
    if intervals not in _lines:
        excluded = intervals.status == Status.EXCLUDED.value
        rr_ms = np.where(excluded, np.nan, intervals.rr_ms) if excluded.any() else intervals.rr_ms
        _lines[intervals] = Series(intervals.time_s, rr_ms)
    return _lines[intervals]


def _original_series(marks: Marks) -> Series:
    if not len(marks.gaps_s):
        return Series(marks.times_s, marks.rr_ms)
    rr_ms = marks.rr_ms.copy()
    rr_ms[crossing(marks.times_s, marks.gaps_s)] = np.nan
    return Series(marks.times_s, rr_ms)


class RrTrack(Track):
    headroom = 0.12

    def setup(self) -> None:
        self._intervals: Intervals | None = None
        self._other_series: Series | None = None
        self._original: tuple[Marks, Series] | None = None

    def shown(self, rr_ms: Floats) -> Floats:
        return rr_ms

    def limits_ms(self, levels: Span) -> Span | None:
        return levels

    def _line(self, scene: Scene, axes: Axes, series: Series) -> tuple[Floats, Floats]:
        return scene.columns(axes, *series.envelope(axes.view, axes.box.width))

    def load(self, scene: Scene, axes: Axes) -> Span | None:
        analysis = self.document.analysis(self.channel.source)
        intervals, marks = analysis.intervals, analysis.source.marks
        if intervals is not self._intervals:
            unusual = np.flatnonzero(intervals.status != Status.NN.value)
            by_status = {status: unusual[intervals.status[unusual] == status.value] for status in _LOOKS}
            if intervals.filtered is not None:
                by_status[Status.FILTERED] = np.flatnonzero(intervals.filtered)
            self._unusual = {
                s: (intervals.time_s[i], intervals.rr_ms[i]) for s, i in by_status.items() if len(i)
            }
            self._intervals = intervals
            self._changed = intervals.filtered is not None or bool(intervals.edited.any())
        if self._changed and (self._original is None or self._original[0] is not marks):
            self._original = marks, _original_series(marks)
        self._series = rr_series(intervals)
        self._columns = self._line(scene, axes, self._series)
        self._dotted = self._original_columns(scene, axes)
        other, self._other = self.document.other_beats, None
        if other and other.source == self.channel.source:
            if self._other_series is None or self._other_series.times_s is not other.time_s:
                self._other_series = Series(other.time_s, other.rr_ms)
            self._other = self._line(scene, axes, self._other_series)
        drawn = [self._columns, *filter(None, [self._other])]
        found = value_range(*(np.concatenate(ends) for ends in zip(*drawn, strict=True)))
        if self._dotted:
            found = self._with_originals(axes, found) if found else value_range(*self._dotted)
        self.status = "" if found else "no intervals here"
        if found is None:
            return None
        low, high = np.sort(
            self.shown(np.array([found[0], min(found[1], max(LONGEST_SCALED_MS, 2 * found[0]))]))
        )
        return float(low), float(high)

    def _with_originals(self, axes: Axes, found: Span) -> Span:
        rr_ms = self._dotted_points(axes)[1]
        near = rr_ms[(rr_ms >= found[0] * (1 - ORIGINAL_REACH)) & (rr_ms <= found[1] * (1 + ORIGINAL_REACH))]
        return float(near.min(initial=found[0])), float(near.max(initial=found[1]))

    def _dotted_points(self, axes: Axes) -> tuple[Floats, Floats]:
        """The times and lengths of the original intervals that the dotted line passes through."""
        assert self._original and self._dotted
        series, lows = self._original[1], self._dotted[0]
        part = slice(*series.times_s.searchsorted(axes.view))
        times_s, rr_ms = series.times_s[part], series.values[part]
        columns = ((times_s - axes.view[0]) * (len(lows) / (axes.view[1] - axes.view[0]))).astype(np.intp)
        is_drawn = ~np.isnan(lows[columns.clip(0, len(lows) - 1)])
        return times_s[is_drawn], rr_ms[is_drawn]

    def _name_originals_beyond(self, scene: Scene, axes: Axes) -> None:
        times_s, rr_ms = self._dotted_points(axes)
        values, box, theme = self.shown(rr_ms), axes.box, self.document.theme
        for arrow, y, beyond in (
            ("↑", box.top + 7, values > axes.scale[1]),
            ("↓", box.bottom - 8, values < axes.scale[0]),
        ):
            free_x = box.left
            for x, value in zip(axes.x(times_s[beyond]).tolist(), values[beyond].tolist(), strict=True):
                x = min(max(x, box.left + MIN_LABEL_PX / 2), box.right - MIN_LABEL_PX / 2)
                if x >= free_x:
                    text = f"{arrow}{value:.0f}"
                    half = scene.over.text_width(text) / 2 + 1
                    scene.over.fill(x - half, y - 6, x + half, y + 7, rgba(theme.paper))
                    scene.over.text(x, y, text, rgba(theme.red), "centre")
                    free_x = x + MIN_LABEL_PX

    def _original_columns(self, scene: Scene, axes: Axes) -> tuple[Floats, Floats] | None:
        """The line before correction, where it differs. Excluded noise shows only when nothing else does."""
        if not (self._changed and self._original):
            return None
        part = self._original[1].part(axes.view)
        if (part.stop - part.start) * MIN_ORIGINAL_BEAT_PX > axes.box.width:
            return None
        (lows, highs), (now_lows, now_highs) = self._line(scene, axes, self._original[1]), self._columns
        hidden = (np.abs(lows - now_lows) < 0.5) & (np.abs(highs - now_highs) < 0.5)
        if not np.isnan(now_lows).all():
            hidden |= np.isnan(now_lows)
        lows[hidden] = highs[hidden] = np.nan
        return None if np.isnan(lows).all() else (lows, highs)

    def draw(self, scene: Scene, axes: Axes, colour: str) -> None:
        theme = self.document.theme
        self.keys = []
        if self._other and (other := self.document.other_beats):
            scene.trace(axes, self.ranges(*self._other), rgba(theme.sky, 0.55), width=3.5)
            self.keys.append(Key(Shape.POINTER, theme.sky, other.title))
        if self._dotted:
            scene.trace(axes, self.ranges(*self._dotted), rgba(theme.red), dotted=True)
            self._name_originals_beyond(scene, axes)
            self.keys.append(Key(None, theme.red, "original"))
        scene.trace(axes, self.ranges(*self._columns), rgba(colour))
        part = self._series.part(axes.view)
        sparse = (part.stop - part.start) * MIN_BEAT_PX <= axes.box.width
        if sparse:
            times_s, rr_ms = self._series.times_s[part], self._series.values[part]
            kept = np.isfinite(rr_ms) & (times_s >= axes.view[0]) & (times_s <= axes.view[1])
            self._mark(scene, axes, times_s[kept], rr_ms[kept], Shape.DOT, colour)
        for status, (times_s, rr_ms) in self._unusual.items():
            shape, hue, text = _LOOKS[status]
            if len(picked := one_per_pixel(times_s, axes, 1 if sparse else 4)):
                shape = shape if len(picked) * 12 <= axes.box.width else Shape.DOT
                self._mark(scene, axes, times_s[picked], rr_ms[picked], shape, getattr(theme, hue))
                self.keys.append(Key(shape, getattr(theme, hue), text))

    def ranges(self, lows_ms: Floats, highs_ms: Floats) -> tuple[Floats, Floats]:
        return lows_ms, highs_ms

    def _mark(
        self, scene: Scene, axes: Axes, times_s: Floats, rr_ms: Floats, shape: Shape, colour: str
    ) -> None:
        y = axes.y(self.shown(rr_ms)).clip(axes.box.top, axes.box.bottom)
        scene.over.markers(axes.x(times_s), y, shape, rgba(colour))

    def reading(self, time_s: float) -> str:
        intervals = self.document.analysis(self.channel.source).intervals
        beat = nearest(intervals.time_s, time_s, LONGEST_SCALED_MS / 1000)
        return "" if beat is None else number_text(float(self.shown(intervals.rr_ms[beat : beat + 1])[0]))


class HeartRateTrack(RrTrack):
    def shown(self, rr_ms: Floats) -> Floats:
        return 60000 / np.maximum(rr_ms, 1e-3)

    def ranges(self, lows_ms: Floats, highs_ms: Floats) -> tuple[Floats, Floats]:
        return self.shown(highs_ms), self.shown(lows_ms)

    def limits_ms(self, levels: Span) -> Span | None:
        return 60000 / max(levels[1], 1), 60000 / max(levels[0], 1)
