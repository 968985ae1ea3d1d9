"""Statistics over each value's neighbours."""

import numpy as np

from beatline.util.arrays import Bools, Floats, Ints
from beatline.util.compiling import kernel

FEWEST_CHOSEN = 3
LANES = 8
"""A window is padded to whole vectors of so many values."""


def quantiles(values: Floats, size: int, shares: tuple[float, ...], among: Bools | None = None) -> Floats:
    """A row for each share: that quantile of the nearest `size` finite values, or NaN if there is none.

    Only the values `among` count, unless they are too few to have a median.
    """
    usable = np.isfinite(values)
    if among is not None and np.count_nonzero(usable & among) >= FEWEST_CHOSEN:
        usable &= among
    chosen = np.append(values[usable], 0.0)
    size = min(size, len(chosen) - 1)
    if size == 0:
        return np.full((len(shares), len(values)), np.nan)
    # The sorted window lies between two sentinels, and each move copies it to the other row.
    windows = np.empty((2, -(-size // LANES) * LANES + 2))
    ranks = np.array([int(share * (size - 1) + 0.5) + 1 for share in shares])
    found, result = np.empty((len(shares), len(chosen))), np.empty((len(shares), len(values)))
    _quantiles(chosen, usable, size, ranks, windows[0], windows[1], found, result)
    return result


def quantile(values: Floats, size: int, share: float = 0.5, among: Bools | None = None) -> Floats:
    return np.asarray(quantiles(values, size, (share,), among)[0])


@kernel
def _quantiles(
    chosen: Floats, usable: Bools, size: int, ranks: Ints, even: Floats, odd: Floats, found: Floats,
    result: Floats,
) -> None:  # fmt: skip
    """`chosen` holds the usable values, and one to spare."""
    count = len(chosen) - 1
    for k in range(len(even)):
        even[k] = odd[k] = np.inf if k else -np.inf
    for move in range(0, count, 2):
        _exchange(even, odd, chosen[move - size] if move >= size else np.inf, chosen[move])
        _exchange(odd, even, chosen[move + 1 - size] if move + 1 >= size else np.inf, chosen[move + 1])
        for row in range(len(ranks)):
            found[row, move], found[row, move + 1] = odd[ranks[row]], even[ranks[row]]
    for row in range(len(ranks)):
        seen = 0
        for i in range(len(usable)):
            result[row, i] = found[row, min(max(seen - size // 2, 0), count - size) + size - 1]
            seen += usable[i]


@kernel(inline="always")
def _exchange(old: Floats, new: Floats, leaving: float, entering: float) -> None:
    """No branch depends on the data, so the whole window is rewritten faster than a part could be shifted."""
    for k in range(len(old) - 2):
        before, own, after = old[np.uintp(k)], old[np.uintp(k + 1)], old[np.uintp(k + 2)]
        lower, upper = before if before < leaving else own, own if own < leaving else after
        least = lower if lower > entering else entering
        new[np.uintp(k + 1)] = least if least < upper else upper


def mean(values: Floats | Bools, size: int) -> Floats:
    """Over the finite ones of the nearest `size` values, of which there are fewer at the ends."""
    result = np.empty(len(values))
    _mean(np.ascontiguousarray(values, np.float64), size // 2, result)
    return result


@kernel
def _mean(values: Floats, half: int, result: Floats) -> None:
    total, count = 0.0, 0
    for i in range(-half, len(values)):
        if i + half < len(values) and np.isfinite(values[i + half]):
            total, count = total + values[i + half], count + 1
        if i > half and np.isfinite(values[i - half - 1]):
            total, count = total - values[i - half - 1], count - 1
        if i >= 0:
            result[i] = total / count if count else np.nan


def shifted(values: Floats, by: int, fill: float = np.nan) -> Floats:
    """For each value, the one `by` places later."""
    result, kept = np.empty(len(values)), max(len(values) - abs(by), 0)
    if by >= 0:
        result[:kept], result[kept:] = values[by:], fill
    else:
        result[-by:], result[:-by] = values[:kept], fill
    return result
