"""Columns of no known meaning beside times that may be those of beats."""

import re
from collections import defaultdict
from itertools import groupby

import numpy as np

from beatline import InputError
from beatline_plugins.helpers.arrays import Floats
from beatline_plugins.helpers.contents.beat_labels import label_column
from beatline_plugins.helpers.contents.shapes import is_waveform
from beatline_plugins.helpers.tables.columns import Column, Table

JUDGED_ROWS, FEWEST_STEPS = 5000, 20
BEAT_STEPS_S = (0.2, 2.5)
SHORTEST_WAVEFORM_S = 8
LARGEST_CODE = 9
_MAY_FLAG = re.compile(r"(?i)^$|flag|qual|status|ectop|nois|error|outlier|artifa|artefa")
SHORTEST_CONDITION_ROWS = 8
_JUDGES_BEATS = re.compile(
    r"(?i)nois|arti?e?fa|e[ck]top|error|outlier|bad|good|valid|normal|sinus|reject|exclu|miss|extra|interpol"
    r"|correct|arrhy|fibril|flutter|[bi]gemin|\b(ok|af|afib|pvc|pac|vt|svt|true|false|yes|no)\b"
)


def _uneven_steps(time: Column) -> Floats | None:
    """None if they are those of a clock, whose rounded steps take only a few values."""
    steps = np.diff(time.finite[:JUDGED_ROWS]).round(6)
    if len(steps) < FEWEST_STEPS or (steps > 0).mean() < 0.98:
        return None
    low, high = np.quantile(steps, [0.05, 0.95])
    usual = np.clip(steps, low, high)
    return usual if len(np.unique(usual)) > 3 and high - low > 0.01 * high else None


def may_be_beats_in_seconds(table: Table, time: Column) -> bool:
    """Read in milliseconds, such times would be those of samples at about 1,000 Hz."""
    if time.kind != "number" or time.unit or (steps := _uneven_steps(time)) is None:
        return False
    if not BEAT_STEPS_S[0] <= np.median(steps) <= BEAT_STEPS_S[1]:
        return False
    waves = (c for c in table.numeric if len(c.finite) and not c.rises and not holds_codes(c))
    is_short = float(np.ptp(time.finite)) / 1000 < SHORTEST_WAVEFORM_S
    return is_short or not any(is_waveform(column.finite) for column in waves)


def is_flag(column: Column) -> bool:
    return bool(np.isin(column.finite, (0, 1)).all())


def holds_codes(column: Column) -> bool:
    return column.is_whole and bool(np.abs(column.finite).max() <= LARGEST_CODE)


def refuse_as_intervals(column: Column, time: Column) -> None:
    """Codes, scores and amplitudes can be of just the size of intervals in seconds."""
    if holds_codes(column) or _is_unrelated_to_beats(column, time):
        raise InputError(
            f'"{time.name}" may be the times of beats, but "{column.name}" does not hold their intervals. '
            'Head the times "beat time [s]" or "beat time [ms]" if they are, and intervals "RR".'
        )


def _is_unrelated_to_beats(column: Column, time: Column) -> bool:
    known = np.isfinite(time.values) & np.isfinite(column.values)
    if (steps := _uneven_steps(time.where(known))) is None:
        return False
    values = column.values[known][: len(steps) + 1]
    values = np.clip(values, *np.quantile(values, [0.05, 0.95]))
    # A stamp that comes late lengthens one step and shortens the next, which hides the intervals.
    is_scattered = _correlation(steps[1:], steps[:-1]) < -0.25
    return not is_scattered and all(abs(_correlation(steps, v)) < 0.4 for v in (values[1:], values[:-1]))


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0


def unread_flags(table: Table) -> list[str]:
    """Nothing tells which of such a column's values are the bad ones."""
    labels = label_column(table)
    return [
        f'"{column.name}" may mark beats, and was not used. If it does, head it "artifact" where 1 is bad, '
        'or "valid" where 1 is good.'
        for column in table.columns
        if column is not labels and _may_mark_beats(column)
    ]


def _may_mark_beats(column: Column) -> bool:
    if column.meaning != "label" and (column.meaning or not _MAY_FLAG.search(column.heading)):
        return False
    if column.kind == "text":
        if (column.meaning == "label" or not column.heading) and _names_conditions(column):
            return False
        words = set(column.words.values())
        return 1 < len(words) + (len(column.words) < len(column.values)) <= LARGEST_CODE
    is_code = column.kind == "number" and len(column.finite) > 0 and holds_codes(column)
    return is_code and not (column.is_counter or column.rises) and bool(np.ptp(column.finite))


def _names_conditions(column: Column) -> bool:
    """A condition lasts for many beats, and its name passes no judgement on them."""
    run_rows = defaultdict(list)
    for word, run in groupby(column.words.get(row, "") for row in range(len(column.values))):
        run_rows[word].append(sum(1 for _ in run))
    return all(
        np.median(rows) >= SHORTEST_CONDITION_ROWS and not _JUDGES_BEATS.search(word)
        for word, rows in run_rows.items()
        if word
    )
