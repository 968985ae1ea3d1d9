"""Tables of intervals or of beat times. These include the PhysioNet HRV Toolkit's four list forms."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from beatline.arrays import Bools, Labels
from beatline.errors import AmbiguousInput, InputError
from beatline.plugins import Marks, ReadOptions
from beatline.reading.found import Found, counted
from beatline.session.beat_edits import BEAT_SYMBOLS
from beatline_plugins.readers.beat_series import Listed, beats_of, mismatch_s
from beatline_plugins.readers.clocks import Clock, clock_of, stated_unit_s
from beatline_plugins.readers.interval_units import beat_time_unit_s, intervals_ms
from beatline_plugins.readers.tables.headings import SECONDS
from beatline_plugins.readers.tables.table import Column, Table
from beatline_plugins.wfdb_annotations import SYMBOLS

JUDGED_ROWS = 5000
FEWEST_BEAT_TIMES = 8
"""Fewer rising numbers than this may well be intervals."""
_LABEL_WORDS = {"normal": "N", "sinus": "N", "pvc": "V", "ve": "V", "pac": "S", "sve": "S", "artifact": "Q"}
_YES = re.compile(r"true|yes|y|x|ja|wahr|oui|si", re.IGNORECASE)
_TIME_UNITS_S = (1.0, 1e-3, 60.0, 3600.0, 1e-6, 1e-9)


def is_counter(column: Column) -> bool:
    """Row numbers, which may skip where rows were deleted."""
    if column.kind != "number" or not column.is_whole or not len(column.finite):
        return False
    steps = np.diff(column.finite)
    return bool((steps == 1).mean() > 0.9) if len(steps) > 1 else column.meaning == "index"


def matching_pair(table: Table) -> tuple[Column, Column] | None:
    """A time column and a column whose values are its steps, whatever their headings and units."""
    columns = [c for c in table.columns if c.kind != "text" and len(c.finite)][:12]
    for time, values in permutations(columns, 2):
        if time.rises and values.kind == "number" and not is_counter(time) and not is_counter(values):
            known = np.flatnonzero(np.isfinite(time.values) & (values.values > 0))[:JUDGED_ROWS]
            times, sizes = time.values[known], values.values[known]
            if (
                len(known) > 2
                and np.ptp(sizes)
                and (scale := np.median(np.diff(times)) / np.median(sizes)) > 0
            ):
                sizes = sizes * min(_step_scales(), key=lambda s: abs(np.log(s / scale)))
                if mismatch_s(times, sizes)[0] < 0.3 * np.mean(np.abs(np.diff(sizes))):
                    return time, values
    return None


def _step_scales() -> list[float]:
    return [interval_s / time_s for interval_s in (1.0, 1e-3) for time_s in _TIME_UNITS_S]


def _is_beat_times(column: Column) -> bool:
    if column.kind != "number" or column.meaning in ("time", "beat"):
        return column.rises or len(column.finite) == 1
    values = column.finite
    return (
        column.rises
        and len(values) >= FEWEST_BEAT_TIMES
        and values[-1] > 3 * min(values[0], np.diff(values).max())
        and not _is_ramp(values)
    )


def _is_ramp(values: np.ndarray) -> bool:
    """Intervals that grow steadily: their steps are far too small to be beats in the unit of their size."""
    return bool(
        values[-1] < 5 * values[0]
        and (
            values[-1] < 5
            or (values[-1] < 5000 and np.diff(values).max() < 100 and (values == values.round()).all())
        )
    )


def read_intervals(table: Table, options: ReadOptions, time_unit_s: float | None = None) -> Found | None:
    """None if no column holds intervals or beat times. `time_unit_s` overrides what the intervals suggest."""
    columns = [c for c in table.columns if c.kind != "text" and len(c.finite)]
    if len(columns) > 1:
        columns = [c for c in columns if not is_counter(c) and c.meaning not in ("bad", "good")] or columns[
            -1:
        ]
    times = [column for column in columns if _is_beat_times(column)]
    others = [column for column in columns if column not in times and column.kind == "number"]
    named = [column for column in others if column.meaning == "interval"]
    pair = matching_pair(table)
    if pair and (not named or pair[1] in named):
        return _from_intervals(
            table, named[0] if named else pair[1], pair[0], options, time_unit_s, surely=True
        )
    if not named and (beats := [column for column in times if column.meaning == "beat"]):
        return _from_beat_times(table, beats[0], options)
    if len(others) > 1:
        others = [
            column for column in others if column.meaning != "heart rate" and np.ptp(column.finite)
        ] or others
    if named or len(others) == 1:
        clocks = [column for column in times if column.meaning in ("time", "beat") or column.kind != "number"]
        return _from_intervals(
            table, (named or others)[0], next(iter(clocks or times), None), options, time_unit_s
        )
    if times and (not others or options.purpose == "beats"):
        return _from_beat_times(table, next((c for c in times if c.meaning == "time"), times[0]), options)
    return None


def _from_intervals(
    table: Table,
    column: Column,
    time: Column | None,
    options: ReadOptions,
    time_unit_s: float | None,
    *,
    surely: bool = False,
) -> Found:
    rr_ms, note = intervals_ms(column, options, surely=surely)
    notes, clock = [note], None
    if time is not None:
        clock, clock_notes = _clock(time, rr_ms / 1000, time_unit_s)
        notes += clock_notes
        if not surely and column.meaning != "interval" and not options.unit:
            _refuse_unrelated(column, clock, rr_ms / 1000)
    if len(table.meaning("interval")) > 1:
        notes.append(f'Of its columns of intervals, "{column.name}" was read.')
    labels, warnings = _labels(table)
    found = beats_of(Listed(rr_ms, labels, _flags(table), clock))
    return replace(
        found, format="RR intervals", notes=(*notes, *found.notes), warnings=(*warnings, *found.warnings)
    )


def _refuse_unrelated(column: Column, clock: Clock, rr_s: np.ndarray) -> None:
    usable = np.isfinite(clock.times_s) & (rr_s > 0)
    steps_s = np.diff(clock.times_s[usable])
    if len(steps_s) > 2 and not 0.8 < np.median(steps_s) / np.median(rr_s[usable]) < 1.25:
        raise AmbiguousInput(
            f'The values of "{column.name}" are not the steps of its time column. If they are intervals, '
            "give --unit s or --unit ms; if they are a waveform, give --rate.",
            "unit",
            ("s", "ms"),
        )


def _clock(time: Column, rr_s: np.ndarray, given_s: float | None) -> tuple[Clock, list[str]]:
    if unit_s := (given_s and (given_s if time.kind == "number" else 1.0)) or stated_unit_s(time):
        clock = clock_of(time, unit_s)
        return replace(clock, elapsed=True) if given_s and time.kind == "clock" else clock, []
    steps = np.diff(time.finite)
    if not (steps > 0).any():
        return clock_of(time, 1.0), []
    # The mean step of the shorter nine tenths sees through both gaps and stamps that repeat.
    step = float(steps[steps <= np.quantile(steps, 0.9)].mean()) or float(steps.mean())
    wanted_s = float(np.median(rr_s[rr_s > 0])) / abs(step)
    unit_s = min(_TIME_UNITS_S, key=lambda unit_s: abs(np.log(unit_s / wanted_s)))
    if not 0.5 < unit_s / wanted_s < 8 and len(steps) > 2:
        raise InputError(
            f'The steps of "{time.name}" match its intervals in no unit of time. Remove that column, or put '
            'its unit in the header, as in "time [s]".'
        )
    unit = next(name for name, size_s in SECONDS.items() if size_s == unit_s)
    return clock_of(time, unit_s), [f"Times were read in {unit}, which matches the intervals."]


def _from_beat_times(table: Table, column: Column, options: ReadOptions) -> Found:
    unit_s, note = beat_time_unit_s(column, options)
    clock, (labels, warnings) = clock_of(column, unit_s), _labels(table)
    is_beat = np.isfinite(clock.times_s)
    if missing := int((~is_beat).sum()):
        warnings.append(f"Left out for a missing time: {counted(missing, 'row')}.")
    after_missing = np.diff(np.cumsum(~is_beat)[is_beat], prepend=0) > 0
    if labels is not None:
        # A listing of WFDB annotations has rows for rhythm changes and noise too.
        kept = ~_is_other_annotation(table)
        after_missing, is_beat = after_missing[kept[is_beat]], is_beat & kept
    times_s = clock.times_s[is_beat]
    if len(back := np.flatnonzero(np.diff(times_s) < 0)):
        raise InputError(f"Its beat times run backwards after {times_s[back[0]]:g} s. Sort it by time.")
    fresh = np.diff(times_s, prepend=-np.inf) > 0
    if not fresh.all():
        warnings.append(f"Left out for repeating the time before: {counted(int((~fresh).sum()), 'row')}.")
    rr_ms = np.where(after_missing, np.nan, np.round(np.diff(times_s, prepend=np.nan) * 1000, 6))
    flagged, zero_s = _flags(table), 0.0 if clock.elapsed else float(times_s[0])
    marks = Marks(
        times_s[fresh] - zero_s,
        np.empty(0, "U1") if labels is None else labels[is_beat][fresh],
        rr_ms[fresh],
        np.empty(0, bool) if flagged is None else flagged[is_beat][fresh],
    )
    start_time = clock.moment(zero_s)
    return Found(
        marks=marks,
        start_time=start_time,
        dated=start_time is not None,
        format="Beat times",
        notes=(note,),
        warnings=tuple(warnings),
    )


def _label_column(table: Table) -> Column | None:
    for column in table.columns:
        words = list(column.words.values())
        if column.kind == "text" and column.meaning in ("", "label", "name") and len(words) > len(table) / 2:
            symbols = sum(w.lower() in _LABEL_WORDS or (len(w) == 1 and w in BEAT_SYMBOLS) for w in words)
            has_normal = any(word.lower() in ("n", "normal", "sinus") for word in words)
            if symbols > len(words) / 2 and (has_normal or column.meaning == "label" or not column.heading):
                return column
    return None


def _is_other_annotation(table: Table) -> Bools:
    other, column = set(SYMBOLS) - set(BEAT_SYMBOLS), _label_column(table)
    return np.array([column is not None and column.text(row) in other for row in range(len(table))], bool)


def _labels(table: Table) -> tuple[Labels | None, list[str]]:
    if (column := _label_column(table)) is None:
        return None, []
    words = [column.words.get(row, "") for row in range(len(table))]
    distinct = set(words)
    lower_case = "n" in distinct and not any(word.isupper() for word in distinct)
    spelled = {w: _LABEL_WORDS.get(w.lower(), w.upper() if lower_case else w) for w in distinct}
    strange = sorted(w for w, symbol in spelled.items() if len(symbol) != 1 or symbol not in SYMBOLS)
    symbols = {
        w: symbol if w not in strange and symbol in BEAT_SYMBOLS else "Q" for w, symbol in spelled.items()
    }
    warning = f"Beats labelled {', '.join(repr(word) for word in strange[:5])} were read as unknown (Q)."
    return np.array([symbols[word] for word in words], "U1"), [warning] * bool(strange)


def _flags(table: Table) -> Bools | None:
    flagged = None
    for column in table.meaning("bad", "good"):
        yes = np.nan_to_num(column.values) != 0
        yes[[row for row, word in column.words.items() if _YES.fullmatch(word)]] = True
        bad = yes if column.meaning == "bad" else ~yes
        flagged = bad if flagged is None else flagged | bad
    return flagged
