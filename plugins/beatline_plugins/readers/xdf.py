"""Lab Streaming Layer recordings, through pyxdf, which puts all streams on one clock.

Rates and gaps are fitted here: pyxdf would smooth over a dropout of up to 500 samples.
"""

import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatline import InputError
from beatline.plugins import (
    Event,
    FileContents,
    Marks,
    Reader,
    ReadOptions,
    Recording,
    Signal,
    role_from_name,
)
from beatline_plugins.helpers.contents.interval_units import intervals_ms, used_options
from beatline_plugins.helpers.tables.columns import Column
from beatline_plugins.helpers.tables.decoding import GZIP_MARK
from beatline_plugins.helpers.tables.headings import known_unit
from beatline_plugins.helpers.timing.beat_series import Listed, beats_of
from beatline_plugins.helpers.timing.clocks import DAY_S, Clock
from beatline_plugins.helpers.timing.sample_clock import rough_step, sampling_of
from beatline_plugins.helpers.timing.sampling import Sampling
from beatline_plugins.helpers.xdf_streams import (
    MARK,
    Stream,
    field_text,
    load_streams,
)

STRAY_RATE = 0.02


def recognise(path: Path, head: bytes) -> float:
    return float(
        (zlib.decompressobj(31).decompress(head, 4) if head.startswith(GZIP_MARK) else head).startswith(MARK)
    )


def read(path: Path, options: ReadOptions) -> Recording:
    streams, start_time, share_read = load_streams(path)
    regular = [stream for stream in streams if stream.holds_waveforms]
    timed = regular or [stream for stream in streams if stream.holds_intervals] or streams
    if not timed:
        raise InputError("It holds no samples. Record or copy it again.")
    main = max(timed, key=lambda s: (role_from_name(f"{s.type} {s.name}") in ("ecg", "ppg"), len(s.times_s)))
    together = [s for s in streams if abs(s.times_s[0] - main.times_s[0]) < DAY_S + np.ptp(main.times_s)]
    zero_s = min(float(s.times_s[0]) for s in timed if s in together)
    listed = [stream for stream in together if stream.holds_intervals]
    if main.holds_intervals:
        # The first interval opened before it was sent.
        zero_s -= 2 * max(rough_step(stream.times_s) for stream in listed)
    warnings = [f'"{s.name}" is on another clock, and was left out.' for s in streams if s not in together]
    channels, notes = (
        list[tuple[Stream, Signal]](),
        ["Rates are measured from the time stamps."] * bool(regular),
    )
    for stream in (s for s in regular if s in together):
        sampling = _sampling(stream, zero_s)
        channels += [(stream, signal) for signal in _signals(stream, sampling)]
        notes += [f'"{stream.name}": {note}' for note in sampling.notes]
        warnings += [f'"{stream.name}": {warning}' for warning in sampling.warnings]
    signals = _told_apart(channels)
    has_wave = any(signal.role in ("ecg", "ppg") for signal in signals)
    beats = _beats(listed, zero_s, options, is_alone=not has_wave and len(listed) == 1)
    if share_read < 1:
        warnings.append(f"It is cut short or damaged. The first {share_read:.0%} of it was read.")
    unused = [s.name for s in together if not (s.holds_waveforms or s.holds_markers or s.holds_intervals)]
    return replace(
        beats,
        signals=tuple(signals),
        events=tuple(e for s in together if s.holds_markers for e in _events(s, zero_s)),
        start_time=start_time,
        notes=(*notes, *beats.notes, *[f"Streams left out: {', '.join(unused)}."] * bool(unused)),
        warnings=(*warnings, *beats.warnings),
    )


def _told_apart(channels: list[tuple[Stream, Signal]]) -> list[Signal]:
    """Where streams have channels of one name, as two people's ECGs do, the stream's name comes first."""
    counts = Counter(signal.name for _, signal in channels)
    return [
        signal if counts[signal.name] == 1 else replace(signal, name=_with_stream(stream.name, signal.name))
        for stream, signal in channels
    ]


def _with_stream(stream: str, channel: str) -> str:
    return stream if channel.casefold() in stream.casefold() and len(channel) > 2 else f"{stream} {channel}"


def _sampling(stream: Stream, zero_s: float) -> Sampling:
    try:
        sampling = sampling_of(stream.times_s - zero_s, stream.values[:, 0])
    except InputError:
        if not stream.nominal_hz:
            raise
        unusable = "Its time stamps are unusable, so its nominal rate was taken."
        return Sampling(stream.nominal_hz, float(stream.times_s[0] - zero_s), warnings=(unusable,))
    if stream.nominal_hz and abs(sampling.rate_hz / stream.nominal_hz - 1) > STRAY_RATE:
        stray = (
            f"It declares {stream.nominal_hz:g} Hz, but delivered {sampling.rate_hz:.4g} Hz, which was taken."
        )
        return replace(sampling, warnings=(*sampling.warnings, stray))
    return sampling


def _signals(stream: Stream, sampling: Sampling) -> list[Signal]:
    count, signals = stream.values.shape[1], []
    for number in range(count):
        described = stream.channels[number] if number < len(stream.channels) else None
        label = field_text(described, "label") or field_text(described, "name")
        name = label or (stream.type or stream.name) + (f" {number + 1}" if count > 1 else "")
        unit = known_unit(field_text(described, "unit")) or field_text(described, "unit")
        # A stream's type speaks for a channel only where the channel has no name or type of its own.
        kind = field_text(described, "type") or (
            f"{stream.type} {stream.name}" if count == 1 or not label else ""
        )
        signal = sampling.signal(name, np.ascontiguousarray(stream.values[:, number]), unit)
        signals.append(replace(signal, role=role_from_name(f"{kind} {label}", unit)))
    return signals


def _beats(streams: list[Stream], zero_s: float, options: ReadOptions, *, is_alone: bool) -> FileContents:
    """Each stream of intervals is a source under its own name, unless it is all that there is."""
    series, notes, warnings = dict[str, Marks](), list[str](), list[str]()
    for stream in streams:
        column = Column("RR", 1, "number", stream.values[:, stream.interval_column].astype(float))
        try:
            rr_ms, note = intervals_ms(column, options)
            listed = Listed(
                rr_ms, clock=Clock(stream.times_s - zero_s, None, True), sure_unit=bool(options.unit)
            )
            found = beats_of(listed, keep_clock=True)
        except InputError as error:
            if is_alone:
                raise
            warnings.append(f'"{stream.name}" was left out. {error}')
            continue
        if is_alone:
            return replace(found, notes=(note,), options_used=used_options(column, options))
        assert found.marks is not None
        series[stream.name + f" ({len(series) + 1})" * (stream.name in series)] = found.marks
        notes.append(f'"{stream.name}": {note}')
        warnings += [f'"{stream.name}": {warning}' for warning in found.warnings]
    used = ("unit",) * bool(series)
    return FileContents(beat_series=series, notes=tuple(notes), warnings=tuple(warnings), options_used=used)


def _events(stream: Stream, zero_s: float) -> list[Event]:
    names = [" ".join(row) if stream.is_text else f"{stream.name} {row[0]:g}" for row in stream.values]
    times_s = (stream.times_s - zero_s).tolist()
    return [
        Event(t, t, name) for t, name in zip(times_s, names, strict=True) if name.strip() and np.isfinite(t)
    ]


READER = Reader(title="XDF", suffixes=(".xdf", ".xdfz"), recognise=recognise, read=read)
