"""The unit of a column of intervals or beat times. Where two are likely, the analyst is asked."""

import numpy as np

from beatline import AmbiguousInput, InputError
from beatline.plugins import ReadOptions
from beatline_plugins.helpers.arrays import Floats
from beatline_plugins.helpers.contents.shapes import is_waveform
from beatline_plugins.helpers.tables.columns import Column
from beatline_plugins.helpers.tables.headings import SECONDS, tick_s
from beatline_plugins.helpers.timing.clocks import stated_unit_s

POSSIBLE_MS = (30, 5000)
"""The median interval of any heart, from a mouse's to a hibernator's."""
HEART_RATES_BPM = (25, 250)
FASTEST_HUMAN_MS = 330
"""Whole numbers below this are as likely to count samples as milliseconds."""


def no_rate(column: Column) -> AmbiguousInput:
    return AmbiguousInput(
        f'It has a waveform, "{column.name}", but no time column. Give its sampling rate, for example '
        "--rate 250. If these are intervals, give --unit ms or --unit s.",
        "rate_hz",
    )


def _sample_s(options: ReadOptions) -> float:
    if options.rate_hz is None:
        raise AmbiguousInput("It counts in samples. Give their rate, for example --rate 250.", "rate_hz")
    return 1 / options.rate_hz


def used_options(column: Column, options: ReadOptions) -> tuple[str, ...]:
    return ("unit", "rate_hz") if (options.unit or column.unit) == "samples" else ("unit",)


def _is_possible(interval_ms: float) -> bool:
    return POSSIBLE_MS[0] <= interval_ms <= POSSIBLE_MS[1]


def stated_unit(column: Column) -> str:
    return column.unit if column.unit in (*SECONDS, "samples") or tick_s(column.unit) else ""


def intervals_ms(column: Column, options: ReadOptions, *, surely: bool = False) -> tuple[Floats, str]:
    """The intervals, and a note on their unit. `surely` means that they are known to be intervals."""
    positive = column.finite[column.finite > 0]
    surely = surely or column.meaning == "interval"
    if not (surely or options.unit) and is_waveform(column.finite):
        raise no_rate(column)
    if not len(positive):
        raise InputError("It holds no interval above 0.")
    median = float(np.median(positive))
    stated = stated_unit(column)
    unit = options.unit or stated or _inferred_unit(column, median, surely)
    if unit == "bpm":
        rr_ms = np.divide(60_000, column.values, out=np.zeros(len(column.values)), where=column.values != 0)
    else:
        unit_s = _sample_s(options) if unit == "samples" else tick_s(unit) or SECONDS[unit]
        rr_ms = column.values * (1000 * unit_s)
    median_ms = float(np.median(rr_ms[rr_ms > 0]))
    if not _is_possible(median_ms):
        raise AmbiguousInput(
            f"Read in {unit}, its median interval is {median_ms:g} ms, which no heart has. "
            "Give the right unit with --unit s or --unit ms, or give --rate if it is a waveform.",
            "unit",
            ("s", "ms"),
        )
    how = "as given" if options.unit else "as its header says" if stated else "judging by their size"
    # Nine decimals undo the binary error of 1.114 × 1000 and keep all that a clock can measure.
    return np.asarray(rr_ms, np.float64).round(9), f"Intervals were read in {unit}, {how}."


def _inferred_unit(column: Column, median: float, surely: bool) -> str:
    if not surely and (column.meaning == "heart rate" or HEART_RATES_BPM[0] <= median < HEART_RATES_BPM[1]):
        raise AmbiguousInput(
            f"Its values, about {median:g}, may be heart rates or intervals. Give --unit ms for intervals, "
            "or --unit bpm for one heart rate a beat. Rates sampled once a second cannot give HRV.",
            "unit",
            ("ms", "bpm"),
        )
    if not surely and column.is_whole and HEART_RATES_BPM[1] <= median < FASTEST_HUMAN_MS:
        raise AmbiguousInput(
            f"Its values, about {median:g}, may be intervals in milliseconds or in samples. "
            "Give --unit ms, or --unit samples with --rate.",
            "unit",
            ("ms", "samples"),
        )
    return "s" if median < 10 else "ms"


def beat_time_unit_s(column: Column, options: ReadOptions) -> tuple[float, str]:
    """The seconds in one unit of a column of beat times, and a note on it."""
    step = float(np.median(np.diff(column.finite))) if len(column.finite) > 1 else 1.0
    stated_s = stated_unit_s(column)
    if column.kind != "number" or (stated_s and not options.unit):
        unit_s, unit = stated_s or 1.0, "as the file states them"
    elif options.unit in SECONDS:
        unit_s, unit = SECONDS[options.unit], f"in {options.unit}, as given"
    elif "samples" in (options.unit, column.unit) or (column.is_whole and options.rate_hz and step >= 10):
        unit_s, unit = _sample_s(options), f"as sample numbers at {options.rate_hz:g} Hz"
    elif column.is_whole and step >= 10:
        raise AmbiguousInput(
            "Its values only rise, so they are beat times, in milliseconds or as sample numbers. "
            "Give --unit ms, or --unit samples with --rate.",
            "unit",
            ("ms", "samples"),
        )
    else:
        unit_s, unit = (
            (1.0, "in s, judging by their size") if step < 10 else (1e-3, "in ms, judging by their size")
        )
    if not _is_possible(step * unit_s * 1000) or (step == 1 and column.is_whole and not options.unit):
        raise AmbiguousInput(
            f"Its values rise by about {step:g} a row, and read {unit} they are not the beats of a heart. "
            "Give their unit with --unit, or export the intervals.",
            "unit",
            ("s", "ms", "samples"),
        )
    return unit_s, f"Beat times were read {unit}."
