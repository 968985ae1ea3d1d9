"""Times as the axis writes them, for messages and for fields."""

import re
from datetime import datetime

from beatline import InputError
from beatline.util.arrays import Span
from beatline.util.ticks import parse_time_s, time_text
from beatline_app.document.base import DocumentBase

_PLACE_IN_SECONDS = re.compile(r"(?<![\w.:])(?:(\d+(?:\.\d+)?)–(\d+(?:\.\d+)?)|(\d+\.\d{3})) s\b")
"""How the library writes a span or a moment of the recording."""


class Times(DocumentBase):
    @property
    def clock_origin(self) -> datetime | None:
        return self.state.recording.start_time if self.layout.clock_time else None

    def time_text(self, time_s: float, decimals: int = 0) -> str:
        return time_text(time_s, self.clock_origin, decimals)

    def parse_time_s(self, text: str) -> float:
        """A moment of the recording, typed as the axis writes it."""
        time_s = parse_time_s(text.replace(",", "."), self.clock_origin)
        # What `time_text` rounded up at the very end is still the end.
        if time_s is None or not 0 <= time_s < self.length_s + 1:
            raise InputError(f'"{text}" is not a time from {self.span_text((0, self.length_s))}.')
        return min(time_s, self.state.duration_s)

    def span_text(self, span: Span) -> str:
        decimals = 1 if span[1] - span[0] < 60 else 0
        return f"{self.time_text(span[0], decimals)}–{self.time_text(span[1], decimals)}"

    def with_axis_times(self, message: str) -> str:
        """A message of the library, with its places in the recording written as the axis writes them."""

        def written(place: re.Match[str]) -> str:
            if place[3]:
                return self.time_text(float(place[3]), 1)
            return self.span_text((float(place[1]), float(place[2])))

        return _PLACE_IN_SECONDS.sub(written, message) if self.is_open else message
