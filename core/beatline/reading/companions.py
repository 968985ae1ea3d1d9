"""Beats and events that come in a file of their own."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time
from os import PathLike
from pathlib import Path

from beatline.model.recording import Event, Marks, Recording
from beatline.reading import limits
from beatline.reading.choosing import naming, read_file
from beatline.reading.contract import FileContents, ReadOptions, contents_of
from beatline.reading.scoring import categorised
from beatline.reading.wording import counted
from beatline.util.arrays import Floats
from beatline.util.errors import AmbiguousInput, InputError, warn


def beats_file(record: Path, beats: str | PathLike[str]) -> Path:
    """The file itself, or that of the WFDB annotator of this name beside the record."""
    given = Path(beats)
    annotator = str(beats).lstrip(".")
    if given.is_file() or given.name != str(beats):
        return given
    for stem in (record.stem, record.name):
        for suffix in (annotator, annotator.upper()):
            if (beside := record.with_name(f"{stem}.{suffix}")).is_file():
                return beside
    raise InputError(
        f'{record}: --beats is "{beats}", but there is no such file, and no {record.stem}.{annotator} '
        "beside the recording."
    )


def with_beats(recording: FileContents, path: Path, options: ReadOptions) -> FileContents:
    cardiac = [*recording.with_role("ecg"), *recording.with_role("ppg")]
    rate_hz = cardiac[0].rate_hz if cardiac else options.rate_hz
    found = read_file(path, ReadOptions(rate_hz=rate_hz, unit=options.unit, purpose="beats"))
    with naming(path):
        given = found.marks or next(iter(found.beat_series.values()), None)
        if not given:
            raise InputError("It holds no beats. Give a file of beat times, intervals or WFDB annotations.")
        dated = found.dated and recording.start_time is not None
        times_s = given.times_s + (_offset_s(found, recording) if dated else 0)
        end_s = max((signal.end_s for signal in recording.signals), default=math.inf)
        # Bare numbers that mostly miss the recording are more likely in another unit than of a longer one.
        least_share = 0.5 if found.unit_guessed else 0.0
        marks = _marks_within(given, times_s, end_s, least_share)
    lost = len(given) - len(marks)
    outside = [f"{path.name}: {counted(lost, 'beat')} outside the recording were left out."] if lost else []
    return replace(
        recording,
        marks=marks,
        options_used=(
            *recording.options_used,
            *(n for n in found.options_used if n == "unit" or not cardiac),
        ),
        events=categorised(dict.fromkeys((*recording.events, *(() if dated else found.events)))),
        companion_files=_with_files_of(recording, found),
        identifier=recording.identifier or found.identifier,
        notes=(*recording.notes, f"Beats are from {path.name}.", *found.notes),
        warnings=(*recording.warnings, *found.warnings, *outside),
    )


def _with_files_of(recording: Recording, companion: Recording) -> tuple[Path, ...]:
    files = dict.fromkeys((*recording.companion_files, *companion.data_files, *companion.companion_files))
    return tuple(file for file in files if file not in recording.data_files)


def _marks_within(marks: Marks, times_s: Floats, end_s: float, least_share: float) -> Marks:
    kept = (times_s >= 0) & (times_s <= end_s)
    if kept.mean() <= least_share:
        raise AmbiguousInput(
            f"Its beats run from {times_s[0]:.0f} to {times_s[-1]:.0f} s, mostly outside the recording. "
            "Check that it belongs to this recording, or give its unit with --unit.",
            "unit",
            ("s", "ms", "samples"),
        )
    return Marks(times_s[kept], marks.labels[kept], marks.rr_ms[kept], marks.flagged[kept], marks.gaps_s)


def _offset_s(found: Recording, recording: Recording) -> float:
    """How much later the companion's clock starts. Where only one has a time zone, it holds for both."""
    own, other = found.start_time, recording.start_time
    if own is None or other is None:
        return 0.0
    if own.tzinfo is None or other.tzinfo is None:
        own, other = own.replace(tzinfo=None), other.replace(tzinfo=None)
    return (own - other).total_seconds()


def read_events(path: Path, recording: Recording | None = None) -> tuple[Event, ...]:
    """The events of a file. Those given as dates or times of day need the `recording` they belong to."""
    found = _events_for(recording or Recording(), path)
    for message in found.warnings:
        warn(message)
    return found.events


def with_events(recording: FileContents, path: Path) -> FileContents:
    found = _events_for(recording, path)
    return replace(
        recording,
        events=categorised(dict.fromkeys((*recording.events, *found.events))),
        companion_files=_with_files_of(recording, found),
        notes=(*recording.notes, f"Events are from {path.name}.", *found.notes),
        warnings=(*recording.warnings, *found.warnings),
    )


def _events_for(recording: Recording, path: Path) -> Recording:
    found = read_file(path, ReadOptions(purpose="events"))
    with naming(path):
        if not found.events:
            raise InputError(
                "It holds no events. A table of events has an onset, a duration or end, and a name."
            )
        if found.dated and recording.start_time is None:
            raise InputError(
                "Its events have dates, but the recording's start time is unknown. "
                "Give them in seconds from the start."
            )
    task_start_s = contents_of(recording).task_start_s
    offset_s = task_start_s if path.name.endswith("_events.tsv") else _offset_s(found, recording)
    events, messages = _shifted(found.events, offset_s), []
    end_s = recording.duration_s or math.inf
    if recording.start_time and not _count_within(events, end_s):
        by_day = _from_time_of_day(events, recording.start_time)
        if _count_within(by_day, end_s) == len(events) and events[0].start_s < limits.DAY_S:
            events, messages = by_day, ["Its times lie past the end, so they were read as times of day."]
    if outside := len(events) - _count_within(events, end_s):
        messages.append(f"{outside} of its {counted(len(events), 'event')} lie outside the recording.")
    named = [f"{path.name}: {message}" for message in messages]
    return replace(found, events=categorised(events), warnings=(*found.warnings, *named))


def _shifted(events: Sequence[Event], by_s: float) -> list[Event]:
    return [replace(event, start_s=event.start_s + by_s, end_s=event.end_s + by_s) for event in events]


def _from_time_of_day(events: Sequence[Event], start: datetime) -> list[Event]:
    start_s = (start - datetime.combine(start.date(), time(), start.tzinfo)).total_seconds()
    return _shifted(events, (events[0].start_s - start_s) % limits.DAY_S - events[0].start_s)


def _count_within(events: Sequence[Event], end_s: float) -> int:
    return sum(event.end_s >= 0 and event.start_s <= end_s for event in events)
