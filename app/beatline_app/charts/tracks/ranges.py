"""The band around an index: where it would lie after an expert's full correction, nine times in ten."""

import weakref
from collections.abc import Callable

import numpy as np

from beatline.analysis.engine import Analysis
from beatline.util.arrays import Floats, Span
from beatline_app.charts.columns import Columns
from beatline_app.charts.geometry import Axes
from beatline_app.charts.scene import Scene
from beatline_app.charts.series import staircase
from beatline_app.jobs import Background, Derived

MIN_STEP_PX = 4
"""On narrower steps a band could not be read, and it costs several times what the index does."""


class RangeBand:
    def __init__(self, background: Background, column: str, redraw: Callable[[], None]) -> None:
        self._column, self._redraw = column, redraw
        self._job: Derived[Floats] = Derived(background, "Computing ranges", self._receive)
        self._asked: tuple[weakref.ref[Analysis], list[int]] | None = None
        self._analysis: Analysis | None = None
        self._windows: list[Span] = []
        self._ranges, self._known = np.empty((0, 2)), np.empty(0, bool)
        self._part = slice(0, 0)

    def follow(self, analysis: Analysis, windows: list[Span]) -> None:
        """After an edit the old band stays until the new one comes, so that the scale does not jump twice."""
        if windows is not self._windows:
            self._ranges = np.full((len(windows), 2), np.nan)
        self._asked = None
        self._analysis, self._windows, self._known = analysis, windows, np.zeros(len(windows), bool)

    @property
    def is_current(self) -> bool:
        return bool(self._known[self._part].all())

    @property
    def is_wanted(self) -> bool:
        return not self.is_current and not self._job.running

    def columns(
        self, scene: Scene, axes: Axes, spans_s: Floats, values: Floats, part: slice
    ) -> Columns | None:
        """Of the steps in `part`, which are those in view."""
        self._part = part if (part.stop - part.start) * MIN_STEP_PX <= axes.box.width else slice(0, 0)
        ranges, values = self._ranges[self._part], values[self._part]
        shown = (ranges[:, 0] <= values) & (values <= ranges[:, 1])
        if not shown.any():
            return None
        (times_s, lows), (_, highs) = (
            staircase(spans_s[self._part], np.where(shown, r, np.nan)) for r in ranges.T
        )
        return scene.columns(axes, times_s, lows, highs)

    def range_at(self, step: int) -> Span | None:
        low, high = self._ranges[step].tolist()
        return (low, high) if self._known[step] and low < high else None

    def ask(self) -> None:
        if self._analysis is not None and self.is_wanted:
            missing = self._part.start + np.flatnonzero(~self._known[self._part])
            self._asked = weakref.ref(self._analysis), missing.tolist()
            self._receive()

    def _receive(self) -> None:
        analysis = self._analysis
        if self._asked and analysis is not None and self._asked[0]() is analysis:
            numbers = self._asked[1]
            spans = [self._windows[number] for number in numbers]
            found = self._job.get((self._asked[0], spans), lambda: analysis.trust.ranges(spans, self._column))
            if self._job.running:
                return
            # What was cancelled or failed stays blank, and is not asked for again.
            self._ranges[numbers], self._known[numbers] = np.nan if found is None else found, True
        self._asked = None
        self._redraw()
