"""Where an inserted beat belongs on the waveform. Only numpy is used, so that the first key press is quick."""

import numpy as np

from beatline.arrays import Floats, Ints
from beatline.beats import polarity
from beatline.beats.traces import (
    UPSTROKE_S,
    Trace,
    correlate,
    ecg_trace,
    lobe_centre,
    slope_trace,
    wave_taps,
)
from beatline.session.state import Source, State

NEIGHBOURS_S = 8.0


def snap_s(state: State, source: Source, start_s: float, end_s: float) -> float:
    """The time within the span at which the detector would have put a beat; its middle with no waveform."""
    signal, time_scale = state.signal_of(source), state.settings.detector.time_scale
    if signal is None:
        return (start_s + end_s) / 2
    is_ppg = source.kind == "ppg"
    trace = (slope_trace if is_ppg else ecg_trace)(signal, time_scale)
    # However wide the span, only its start is searched, so that little is read.
    searched_s = np.array([start_s, min(end_s, start_s + 600)])
    margin, (low, high) = (
        trace.samples(NEIGHBOURS_S + 1),
        np.round(trace.position(searched_s)).astype(np.intp),
    )
    first, span = low - margin, (margin, margin + high - low + 1)
    wave = trace.read(first, high + margin + 1)
    rounding = 1e-9 * np.abs(np.nan_to_num(wave)).max()
    if not is_ppg:
        taps = wave_taps(trace)
        wave = np.pad(correlate(wave, taps, 1), len(taps) // 2)
    wave = np.nan_to_num(wave)
    around_s = searched_s + np.array([-1, 1]) * NEIGHBOURS_S * time_scale
    marks_s = source.marks.times_s[slice(*source.marks.times_s.searchsorted(around_s))]
    marks = np.round(trace.position(marks_s)).astype(np.intp) - first
    lead_up = bool(np.sign(wave[marks]).sum() >= 0)
    sign = 1.0 if (lead_up if is_ppg else _points_up(trace, wave, span, marks, lead_up)) else -1.0
    top = span[0] + int((sign * wave[slice(*span)]).argmax())
    if not sign * wave[top] > rounding:
        return (start_s + end_s) / 2
    reach = trace.samples(UPSTROKE_S if is_ppg else polarity.LOBE_S)
    position = np.array(first + top + lobe_centre(wave, top, sign, reach))
    return float(trace.time_s(position).clip(start_s, end_s))


def _points_up(trace: Trace, wave: Floats, span: tuple[int, int], marks: Ints, lead_up: bool) -> bool:
    reach = trace.samples(polarity.SEARCH_S)
    largest = span[0] + int(np.abs(wave[slice(*span)]).argmax())
    rows = wave[np.r_[largest, marks][:, None] + np.arange(-reach, reach + 1)]
    leaning = polarity.leaning(rows.max(axis=1).clip(0), -rows.min(axis=1).clip(max=0))
    if not len(marks):
        return bool(leaning[0] > 0)
    template = rows[1:].mean(axis=0)
    overlap = np.correlate(wave[largest - 2 * reach : largest + 2 * reach + 1], template).max()
    likeness = overlap / (np.linalg.norm(rows[0]) * np.linalg.norm(template) + 1e-300)
    return bool(polarity.points_up(leaning[0], np.median(leaning[1:]), likeness, np.array(lead_up)))
