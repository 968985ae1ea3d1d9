"""The compiled loops of the correlation dimension and recurrence.

The distance matrix is walked down 64 diagonals at a time. Each step updates their squared distances and
compares them in vector instructions, which leaves one word with a bit for each pair that needs more work.
The loops allocate nothing and call no numpy function, which keeps their first compilation short.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from beatline.indices.template_kernel import count_ones
from beatline.util.arrays import Bools, Floats, Ints
from beatline.util.compiling import kernel
from beatline.util.intrinsics import intrinsic, trailing_zeros

LANES = 64
CACHE_LINE_BYTES = 64
FUSED = ("contract",)
Bits = NDArray[np.uint64]


def distance_counts(
    values: Floats, dimension: int, exists: Bools, limits: Floats, guesses: NDArray[np.uint8]
) -> Ints:
    """The number of pairs of vectors whose squared distance is within each of the rising `limits`.

    `exists` is False for a vector that spans a hole. `guesses` holds the number of limits below each of some
    evenly spaced squares from 0 to the last limit.
    """
    counts = np.zeros(len(limits), np.intp)
    _count_distances(*_padded(values, exists), dimension, limits, guesses, _aligned(), counts)
    return counts.cumsum()


def line_counts(values: Floats, dimension: int, exists: Bools, limit: float) -> Ints:
    """The number of diagonal lines of each length above the main diagonal of the recurrence plot."""
    counts = np.zeros(len(exists) + 1, np.intp)
    _count_lines(*_padded(values, exists), dimension, limit, _aligned(), np.empty(LANES, np.intp), counts)
    counts[0] = 0
    return counts


def _padded(values: Floats, exists: Bools) -> tuple[Floats, Bits]:
    """With room for the lanes that run past the end, where no vector exists."""
    longer, bits = np.zeros(len(values) + LANES + 1), np.zeros(len(exists) + LANES + 1, np.uint64)
    longer[: len(values)], bits[: len(exists)] = values, exists
    return longer, bits


def _aligned() -> Floats:
    """Room for the lanes that starts on a cache line. Across lines, each load waits for the last store."""
    room = np.empty(LANES + CACHE_LINE_BYTES // 8)
    return room[-room.ctypes.data % CACHE_LINE_BYTES // 8 :][:LANES]


def _lanes_at(context: Any, builder: Any, kind: Any, array: Any, first: Any) -> Any:
    """A pointer to the 64 numbers from `first` on, which must lie within the contiguous array."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [first]), ir.VectorType(ir.DoubleType(), LANES).as_pointer())


def _in_every_lane(builder: Any, number: Any) -> Any:
    empty = ir.Constant(ir.VectorType(ir.DoubleType(), LANES), None)
    single = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@intrinsic
def _add_squares(_: Any, squares: Any, values: Any, first: Any, own: Any, sign: Any) -> Any:
    """squares += sign * (values[first : first + 64] - own) ** 2"""
    from numba import types

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        target = _lanes_at(context, builder, squares, given[0], context.get_constant(types.intp, 0))
        later = builder.load(_lanes_at(context, builder, values, given[1], given[2]), align=8)
        apart = builder.fsub(later, _in_every_lane(builder, given[3]))
        signed = builder.fmul(apart, _in_every_lane(builder, given[4]))
        change = builder.fmul(signed, apart, flags=FUSED)
        builder.store(builder.fadd(builder.load(target, align=8), change, flags=FUSED), target, align=8)

    return types.void(squares, values, types.intp, types.float64, types.float64), build


@intrinsic
def _within(_: Any, squares: Any, limit: Any) -> Any:
    """A word whose bit k says that squares[k] <= limit."""
    from numba import types

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        source = _lanes_at(context, builder, squares, given[0], context.get_constant(types.intp, 0))
        flags = builder.fcmp_ordered("<=", builder.load(source, align=8), _in_every_lane(builder, given[1]))
        return builder.bitcast(flags, ir.IntType(LANES))

    return types.uint64(squares, types.float64), build


@kernel(inline="always")
def _begin(values: Floats, exists: Bits, dimension: int, lag: int, squares: Floats) -> Any:
    """All but the last element of the distances from vector 0. Returns `later` for the step before."""
    later = np.uint64(0)
    for lane in range(LANES):
        squares[lane] = 0.0
        later = later >> np.uint64(1) | exists[lag + lane - 1] << np.uint64(LANES - 1)
    for element in range(dimension - 1):
        _add_squares(squares, values, lag + element, values[element], 1.0)
    return later


@kernel(inline="always")
def _advance(
    values: Floats, exists: Bits, dimension: int, i: int, lag: int, squares: Floats, later: Any
) -> Any:
    """Complete the distances from vector i to those from i + lag on. Returns which of the latter exist."""
    _add_squares(squares, values, i + lag + dimension - 1, values[i + dimension - 1], 1.0)
    return later >> np.uint64(1) | exists[i + lag + LANES - 1] << np.uint64(LANES - 1)


@kernel
def _count_distances(
    values: Floats, exists: Bits, dimension: int, limits: Floats, guesses: NDArray[np.uint8],
    squares: Floats, counts: Ints,
) -> None:  # fmt: skip
    nearest, farthest, vectors, close = limits[0], limits[-1], len(exists) - LANES - 1, 0
    scale = (len(guesses) - 1) / farthest
    for lag in range(1, vectors, LANES):
        later = _begin(values, exists, dimension, lag, squares)
        for i in range(vectors - lag):
            later = _advance(values, exists, dimension, i, lag, squares, later)
            pairs = later * exists[i]
            near = _within(squares, nearest) & pairs
            pending = _within(squares, farthest) & pairs & ~near
            close += count_ones(near)
            while pending:
                square = squares[trailing_zeros(pending)]
                place = guesses[np.uint32(square * scale)]
                while square > limits[place]:
                    place = np.uint8(place + 1)
                counts[place] += 1
                pending &= pending - np.uint64(1)
            _add_squares(squares, values, i + lag, values[i], -1.0)
    counts[0] += close


@kernel
def _count_lines(
    values: Floats, exists: Bits, dimension: int, limit: float, squares: Floats, since: Ints, counts: Ints
) -> None:
    vectors = len(exists) - LANES - 1
    for lag in range(1, vectors, LANES):
        later, before = _begin(values, exists, dimension, lag, squares), np.uint64(0)
        # In the last step no later vector exists, which ends every line.
        for i in range(vectors - lag + 1):
            later = _advance(values, exists, dimension, i, lag, squares, later)
            recurs = _within(squares, limit) & later * exists[i]
            _add_squares(squares, values, i + lag, values[i], -1.0)
            pending = recurs ^ before
            while pending:
                lane = trailing_zeros(pending)
                counts[np.uint64(i - since[lane]) * (before >> lane & np.uint64(1))] += 1
                since[lane] = i
                pending &= pending - np.uint64(1)
            before = recurs
