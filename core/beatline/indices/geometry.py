"""Indices of the histogram of the intervals (Task Force, 1996; Baevsky and Chernikova, 2017)."""

import math

import numpy as np

from beatline.indices.declaration import Family
from beatline.indices.nn_window import (
    NO_VARIATION,
    NNWindow,
    mean,
    measured_nn_ms,
    nn_ms,
    require,
    shared,
    std,
)
from beatline.indices.sampling_grid import on_grid, spread_counts
from beatline.intervals.series import ROUNDING_MS
from beatline.intervals.trend import fitted_trend_ms
from beatline.settings.methods import DetrendRules
from beatline.util.arrays import Floats
from beatline.util.errors import Undefined

FAMILY = Family("Time Domain", "geometry", "detrend")
LEAST_BEATS = 10
MOST_BINS = 10_000_000


@shared
def _varied_nn_ms(window: NNWindow) -> Floats:
    values_ms = nn_ms(window)
    require(len(values_ms), LEAST_BEATS)
    if not std(values_ms):
        raise Undefined(NO_VARIATION)
    return values_ms


def _binned(values_ms: Floats, bin_ms: float) -> tuple[Floats, Floats]:
    bins = np.floor((values_ms + ROUNDING_MS) / bin_ms).astype(np.intp)
    counts = np.bincount(bins - bins.min())
    return (bins.min() + np.arange(len(counts) + 1)) * bin_ms, counts.astype(np.float64)


def _spread(values_ms: Floats, step_ms: float, bin_ms: float, centre_ms: float) -> tuple[Floats, Floats]:
    """In bins of which one has its middle at `centre_ms`."""
    reach_ms = step_ms / 2 - ROUNDING_MS
    first, last = (
        round((ms - centre_ms) / bin_ms) for ms in (values_ms.min() - reach_ms, values_ms.max() + reach_ms)
    )
    edges_ms = centre_ms + (np.arange(first, last + 2) - 0.5) * bin_ms
    return edges_ms, spread_counts(values_ms, step_ms, edges_ms)


def _gridded(window: NNWindow, values_ms: Floats, bin_ms: float) -> tuple[Floats, float]:
    """The values with the step of their grid, which is 0 where they are counted just as they are."""
    if np.ptp(values_ms) > MOST_BINS * min(bin_ms, 1.0):
        raise Undefined("the intervals span too many bins")
    # Whoever sets a bin under a millisecond has intervals that were not rounded to one.
    if window.settings.geometry.binning == "plain" or bin_ms < 1:
        return values_ms, 0.0
    return _nn_on_grid(window) if values_ms is nn_ms(window) else on_grid(values_ms)


@shared
def _nn_on_grid(window: NNWindow) -> tuple[Floats, float]:
    return on_grid(nn_ms(window))


@shared
def histogram(window: NNWindow) -> tuple[Floats, Floats]:
    """The edges of the bins and the count of NN intervals in each, which need not be whole."""
    bin_ms = window.settings.geometry.bin_ms
    values_ms, step_ms = _gridded(window, _varied_nn_ms(window), bin_ms)
    return _spread(values_ms, step_ms, bin_ms, 0.0) if step_ms else _binned(values_ms, bin_ms)


@FAMILY.index("Triangular index")
def triangular_index(window: NNWindow) -> float:
    """Number of NN intervals over the count in the fullest bin of their histogram."""
    counts = histogram(window)[1]
    return float(counts.sum() / counts.max())


def _foot(counts: Floats) -> int:
    """How many bins from the peak, which is counts[0], the best-fitting side of the triangle reaches 0."""
    width = np.arange(1.0, len(counts) + 1)
    # Of the squared error, these are the terms that depend on the width.
    side_squared = counts[0] * (width + 1) * (2 * width + 1) / (6 * width)
    product = counts.cumsum() - (counts * (width - 1)).cumsum() / width
    return int((side_squared - 2 * product).argmin()) + 1


@FAMILY.index("TINN", "ms")
def tinn_ms(window: NNWindow) -> float:
    """Base of the triangle, with its apex on the fullest bin, that fits the histogram by least squares."""
    counts = histogram(window)[1]
    peak = int(counts.argmax())
    return (_foot(counts[peak::-1]) + _foot(counts[peak:])) * window.settings.geometry.bin_ms


@FAMILY.index("Stress index")
def stress_index(window: NNWindow) -> float:
    """Square root of Baevsky's AMo / (2 Mo MxDMn). Mo is the median and MxDMn the range, in seconds, and
    AMo is the percentage of NN intervals in the fullest 50 ms bin, with one bin centred on Mo.
    """
    bin_ms = window.settings.geometry.stress_bin_ms
    values_ms, step_ms = _gridded(window, _stress_nn_ms(window), bin_ms)
    ordered_ms = np.sort(values_ms)
    median_ms = mean(ordered_ms[(len(ordered_ms) - 1) // 2 : len(ordered_ms) // 2 + 1])
    if not (range_ms := float(ordered_ms[-1] - ordered_ms[0])):
        raise Undefined(NO_VARIATION)
    if step_ms:
        counts = _spread(values_ms, step_ms, bin_ms, median_ms)[1]
    else:
        counts = _binned(values_ms - median_ms + bin_ms / 2, bin_ms)[1]
    return math.sqrt(100 * counts.max() / counts.sum() / (2 * median_ms * range_ms / 1e6))


def _stress_nn_ms(window: NNWindow) -> Floats:
    settings, values_ms = window.settings, _varied_nn_ms(window)
    if not settings.geometry.stress_lambda or settings.detrend.method != "none":
        return values_ms
    rules = DetrendRules.model_validate(
        {"method": "smoothness_priors", "lambda": settings.geometry.stress_lambda}
    )
    trend_ms = fitted_trend_ms(window.intervals, rules, settings.marking.max_interpolation_s)
    measured_ms = measured_nn_ms(window)
    return measured_ms - trend_ms[window.intervals.is_nn] + mean(measured_ms)
