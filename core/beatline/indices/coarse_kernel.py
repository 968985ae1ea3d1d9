"""The series of multiscale entropy: means of so many intervals, laid from the start of each unbroken run."""

import numpy as np

from beatline.util.arrays import Floats, Ints
from beatline.util.compiling import kernel


def coarse_series(values: Floats, unbroken: Ints, scales: range) -> tuple[Floats, Ints, Ints]:
    """Those of all the scales, end to end: the means, how many are unbroken from each on, and the edges."""
    most = sum(len(values) // scale for scale in scales)
    means, runs, edges = np.empty(most), np.empty(most, np.intp), np.zeros(len(scales) + 1, np.intp)
    _average(values, unbroken, scales.start, means, runs, edges)
    return means[: edges[-1]], runs[: edges[-1]], edges


@kernel
def _average(
    values: Floats, unbroken: Ints, first_scale: int, means: Floats, runs: Ints, edges: Ints
) -> None:
    count = 0
    for number in range(len(edges) - 1):
        scale, at = first_scale + number, 0
        while at < len(values):
            for left in range(unbroken[at] // scale, 0, -1):
                total = 0.0
                for step in range(scale):
                    total += values[at + step]
                means[count], runs[count] = total / scale, left
                count, at = count + 1, at + scale
            if at < len(values) and unbroken[at] < scale:
                at += unbroken[at]
        edges[number + 1] = count
