"""What a spreadsheet does to a list of beats: rows sorted or deleted, values rounded, units mixed."""

from dataclasses import replace

import numpy as np

from beatline import InputError
from beatline.plugins import check_limits, counted
from beatline_plugins.helpers.arrays import Floats
from beatline_plugins.helpers.tables.columns import Column, Table

FEWEST_JUDGED = 30
COARSEST_STEP_MS = 20
"""Rounding to this adds 14 ms of RMSSD to beat times, in quadrature."""
SHORTEST_INTERVAL_MS = 10
FAR_ROWS = 10
WHOLE_SECONDS_SCATTER_S = 1.5
"""A second of rounding, and some more if each time is that of its interval's start."""


def refuse_shuffled(table: Table) -> None:
    """Its times or row numbers would be passed over for not rising, and the intervals read out of order."""
    for column in table.meaning("time", "beat", "index"):
        values = column.finite
        if column.rises or len(values) < FEWEST_JUDGED or len(np.unique(values)) < len(values):
            continue
        steps = np.diff(np.sort(values))
        usual = np.median(steps)
        # Times in order are about evenly spread, as durations and other measurements are not.
        is_sequence = (np.abs(steps - usual) < usual / 2).mean() > 0.8
        if is_sequence and (np.diff(values) < -FAR_ROWS * usual).mean() >= 0.02:
            raise InputError(f'Its rows are not in the order of "{column.name}". Sort it by that column.')


def with_deleted_rows(table: Table, rr_ms: Floats) -> Table:
    """Where the row numbers of a list without times skip, so many intervals are missing."""
    counters = [c for c in table.numeric if c.meaning in ("", "index") and c.is_counter]
    if not counters or len(counters[0].finite) < len(table):
        return table
    skipped = np.maximum(np.diff(counters[0].values, prepend=counters[0].values[0]) - 1, 0)
    # A longer jump is rather a numbering that starts anew, as from 1001 for a second block.
    skipped = np.where(skipped > len(table), 1, skipped).astype(np.intp)
    if not skipped.any() or _counts_seconds(counters[0], rr_ms):
        return table
    check_limits(memory_bytes=int(skipped.sum()) * len(table.columns) * 8)
    before = np.repeat(np.arange(len(table)), skipped)
    return replace(table, columns=[column.with_missing(before) for column in table.columns])


def _counts_seconds(column: Column, rr_ms: Floats) -> bool:
    """At just under 60 beats a minute, times in whole seconds look like row numbers that skip."""
    return bool(np.ptp(column.values - np.nancumsum(rr_ms) / 1000) < WHOLE_SECONDS_SCATTER_S)


def doubts_about_rows(table: Table, rr_ms: Floats) -> list[str]:
    """For a list without times, in which only the rows tell which intervals are neighbours."""
    doubts, steps_ms = [], np.diff(rr_ms[rr_ms > 0])
    if len(rows := table.empty_rows):
        doubts.append(
            f"Its intervals were joined across {counted(len(rows), 'empty row')}, first after data row "
            f"{rows[0]}. Where intervals were deleted, write NA."
        )
    if len(steps_ms) >= FEWEST_JUDGED and (steps_ms == 0).any() and np.count_nonzero(steps_ms) > FAR_ROWS:
        is_sorted = (steps_ms >= 0).all() or (steps_ms <= 0).all()
        doubts += ["Its intervals are sorted by size, so its variability is wrong."] * bool(is_sorted)
    return doubts


def doubts_about_unit(column: Column, rr_ms: Floats, *, is_unit_known: bool) -> list[str]:
    doubts = []
    if column.unit and not is_unit_known:
        doubts.append(
            f'"{column.name}" is in "{column.unit}", which is no known unit of intervals. They were judged '
            "by their size; check that, or give --unit."
        )
    if len(tiny := np.flatnonzero((rr_ms > 0) & (rr_ms < SHORTEST_INTERVAL_MS))) > FAR_ROWS:
        doubts.append(
            f"Shorter than {SHORTEST_INTERVAL_MS} ms, so probably in another unit: "
            f"{counted(len(tiny), 'interval')}, first data row {tiny[0] + 1}."
        )
    return doubts


def doubts_about_rounding(rr_ms: Floats) -> list[str]:
    known_ms = rr_ms[rr_ms > 0]
    sizes_ms = np.unique(known_ms.round(1))
    if len(known_ms) < FEWEST_JUDGED or len(sizes_ms) < 2:
        return []
    step_ms = float(np.diff(sizes_ms).min())
    is_grid = np.allclose(sizes_ms / step_ms, (sizes_ms / step_ms).round(), rtol=0, atol=0.05)
    if step_ms <= COARSEST_STEP_MS or not is_grid:
        return []
    return [f"Its beats are timed only to {step_ms:g} ms, which inflates variability. Export more decimals."]
