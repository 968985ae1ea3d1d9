"""Exact counts of matching templates, 1,024 at a time.

A template's matches in one element are a range of ranks. For a block of templates, the set of those below
each rank is kept as bits, so the matches in one element are the difference of two such sets, and the matches
in all elements are the intersection of those differences.
"""

import numpy as np
from numpy.typing import NDArray

from beatline.util import lanes
from beatline.util.arrays import Floats, Ints
from beatline.util.compiling import kernel

WORDS = 16
BLOCK = 64 * WORDS
"""The sets of a block fit the second cache of a processor."""
WORTH_A_TABLE = 30_000
RANK, LOW, HIGH = range(3)
Ranks = NDArray[np.uint32]
Words = NDArray[np.uint64]


def ranked_templates(
    values: Floats, unbroken: Ints, edges: Ints, least: int, length: int, tolerance: float
) -> Ranks:
    """For each element and template: its `RANK`, the `LOW`est that matches it, and the first too `HIGH`.

    `edges` divide the values into series that never match one another. A template begins wherever `least`
    values are `unbroken`, so it may lack its last element. They are sorted by series and by first element.
    """
    order = values.argsort()
    if len(edges) > 2:
        series = np.arange(len(edges) - 1, dtype=np.uint8).repeat(edges[1:] - edges[:-1])
        order = order[series[order].argsort(kind="stable")]
    templates = np.empty((length, np.count_nonzero(unbroken >= least), 3), np.uint32)
    _rank(values, unbroken, edges, order, least, tolerance, np.empty((len(values), 3), np.uint32), templates)
    return templates


def count_matches(templates: Ranks, values: int, summed: bool, among: range) -> Ints:
    """For every template, its matches `among` these templates, without and with the last element.

    `values` is the number of ranks. `summed` gives only the two totals, for which a pair in two blocks is
    looked at once and counted twice.
    """
    length, members = len(templates), min(BLOCK, len(among))
    counts = np.zeros((2, 1 if summed else templates.shape[1]), np.intp)
    present = np.empty((length, values // 64 + 1, 2), np.uint64)
    sets = np.empty((length * (members + 1) + 1) * WORDS, np.uint64)
    order = np.empty(members, np.intp)
    by_table = summed and length == 3 and templates.shape[1] > WORTH_A_TABLE
    _count(templates, values, among.start, among.stop, by_table, present, order, sets, counts)
    if by_table:
        table = np.zeros((members + 1, WORDS + 1, 2), np.uint64)
        _count_by_table(templates, values, among.start, among.stop, present, order, table, counts)
    return counts


@kernel
def _rank(
    values: Floats, unbroken: Ints, edges: Ints, order: Ints, least: int, tolerance: float, ranks: Ranks,
    found: Ranks,
) -> None:  # fmt: skip
    for series in range(len(edges) - 1):
        low = high = edges[series]
        for rank in range(edges[series], edges[series + 1]):
            at = order[rank]
            while values[order[low]] < values[at] - tolerance:
                low += 1
            while high < edges[series + 1] and values[order[high]] <= values[at] + tolerance:
                high += 1
            ranks[at, RANK], ranks[at, LOW], ranks[at, HIGH] = rank, low, high
    count = 0
    for rank in range(len(order)):
        at = order[rank]
        if unbroken[at] >= least:
            for element in range(len(found)):
                for column in range(3):
                    # An element that is lacking has a rank above all others, and an empty range.
                    exists = element < unbroken[at]
                    found[element, count, column] = ranks[at + element, column] if exists else len(order)
            count += 1


@kernel
def _count(
    templates: Ranks, values: int, start: int, stop: int, by_table: bool, present: Words, order: Ints,
    sets: Words, counts: Ints,
) -> None:  # fmt: skip
    """Row k of an element's `sets` holds the k members of the block that are lowest in it.

    `by_table` passes over the templates that `_count_by_table` takes.
    """
    length, total, summed = len(templates), templates.shape[1], counts.shape[1] == 1
    empty, origin, rows = lanes.zeros(sets, WORDS), lanes.line_start(sets), len(order) + 1
    lowest = highest = 0
    for first in range(start, stop, BLOCK):
        past = min(first + BLOCK, stop)
        for element in range(length):
            members = _order_block(templates, values, element, first, past, present, order)
            row, at = empty, origin + element * rows * WORDS
            lanes.store(sets, at, row)
            for count in range(members):
                row = lanes.with_bit(row, order[count])
                lanes.store(sets, at + (count + 1) * WORDS, row)
        # The templates are sorted by their first element, so those that can match the block's are a range.
        while lowest < first and templates[0, lowest, HIGH] <= templates[0, first, RANK]:
            lowest += 1
        while highest < total and templates[0, highest, LOW] <= templates[0, past - 1, RANK]:
            highest += 1
        for i in range(lowest, past if summed else highest):
            if by_table and i < first and templates[0, i, HIGH] > templates[0, past - 1, RANK]:
                continue
            short = long = empty
            for element in range(length):
                at = origin + element * rows * WORDS
                low = at + lanes.ones_below(present, element, templates[element, i, LOW]) * WORDS
                high = at + lanes.ones_below(present, element, templates[element, i, HIGH]) * WORDS
                matching = lanes.either_alone(lanes.load(sets, low, empty), lanes.load(sets, high, empty))
                short, long = long, lanes.both(long, matching) if element else matching
            place, times = (0, 1 + (i < first)) if summed else (i, 1)
            counts[0, place] += times * lanes.count_ones(short)
            counts[1, place] += times * lanes.count_ones(long)


@kernel
def _count_by_table(
    templates: Ranks, values: int, start: int, stop: int, present: Words, order: Ints, table: Words,
    counts: Ints,
) -> None:  # fmt: skip
    """Of three elements: the templates before each block whose first element matches all of its members.

    In a long series those are nearly all. Their matches fill a rectangle in the other two elements, and so
    follow from its corners. Row k of `table` holds the k members that are lowest in the third element, as
    bits in the order of the second, in the form of `present`.
    """
    lowest = short = long = 0
    for first in range(start, stop, BLOCK):
        past = min(first + BLOCK, stop)
        _order_block(templates, values, 1, first, past, present, order)
        for count in range(_order_block(templates, values, 2, first, past, present, order)):
            place = lanes.ones_below(present, 1, templates[1, first + order[count], RANK])
            for word in range(WORDS + 1):
                table[count + 1, word, 0] = table[count, word, 0]
                table[count + 1, word, 1] = table[count, word, 1] + np.uint64(word > place >> 6)
            table[count + 1, place >> 6, 0] |= np.uint64(1) << np.uint64(place & 63)
        while lowest < first and templates[0, lowest, HIGH] <= templates[0, past - 1, RANK]:
            lowest += 1
        for i in range(np.uint64(lowest), np.uint64(first)):
            left, right = (
                lanes.ones_below(present, 1, templates[1, i, LOW]),
                lanes.ones_below(present, 1, templates[1, i, HIGH]),
            )
            low, high = (
                lanes.ones_below(present, 2, templates[2, i, LOW]),
                lanes.ones_below(present, 2, templates[2, i, HIGH]),
            )
            short += right - left
            long += lanes.ones_below(table, high, right) - lanes.ones_below(table, high, left)
            long -= lanes.ones_below(table, low, right) - lanes.ones_below(table, low, left)
    counts[0, 0] += 2 * short
    counts[1, 0] += 2 * long


@kernel
def _order_block(
    templates: Ranks, values: int, element: int, first: int, past: int, present: Words, order: Ints
) -> int:
    """Sorts the members that have this element by it, and returns their number.

    `present` gets their ranks as bits, and beside each word the number of bits before it.
    """
    for word in range(present.shape[1]):
        present[element, word, 0] = 0
    for member in range(first, past):
        rank = np.int64(templates[element, member, RANK])
        present[element, rank >> 6, 0] |= np.uint64(rank < values) << np.uint64(rank & 63)
    members = 0
    for word in range(present.shape[1]):
        present[element, word, 1] = members
        members += lanes.count_ones(present[element, word, 0])
    for member in range(first, past):
        if templates[element, member, RANK] < values:
            order[lanes.ones_below(present, element, templates[element, member, RANK])] = member - first
    return members
