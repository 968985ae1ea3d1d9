"""The series that the nonlinear indices see, and its division into blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from beatline.indices.gaps import joined, tachograms
from beatline.indices.nn_window import NO_VARIATION, NNWindow, Result, detrended_ms, require, shared, std
from beatline.settings.methods import BlockRules
from beatline.util.arrays import Bools, Floats, Ints
from beatline.util.errors import Undefined
from beatline.util.parallel import in_threads

LEAST_TEMPLATES = 10
Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True, eq=False)
class Series:
    """Intervals, joined. `unbroken` counts those in a row from each one on."""

    values_ms: Floats
    unbroken: Ints
    sd_ms: float

    def __len__(self) -> int:
        return len(self.values_ms)

    def part(self, first: int, past: int) -> "Series":
        values_ms = self.values_ms[first:past]
        return Series(
            values_ms,
            np.minimum(self.unbroken[first:past], np.arange(past - first, 0, -1)),
            std(values_ms),
        )

    @property
    def has_holes(self) -> bool:
        return bool(len(self.unbroken) and self.unbroken[0] < len(self.unbroken))

    def templates(self, length: int) -> int:
        """How many of this length fit without spanning an interval that was left out. There are enough."""
        count = int(np.count_nonzero(self.unbroken >= length)) if self.has_holes else len(self) - length + 1
        return self.enough(count)

    def enough(self, templates: int) -> int:
        if not self.sd_ms:
            raise Undefined(NO_VARIATION)
        if templates < LEAST_TEMPLATES:
            raise Undefined("too few NN intervals")
        return templates

    def is_start(self, length: int) -> Bools:
        """Whether one of those begins at each place that has `length` values ahead."""
        self.templates(length)
        return self.unbroken[: len(self) - length + 1] >= length


def _unbroken_counts(places: Ints) -> Ints:
    """For rising positions, how many follow one another without a hole from each on."""
    count = len(places)
    if not count or places[-1] - places[0] < count:
        return np.arange(count, 0, -1)
    ends = np.append(np.flatnonzero(places[1:] - places[:-1] > 1) + 1, count)
    return np.asarray(np.repeat(ends, np.diff(ends, prepend=0)) - np.arange(count))


@shared
def whole_series(window: NNWindow) -> Series:
    """For sample entropy and the correlation dimension, which lose nothing but precision to a hole."""
    intervals = window.intervals
    usable = intervals.usable if window.settings.gaps.fill == "line" else np.flatnonzero(intervals.is_nn)
    require(len(usable), 2)
    values_ms = detrended_ms(window)[usable]
    return Series(values_ms, _unbroken_counts(usable), std(values_ms))


@shared
def blocks(window: NNWindow) -> list[Series]:
    """The series in parts that are short enough for an index that costs N²."""
    return in_blocks(whole_series(window), window.settings.blocks)


@shared
def filled_series(window: NNWindow) -> list[Series]:
    """Filled as for the spectrum, in each version, for indices that depend on the length of runs."""
    series = whole_series(window)
    if window.settings.gaps.fill == "line" or not series.has_holes:
        return [series]
    lengths = [len(part.time_s) for part in tachograms(window)]
    unbroken = np.repeat(np.cumsum(lengths), lengths) - np.arange(sum(lengths))
    return [Series(values_ms, unbroken, series.sd_ms) for values_ms in joined(window)[1]]


def in_blocks(series: Series, rules: BlockRules) -> list[Series]:
    if len(series) <= rules.beats:
        return [series]
    if rules.whole:
        edges = list(range(0, len(series) + 1, rules.beats))
    else:
        count = -(-len(series) // rules.beats)
        edges = [len(series) * number // count for number in range(count + 1)]
    return [series.part(first, past) for first, past in pairwise(edges)]


@shared
def filled_blocks(window: NNWindow) -> list[Series]:
    """One version is enough for an index that costs N²."""
    return in_blocks(filled_series(window)[0], window.settings.blocks)


def optional_blocks(window: NNWindow, series: Series) -> list[Series]:
    """For SampEn and DFA, which are fast enough to take any length whole."""
    return in_blocks(series, window.settings.blocks) if window.settings.blocks.sampen_and_dfa else [series]


def mean_over(parts: list[Series], compute: Callable[[Series], Value]) -> Value:
    """The mean over the blocks in which the value is defined."""
    if len(parts) == 1:
        return compute(parts[0])
    return mean_of_defined(for_each(parts, partial(attempted, compute)))


def for_each(parts: list[Series], compute: Callable[[Series], Result]) -> list[Result]:
    return (
        [compute(parts[0])] if len(parts) == 1 else in_threads(compute, parts, "Computing nonlinear indices")
    )


def attempted(compute: Callable[..., Value], *arguments: object) -> Value | str:
    """The value, or why there is none."""
    try:
        return compute(*arguments)
    except Undefined as reason:
        return str(reason)


def mean_of_defined(results: Sequence[Value | str]) -> Value:
    values = [result for result in results if not isinstance(result, str)]
    if not values:
        raise Undefined(str(results[0]))
    average: Value = values[0] if len(values) == 1 else np.mean(values, axis=0)
    return average


def few_beats_caveat(count: int, advised: int) -> str:
    return f"uncertain on fewer than {advised} values" if count < advised else ""


@shared
def blocks_caveat(window: NNWindow) -> str:
    parts = blocks(window)
    if len(whole_series(window)) <= window.settings.blocks.beats:
        return ""
    return f"mean over blocks of {len(parts[0])} beats"


def optional_blocks_caveat(window: NNWindow) -> str:
    return blocks_caveat(window) if window.settings.blocks.sampen_and_dfa else ""


def fitted_line(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope and intercept by least squares."""
    mean_x, mean_y = x.sum() / len(x), y.sum() / len(y)
    centred = x - mean_x
    slope = float(centred @ y / (centred @ centred))
    return slope, float(mean_y - slope * mean_x)
