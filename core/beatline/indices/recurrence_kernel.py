"""The diagonal lines of a recurrence plot.

The distance matrix is walked down 64 diagonals at a time. Each step updates their squared distances and
compares them in vector instructions, which leaves one word with a bit for each pair that recurs.
"""

import numpy as np
from numpy.typing import NDArray

from beatline.indices import lanes
from beatline.util.arrays import Bools, Floats, Ints
from beatline.util.compiling import kernel
from beatline.util.intrinsics import trailing_zeros

LANES = 64
BATCH = 1024
AT_ONCE = 3
Words = NDArray[np.uint64]


def line_counts(values: Floats, dimension: int, exists: Bools, limit: float) -> Ints:
    """The number of diagonal lines of each length above the main diagonal.

    Vectors recur where their squared distance is within `limit`. `exists` is False for one that spans a hole.
    """
    # The lanes run past the end, where no vector exists.
    longer, bits = np.zeros(len(values) + LANES + 1), np.zeros(len(exists) + LANES + 1, np.uint64)
    longer[: len(values)], bits[: len(exists)] = values, exists
    counts, ends = np.zeros(len(exists) + 1, np.intp), np.empty(BATCH + 2 * LANES, np.uint64)
    _count_lines(longer, bits, dimension, limit, ends, np.empty(LANES + 1, np.uint64), counts)
    return counts


@kernel
def _count_lines(
    values: Floats, exists: Words, dimension: int, limit: float, lengths: Words, since: Words, counts: Ints
) -> None:
    vectors, one, waiting = len(exists) - LANES - 1, np.uint64(1), 0
    for lag in range(1, vectors, LANES):
        squares, later, before = lanes.zeros(values, LANES), np.uint64(0), np.uint64(0)
        for lane in range(LANES):
            later = later >> one | exists[lag + lane - 1] << np.uint64(LANES - 1)
        for i in range(dimension - 1):
            squares = lanes.add_squares(squares, lanes.load(values, lag + i, squares), values[i], 1.0)
        # In the last step no later vector exists, which ends every line.
        for i in range(vectors - lag + 1):
            last = i + dimension - 1
            own = values[np.uint64(last)]
            squares = lanes.add_squares(squares, lanes.load(values, lag + last, squares), own, 1.0)
            later = later >> one | exists[np.uint64(i + lag + LANES - 1)] << np.uint64(LANES - 1)
            recurs = lanes.at_most(squares, limit) & later * exists[i]
            squares = lanes.add_squares(squares, lanes.load(values, lag + i, squares), values[i], -1.0)
            begun, ended, before = recurs & ~before, before & ~recurs, recurs
            # No processor can foresee how many lines begin or end, so a few are always dealt with.
            # Those that are not there fall on a spare lane, and their lengths are written over.
            at, waiting = np.uint64(waiting), waiting + lanes.count_ones(ended)
            while True:
                for _ in range(AT_ONCE):
                    lengths[at] = np.uint64(i) - since[trailing_zeros(ended)]
                    ended, at = ended & ended - one, at + one
                for _ in range(AT_ONCE):
                    since[trailing_zeros(begun)] = i
                    begun &= begun - one
                if not begun | ended:
                    break
            if waiting >= BATCH or i == vectors - lag:
                for number in range(waiting):
                    counts[lengths[number]] += 1
                waiting = 0
