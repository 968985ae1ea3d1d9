"""The scores on a whole source, made block by block. A block is kept until its beats change."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from beatline.classification.beat_classifier import classify
from beatline.classification.lead import Lead
from beatline.classification.noise import CELL_S
from beatline.classification.scores import Scores
from beatline.detection.traces import Trace, ecg_trace, pulse_trace
from beatline.model.recording import Signal
from beatline.model.state import Source, State
from beatline.util.arrays import Floats, Span
from beatline.util.forerunner import foreseen
from beatline.util.parallel import in_threads

BLOCK_CELLS = 1200
"""Ten minutes, so that templates follow changes of posture."""
LISTED_BLOCKS = 3
"""Intervals alone are judged so many blocks at a time, which is quicker."""
CONTEXT_CELLS = 120
VERSIONS_KEPT = 4
"""Of each block: enough for the rounds of marking and an edit after them."""


class _Block:
    def __init__(self) -> None:
        self.versions: dict[Hashable, Scores] = {}
        self._turn = threading.Lock()

    def scores(self, key: Hashable, judge: Callable[[], Scores]) -> Scores:
        """Threads take turns, so that the second finds what the first has scored."""
        with self._turn:
            if key not in self.versions:
                self.versions = dict([*list(self.versions.items())[1 - VERSIONS_KEPT :], (key, judge())])
            return self.versions[key]


_kept: WeakKeyDictionary[Source, defaultdict[int, _Block]] = WeakKeyDictionary()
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
        kept = _kept.setdefault(source, defaultdict(_Block))
        blocks = [kept[number] for number in numbers]
    keys = [(width_s, hash(times_s[a:b].tobytes())) for a, b in zip(firsts, pasts, strict=True)]
    found = [block.versions.get(key) for block, key in zip(blocks, keys, strict=True)]
    missing = [k for k, scores in enumerate(found) if scores is None]
    signals, trace_of = _signals(state, source), pulse_trace if source.kind == "ppg" else ecg_trace
    traces = [trace_of(signal, state.settings.detector.time_scale) for signal in signals if missing]
    inputs = state.recording.sha256, source.name, state.duration_s, *(signal.name for signal in signals)
    task = f"Examining the beats of {source.name}"

    def judge(k: int) -> None:
        seen, mine = slice(firsts[k], pasts[k]), slice(own[k] - firsts[k], own[k + 1] - firsts[k])
        work = partial(_judge, state, source, traces, numbers[k], times_s[seen], rr_ms[seen] / 1000, mine)
        marks = slice(*source.marks.times_s.searchsorted([from_s[k], starts_s[k + 1] + context_s]))
        key = inputs, numbers[k], keys[k], hash(source.marks.times_s[marks].tobytes())
        found[k] = blocks[k].scores(keys[k], partial(foreseen, key, work, task))

    in_threads(judge, missing, task)
    return slice(own[0], own[-1]), Scores.joined([scores for scores in found if scores])


def _signals(state: State, source: Source) -> list[Signal]:
    """The source's own waveform and, for an ECG, a second lead if there is one."""
    signal = state.signal_of(source)
    if signal is None:
        return []
    others = [other for other in state.recording.with_role("ecg") if other is not signal]
    return [signal] if source.kind == "ppg" else [signal, *others[:1]]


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
