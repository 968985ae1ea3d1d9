"""The models' view of a part of a source, at a cost in memory that does not grow with the rest of it."""

import math
from dataclasses import replace

from beatline.analysis.readings import Doubts
from beatline.classification.assessment import BLOCK_CELLS, CONTEXT_CELLS, LISTED_BLOCKS, cell_s
from beatline.classification.certainty import SHORTEST_CLEAN_CELLS, Certainty
from beatline.intervals.corrected import corrected_beats
from beatline.intervals.series import Intervals
from beatline.model.state import Source, State
from beatline.util.arrays import Span

SEEN_CELLS = 2 * LISTED_BLOCKS * BLOCK_CELLS + CONTEXT_CELLS
"""The models see no beat further from a span: the rest of its block, the block before, and some context."""
NEIGHBOURS = 2
"""The doubts about an interval depend on the scores of so many beats on each side."""


def certainty_in(state: State, source: Source, intervals: Intervals, span: Span) -> Certainty:
    """Of the beats in the blocks that the span touches. `intervals` are all of the source's."""
    reach_s = SEEN_CELLS * cell_s(state)
    # One beat more opens the first interval.
    first = max(intervals.index_at(span[0] - reach_s) - 1, 0)
    within = float(intervals.time_s[first]) if first else -math.inf, span[1] + reach_s
    certainty = Certainty.of(state, source, corrected_beats(source, state.annotations, within), span)
    return replace(certainty, part=slice(first + certainty.part.start, first + certainty.part.stop))


def doubts_of(state: State, source: Source, intervals: Intervals, part: slice) -> Doubts:
    """Of just these intervals, and the same as a survey of the whole recording finds there."""
    around_s = intervals.time_s[max(part.start - NEIGHBOURS, 0) : part.stop + NEIGHBOURS]
    first_s, last_s = around_s[[0, -1]].tolist() if len(around_s) else (0.0, 0.0)
    calm_s = (SHORTEST_CLEAN_CELLS + 1) * cell_s(state)
    span = max(first_s - calm_s, min(first_s, 0.0)), min(last_s + calm_s, max(last_s, state.duration_s))
    certainty = certainty_in(state, source, intervals, span)
    first = certainty.part.start
    return Doubts.of(certainty, intervals[certainty.part])[part.start - first : part.stop - first]
