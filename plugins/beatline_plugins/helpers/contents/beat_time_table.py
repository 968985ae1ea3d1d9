"""Tables that list the time of each beat."""

import numpy as np

from beatline import InputError
from beatline.plugins import FileContents, Marks, ReadOptions, counted
from beatline_plugins.helpers.contents.beat_labels import doubts_about_flags, flags_of, is_beat, labels_of
from beatline_plugins.helpers.contents.interval_units import beat_time_unit_s
from beatline_plugins.helpers.contents.mishandling import doubts_about_rounding
from beatline_plugins.helpers.contents.side_columns import unread_flags
from beatline_plugins.helpers.tables.columns import Column, Table
from beatline_plugins.helpers.timing.clocks import clock_of

SAME_STEP_S, FASTEST_PACING_S = 0.0021, 0.3


def read_beat_times(table: Table, column: Column, options: ReadOptions) -> FileContents:
    unit_s, note = beat_time_unit_s(column, options)
    used = ["unit"] * (column.kind == "number") + ["rate_hz"] * (unit_s == 1 / (options.rate_hz or -1))
    clock, (labels, warnings) = clock_of(column, unit_s), labels_of(table)
    labels = np.full(len(table), "N") if labels is None else labels
    timed = np.isfinite(clock.times_s)
    # A listing of WFDB annotations has rows for changes of rhythm and noise too.
    rows = np.flatnonzero(timed & is_beat(labels))
    if not len(rows):
        raise InputError("None of its rows is labelled as a beat.")
    steps_s = np.diff(clock.times_s[rows], prepend=np.nan)
    if len(back := np.flatnonzero(steps_s < 0)):
        raise InputError(f"Its beat times run backwards at data row {rows[back[0]] + 1}. Sort it by time.")
    if (
        len(rows) > 2
        and np.ptp(steps_s[1:]) < SAME_STEP_S
        and steps_s[1] < FASTEST_PACING_S
        and not options.unit
    ):
        raise InputError(
            f"It has only times, evenly {steps_s[1]:.3g} s apart, and no values. Export it again."
        )
    if lost := int((~timed).sum() + (steps_s == 0).sum()):
        warnings.append(f"Left out for a missing or repeated time: {counted(lost, 'row')}.")
    rows, steps_s = rows[steps_s != 0], steps_s[steps_s != 0]
    after_missing = np.diff(np.cumsum(~timed)[rows], prepend=0) > 0
    rr_ms = np.where(after_missing, np.nan, np.round(steps_s * 1000, 6))
    zero_s = 0.0 if clock.elapsed else float(clock.times_s[rows[0]])
    return FileContents(
        marks=Marks(clock.times_s[rows] - zero_s, labels[rows], rr_ms, flags_of(table)[rows]),
        start_time=clock.moment(zero_s),
        dated=clock.origin is not None,
        format="Beat times",
        options_used=tuple(used),
        unit_guessed=not options.unit,
        notes=(note, *clock.notes),
        warnings=(*warnings, *unread_flags(table), *doubts_about_flags(table), *doubts_about_rounding(rr_ms)),
    )
