"""Gradient-boosted trees as plain arrays. `scripts/fit_beats` writes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.util.arrays import Floats
from beatline.util.compiling import kernel

Singles = NDArray[np.float32]
Features = Mapping[str, NDArray[Any]]
"""Each feature by name, with one value for each case. NaN means that it could not be measured."""

LEAVES = 28
"""A tree's leaves are the bits of one 32-bit word, and its 27 splits are tried three at a time."""
TILE = 256
"""The cases that pass through a tree together, few enough for their features to stay in the cache."""
DE_BRUIJN = 0x077CB531
"""Times a single bit, its top five bits are different for each bit."""
SLOTS = (DE_BRUIJN << np.arange(LEAVES) & 0xFFFFFFFF) >> 27


@dataclass(frozen=True, eq=False)
class Forest:
    """A row for each tree, and a column for each of its splits or leaves.

    No tree is walked. Every split is tried on every case, which the processor does for many cases at once. A
    feature over the `threshold` rules out the leaves to the split's left, leaving the bits of `mask`, and the
    leftmost leaf that remains is the one that a walk would reach. So NaN always goes left.
    """

    names: tuple[str, ...]
    feature: NDArray[np.uint8]
    threshold: Singles
    mask: NDArray[np.uint32]
    leaf: Singles

    @classmethod
    def load(cls, path: Path) -> "Forest":
        with np.load(path) as arrays:
            names, leaf = tuple(arrays["names"].tolist()), arrays["leaf"].astype(np.float32)
            return cls(names, arrays["feature"], arrays["threshold"], arrays["mask"], leaf)

    @cached_property
    def _leaf_by_slot(self) -> Singles:
        leaf = np.zeros((len(self.leaf), 32), np.float32)
        leaf[:, SLOTS] = self.leaf
        return leaf

    def matrix(self, features: Features) -> Singles:
        return np.array([features[name] for name in self.names], np.float32)

    def total(self, matrix: Singles, trees: slice = slice(None)) -> Floats:
        """The sum of the leaves that each column of `matrix` reaches."""
        splits = self.feature[trees], self.threshold[trees], self.mask[trees]
        tile, left = np.empty((len(matrix), TILE), np.float32), np.empty(TILE, np.uint32)
        total = np.zeros(matrix.shape[1], np.float32)
        _add_leaves(matrix, *splits, self._leaf_by_slot[trees], tile, left, total)
        return total.astype(np.float64)

    def log_odds(self, features: Features) -> Floats:
        return self.total(self.matrix(features))


@cache
def fitted(folder: Path, name: str) -> Forest:
    return Forest.load(folder / f"{name}.npz")


def probability(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


@kernel
def _add_leaves(
    matrix: Singles, feature: NDArray[np.uint8], threshold: Singles, mask: NDArray[np.uint32], leaf: Singles,
    tile: Singles, left: NDArray[np.uint32], total: Singles,
) -> None:  # fmt: skip
    count, everything = matrix.shape[1], np.uint32(0xFFFFFFFF)
    for first in range(0, count, TILE):
        size = min(TILE, count - first)
        for f in range(len(matrix)):
            row, source = tile[f], matrix[f, first:]
            for i in range(size):
                row[i] = source[i]
        sums = total[first:]
        for tree in range(len(feature)):
            for i in range(TILE):
                left[i] = everything
            for k in range(0, LEAVES - 1, 3):
                a, b, c = feature[tree, k], feature[tree, k + 1], feature[tree, k + 2]
                over_a, over_b, over_c = threshold[tree, k], threshold[tree, k + 1], threshold[tree, k + 2]
                mask_a, mask_b, mask_c = mask[tree, k], mask[tree, k + 1], mask[tree, k + 2]
                for i in range(size):
                    left[i] &= (
                        (mask_a if tile[a, i] > over_a else everything)
                        & (mask_b if tile[b, i] > over_b else everything)
                        & (mask_c if tile[c, i] > over_c else everything)
                    )
            for i in range(size):
                lowest = np.uint32(left[i] & np.uint32(~left[i] + np.uint32(1)))
                sums[i] += leaf[tree, np.uint32(lowest * np.uint32(DE_BRUIJN)) >> np.uint32(27)]
