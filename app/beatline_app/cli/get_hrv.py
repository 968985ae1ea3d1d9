"""`beatline get-hrv`: the flags and output of the PhysioNet HRV Toolkit's get_hrv."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from beatline import InputError
from beatline.analysis.engine import Analysis
from beatline.indices.band_power import density
from beatline.plugins import Marks, ReadOptions, Recording
from beatline.reading.choosing import naming
from beatline.session.opening import from_recording
from beatline.util.arrays import Span
from beatline.util.errors import Undefined
from beatline_app.cli.terminal import say

LONG_TERM_BANDS_HZ = [(0.0, 0.0033), (0.0033, 0.04), (0.04, 0.15), (0.15, 0.4)]
SHORT_TERM_BANDS_HZ = [(0.0, 0.04), (0.04, 0.15), (0.15, 0.4)]
BAND_NAMES = ["ULF PWR", "VLF PWR", "LF PWR", "HF PWR"]
STATISTICS = {
    "AVNN": "mean_nn_ms",
    "SDNN": "sdnn_ms",
    "SDANN": "sdann_ms",
    "SDNNIDX": "sdnni_ms",
    "rMSSD": "rmssd_ms",
}
LONG_TERM_ONLY = ("SDANN", "SDNNIDX")
Values = list[tuple[str, float]]


def _flag(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def _plotting(flag: str) -> Any:
    return typer.Option(flag, hidden=True)


def get_hrv(
    words: Annotated[list[str] | None, typer.Argument(metavar="RECORD ANNOTATOR [START [END]]")] = None,
    rr_file: Annotated[
        str | None, _flag("-R", "An RR list, in place of record and annotator.", "FILE")
    ] = None,
    outliers: Annotated[str | None, _flag("-f", 'Filter, as in "0.2 20 -x 0.4 2.0".', "FILTER")] = None,
    plotted_outliers: Annotated[str | None, _flag("-F", "The same as -f.", "FILTER")] = None,
    pnn: Annotated[str, _flag("-p", 'Thresholds of pNNx in ms, as in "20 50".', "MS")] = "50",
    bands: Annotated[str | None, _flag("-P", "The low and high edge of each band.", "HZ")] = None,
    short_term: Annotated[bool, _flag("-s", "Only the short-term statistics.")] = False,
    time_unit: Annotated[str | None, _flag("-I", "Times are clock time, hours or minutes.", "c|h|m")] = None,
    given_in_ms: Annotated[bool, _flag("-m", "The intervals are in ms.")] = False,
    print_in_ms: Annotated[bool, _flag("-M", "Print ms, ms² and percentages.")] = False,
    one_line: Annotated[bool, _flag("-L", "Print one line.")] = False,
    screen: Annotated[bool, _plotting("-S")] = False,
    postscript: Annotated[bool, _plotting("-o")] = False,
    y_limits: Annotated[str | None, _plotting("-y")] = None,
    top_hz: Annotated[str | None, _plotting("-X")] = None,
    top_power: Annotated[str | None, _plotting("-Y")] = None,
) -> None:
    """Print what the PhysioNet HRV Toolkit's get_hrv prints, from the same flags."""
    if screen or postscript or y_limits or top_hz or top_power:
        say("get-hrv draws no plots. For them, run: beatline report FILE --profile physionet -o report.pdf")
    # The toolkit prints a spectrum however short the record is.
    settings = {"spectrum.shortest_s": 0, **_filter_settings(plotted_outliers or outliers)}
    thresholds_ms = _numbers(pnn, '-p takes thresholds in ms, as in -p "20 50"')
    bands_hz = _bands_hz(bands) if bands else SHORT_TERM_BANDS_HZ if short_term else LONG_TERM_BANDS_HZ
    name, recording = _read(list(words or ()), rr_file, time_unit, given_in_ms)
    with from_recording(recording, profile="physionet", settings=settings) as session:
        analysis = session._analysis()
        time_domain = _time_domain(analysis, thresholds_ms, short_term, print_in_ms)
        spectrum = _spectrum(analysis, bands_hz, print_in_ms)
    if one_line:
        print(" : ".join([name, *(" ".join(f"{v:g}" for _, v in part) for part in (time_domain, spectrum))]))
    else:
        print(f"{name} :", *(f"{label:<8} = {value:g}" for label, value in time_domain + spectrum), sep="\n")


def _numbers(text: str, usage: str) -> list[float]:
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        numbers = []
    if not numbers or not all(0 <= number < math.inf for number in numbers):
        raise InputError(f'{usage}, not "{text}".')
    return numbers


def _filter_settings(text: str | None) -> dict[str, Any]:
    if not text:
        return {}
    usage = '-f takes a share, a number of neighbours and perhaps a range, as in -f "0.2 20 -x 0.4 2.0"'
    if not re.fullmatch(r"\s*\S+\s+\d+(\s+-x\s+\S+\s+\S+)?\s*", text):
        raise InputError(f'{usage}, not "{text}".')
    tolerance, neighbours, *range_s = _numbers(text.replace("-x", ""), usage)
    return {
        "filter.method": "window_mean",
        "filter.tolerance": tolerance,
        "filter.neighbours": neighbours,
        "filter.range_ms": [1000 * limit_s for limit_s in range_s] or [0, 1e12],
    }


def _bands_hz(text: str) -> list[Span]:
    usage = '-P takes pairs of a low and a higher frequency, as in -P "0 0.04 0.04 0.15 0.15 0.4"'
    edges_hz = _numbers(text, usage)
    bands_hz = list(zip(edges_hz[::2], edges_hz[1::2], strict=False))
    if len(edges_hz) % 2 or any(low >= high for low, high in bands_hz):
        raise InputError(f'{usage}, not "{text}".')
    return bands_hz


def _read(words: list[str], rr_file: str | None, time_unit: str | None, in_ms: bool) -> tuple[str, Recording]:
    """The name to print, and the beats from start to end. The toolkit cuts before it filters."""
    from beatline_plugins.readers.table import read_rr_list

    names, times = (words[:2], words[2:]) if rr_file is None else ([rr_file], words)
    if len(times) > 2 or (rr_file is None and len(names) < 2):
        raise InputError("get-hrv takes -R FILE, or a record and an annotator, and then a start and an end.")
    if time_unit not in (None, "c", "h", "m"):
        raise InputError(f'-I takes c for clock time, h for hours or m for minutes, not "{time_unit}".')
    start, end = [*times, "-", "-"][:2]
    span = _seconds(start, 0.0), _seconds(end, math.inf)
    if rr_file is None:
        recording = _read_annotations(*names)
    else:
        with naming(Path(rr_file), "an RR list"):
            recording = read_rr_list(Path(rr_file), time_unit=time_unit, unit="ms" if in_ms else None)
    for warning in recording.warnings:
        say(f"Warning: {warning}")
    marks = _cut(recording.marks or Marks(np.empty(0)), span, is_list=rr_file is not None)
    if len(marks) < 2:
        where = f" from {span[0]:g} s to {'its end' if end == '-' else f'{span[1]:g} s'}" if times else ""
        raise InputError(f"{names[0]} has no intervals{where}. Check the file, the start and the end.")
    return names[0], Recording(marks=marks)


def _read_annotations(record: str, annotator: str) -> Recording:
    """Looks in the working folder and then along the WFDB path, but never on the network."""
    from beatline_plugins.readers.wfdb.record import read_annotated

    folders = ["", *re.split(rf"[\s{os.pathsep}]+", os.environ.get("WFDB", ""))]
    paths = [Path(folder) / f"{record}.{annotator}" for folder in folders]
    path = next((path for path in paths if path.is_file()), None)
    if path is None:
        raise InputError(f"There is no {paths[0]}. Records are not fetched: download it and its .hea first.")
    with naming(path):
        recording = read_annotated(path, ReadOptions(purpose="beats"))
    if recording.marks is None:
        return recording
    # The toolkit lists intervals in whole milliseconds before it does anything with them, and takes no
    # notice of flutter or unreadable signal between two beats.
    marks = recording.marks
    return replace(recording, marks=Marks(marks.times_s, marks.labels, marks.rr_ms.round()))


def _seconds(text: str, default_s: float) -> float:
    if text == "-":
        return default_s
    if not re.fullmatch(r"(\d+:){0,2}\d+(\.\d*)?", text):
        raise InputError(f'"{text}" is not a time. Give seconds, or hh:mm:ss.')
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


def _cut(marks: Marks, span: Span, *, is_list: bool) -> Marks:
    """A row of a list counts when it ends in the span, so it keeps the beat that opens it."""
    first = max(int(marks.times_s.searchsorted(span[0])) - is_list, 0)
    part = slice(first, marks.times_s.searchsorted(span[1], "right"))
    return Marks(marks.times_s[part], marks.labels[part], marks.rr_ms[part], marks.flagged[part])


def _time_domain(analysis: Analysis, thresholds_ms: list[float], short_term: bool, in_ms: bool) -> Values:
    wanted = [("NN/RR", "nn_rr_ratio", 1)]
    wanted += [
        (label, column, 1 if in_ms else 1000)
        for label, column in STATISTICS.items()
        if not (short_term and label in LONG_TERM_ONLY)
    ]
    wanted += [(f"pNN{ms:g}", f"pnn{ms:g}_pct", 1 if in_ms else 100) for ms in thresholds_ms]
    row = analysis.row((0.0, analysis.state.duration_s), [column for _, column, _ in wanted])
    for label, column, _ in wanted:
        if math.isnan(row.values[column]):
            say(f"{label} has no value: {row.notes[column]}.")
    return [(label, row.values[column] / divisor) for label, column, divisor in wanted]


def _spectrum(analysis: Analysis, bands_hz: list[Span], in_ms: bool) -> Values:
    """Three or four bands take the usual names, in order. Any other number are named by their edges."""
    window, named = analysis.nn_window(0.0, analysis.state.duration_s), len(bands_hz) in (3, 4)

    def power(label: str, band_hz: Span) -> tuple[str, float]:
        try:
            return label, density(window).power(band_hz, "sum") / (1 if in_ms else 1e6)
        except Undefined as reason:
            say(f"{label} has no value: {reason}.")
            return label, math.nan

    labels = BAND_NAMES[-len(bands_hz) :] if named else [f"{low:g} - {high:g}" for low, high in bands_hz]
    values = [power("TOT PWR", (0.0, max(high for _, high in bands_hz))), *map(power, labels, bands_hz)]
    low, high = values[-2][1], values[-1][1]
    return [*values, ("LF/HF", low / high if high else math.nan)] if named else values
