"""The rate and gaps of a waveform, from its time stamps.

Stamps are one of three things. They may lie on an even clock, where each skip is so many lost samples. They
may be uneven and true, as a camera's are, and the waveform is then resampled. Or they may only say when
evenly taken samples arrived, and then give the rate and the losses, but not the time of any one sample.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline import AmbiguousInput
from beatline.plugins import check_limits, counted
from beatline_plugins.helpers.arrays import Floats, Ints, expand
from beatline_plugins.helpers.limits import check_gaps
from beatline_plugins.helpers.timing.arrivals import (
    BLOCK_S,
    CHANGED_RATE,
    SPAN_S,
    SURE_LOSS_S,
    Arrivals,
    arrivals_of,
)
from beatline_plugins.helpers.timing.repeats import rows_to_keep
from beatline_plugins.helpers.timing.sampling import LONGEST_LOSS_S, Resampling, Sampling

LONGEST_PACKET_S = 3.0
LONGEST_COUNTED_SKIP = 20
WORST_DRIFT_S = 0.25
JUDGED_ROWS = 1 << 19
"""So many rows tell as much as all of a longer file, in a part of the memory."""


def rough_step(times: Floats) -> float:
    """The time from row to row, taken over enough rows to see through rounding and packets."""
    if len(times) < 2:
        return 0.0
    rows, every = min(max(len(times) // 8, 1), 2000), len(times) // JUDGED_ROWS + 1
    return float(np.median(times[rows::every] - times[:-rows:every])) / rows


def sampling_of(times_s: Floats, values: NDArray[Any]) -> Sampling:
    """`values` are those of the main channel, which show whether rows repeat and whether stamps are true."""
    check_limits(length_s=float(np.ptp(times_s)))
    order = rows_to_keep(times_s, values) if len(times_s) > 2 else None
    if order is None:
        return _sampling(times_s, values)
    sampling, repeated = _sampling(times_s[order], values[order]), len(times_s) - len(order)
    left_out = (f"Left out for repeating earlier ones: {counted(repeated, 'row')}.",) * bool(repeated)
    return replace(sampling, order=order, warnings=(*left_out, *sampling.warnings))


def _sampling(times_s: Floats, values: NDArray[Any]) -> Sampling:
    steps_s = np.subtract(times_s[1:], times_s[:-1], out=np.empty(len(times_s) - 1, np.float32))
    rough_s = rough_step(times_s)
    if not rough_s > 0 or steps_s.min() < -LONGEST_PACKET_S:
        where = f"runs backwards at data row {steps_s.argmin() + 2}" if rough_s else "does not advance"
        raise AmbiguousInput(
            f"Its time column {where}. To ignore the column, give the sampling rate, for example --rate 250.",
            "rate_hz",
        )
    judged = slice(JUDGED_ROWS)
    if (steps_s > 0).mean() > 0.99 and (
        _wander_freely(steps_s[judged]) or _are_true(times_s[judged], values[judged])
    ):
        return _resampled(times_s, "Its samples are unevenly spaced")
    if (after_skips := _skips_of_an_even_clock(steps_s, rough_s)) is not None:
        return _on_an_even_clock(times_s, steps_s, after_skips)
    del steps_s
    arrivals = arrivals_of(times_s, rough_s)
    step_s = arrivals.step_s(rough_s)
    if not step_s > 0:
        raise _erratic()
    if arrivals.changes_rate(step_s):
        return _resampled(_steadied(arrivals, len(times_s), step_s), "Its rate changes")
    firsts = np.r_[0, arrivals.firsts[arrivals.after_losses(step_s)]]
    every = len(arrivals.rows) // JUDGED_ROWS + 1
    kept = np.union1d(np.arange(0, len(arrivals.rows), every), np.searchsorted(arrivals.rows, firsts))
    return _with_losses_noted(_fitted(arrivals.rows[kept], arrivals.times_s[kept], firsts, times_s)[0])


def _on_an_even_clock(times_s: Floats, steps_s: NDArray[np.float32], after_skips: Ints) -> Sampling:
    """A short skip is a certain number of samples, so the fit goes on across it."""
    firsts, skips_s = np.r_[0, after_skips], steps_s[after_skips - 1].astype(np.float64)
    step_s = (times_s[-1] - times_s[0] - skips_s.sum()) / (len(steps_s) - len(skips_s))
    is_long = np.r_[True, skips_s > LONGEST_COUNTED_SKIP * step_s]
    lost = np.cumsum(np.where(is_long, 0, np.r_[0, np.round(skips_s / step_s) - 1])).astype(np.intp)
    rows = np.union1d(np.arange(0, len(times_s), len(times_s) // JUDGED_ROWS + 1), firsts)
    ticks, first_ticks = rows + lost[np.searchsorted(firsts, rows, "right") - 1], firsts + lost
    sampling, errors_s = _fitted(ticks, times_s[rows], first_ticks[is_long], times_s)
    if _bends(times_s[rows], errors_s):
        return _resampled(times_s, "Its rate changes")
    positions = first_ticks + (sampling.positions - first_ticks[is_long])[np.cumsum(is_long) - 1]
    return _with_losses_noted(
        replace(sampling, first_rows=tuple(firsts.tolist()), positions=tuple(positions.tolist()), exact=True)
    )


def _with_losses_noted(sampling: Sampling) -> Sampling:
    lost, places = sampling.positions[-1] - sampling.first_rows[-1], len(sampling.first_rows) - 1
    note = f"Its times show {counted(lost, 'lost sample')}, in {counted(places, 'place')}."
    return replace(sampling, notes=(note,) * (lost > 0))


def _wander_freely(steps_s: NDArray[np.float32]) -> bool:
    """A late stamp makes one step long and the next one short. Uneven sampling makes no such amends."""
    off = steps_s / np.median(steps_s) - 1
    near = np.abs(off) < 0.7
    if near.sum() < 200 or near.mean() < 0.85 or np.median(np.abs(off)) < 0.01:
        return False
    # Over several steps, the amends show through rounding as well.
    off = off[near] - off[near].mean()
    return all(np.convolve(off, np.ones(steps), "valid").var() > 0.5 * steps * off.var() for steps in (4, 32))


def _erratic() -> AmbiguousInput:
    return AmbiguousInput("Its time column is erratic. Give the rate, for example --rate 250.", "rate_hz")


def _are_true(times_s: Floats, values: NDArray[Any]) -> bool:
    """Whether a sample with a late stamp has also moved on along the waveform, and by as much."""
    before_s, after_s = np.diff(times_s[:-1]), np.diff(times_s[1:])
    usual_s = np.median(after_s) if len(after_s) > 100 else 0.0
    values = values.astype(np.float64)
    rises, bends = values[2:] - values[:-2], values[1:-1] - (values[2:] + values[:-2]) / 2
    near = (np.maximum(before_s, after_s) < 1.75 * usual_s) & (np.minimum(before_s, after_s) > 0)
    near &= np.isfinite(bends)
    lateness = (before_s - after_s)[near] / (2 * (before_s + after_s)[near])
    expected, bends = rises[near] * lateness, bends[near]
    if not near.any() or lateness.std() < 0.005 or not (size := expected @ expected) > 0:
        return False
    share = expected @ bends / size
    error = np.sqrt(np.sum((expected * (bends - share * expected)) ** 2)) / size
    return bool(share > max(0.5, 4 * error))


def _skips_of_an_even_clock(steps_s: NDArray[np.float32], rough_s: float) -> Ints | None:
    """The row after each skip, or None if the stamps are not those of an even clock."""
    usual_s = np.median(steps_s[:: len(steps_s) // JUDGED_ROWS | 1])
    skips = np.flatnonzero(steps_s > 1.55 * usual_s)
    even = np.count_nonzero((steps_s > 0.6 * usual_s) & (steps_s < 1.4 * usual_s))
    if usual_s < rough_s / 3 or len(steps_s) - even - len(skips) > 0.05 * len(skips) or len(skips) > even / 2:
        return None
    # Stamps that are rounded to about one step seem to skip, but do so at regular places.
    # Where halves go to the even number, every second one is a row early, so the spacing is of pairs.
    spacings = np.diff(skips)
    if len(spacings) > 8 and (np.abs(spacings - np.median(skips[2:] - skips[:-2]) / 2) <= 1).mean() > 0.9:
        return None if np.median(steps_s[skips]) < 2.5 * usual_s else skips + 1
    return skips + 1


def _fitted(rows: Ints, times_s: Floats, firsts: Ints, all_s: Floats) -> tuple[Sampling, Floats]:
    """By least squares, one step for all stretches and a start for each. Also gives each row's error."""
    stretch = np.searchsorted(firsts, rows, "right") - 1
    mean_rows, means_s = (np.bincount(stretch, each) / np.bincount(stretch) for each in (rows, times_s))
    apart, apart_s = rows - mean_rows[stretch], times_s - means_s[stretch]
    if not apart.any() or not (step_s := float(apart @ apart_s / (apart @ apart))) > 0:
        raise _erratic()
    errors_s, starts_s = apart_s - step_s * apart, means_s + step_s * (firsts - mean_rows)
    rate_hz = _rounded(1 / step_s, len(all_s), float(errors_s.std()))
    positions = np.round((starts_s - starts_s[0]) * rate_hz).astype(np.int64)
    check_gaps(len(all_s), int(positions[-1]))
    blocks = np.array_split(errors_s, min(int(len(all_s) * step_s / BLOCK_S) + 1, len(errors_s)))
    drift_s = float(np.ptp([np.median(block) for block in blocks]))
    uneven = f"Its samples were taken as evenly spaced, although its time column strays by {drift_s:.2f} s."
    return Sampling(
        rate_hz,
        float(all_s[0]),
        tuple(firsts.tolist()),
        tuple(positions.tolist()),
        warnings=(uneven,) * (drift_s > WORST_DRIFT_S),
    ), errors_s


def _rounded(rate_hz: float, count: int, error_s: float) -> float:
    """The plainest rate that the time stamps cannot tell from the fitted one."""
    for decimals in range(4):
        plain = round(rate_hz, decimals)
        if plain and abs(count / plain - count / rate_hz) <= max(error_s, 1e-6):
            return plain
    return rate_hz


def _bends(times_s: Floats, errors_s: Floats) -> bool:
    """Whether an even clock is wrong by enough, somewhere, to change the intervals."""
    count = min(int((times_s[-1] - times_s[0]) / (BLOCK_S / 2)), len(times_s) // 20)
    if count < 3:
        return False
    at_s, off_s = ([block.mean() for block in np.array_split(each, count)] for each in (times_s, errors_s))
    return bool((np.abs(np.diff(off_s)) > CHANGED_RATE / 2 * np.diff(at_s)).any())


def _steadied(arrivals: Arrivals, count: int, step_s: float) -> Floats:
    """A time for every row, which follows the rate from second to second but not the jitter."""
    rows, times_s = arrivals.rows, np.maximum.accumulate(arrivals.times_s)
    late_s = np.diff(times_s) - 3 * step_s * np.diff(rows)
    packets = np.r_[0, np.flatnonzero(late_s > SURE_LOSS_S + arrivals.jitter_s(step_s)) + 1, len(rows)]
    edges = np.r_[0, arrivals.firsts[packets[1:-1]], count]
    steadied_s = np.empty(count)
    for low, high, first, past in zip(packets, packets[1:], edges, edges[1:], strict=False):
        blocks = int(np.clip((rows[high - 1] - rows[low]) * step_s / SPAN_S, 1, high - low))
        at, at_s = (
            np.array([block.mean() for block in np.array_split(each[low:high], blocks)])
            for each in (rows, times_s)
        )
        slopes_s = np.diff(at_s) / np.diff(at) if blocks > 1 else [step_s]
        ends_s = at_s[0] - slopes_s[0] * (at[0] - first + 1), at_s[-1] + slopes_s[-1] * (past - at[-1])
        steadied_s[first:past] = np.interp(
            np.arange(first, past), np.r_[first - 1, at, past], np.r_[ends_s[0], at_s, ends_s[1]]
        )
    return np.asarray(steadied_s + (arrivals.times_s[0] - step_s * rows[0] - steadied_s[0]))


def _resampled(times_s: Floats, why: str) -> Sampling:
    from scipy.ndimage import median_filter

    # A stamp that is not later than the one before is put just after it.
    times_s = np.maximum.accumulate(times_s) + 1e-8 * np.cumsum(
        np.r_[0, np.diff(np.maximum.accumulate(times_s)) <= 0]
    )
    steps_s = np.diff(times_s)
    local_s = median_filter(steps_s, 15, mode="mirror")
    fastest_hz = 1 / max(float(np.quantile(local_s, 0.1)), float(local_s.mean()) / 8)
    rate_hz, lost = float(f"{fastest_hz:.3g}"), steps_s > 2.5 * local_s
    breaks = np.flatnonzero(lost & (steps_s > LONGEST_LOSS_S))
    positions = np.ceil((times_s[np.r_[0, breaks + 1]] - times_s[0]) * rate_hz).astype(np.intp)
    ends = ((times_s[np.r_[breaks, -1]] - times_s[0]) * rate_hz).astype(np.intp) + 1
    check_gaps(len(times_s), int(ends[-1]))
    check_limits(memory_bytes=8 * (ends - positions).sum())
    grid_s = times_s[0] + expand(positions, ends) / rate_hz
    missing = np.r_[lost, False][np.searchsorted(times_s, grid_s, "right") - 1]
    return Sampling(
        rate_hz,
        float(times_s[0]),
        tuple(np.r_[0, np.cumsum(ends - positions)[:-1]].tolist()),
        tuple(positions.tolist()),
        notes=(f"{why}, so it was resampled at {rate_hz:g} Hz by its time stamps.",),
        resampling=Resampling(times_s, grid_s, missing),
    )
