"""The scores on a whole source, made block by block. A block is kept until its beats change."""

import math
import threading
from collections.abc import Hashable
from weakref import WeakKeyDictionary

import numpy as np

from beatline.classification.beat_classifier import classify
from beatline.classification.lead import Lead
from beatline.classification.noise import CELL_S
from beatline.classification.scores import Scores
from beatline.detection.traces import Trace, ecg_trace, pulse_trace
from beatline.model.state import Source, State
from beatline.util.arrays import Floats, Span
from beatline.util.parallel import in_threads

BLOCK_CELLS = 1200
"""Ten minutes, so that templates follow changes of posture."""
LISTED_BLOCKS = 3
"""Intervals alone are judged so many blocks at a time, which is quicker."""
CONTEXT_CELLS = 120
VERSIONS_KEPT = 4
"""Of each block: enough for the rounds of marking and an edit after them."""

_kept: WeakKeyDictionary[Source, dict[int, dict[Hashable, Scores]]] = WeakKeyDictionary()
_lock = threading.Lock()


def cell_s(state: State) -> float:
    return CELL_S * state.settings.detector.time_scale


def assess(state: State, source: Source, times_s: Floats, rr_ms: Floats, span: Span) -> tuple[slice, Scores]:
    """Which of these beats lie in the blocks that the span touches, and the scores there."""
    width_s = cell_s(state)
    block_s = BLOCK_CELLS * width_s * (LISTED_BLOCKS if source.kind == "intervals" else 1)
    context_s = CONTEXT_CELLS * width_s
    numbers = range(math.floor(span[0] / block_s), math.floor(span[1] / block_s) + 1)
    starts_s = np.array([*numbers, numbers.stop]) * block_s
    own = times_s.searchsorted(starts_s).tolist()
    # A short last block takes its templates from further back.
    from_s = np.minimum(starts_s[:-1], state.duration_s - block_s) - context_s
    firsts, pasts = times_s.searchsorted([from_s, starts_s[1:] + context_s]).tolist()
    with _lock:
        kept = _kept.setdefault(source, {})
    keys = [(width_s, hash(times_s[a:b].tobytes())) for a, b in zip(firsts, pasts, strict=True)]
    found = [kept.get(number, {}).get(key) for number, key in zip(numbers, keys, strict=True)]
    missing = [k for k, scores in enumerate(found) if scores is None]
    traces = _traces(state, source) if missing else []

    def judge(k: int) -> None:
        seen, mine = slice(firsts[k], pasts[k]), slice(own[k] - firsts[k], own[k + 1] - firsts[k])
        found[k] = fresh = _judge(state, source, traces, numbers[k], times_s[seen], rr_ms[seen] / 1000, mine)
        with _lock:
            older = list(kept.get(numbers[k], {}).items())[1 - VERSIONS_KEPT :]
            kept[numbers[k]] = dict([*older, (keys[k], fresh)])

    in_threads(judge, missing, f"Examining the beats of {source.name}")
    return slice(own[0], own[-1]), Scores.joined([scores for scores in found if scores])


def _traces(state: State, source: Source) -> list[Trace]:
    """The source's own waveform and, for an ECG, a second lead if there is one."""
    signal, time_scale = state.signal_of(source), state.settings.detector.time_scale
    if signal is None:
        return []
    if source.kind == "ppg":
        return [pulse_trace(signal, time_scale)]
    others = [other for other in state.recording.with_role("ecg") if other is not signal]
    return [ecg_trace(lead, time_scale) for lead in [signal, *others[:1]]]


def _judge(
    state: State, source: Source, traces: list[Trace], block: int, times_s: Floats, rr_s: Floats, mine: slice
) -> Scores:
    width_s, first = cell_s(state), block * BLOCK_CELLS
    count = math.ceil(state.duration_s / width_s - 1e-9) if traces else 0
    numbers = np.arange(max(first - CONTEXT_CELLS, 0), min(first + BLOCK_CELLS + CONTEXT_CELLS, count))
    centres_s = (numbers + 0.5) * width_s
    covered_s = np.r_[times_s, centres_s]
    leads = [
        Lead.read(trace, source.kind == "ecg", covered_s.min(), covered_s.max())
        for trace in traces
        if len(numbers)
    ]
    time_scale = state.settings.detector.time_scale
    scores = classify(times_s, rr_s, source.marks.times_s, leads, centres_s, time_scale)
    hidden = scores.hidden[scores.hidden["time_s"] // (BLOCK_CELLS * width_s) == block]
    return Scores(scores.beats[mine].copy(), scores.cells[numbers // BLOCK_CELLS == block], hidden)
