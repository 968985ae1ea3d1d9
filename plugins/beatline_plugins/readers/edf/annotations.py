"""The annotation channel of EDF+, which holds the events and each record's time."""

import re
from collections.abc import Iterator

from beatline import InputError
from beatline.plugins import (
    Event,
    check_limits,
    report_progress,
)
from beatline_plugins.helpers.lazy import READ_BYTES, Interleaved
from beatline_plugins.readers.edf.header import Header, decoded

_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15[\d.]*)?\x14")
_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14+([^\x00\x14][^\x00]*)")


def text_blocks(text: Interleaved) -> Iterator[bytes]:
    step = max(READ_BYTES // text.record_bytes, 1) * text.per_record
    for first in range(0, len(text), step):
        report_progress("Reading annotations", first / len(text))
        yield text[first : first + step].tobytes()


def stretches(header: Header, text: Interleaved | None) -> tuple[float, list[int], list[float]]:
    """The first record's onset, and each unbroken stretch's first record and time since that onset."""
    if not header.format.endswith("+D"):
        first = text and _ONSET.match(text[: text.per_record].tobytes())
        return float(first[1]) if first else 0.0, [0], [0.0]
    if text is None:
        if any(not channel.holds_annotations for channel in header.channels):
            raise InputError(
                "It is discontinuous, but lacks the channel with its records' times. Export it again."
            )
        return 0.0, [0], [0.0]
    half_sample_s = (
        header.record_s / max(c.per_record for c in header.channels if not c.holds_annotations) / 2
    )
    zero_s, firsts, onsets_s, done = None, [0], [0.0], 0
    for block in text_blocks(text):
        for record, onset_s in enumerate(record_onsets_s(block, text.per_record), done):
            zero_s = onset_s if zero_s is None else zero_s
            late_s = onset_s - zero_s - onsets_s[-1] - (record - firsts[-1]) * header.record_s
            if late_s < -header.record_s / 2:
                raise InputError(
                    f"Its record {record + 1} starts before the previous one ends. Export it again."
                )
            # Onsets are often rounded to a millisecond, which is no gap.
            if late_s > max(half_sample_s, 0.001):
                firsts.append(record)
                onsets_s.append(onset_s - zero_s)
        done += len(block) // text.per_record
    return zero_s or 0.0, firsts, onsets_s


def record_onsets_s(block: bytes, record_bytes: int) -> Iterator[float]:
    for at in range(0, len(block), record_bytes):
        if not (match := _ONSET.match(block, at, at + record_bytes)):
            raise InputError("It is discontinuous, but one of its records has no time. Export it again.")
        yield float(match[1])


def annotated_events(text: Interleaved, zero_s: float) -> list[Event]:
    events = []
    for block in text_blocks(text):
        for onset, duration, names in _ANNOTATION.findall(block):
            start_s = float(onset) - zero_s
            end_s = start_s + float(duration or 0)
            events += [Event(start_s, end_s, name) for name in map(decoded, names.split(b"\x14")) if name]
        check_limits(events=len(events))
    return events
