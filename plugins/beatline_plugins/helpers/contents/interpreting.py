"""Telling whether a table holds intervals, beat times, samples or events."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from beatline import AmbiguousInput, InputError
from beatline.plugins import FileContents, ReadOptions, Recording, counted
from beatline_plugins.helpers.contents.beat_labels import label_column
from beatline_plugins.helpers.contents.event_table import is_event_table, read_event_table
from beatline_plugins.helpers.contents.interval_table import (
    matching_pair,
    read_intervals,
    without_leading_number,
)
from beatline_plugins.helpers.contents.row_times import is_sampled_fast, stated_rate_hz, time_column
from beatline_plugins.helpers.contents.shapes import is_waveform
from beatline_plugins.helpers.contents.side_columns import SHORTEST_WAVEFORM_S, may_be_beats_in_seconds
from beatline_plugins.helpers.contents.tidying import of_one_origin, oldest_first
from beatline_plugins.helpers.contents.waveform_table import (
    has_cardiac_column,
    read_waveforms,
    refuse_an_unreadable_channel,
)
from beatline_plugins.helpers.tables.columns import Table

SHORTEST_UNHEADED_S = 2.0
"""A shorter waveform need not hold a whole beat, so nothing in it can show that it is one."""
Result = TypeVar("Result", bound=Recording)


def with_remarks(recording: Result, table: Table) -> Result:
    """Add what the table reader assumed and left out."""
    return replace(
        recording, notes=(*recording.notes, *table.notes), warnings=(*table.warnings, *recording.warnings)
    )


def interpret(table: Table, options: ReadOptions) -> FileContents:
    only_events = is_event_table(table) and not has_cardiac_column(table)
    if options.purpose == "events" or (options.purpose == "recording" and only_events):
        return with_remarks(read_event_table(table), table)
    table = of_one_origin(oldest_first(table))
    if options.purpose == "recording":
        refuse_an_unreadable_channel(table, options)
    if _holds_samples(table, options):
        return with_remarks(_waveforms(table, options), table)
    table = without_leading_number(table)
    found = read_intervals(table, options)
    if found is None and options.purpose == "beats":
        raise InputError(
            'It has no column of beat times or intervals. Head that column "time [s]" or "RR [ms]".'
        )
    if found is None and not (options.rate_hz or stated_rate_hz(table)):
        raise AmbiguousInput(
            f"It has {counted(len(table.numeric), 'column')} of numbers, none known to be intervals. "
            'Head the intervals "RR", or for waveforms give the sampling rate, for example --rate 250.',
            "rate_hz",
        )
    return with_remarks(found or _waveforms(table, options), table)


def _waveforms(table: Table, options: ReadOptions) -> FileContents:
    found = read_waveforms(table, options)
    signal = found.signals[0]
    length_s = len(signal) / signal.rate_hz
    if length_s < SHORTEST_UNHEADED_S and not any(column.heading for column in table.columns):
        raise InputError(
            f"It has no headings, and as a waveform at {signal.rate_hz:.4g} Hz it would last "
            f'{length_s:.2g} s, too short to hold a heartbeat. If it lists beats, head the intervals "RR" or '
            'the times "beat time [s]". If it is a waveform, give its true --rate, or export more of it.'
        )
    return found


def _holds_samples(table: Table, options: ReadOptions) -> bool:
    if options.purpose == "beats":
        return False
    if any(options.ecg + options.ppg) or (has_cardiac_column(table) and not matching_pair(table)):
        return True
    if options.unit or table.meaning("interval", "beat") or matching_pair(table):
        return False
    if all(column.rises for column in table.numeric if len(column.finite)):
        return False
    if stated_rate_hz(table) or options.rate_hz:
        return not _is_rr_list(table, options.rate_hz or stated_rate_hz(table) or 1.0)
    time = time_column(table) if is_sampled_fast(table) else None
    return time is not None and not may_be_beats_in_seconds(table, time)


def _is_rr_list(table: Table, rate_hz: float) -> bool:
    """A rate given for a whole folder, or mentioned in a title, does not make intervals a waveform."""
    columns = [column for column in table.numeric if len(column.finite) and not column.is_counter]
    if len(columns) != 1 or is_waveform(values := columns[0].finite) or (values <= 0).mean() > 0.05:
        return False
    if not (0.25 < np.median(values) < 2 or 250 < np.median(values) < 2000):
        return False
    if len(values) / rate_hz < SHORTEST_WAVEFORM_S or label_column(table):
        return True
    raise AmbiguousInput(
        f'"{columns[0].name}" may be intervals or a waveform at {rate_hz:g} Hz. Give --unit ms or --unit s '
        f'for intervals, or name it with --ecg or --ppg, as in --ecg "{columns[0].name}".',
        "ecg",
        [columns[0].name],
    )
