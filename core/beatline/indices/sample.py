"""The intervals of one table row, with what several indices share worked out once."""

from collections.abc import Callable
from functools import cached_property

from beatline.arrays import Floats
from beatline.beats.breath_series import Breaths
from beatline.intervals.series import Intervals
from beatline.settings import Settings


class Sample:
    """`intervals` are those whose closing beat lies in the row; `whole` is the recording's series."""

    def __init__(
        self,
        whole: Intervals,
        part: slice,
        start_s: float,
        end_s: float,
        settings: Settings,
        breaths: Callable[[], Breaths | None],
    ) -> None:
        self.whole = whole
        self.part = part
        self.intervals = whole[part]
        self.start_s = start_s
        self.end_s = end_s
        self.settings = settings
        self.breaths = breaths

    @cached_property
    def nn_ms(self) -> Floats:
        return self.intervals.rr_ms[self.intervals.is_nn]

    @cached_property
    def pairs_ms(self) -> tuple[Floats, Floats]:
        """Each NN interval that is directly followed by another, and that other."""
        adjacent = self.intervals.is_nn[:-1] & self.intervals.is_nn[1:]
        return self.intervals.rr_ms[:-1][adjacent], self.intervals.rr_ms[1:][adjacent]
