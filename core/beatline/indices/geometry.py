"""Indices of the histogram of the intervals (Task Force, 1996; Baevsky and Chernikova, 2017)."""

import math

import numpy as np

from beatline.arrays import Floats, Ints
from beatline.errors import Undefined
from beatline.indices.declaration import Family
from beatline.indices.sample import NO_VARIATION, Sample, deviation, nn_ms, require, shared
from beatline.intervals.series import ROUNDING_MS

FAMILY = Family("Time Domain", "geometry", "detrend")
LEAST_BEATS = 10


def _histogram(sample: Sample, bin_ms: float) -> tuple[Floats, Ints]:
    values_ms = nn_ms(sample)
    require(len(values_ms), LEAST_BEATS)
    if not deviation(values_ms):
        raise Undefined(NO_VARIATION)
    bins = np.floor((values_ms + ROUNDING_MS) / bin_ms).astype(np.intp)
    counts = np.bincount(bins - bins.min())
    return (bins.min() + np.arange(len(counts) + 1)) * bin_ms, counts


@shared
def histogram(sample: Sample) -> tuple[Floats, Ints]:
    """The edges of the bins, and the count of NN intervals in each."""
    return _histogram(sample, sample.settings.geometry.bin_ms)


@FAMILY.index("Triangular index")
def triangular_index(sample: Sample) -> float:
    """Number of NN intervals over the count in the fullest bin of their histogram."""
    counts = histogram(sample)[1]
    return float(counts.sum() / counts.max())


def _foot(counts: Ints) -> int:
    """How many bins from the peak, which is counts[0], the best-fitting side of the triangle reaches 0."""
    width = np.arange(1.0, len(counts) + 1)
    # Of the squared error, these are the terms that depend on the width.
    side_squared = counts[0] * (width + 1) * (2 * width + 1) / (6 * width)
    product = counts.cumsum() - (counts * (width - 1)).cumsum() / width
    return int((side_squared - 2 * product).argmin()) + 1


@FAMILY.index("TINN", "ms")
def tinn_ms(sample: Sample) -> float:
    """Base of the triangle, with its apex on the fullest bin, that fits the histogram by least squares."""
    counts = histogram(sample)[1]
    peak = int(counts.argmax())
    return (_foot(counts[peak::-1]) + _foot(counts[peak:])) * sample.settings.geometry.bin_ms


@FAMILY.index("Stress index")
def stress_index(sample: Sample) -> float:
    """Square root of Baevsky's AMo / (2 Mo MxDMn): the percentage in the fullest 50 ms bin over twice the
    median times the range, both in seconds.
    """
    counts, values_ms = _histogram(sample, sample.settings.geometry.stress_bin_ms)[1], nn_ms(sample)
    median_s, range_s = np.median(values_ms) / 1000, np.ptp(values_ms) / 1000
    return math.sqrt(100 * counts.max() / counts.sum() / (2 * median_s * range_s))
