"""The diagonal lines of a recurrence plot.

The distance matrix is walked down 64 diagonals at a time. Each step updates their squared distances and
compares them in vector instructions, which leaves one word with a bit for each pair that recurs. No processor
can foresee where a line ends, so lines are not followed one by one: all that begin in a few steps are
followed together, and counted after each step that they survive.
"""

import numpy as np
from numpy.typing import NDArray

from beatline.util import lanes
from beatline.util.arrays import Bools, Floats, Ints
from beatline.util.compiling import kernel

LANES = 64
STEPS = 8
Words = NDArray[np.uint64]


def line_counts(values: Floats, dimension: int, exists: Bools, limit: float) -> Ints:
    """The number of diagonal lines of each length above the main diagonal.

    Vectors recur where their squared distance is within `limit`. `exists` is False for one that spans a hole.
    """
    # The lanes run past the end, where no vector exists.
    longer, bits = np.zeros(len(values) + LANES + 1), np.zeros(len(exists) + LANES + 1, np.uint64)
    longer[: len(values)], bits[: len(exists)] = values, exists
    recurs, survivors = np.zeros(len(exists) + 2 * STEPS + 2, np.uint64), np.zeros(len(exists) + 2, np.intp)
    _count_lines(longer, bits, dimension, limit, recurs, survivors)
    survivors[0] = survivors[1]
    return survivors[:-1] - survivors[1:]


@kernel
def _count_lines(
    values: Floats, exists: Words, dimension: int, limit: float, recurs: Words, survivors: Ints
) -> None:
    """`survivors` gets the number of lines of at least each length. `recurs` has a word for each step."""
    vectors, one = len(exists) - LANES - 1, np.uint64(1)
    like = lanes.zeros(recurs, STEPS)
    for lag in range(1, vectors, LANES):
        squares, later, steps = lanes.zeros(values, LANES), np.uint64(0), vectors - lag
        for lane in range(LANES):
            later = later >> one | exists[lag + lane - 1] << np.uint64(LANES - 1)
        for i in range(dimension - 1):
            squares = lanes.add_squares(squares, lanes.load(values, lag + i, squares), values[i], 1.0)
        for i in range(steps):
            last = i + dimension - 1
            own = values[np.uint64(last)]
            squares = lanes.add_squares(squares, lanes.load(values, lag + last, squares), own, 1.0)
            later = later >> one | exists[np.uint64(i + lag + LANES - 1)] << np.uint64(LANES - 1)
            recurs[i + 1] = lanes.at_most(squares, limit) & later * exists[i]
            squares = lanes.add_squares(squares, lanes.load(values, lag + i, squares), values[i], -1.0)
        lanes.store(recurs, steps + 1, like)
        for first in range(0, steps, STEPS):
            here = lanes.load(recurs, first + 1, like)
            lines = lanes.both(here, lanes.either_alone(here, lanes.load(recurs, first, like)))
            for length in range(1, steps + 1):
                alive = lanes.count_ones(lines)
                if not alive:
                    break
                survivors[np.uint64(length)] += alive
                lines = lanes.both(lines, lanes.load(recurs, first + length + 1, like))
