"""The compiled loops of the nonlinear indices.

They allocate nothing and call no numpy function, which keeps their first compilation short. Inner loops
run over slices from 0, and computed indices are masked, so that the compiler knows that none is negative.
"""

from numba import njit

from beatline.arrays import Floats, Ints

kernel = njit(nogil=True, cache=True, error_model="numpy")


@kernel  # type: ignore[untyped-decorator]
def count_matches(
    templates: Floats, tolerance: float, both_sides: bool, first: int, past: int, worst: Floats, counts: Ints
) -> None:
    """For templates [first, past), count those within the tolerance without and with the last element.

    `templates` has a row for each element and is sorted by the first, so only a window can match. With
    `both_sides` every template is counted, itself too; otherwise only the later ones.
    """
    length, total = templates.shape
    leading, low, high = templates[0], 0, first
    for i in range(first, past):
        while leading[i] - leading[low] > tolerance:
            low += 1
        while high < total and leading[high] - leading[i] <= tolerance:
            high += 1
        start = low if both_sides else i + 1
        near, own = templates[length - 2, start:high], templates[length - 2, i]
        if length > 3:
            for j in range(high - start):
                worst[j] = abs(near[j] - own)
            for element in range(1, length - 2):
                near, own = templates[element, start:high], templates[element, i]
                for j in range(high - start):
                    worst[j] = max(worst[j], abs(near[j] - own))
            near, own = worst, 0.0
        following, own_following = templates[length - 1, start:high], templates[length - 1, i]
        short = long = 0
        for j in range(high - start):
            matches = abs(near[j] - own) <= tolerance
            short += matches
            long += matches & (abs(following[j] - own_following) <= tolerance)
        counts[0, i], counts[1, i] = short, long


@kernel  # type: ignore[untyped-decorator]
def mean_square_fluctuations(centred: Floats, sizes: Ints, squares: Floats) -> None:
    """For each box size, the mean square of the integrated series about a line in each whole box."""
    for number in range(len(sizes)):
        size, residual = sizes[number], 0.0
        boxes, middle = len(centred) // size, (size - 1) / 2
        for box in range(boxes):
            values = centred[box * size : (box + 1) * size]
            level = total = square = moment = 0.0
            for i in range(size):
                level += values[i]
                total += level
                square += level * level
                moment += level * (i - middle)
            residual += square - total * total / size - moment * moment * 12 / (size * (size * size - 1.0))
        squares[number] = residual / (boxes * size)


@kernel  # type: ignore[untyped-decorator]
def _advance(values: Floats, dimension: int, i: int, squares: Floats) -> None:
    """Make `squares` the squared distances from vector i to each later one, from those of vector i - 1."""
    count = len(values) - dimension - i
    if i == 0:
        for element in range(dimension):
            later = values[element + 1 :]
            for lag in range(count):
                squares[lag] += (later[lag] - values[element]) ** 2
        return
    leaving, left = values[i:], values[i - 1]
    entering, entered = values[i + dimension :], values[i + dimension - 1]
    for lag in range(count):
        squares[lag] += (entering[lag] - entered) ** 2 - (leaving[lag] - left) ** 2


@kernel  # type: ignore[untyped-decorator]
def count_distances(
    values: Floats, dimension: int, void: Floats, limits: Floats, guesses: Ints, scratch: Floats, counts: Ints
) -> None:
    """Count each pair of vectors under the first of the rising `limits` that its squared distance meets.

    `void` is infinite for a vector that does not exist and 0 for the others. `guesses` holds a place to
    start looking for evenly spaced squares from 0 to the last limit. `scratch` is two rows of zeros.
    """
    squares, near, farthest = scratch[0], scratch[1], limits[-1]
    scale = (len(guesses) - 1) / farthest
    for i in range(len(void) - 1):
        _advance(values, dimension, i, squares)
        if void[i]:
            continue
        later, found = void[i + 1 :], 0
        for lag in range(len(later)):
            square = squares[lag] + later[lag]
            near[found & 0x7FFFFFFF] = square
            found += square <= farthest
        for pair in range(found):
            square = near[pair]
            place = guesses[int(square * scale) & 0x7FFFFFFF] & 0xFFFF
            while square > limits[place]:
                place = (place + 1) & 0xFFFF
            counts[place] += 1


@kernel  # type: ignore[untyped-decorator]
def count_lines(
    values: Floats, dimension: int, void: Floats, limit: float, squares: Floats, scratch: Ints, counts: Ints
) -> None:
    """Count the diagonal lines of each length above the main diagonal of the recurrence plot.

    `squares` and the two rows of `scratch` begin as zeros.
    """
    running, ended = scratch[0], scratch[1]
    for i in range(len(void) - 1):
        _advance(values, dimension, i, squares)
        later, reach = void[i + 1 :], limit - void[i]
        for lag in range(len(later)):
            recurs, length = squares[lag] + later[lag] <= reach, running[lag]
            ended[lag] = 0 if recurs else length
            running[lag] = length + 1 if recurs else 0
        found = 0
        for lag in range(len(later)):
            length = ended[lag]
            ended[found & 0x7FFFFFFF] = length
            found += length != 0
        for line in range(found):
            counts[ended[line]] += 1
    for lag in range(len(running)):
        counts[running[lag]] += 1
