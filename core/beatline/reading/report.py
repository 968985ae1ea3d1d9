"""What an import read and assumed, in a few lines."""

from itertools import groupby

import numpy as np

from beatline.model.annotations import SHARED
from beatline.model.recording import Marks, Signal
from beatline.model.state import Source, State
from beatline.reading.wording import counted
from beatline.util.arrays import Floats, union

ROLE_TITLES = {"ecg": "ECG", "ppg": "PPG", "resp": "Respiration", "other": "Other"}
MOST_LISTED = 8


def import_report(state: State) -> str:
    recording, primary = state.recording, state.source()
    started = f", from {recording.start_time:%Y-%m-%d %H:%M:%S}" if recording.start_time else ""
    lines = [
        f"{recording.file_name or 'Recording'}: {recording.format}, {_length(state.duration_s)}{started}"
    ]
    for role, title in ROLE_TITLES.items():
        if signals := [signal for signal in recording.signals if signal.role == role]:
            lines.append(f"{title}: {_channels(signals)}")
    lines += [f"Beats: {_beats(primary)}", f"Gaps: {_gaps(gaps_between_beats_s(primary.marks))}"]
    if others := [
        source.name for source in state.sources.values() if source is not primary and not source.signal_name
    ]:
        lines.append(f"Other intervals: {', '.join(others[:MOST_LISTED])}")
    if events := len(state.annotations.layer(SHARED, "event")):
        lines.append(f"Events: {events:,}")
    return "\n  ".join([*lines, *recording.notes])


def _length(length_s: float) -> str:
    if length_s < 60:
        return f"{length_s:.1f} s"
    minutes, seconds = divmod(round(length_s), 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def _channels(signals: list[Signal]) -> str:
    groups = [
        f"{', '.join(signal.name for signal in alike)} ({rate_hz:g} Hz{', ' + unit if unit else ''})"
        for (rate_hz, unit), alike in groupby(signals[:MOST_LISTED], lambda s: (s.rate_hz, s.unit))
    ]
    more = len(signals) - MOST_LISTED
    return "; ".join(groups) + (f"; and {more} more" if more > 0 else "")


def _beats(source: Source) -> str:
    marks = source.marks
    known_ms = marks.rr_ms[np.isfinite(marks.rr_ms)]
    parts = [
        f"{len(marks):,} "
        + (
            f"detected in {source.name}"
            if source.detector
            else "as given" + f" in {source.name}" * (source.name != "RR" and not source.signal_name)
        )
    ]
    if len(known_ms):
        parts.append(f"median interval {np.median(known_ms):.0f} ms")
    if flagged := int(marks.flagged.sum()):
        parts.append(f"{counted(flagged, 'interval')} flagged as bad")
    return ", ".join(parts)


def gaps_between_beats_s(marks: Marks) -> Floats:
    """Those that the file states, and the intervals that it leaves unknown."""
    times_s, unknown = marks.times_s, np.flatnonzero(np.isnan(marks.rr_ms[1:]))
    return union(np.r_[marks.gaps_s, np.column_stack([times_s[unknown], times_s[unknown + 1]])])


def _gaps(gaps_s: Floats) -> str:
    if not len(gaps_s):
        return "none"
    return (
        f"{len(gaps_s):,}, {_length(float(np.diff(gaps_s).sum()))} in all, the first at {gaps_s[0, 0]:.1f} s"
    )
