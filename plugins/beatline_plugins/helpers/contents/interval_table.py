"""Tables of intervals, among them the four list forms of the PhysioNet HRV Toolkit."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import permutations

import numpy as np

from beatline import AmbiguousInput, InputError
from beatline.plugins import FileContents, Marks, ReadOptions
from beatline_plugins.helpers.arrays import Floats
from beatline_plugins.helpers.contents.beat_labels import doubts_about_flags, flags_of, is_beat, labels_of
from beatline_plugins.helpers.contents.beat_time_table import read_beat_times
from beatline_plugins.helpers.contents.interval_units import (
    POSSIBLE_MS,
    intervals_ms,
    stated_unit,
    used_options,
)
from beatline_plugins.helpers.contents.mishandling import (
    doubts_about_rounding,
    doubts_about_rows,
    doubts_about_unit,
    refuse_shuffled,
    with_deleted_rows,
)
from beatline_plugins.helpers.contents.rounded_times import add_up_to
from beatline_plugins.helpers.contents.shapes import doubts_about_a_list
from beatline_plugins.helpers.contents.side_columns import is_flag, refuse_as_intervals, unread_flags
from beatline_plugins.helpers.tables.columns import Column, Table
from beatline_plugins.helpers.tables.headings import SECONDS
from beatline_plugins.helpers.timing.beat_series import Listed, beats_of
from beatline_plugins.helpers.timing.clocks import Clock, clock_of, first_stamp, stated_unit_s
from beatline_plugins.helpers.timing.interval_clock import mismatch_s

JUDGED_ROWS, JUDGED_COLUMNS = 5000, 12
FEWEST_BEAT_TIMES = 8
"""Fewer numbers than this may rise by chance."""
_PULSE = re.compile(r"(?i)p-?pi?(\b|_)")
YEARS = range(1980, 2100)
_STEP_SCALES = [interval_s / time_s for interval_s in (1.0, 1e-3) for time_s in SECONDS.values()]


def matching_pair(table: Table) -> tuple[Column, Column] | None:
    """A time column and a column whose values are its steps, whatever their headings and units."""
    columns = [c for c in table.columns if c.kind != "text" and len(c.finite) and not c.is_counter]
    pairs = [pair for pair in permutations(columns[:JUDGED_COLUMNS], 2) if pair[0].rises]
    exact = next((p for p in pairs if _are_steps(p[1], p[0], len(columns) == 2)), None)
    return exact or next((p for p in pairs if add_up_to(p[1], p[0])), None)


def _are_steps(values: Column, time: Column, alone: bool) -> bool:
    known = np.flatnonzero(np.isfinite(time.values) & (values.values > 0))[:JUDGED_ROWS]
    times, sizes = time.values[known], values.values[known]
    if values.kind != "number" or len(known) < 3 or not (step := np.median(np.diff(times))) > 0:
        return False
    size = float(np.median(sizes))
    if not any(POSSIBLE_MS[0] <= size * to_ms <= POSSIBLE_MS[1] for to_ms in (1, 1000)):
        return False
    sizes = sizes * min(_STEP_SCALES, key=lambda scale: abs(np.log(scale * size / step)))
    wobble = min(np.mean(np.abs(np.diff(series))) for series in (sizes, np.diff(times)))
    # An even clock beside a flat channel is a list of intervals only if nothing else is in the table.
    return bool(mismatch_s(times, sizes)[0] < np.clip(0.3 * wobble, 1e-6 * step * alone, 0.05 * step))


def _is_beat_times(column: Column, *, alone: bool) -> bool:
    """Intervals may rise throughout too, if they are few or made up, but their steps are then no beats."""
    values = column.finite
    if column.meaning in ("time", "beat") and len(values) == 1:
        return True
    if not column.rises or not alone or column.kind != "number" or column.meaning in ("time", "beat"):
        return column.rises
    if values[-1] > 3 * values[0] or values[-1] > POSSIBLE_MS[1]:
        return len(values) > 2 or values[0] == 0
    steps = np.diff(values)
    return (
        len(values) >= FEWEST_BEAT_TIMES
        and 0.05 < float(np.median(steps)) < 3
        and not _is_even(steps, column)
    )


def _is_even(steps: Floats, column: Column) -> bool:
    return column.is_whole or bool(np.ptp(steps) < 0.002)


def without_leading_number(table: Table) -> Table:
    """A list may begin with its count of rows, or with a year. One that is like the intervals stays."""
    if len(table.numeric) != 1 or table.numeric[0].rises or len(values := table.numeric[0].finite) < 5:
        return table
    first, usual = table.numeric[0].values[0], np.median(values[1:11])
    what = "count of the rows" if first == len(table) - 1 else "year" if first in YEARS else ""
    if not what or 0.7 * usual < first < 1.4 * usual:
        return table
    left = f"Its first number, {first:g}, was taken for a {what} and left out."
    return replace(table.where(np.arange(len(table)) > 0), warnings=(*table.warnings, left))


def read_intervals(
    table: Table, options: ReadOptions, time_unit_s: float | None = None
) -> FileContents | None:
    """None if no column holds intervals or beat times. `time_unit_s` overrides what the intervals suggest."""
    columns = [c for c in table.columns if c.kind != "text" and len(c.finite)]
    columns = [c for c in columns if _may_matter(c, table)] or columns[-1:]
    times = [c for c in columns if _is_beat_times(c, alone=len(columns) == 1 or c.meaning == "interval")]
    others = [column for column in columns if column not in times and column.kind == "number"]
    named = [column for column in others if column.meaning == "interval"]
    if (pair := matching_pair(table)) and (not named or pair[1] in named):
        return _read(table, (named or [pair[1]])[0], pair[0], options, time_unit_s, surely=True)
    if not named and (beats := [column for column in times if column.meaning == "beat"]):
        return read_beat_times(table, beats[0], options)
    if times:
        others = [column for column in others if not is_flag(column)]
    if len(others) > 1:
        others = [c for c in others if c.meaning != "heart rate" and np.ptp(c.finite)] or others
    times.sort(key=lambda column: column.meaning not in ("time", "beat") and column.kind == "number")
    if named or (len(others) == 1 and not (times and options.purpose == "beats" and others[0].heading)):
        return _read(
            table, (named or others)[0], next(iter(times), None), options, time_unit_s, surely=bool(named)
        )
    if times and (not others or options.purpose == "beats"):
        return read_beat_times(table, times[0], options)
    return None


def _may_matter(column: Column, table: Table) -> bool:
    """Row numbers do not, but a log of one row a second counts its seconds just as they would."""
    if column.is_counter and column.meaning == "time" and (named := table.meaning("interval")):
        rr = named[0].finite[named[0].finite > 0]
        rr_s = rr / 1000 if len(rr) and np.median(rr) > 10 else rr
        # In such a log, an interval of over a second is often there twice.
        return bool((np.diff(rr) == 0).sum() >= np.maximum(1 - 1 / rr_s, 0).sum() / 3 - 2)
    return not column.is_counter and column.meaning not in ("bad", "good")


def _read(
    table: Table,
    column: Column,
    time: Column | None,
    options: ReadOptions,
    time_unit_s: float | None,
    *,
    surely: bool,
) -> FileContents:
    if time is None:
        refuse_shuffled(table)
        place = table.columns.index(column)
        table = with_deleted_rows(table, intervals_ms(column, options, surely=surely)[0])
        column = table.columns[place]
    elif not surely:
        refuse_as_intervals(column, time)
    rr_ms, note = intervals_ms(column, options, surely=surely)
    notes, clock = [note], None
    if time is not None:
        clock, clock_notes = _clock(time, rr_ms / 1000, time_unit_s)
        notes += clock_notes
        if not (surely or options.unit):
            _refuse_unrelated(column, clock, rr_ms / 1000)
    labels, warnings = labels_of(table)
    series, unread = _other_series(table, column, options, is_timed=clock is not None)
    notes += [f'Of its columns of intervals, "{column.name}" is the primary source.'] * bool(series)
    warnings += unread + unread_flags(table) + doubts_about_flags(table)
    warnings += [] if clock else doubts_about_a_list(rr_ms) + doubts_about_rows(table, rr_ms)
    warnings += doubts_about_unit(column, rr_ms, is_unit_known=bool(options.unit or stated_unit(column)))
    warnings += doubts_about_rounding(rr_ms)
    labels = None if labels is None else np.where(is_beat(labels), labels, "Q")
    found = beats_of(
        Listed(rr_ms, labels, flags_of(table), clock, bool(options.unit)), _start_time(table, clock)
    )
    return replace(
        found,
        format="RR intervals" + ", PPI" * bool(_PULSE.match(column.name)),
        beat_series=series,
        options_used=used_options(column, options),
        notes=(*notes, *found.notes),
        warnings=(*warnings, *found.warnings),
    )


def _other_series(
    table: Table, first: Column, options: ReadOptions, *, is_timed: bool
) -> tuple[dict[str, Marks], list[str]]:
    """Further columns of intervals are sources too, unless a time column could only be that of the first."""
    others = [
        c for c in table.meaning("interval") if c is not first and c.kind == "number" and (c.finite > 0).any()
    ]
    series = {}
    for column in () if is_timed else others:
        with suppress(InputError):
            series[column.name] = beats_of(Listed(intervals_ms(column, options)[0])).marks
    unread = ", ".join(f'"{column.name}"' for column in others if column.name not in series)
    warning = f'Of its columns of intervals, "{first.name}" was read, and not {unread}.'
    return {name: marks for name, marks in series.items() if marks}, [warning] * bool(unread)


def _start_time(table: Table, clock: Clock | None) -> datetime | None:
    """From a column of dates beside one of elapsed times."""
    first = first_stamp(table)
    if first is None or clock is None or not clock.elapsed or not np.isfinite(clock.times_s[0]):
        return None
    return first - timedelta(seconds=float(clock.times_s[0]))


def _refuse_unrelated(column: Column, clock: Clock, rr_s: Floats) -> None:
    usable = np.isfinite(clock.times_s) & (rr_s > 0)
    steps_s = np.diff(clock.times_s[usable])
    if len(steps_s) > 2 and not 0.8 < _usual_step(steps_s) / np.median(rr_s[usable]) < 1.25:
        raise AmbiguousInput(
            f'The values of "{column.name}" are not the steps of its time column. If they are intervals, '
            "give --unit s or --unit ms; if they are a waveform, give --rate.",
            "unit",
            ("s", "ms"),
        )


def _usual_step(steps: Floats) -> float:
    """The mean of the shorter nine tenths, which sees through both gaps and stamps that repeat."""
    steps = np.maximum(steps, 0)
    return float(steps[steps <= np.quantile(steps, 0.9)].mean()) or float(steps.mean())


def _clock(time: Column, rr_s: Floats, given_s: float | None) -> tuple[Clock, list[str]]:
    if given_s is not None:
        return clock_of(time, given_s if time.kind == "number" else 1.0, surely_elapsed=True), []
    # Where an interval is held over several rows, the beats are the rows at which it changes.
    changes = np.diff(rr_s, prepend=np.nan) != 0
    steps = np.diff(time.where(changes).finite if 8 < changes.sum() < len(rr_s) / 2 else time.finite)
    if (stated_s := stated_unit_s(time)) or not (steps > 0).any():
        return clock_of(time, stated_s or 1.0), []
    wanted_s = float(np.median(rr_s[rr_s > 0])) / _usual_step(steps)
    unit = min(SECONDS, key=lambda unit: abs(np.log(SECONDS[unit] / wanted_s)))
    if not 0.5 < SECONDS[unit] / wanted_s < 8 and len(steps) > 2:
        raise InputError(
            f'The steps of "{time.name}" match its intervals in no unit of time. Remove that column, or put '
            'its unit in the header, as in "time [s]".'
        )
    return clock_of(time, SECONDS[unit]), [f"Times were read in {unit}, which matches the intervals."]
