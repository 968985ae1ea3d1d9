"""Comparing the shapes of beats, and grouping those that are alike."""

import numpy as np

from beatline.util.arrays import Floats, Ints
from beatline.util.compiling import kernel

# The times from the mark at which a shape is sampled, in seconds for an adult human.
QRS = np.linspace(-0.1, 0.12, 23)
PULSE = np.linspace(-0.15, 0.35, 23)
TINY = 1e-30
"""Added to a length, so that a flat row can be divided by its own."""


def row_dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def norm(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(row_dot(rows, rows)) + TINY)


def correlation_of(a: Floats, b: Floats) -> Floats:
    """Of each pair of rows."""
    return row_dot(a, b) / (norm(a) * norm(b))


@kernel
def levelled(rows: Floats) -> Floats:
    """Each row less its straight line, which takes out baseline wander. A row with a hole is zero."""
    size = rows.shape[1]
    result, middle = np.zeros(rows.shape), (size - 1) / 2
    for n in range(len(rows)):
        total, moment = 0.0, 0.0
        for k in range(size):
            total, moment = total + rows[n, k], moment + rows[n, k] * (k - middle)
        if np.isfinite(total):
            mean, slope = total / size, 12 * moment / (size**3 - size)
            for k in range(size):
                result[n, k] = rows[n, k] - mean - slope * (k - middle)
    return result


def cluster(units: Floats, least_correlation: float, most: int) -> tuple[Ints, Floats]:
    """Group rows of length 1 by correlation. Returns each row's group, and the groups' centres.

    Rows that fit no group share the last one, whose centre is zero.
    """
    centres = _leaders(units, least_correlation, most)
    correlation = np.einsum("ij,kj->ik", units, centres)
    # The commoner of two shapes takes the beats that fit both, so that one shape is not split in two.
    fits = np.c_[correlation >= least_correlation, np.ones(len(units), bool)]
    order = np.r_[np.argsort(-fits[:, :-1].sum(axis=0), kind="stable"), len(centres)]
    return fits[:, order].argmax(axis=1), np.r_[centres, np.zeros((1, units.shape[1]))][order]


@kernel
def _leaders(units: Floats, least_correlation: float, most: int) -> Floats:
    """Each row joins the closest centre or starts one, in place of the rarest when there are too many."""
    sums, lengths, used = np.zeros((most, units.shape[1])), np.zeros(most), 0
    for row in units:
        best, best_correlation, rarest = -1, least_correlation, 0
        for k in range(used):
            product = 0.0
            for j in range(len(row)):
                product += row[j] * sums[k, j]
            if product > best_correlation * lengths[k]:
                best, best_correlation = k, product / lengths[k]
            if lengths[k] < lengths[rarest]:
                rarest = k
        kept = 1.0
        if best < 0:
            best, kept, used = used if used < most else rarest, 0.0, min(used + 1, most)
        square = TINY
        for j in range(len(row)):
            sums[best, j] = kept * sums[best, j] + row[j]
            square += sums[best, j] ** 2
        lengths[best] = np.sqrt(square)
    for k in range(used):
        for j in range(units.shape[1]):
            sums[k, j] /= lengths[k]
    return sums[:used]
