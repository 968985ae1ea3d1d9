"""Exact counts of matching templates, 64 at a time.

A template's matches in one element are a range of ranks. For a block of templates, the set of those below
each rank is kept as bits, so the matches in one element are the difference of two such sets, and the matches
in all elements are the intersection of those differences.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.util.arrays import Ints
from beatline.util.compiling import kernel
from beatline.util.intrinsics import intrinsic

BLOCK = 2048
Int32s = NDArray[np.int32]
Words = NDArray[np.uint64]


def count_matches(ranks: Int32s, ranges: NDArray[np.uint32], values: int, summed: bool, among: range) -> Ints:
    """For every template, its matches `among` these templates, without and with the last element.

    `ranks` has a row for each element and is sorted by the first. `ranges` holds two such tables, of the
    first rank that matches and the first past those. Ranks are under `values`; that one matches nothing.
    `summed` gives only the two totals, for which a pair in two blocks is looked at once and counted twice.
    """
    members = min(BLOCK, len(among))
    counts, alive = np.zeros((2, ranks.shape[1]), np.int32), np.empty(-(-members // 64), np.uint64)
    places = np.empty((len(ranks), values + 2), np.uint16)
    sets = np.zeros((len(ranks), members + 1, len(alive)), np.uint64)
    for first in among[::BLOCK]:
        past = min(first + BLOCK, among.stop)
        _index_block(ranks, first, ranks[:, first:past].argsort(axis=1), places, sets)
        # The templates are sorted by their first element, so those that can match the block's are a range.
        lowest = int(ranges[1, 0].searchsorted(np.uint32(ranks[0, first]), "right"))
        highest = past if summed else int(ranges[0, 0].searchsorted(np.uint32(ranks[0, past - 1]), "right"))
        _match_block(ranges, lowest, first if summed else 0, highest, places, sets, alive, counts)
    return counts.sum(axis=1, keepdims=True, dtype=np.intp) if summed else counts.astype(np.intp)


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    from numba import types

    return types.int64(types.uint64), lambda context, builder, signature, values: builder.ctpop(values[0])


@kernel
def _index_block(ranks: Int32s, first: int, order: Ints, places: NDArray[np.uint16], sets: Words) -> None:
    """`places` gets the number of members below each rank, and `sets` the first so many members as bits."""
    for element in range(len(ranks)):
        start, members = 0, order.shape[1]
        for count in range(members + 1):
            past = places.shape[1]
            if count < members:
                member = order[element, count]
                past = ranks[element, first + member] + 1
                for word in range(sets.shape[2]):
                    sets[element, count + 1, word] = sets[element, count, word]
                sets[element, count + 1, member >> 6] |= np.uint64(1) << np.uint64(member & 63)
            between = places[element, start:past]
            for rank in range(len(between)):
                between[rank] = count
            start = past


@kernel
def _match_block(
    ranges: NDArray[np.uint32],
    first: int,
    doubled_below: int,
    past: int,
    places: NDArray[np.uint16],
    sets: Words,
    alive: Words,
    counts: Int32s,
) -> None:
    last = len(sets) - 1
    for i in range(first, past):
        low, high = places[0, ranges[0, 0, i]], places[0, ranges[1, 0, i]]
        for word in range(len(alive)):
            alive[word] = sets[0, low, word] ^ sets[0, high, word]
        for element in range(1, last):
            low, high = places[element, ranges[0, element, i]], places[element, ranges[1, element, i]]
            for word in range(len(alive)):
                alive[word] &= sets[element, low, word] ^ sets[element, high, word]
        low, high = places[last, ranges[0, last, i]], places[last, ranges[1, last, i]]
        short = long = 0
        for word in range(len(alive)):
            short += count_ones(alive[word])
            long += count_ones(alive[word] & (sets[last, low, word] ^ sets[last, high, word]))
        counts[0, i] += short << (i < doubled_below)
        counts[1, i] += long << (i < doubled_below)
