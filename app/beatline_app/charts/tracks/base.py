"""What every track does."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beatline.util.arrays import Floats, Span
from beatline.util.ticks import value_ticks
from beatline_app.charts.geometry import Axes
from beatline_app.charts.scene import Scene
from beatline_app.charts.shapes import Shape
from beatline_app.document.document import Document
from beatline_app.layouts.channels import Channel

_value_ticks = lru_cache(maxsize=64)(value_ticks)
"""Most scales stay as they are from frame to frame."""


class Key(NamedTuple):
    """An entry of a chart's legend. With no shape it is the dotted line, or a band."""

    shape: Shape | None
    colour: str
    text: str
    is_band: bool = False


class Track:
    """One channel on one chart. For each frame `load` is called, and then `draw`."""

    headroom = 0.07
    """The share of the range that automatic scaling adds above and below."""

    def __init__(self, document: Document, channel: Channel, redraw: Callable[[], None]) -> None:
        self.document, self.channel, self.redraw = document, channel, redraw
        self.status = ""
        """Why nothing, or not everything, is drawn."""
        self.keys: list[Key] = []
        self.wants_details = False
        self.setup()

    def setup(self) -> None:
        """Make what the track keeps between frames."""

    def colour(self, position: int) -> str:
        series = self.document.theme.series
        return series[position % len(series)]

    def load(self, scene: Scene, axes: Axes) -> Span | None:
        """Get what is in view, and return its range of values."""
        return None

    def draw(self, scene: Scene, axes: Axes, colour: str) -> None:
        """Draw what `load` got."""

    def load_details(self) -> None:
        """Called a moment after a frame in which `wants_details` was set, for what can be drawn later."""

    def ticks(self, scale: Span, most: float) -> list[tuple[float, str]]:
        return _value_ticks(*scale, most)

    def reading(self, time_s: float) -> str:
        """The value at this time, for the status bar."""
        return ""

    def range_reading(self, time_s: float) -> str:
        """How far that value can be trusted, if this is known."""
        return ""

    def mark_at(self, axes: Axes, x: float, y: float) -> float | None:
        """The time of the mark that a drag from here would move."""
        return None

    def limits_ms(self, levels: Span) -> Span | None:
        """The intervals that two heights on this track stand for, if it shows intervals."""
        return None


def value_range(lows: Floats, highs: Floats) -> Span | None:
    low = float(np.fmin.reduce(lows, initial=np.inf))
    return (low, float(np.fmax.reduce(highs, initial=-np.inf))) if low < np.inf else None
