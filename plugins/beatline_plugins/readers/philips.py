"""The SCANPHYSLOG files of Philips scanners. They do not state their rate."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from beatline import InputError
from beatline.plugins import Event, FileContents, Reader, ReadOptions, Signal, counted
from beatline_plugins.helpers.tables.decoding import Lines, head_text
from beatline_plugins.helpers.tables.grid import Grid

WIRED_RATE_HZ = 500.0
MARKS = {0x10: "Scan start", 0x20: "Scan end"}
CHANNELS = {"v1": "ECG v1", "v2": "ECG v2", "ppu": "PPG", "resp": "Resp", "v1raw": "v1raw", "v2raw": "v2raw"}
"""The raw leads hold the gradients' artifacts, and so get no role unless they are named."""
_HEADINGS = re.compile(r"(?im)^\W*v1raw\W+v2raw\b")
_WORD = re.compile(r'[^\s,;"#]+')


def read(path: Path, options: ReadOptions) -> FileContents:
    rate_hz, lines = options.rate_hz or WIRED_RATE_HZ, Lines(path)
    names, grid, events, start = list[str](), None, list[Event](), None
    broken = 0
    for line in lines:
        if grid is None:
            start = start or _moment(line)
            if _HEADINGS.match(line):
                names = _WORD.findall(line.lower())
                grid = Grid(max(names.index(name) for name in CHANNELS if name in names) + 1, "\t")
        elif not line.startswith("#") and (cells := _WORD.findall(line)):
            # A row that is cut or run together still took its time.
            is_whole = len(cells) == len(names)
            broken += not is_whole
            if is_whole and "mark" in names and (mark := cells[names.index("mark")]) != "0000":
                events += _scan_events(mark, len(grid) / rate_hz)
            grid.add("\t".join(cells) if is_whole else "nan")
    if not grid:
        raise InputError("It has no samples under its header. Copy it again.")
    if broken > len(grid) / 2:
        raise InputError(
            f"Its rows do not have the {len(names)} columns that its header names. Copy it again."
        )
    unread = f"Read as missing samples for being incomplete: {counted(broken, 'row')}."
    columns = dict(zip(names, grid.columns(), strict=False))
    # The columns of sensors that were not attached are constant.
    used = [
        name
        for name in CHANNELS
        if name in columns and len(np.unique(columns[name][np.isfinite(columns[name])])) > 1
    ]
    if not used:
        raise InputError("All its channels are flat, so no sensor was attached.")
    assumed = "The rate was taken as 500 Hz. For wireless sensors, give --rate 496."
    return FileContents(
        tuple(Signal(CHANNELS[name], columns[name], rate_hz) for name in used),
        events=tuple(events),
        start_time=start,
        notes=(assumed,) * (options.rate_hz is None),
        warnings=(*lines.warnings, *grid.warnings, *[unread] * bool(broken)),
    )


def _scan_events(mark: str, time_s: float) -> list[Event]:
    bits = int(mark, 16) if re.fullmatch(r"[\da-fA-F]{1,8}", mark) else 0
    return [Event(time_s, time_s, name) for bit, name in MARKS.items() if bits & bit]


def _moment(line: str) -> datetime | None:
    with suppress(ValueError):
        if match := re.search(r"\d\d-\d\d-\d{4} \d\d:\d\d:\d\d", line):
            return datetime.strptime(match[0], "%d-%m-%Y %H:%M:%S")
    return None


READER = Reader(
    title="Philips physiological log",
    suffixes=(".log",),
    recognise=lambda path, head: 0.9 * bool(_HEADINGS.search(head_text(head))),
    read=read,
)
