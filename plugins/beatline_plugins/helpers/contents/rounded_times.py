"""Intervals beside beat times that are rounded too coarsely for single steps to match them."""

import numpy as np

from beatline.plugins import role_from_name
from beatline_plugins.helpers.arrays import Floats
from beatline_plugins.helpers.contents.interval_units import POSSIBLE_MS
from beatline_plugins.helpers.contents.shapes import is_waveform
from beatline_plugins.helpers.contents.side_columns import JUDGED_ROWS, holds_codes
from beatline_plugins.helpers.tables.columns import Column
from beatline_plugins.helpers.timing.clocks import stated_unit_s

ROUNDINGS_S = (1.0, 0.1, 0.01)
FEWEST_ROWS = 8
"""Fewer numbers than this may add up by chance."""
STRETCH_ROWS = 48
"""The sum starts anew after about so many rows, so that lost beats spoil only their own stretch."""


def add_up_to(values: Column, time: Column) -> bool:
    """Whether the times are the running sum of the values, to within their rounding."""
    if not values.kind == time.kind == "number" or values.rises or holds_codes(values):
        return False
    if values.meaning not in ("", "interval") or role_from_name(values.name, values.unit) != "other":
        return False
    known = np.flatnonzero(np.isfinite(time.values) & (values.values > 0))[:JUDGED_ROWS]
    times, sizes = time.values[known], values.values[known]
    # Any level of a signal adds up to an even clock, if it happens to be as large as the step.
    if len(known) < FEWEST_ROWS or np.ptp(np.diff(times)) < 1e-6:
        return False
    rr_s = sizes if np.median(sizes) < 10 else sizes / 1000
    if not POSSIBLE_MS[0] <= 1000 * np.median(rr_s) <= POSSIBLE_MS[1]:
        return False
    units_s = [stated_s] if (stated_s := stated_unit_s(time)) else [1.0, 1e-3]
    return any(_agree(times * unit_s, rr_s) for unit_s in units_s) and not is_waveform(values.finite)


def _agree(times_s: Floats, rr_s: Floats) -> bool:
    if not (rounding_s := _rounding_s(times_s)):
        return False
    # The intervals are rounded too, and their errors add up as a random walk does.
    allowed_s = rounding_s + (0.01 if _rounding_s(rr_s) else 0.001) * np.sqrt(STRETCH_ROWS)
    closing_s = np.cumsum(rr_s)
    for beats_s in (closing_s, closing_s - rr_s):
        stretches = np.array_split(times_s - beats_s, max(len(rr_s) // STRETCH_ROWS, 1))
        if np.median([np.ptp(lag_s) for lag_s in stretches]) <= allowed_s:
            return True
    return False


def _rounding_s(values_s: Floats) -> float | None:
    return next((s for s in ROUNDINGS_S if np.abs(values_s / s - np.round(values_s / s)).max() < 1e-3), None)
