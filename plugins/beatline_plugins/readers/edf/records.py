"""EDF, EDF+ and BDF, read by slice.

edfio would load a BDF file whole and map an EDF file into memory, so the records are read here. The
tests compare the two.
"""

import re
from dataclasses import replace
from datetime import timedelta
from itertools import accumulate
from pathlib import Path

import numpy as np

from beatline import InputError
from beatline.plugins import (
    FileContents,
    Reader,
    ReadOptions,
    Recording,
    Signal,
    check_limits,
    role_from_name,
)
from beatline_plugins.helpers.contents.interval_units import intervals_ms
from beatline_plugins.helpers.lazy import READ_BYTES, Interleaved, spread
from beatline_plugins.helpers.tables.columns import Column
from beatline_plugins.helpers.tables.headings import meaning_of, name_and_unit
from beatline_plugins.helpers.timing.beat_series import Listed, beats_of
from beatline_plugins.helpers.timing.blocks import broken_at, resumed_note
from beatline_plugins.helpers.timing.clocks import Clock
from beatline_plugins.helpers.triggers import trigger_events
from beatline_plugins.readers.edf.annotations import annotated_events, record_onsets_s, stretches, text_blocks
from beatline_plugins.readers.edf.beats import annotated_beats
from beatline_plugins.readers.edf.header import BDF_MARK, Channel, Header, read_header

_TRIGGER_BITS, _NEW_EPOCH = 0xFFFF, 1 << 16


def recognise(path: Path, head: bytes) -> float:
    if head.startswith(BDF_MARK) or re.match(
        rb"0 {7}.{160}[\d ]{2}\D[\d ]{2}\D.{2}[\d ]{2}\D", head, re.DOTALL
    ):
        return 1.0
    return 0.6 if head.startswith(b"0   ") and path.suffix.lower() in READER.suffixes else 0.0


def read(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    records, warnings = _count_records(path, header)
    sizes = [channel.per_record * header.width for channel in header.channels]
    stored = [
        (
            c,
            Interleaved(
                path, header.size_bytes, records, header.record_bytes, at, c.per_record, header.width
            ),
        )
        for c, at in zip(header.channels, accumulate(sizes, initial=0), strict=False)
        if c.per_record
    ]
    texts = [replace(s, per_record=s.per_record * s.width, width=1) for c, s in stored if c.holds_annotations]
    waves = [(channel, samples) for channel, samples in stored if not channel.holds_annotations]
    if waves and not header.record_s:
        found = _interval_records(header, waves, texts)
        return replace(found, warnings=(*warnings, *found.warnings))
    zero_s, firsts, onsets_s = stretches(header, texts[0] if texts and waves else None)
    check_limits(length_s=onsets_s[-1] + (records - firsts[-1]) * header.record_s)
    signals = [_signal(channel, samples, header.record_s, firsts, onsets_s) for channel, samples in waves]
    events = [event for text in texts for event in annotated_events(text, zero_s)]
    status = next((s for s in signals if s.name == "Status" and header.width == 3), None)
    joins_s = _epoch_starts_s(status) if status else []
    events += trigger_events(status, "Trigger", _TRIGGER_BITS) if status else []
    has_wave = any(role_from_name(signal.name, signal.unit) in ("ecg", "ppg") for signal in signals)
    wants_beats = options.purpose == "beats" or (
        options.purpose == "recording" and not (has_wave or options.ecg or options.ppg)
    )
    marks, events = annotated_beats(events) if wants_beats else (None, events)
    if unscaled := [channel.label for channel, _ in waves if channel.scale is None]:
        warnings.append(
            f"The header gives no valid range for {', '.join(unscaled)}; the values are unscaled."
        )
    return FileContents(
        tuple(broken_at(signal, joins_s) for signal in signals),
        marks,
        dated=marks is not None and header.start_time is not None,
        notes=resumed_note(joins_s),
        events=tuple(events),
        start_time=header.start_time and header.start_time + timedelta(seconds=zero_s),
        format=header.format,
        warnings=tuple(warnings),
    )


def _interval_records(
    header: Header, waves: list[tuple[Channel, Interleaved]], texts: list[Interleaved]
) -> FileContents:
    """EDF+ gives records no duration where each holds one sample at its own time, such as an RR."""
    named = [
        (c, s) for c, s in waves if c.per_record == 1 and meaning_of(name_and_unit(c.label)[0]) == "interval"
    ]
    if not named or not texts:
        raise InputError(
            "Its header gives its records no duration, and it has no RR channel. Export it again."
        )
    channel, stored = named[0]
    check_limits(memory_bytes=40 * len(stored))
    onsets_s = np.array(
        [t for block in text_blocks(texts[0]) for t in record_onsets_s(block, texts[0].per_record)]
    )
    check_limits(length_s=float(np.abs(onsets_s).max()))
    gain, offset = channel.scale or (1.0, 0.0)
    column = Column(f"RR [{channel.unit}]", 1, "number", stored[:] * gain + offset)
    rr_ms, note = intervals_ms(column, ReadOptions())
    found = beats_of(Listed(rr_ms, clock=Clock(onsets_s, None, True), sure_unit=True))
    assert found.marks is not None
    # The series is moved to 0 s if its first interval opens before that.
    moved_s = max(float(found.marks.times_s[1] - onsets_s[rr_ms > 0][0]), 0.0) * (found.marks.times_s[0] == 0)
    return replace(
        found,
        events=tuple(event for text in texts for event in annotated_events(text, -moved_s)),
        start_time=header.start_time and header.start_time - timedelta(seconds=moved_s),
        format=header.format,
        notes=(note,),
    )


def _epoch_starts_s(status: Signal) -> list[float]:
    """BioSemi raises bit 16 when saving starts, and again after each pause."""
    starts, was_high = list[int](), True
    for first in range(0, len(status), READ_BYTES // 4):
        high = status.samples[first : first + READ_BYTES // 4] & _NEW_EPOCH != 0
        starts += (first + np.flatnonzero(high & ~np.r_[was_high, high[:-1]])).tolist()
        was_high = bool(high[-1])
        if len(starts) > status.end_s / 2:
            # Other makers' files use the bit for something else.
            return []
    return [start / status.rate_hz for start in starts]


def _count_records(path: Path, header: Header) -> tuple[int, list[str]]:
    present, spare = divmod(path.stat().st_size - header.size_bytes, header.record_bytes or 1)
    if not present or not header.record_bytes:
        raise InputError("It ends before its first record of samples is complete. Copy or export it again.")
    claimed = header.claimed_records
    if claimed > present:
        return present, [f"It is cut short: {present:,} of its {claimed:,} records are there, and were read."]
    if 0 < claimed < present:
        return claimed, [f"Its header counts {claimed:,} records; {present - claimed:,} more were left out."]
    if claimed <= 0:
        partial = ", and a partial last one was left out" if spare else ""
        return present, [f"The recorder did not close it. {present:,} whole records were read{partial}."]
    return present, []


def _signal(
    channel: Channel, stored: Interleaved, record_s: float, firsts: list[int], onsets_s: list[float]
) -> Signal:
    rate_hz = channel.per_record / record_s
    gain, offset = channel.scale or (1.0, 0.0)
    unit = channel.unit if channel.scale else ""
    signal = Signal(channel.label, stored, rate_hz, unit=unit, gain=gain, offset=offset)
    if len(firsts) == 1:
        return signal
    samples = spread(stored, [f * channel.per_record for f in firsts], [round(t * rate_hz) for t in onsets_s])
    return replace(signal, samples=samples, gaps_s=samples.gaps_s(rate_hz))


READER = Reader(title="EDF", suffixes=(".edf", ".bdf", ".rec"), recognise=recognise, read=read)
