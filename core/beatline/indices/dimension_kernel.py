"""Exact counts of the pairs of vectors within each radius.

Two vectors are no closer than their sums allow, so in the order of the sums most pairs are never looked at.
The others get an estimate in single precision, 64 at a time, and a table says between which radii that lies.
Only where its rounding could carry it across a radius is the distance worked out in full.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from beatline.util import lanes
from beatline.util.arrays import Floats, Ints
from beatline.util.compiling import kernel
from beatline.util.intrinsics import trailing_zeros

LANES = 64
BATCH = 16
CELLS = 32768
"""The estimates are in units in which the square of the greatest radius is this."""
UNSURE = 255
SINGLE_ROUNDING = 2.0**-24
Singles = NDArray[np.float32]
Places = NDArray[np.uint8]


def distance_counts(values: Floats, dimension: int, starts: Ints, limits: Floats) -> Ints:
    """The number of pairs whose squared distance is within each of fewer than 255 rising `limits`.

    The vectors are the `dimension` values from each of `starts` on.
    """
    scaled = (values - values.sum() / len(values)) * math.sqrt(CELLS / limits[-1])
    sums = np.convolve(scaled, np.ones(dimension), "valid")[starts]
    order = sums.argsort()
    slack = _slack(float(np.abs(scaled).max()), dimension)
    tiles = np.empty((len(starts) // LANES + 2) * LANES * dimension, np.float32)
    cells, between = np.empty((BATCH + 1) * LANES, np.int32), np.empty(BATCH, np.uint64)
    places, counts = _places(limits.tobytes(), slack), np.zeros(UNSURE + 1, np.intp)
    starts, sums = starts[order], sums[order]
    _count(values, scaled, starts, sums, dimension, limits, slack, places, tiles, cells, between, counts)
    return counts[: len(limits)].cumsum()


def _slack(greatest: float, dimension: int) -> float:
    """Over twice the most that an estimate can be off by. It is a power of 2, so that tables are shared."""
    apart = 2 * SINGLE_ROUNDING * greatest * math.sqrt(dimension)
    error = apart * (2 * math.sqrt(CELLS) + apart) + (dimension + 3) * SINGLE_ROUNDING * CELLS
    return 2.0 ** math.ceil(math.log2(2 * error))


@lru_cache(maxsize=16)
def _places(limits: bytes, slack: float) -> Places:
    """For each whole estimate, the number of limits below it, or `UNSURE`."""
    edges, cells = np.frombuffer(limits), np.arange(CELLS + 1)
    edges = edges * (CELLS / edges[-1])
    fewest, most = edges.searchsorted(cells - slack), edges.searchsorted(cells + 1 + slack, "right")
    return np.where(fewest == most, fewest, UNSURE).astype(np.uint8)


@kernel
def _count(
    values: Floats, scaled: Floats, starts: Ints, sums: Floats, dimension: int, limits: Floats, slack: float,
    places: Places, tiles: Singles, cells: NDArray[np.int32], between: NDArray[np.uint64], counts: Ints,
) -> None:  # fmt: skip
    """A tile holds 64 vectors, element by element. Each is compared with the vectors before it.

    For a batch of those, `cells` gets the estimates, and `between` the lanes that may lie between the radii.
    """
    origin, first_cell, one = lanes.line_start(tiles), lanes.line_start(cells), np.uint64(1)
    nearest, farthest = limits[0] * CELLS / limits[-1] - slack, CELLS + slack
    reach, lowest, close = math.sqrt(dimension * farthest), 0, 0
    for first in range(0, len(starts), LANES):
        tile, count = origin + first * dimension, min(LANES, len(starts) - first)
        for element in range(dimension):
            for lane in range(LANES):
                tiles[tile + element * LANES + lane] = scaled[starts[first + min(lane, count - 1)] + element]
        while sums[lowest] < sums[first] - reach:
            lowest += 1
        filled = ~np.uint64(0) >> np.uint64(LANES - count)
        for batch in range(lowest, first + count - 1, BATCH):
            rows = min(BATCH, first + count - 1 - batch)
            for row in range(rows):
                i = batch + row
                squares, own = lanes.zeros(tiles, LANES), origin + (i & -LANES) * dimension + (i & LANES - 1)
                for at in range(0, dimension * LANES, LANES):
                    others = lanes.load(tiles, tile + at, squares)
                    squares = lanes.add_squares(squares, others, tiles[np.uint64(own + at)], 1.0)
                pairs = filled & ~np.uint64(0) << np.uint64(max(i + 1 - first, 0))
                near = lanes.at_most(squares, nearest) & pairs
                between[row] = lanes.at_most(squares, farthest) & pairs & ~near
                close += lanes.count_ones(near)
                lanes.store(cells, first_cell + row * LANES, lanes.capped(squares, CELLS))
            for row in range(rows):
                pending, cell = between[row], np.uint64(first_cell + row * LANES)
                while pending:
                    counts[places[np.uint32(cells[cell + trailing_zeros(pending)])]] += 1
                    pending &= pending - one
                # Looking for the unsure ones afterwards keeps that loop short, where most of the time goes.
                pending = between[row]
                while counts[UNSURE]:
                    other, pending = trailing_zeros(pending), pending & pending - one
                    if places[np.uint32(cells[cell + other])] == UNSURE:
                        pair = starts[batch + row], starts[first + np.int64(other)]
                        counts[_place(values, pair[0], pair[1], dimension, limits)] += 1
                        counts[UNSURE] -= 1
    counts[0] += close


@kernel(inline="always")
def _place(values: Floats, first: int, second: int, dimension: int, limits: Floats) -> int:
    """The number of limits below the squared distance of the vectors that start at these two values."""
    square, below = 0.0, 0
    for element in range(dimension):
        square += (values[first + element] - values[second + element]) ** 2
    for number in range(len(limits)):
        below += limits[number] < square
    return below
