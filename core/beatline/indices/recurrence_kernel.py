"""The diagonal lines of a recurrence plot.

The distance matrix is walked down 64 diagonals at a time. Each step updates their squared distances and
compares them in vector instructions, which leaves one word with a bit for each pair that recurs. No processor
can foresee where a line begins or ends, so the loops hardly branch on that: they write an entry in any case,
and keep it by moving on.
"""

import numpy as np
from numpy.typing import NDArray

from beatline.util import lanes
from beatline.util.arrays import Bools, Floats, Ints
from beatline.util.compiling import kernel
from beatline.util.intrinsics import trailing_zeros

LANES = 64
AT_ONCE = 8
"""Few steps begin or end more lines than this."""
Words = NDArray[np.uint64]


def line_counts(values: Floats, dimension: int, exists: Bools, limit: float) -> Ints:
    """The number of diagonal lines of each length above the main diagonal.

    Vectors recur where their squared distance is within `limit`. `exists` is False for one that spans a hole.
    """
    # The lanes run past the end, where no vector exists.
    longer, bits = np.zeros(len(values) + LANES + 1), np.zeros(len(exists) + LANES + 1, np.uint64)
    longer[: len(values)], bits[: len(exists)] = values, exists
    steps = len(exists) + 1
    changes, turns = np.empty(2 * steps, np.uint64), np.empty(LANES * steps, np.uint64)
    counts = np.zeros(steps, np.intp)
    _count_lines(longer, bits, dimension, limit, changes, turns, np.empty(LANES, np.uint64), counts)
    return counts


@kernel
def _count_lines(
    values: Floats, exists: Words, dimension: int, limit: float, changes: Words, turns: Words, since: Words,
    counts: Ints,
) -> None:  # fmt: skip
    vectors, one = len(exists) - LANES - 1, np.uint64(1)
    for lag in range(1, vectors, LANES):
        squares = lanes.zeros(values, LANES)
        later = before = changed = np.uint64(0)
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
            changes[changed], changes[changed + one] = recurs ^ before, i
            before, changed = recurs, changed + np.uint64(2 * (recurs != before))
        _measure_lines(changes, changed, turns, since, counts)


@kernel(inline="always")
def _measure_lines(changes: Words, count: np.uint64, turns: Words, since: Words, counts: Ints) -> None:
    """`changes` holds `count` words, in pairs: the lanes on which a line begins or ends, and the step.

    `turns` first gets each of those as 64 × step + lane, and then the lengths of the lines.
    """
    one, width = np.uint64(1), np.uint64(LANES)
    listed = lines = on_line = np.uint64(0)
    for row in range(np.int64(count) // 2):
        pending, step = changes[2 * row], changes[2 * row + 1] * width
        at, listed = listed, listed + np.uint64(lanes.count_ones(pending))
        while pending:
            for _ in range(AT_ONCE):
                turns[at] = step + trailing_zeros(pending)
                pending, at = pending & pending - one, at + one
    for number in range(np.int64(listed)):
        turn = turns[number]
        lane = turn % width
        turns[lines], since[lane] = (turn - since[lane]) // width, turn
        lines, on_line = lines + (on_line >> lane & one), on_line ^ one << lane
    for number in range(np.int64(lines)):
        counts[turns[number]] += 1
