"""R-wave detection.

Bursts of energy near 12 Hz are candidates. Each is weighed against the beats around it by height, shape
and timing, in two rounds, the second with the beats that the first found. Every step looks a bounded time
each way, so the marks do not depend on where the signal is cut into pieces.
"""

from functools import partial
from pathlib import Path

import numpy as np

from beatline.detection import kernels
from beatline.detection.candidates import CELL_S, REFRACTORY_S, Candidates
from beatline.detection.fiducials import Tracker
from beatline.detection.interference import cleaned
from beatline.detection.stimuli import atrial_stimuli
from beatline.detection.traces import Trace, ecg_trace
from beatline.detection.trees import Forest, fitted
from beatline.model.recording import Signal
from beatline.util import progress
from beatline.util.arrays import Floats, Ints
from beatline.util.parallel import in_threads

MARGIN_CELLS = 48
FITTED = Path(__file__).with_name("fitted")
FIRST_TREES, SETTLED = 24, 3.5
"""Most candidates are plain. One whose log odds pass this after so many trees is not weighed further."""
LEAST_ODDS = -0.4
"""A little under even, since a false mark is easier to put right than a missed beat."""
PIECES_AT_ONCE = 32


def detect_r_waves(signal: Signal, time_scale: float) -> Floats:
    """The times of the R-waves in seconds."""
    trace, forest = ecg_trace(signal, time_scale), fitted(FITTED, "qrs")
    tracker, found = Tracker(trace), [np.empty(0)]
    pieces, search = trace.pieces(trace.samples(CELL_S)), partial(_complexes, trace, forest, tracker.half)
    task = f"Finding beats in {signal.name}"
    for first in range(0, len(pieces), PIECES_AT_ONCE):
        progress.report(task, first / len(pieces))
        with progress.watching(lambda *_: None):
            complexes = in_threads(search, pieces[first : first + PIECES_AT_ONCE], task)
        found += [trace.time_s(at + tracker.offsets(rows)) for at, rows in complexes]
    progress.report(task, 1)
    times_s = np.sort(np.concatenate(found))
    # The end of a sloping signal is a corner, and half a complex cannot be timed.
    edge_s = 0.025 * time_scale
    times_s = times_s[(times_s > signal.start_s + edge_s) & (times_s < signal.end_s - edge_s)]
    # Two bursts of one wide complex can lead to the same peak.
    return times_s[np.diff(times_s, prepend=-np.inf) > 0.6 * REFRACTORY_S * time_scale]


def candidates_in(trace: Trace, first: int, past: int) -> tuple[int, Candidates]:
    """The candidates in a range and its margins, and where in the trace their samples start."""
    cell = trace.samples(CELL_S)
    start, end = first - MARGIN_CELLS * cell, (-(-past // cell) + MARGIN_CELLS) * cell
    return start, Candidates.of(trace, cleaned(trace, start, end).values)


def weigh(candidates: Candidates, forest: Forest, rounds: int = 2) -> Floats:
    """Each candidate's log odds of being a beat."""
    beats, odds = candidates.obvious(), np.zeros(len(candidates.at))
    asked = np.arange(len(odds))
    for number in range(rounds):
        if number:
            beats = choose_beats(candidates, odds)
        matrix = forest.matrix(candidates.features(asked, beats))
        odds[asked] = forest.total(matrix, slice(FIRST_TREES))
        unsettled = np.abs(odds[asked]) < SETTLED
        asked = asked[unsettled]
        odds[asked] += forest.total(matrix.compress(unsettled, axis=1), slice(FIRST_TREES, None))
    return odds


def choose_beats(candidates: Candidates, odds: Floats) -> Ints:
    return kernels.strongest(candidates.at, odds, LEAST_ODDS, REFRACTORY_S * candidates.second)


def _complexes(trace: Trace, forest: Forest, half: int, piece: tuple[int, int]) -> tuple[Ints, Floats]:
    """Where in the trace the piece's complexes lie, and the wave around each."""
    start, candidates = candidates_in(trace, *piece)
    odds = weigh(candidates, forest)
    stimuli, evoked = atrial_stimuli(candidates, odds > -SETTLED)
    odds[stimuli], odds[evoked] = -np.inf, SETTLED
    at = candidates.at[np.union1d(choose_beats(candidates, odds), candidates.calibration_pulses())]
    at = at[(at + start >= piece[0]) & (at + start < piece[1])]
    rows = np.lib.stride_tricks.sliding_window_view(candidates.wave, 2 * half + 1)[at - half]
    rows[np.isnan(rows)] = 0
    return start + at, rows
