"""The ranges and quality of one analysis's rows, computed when asked for."""

from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any, TypeVar

import numpy as np

from beatline.analysis.quality import Verdict, verdict
from beatline.analysis.ranges import Uncertainty
from beatline.analysis.readings import Doubts, Readings
from beatline.analysis.surveying import certainty_in, doubts_of
from beatline.classification.certainty import Certainty
from beatline.indices.catalog import find_index
from beatline.indices.nn_window import NNWindow
from beatline.intervals.series import Intervals
from beatline.model.annotations import BREATH_KINDS, CORRECTION_KINDS, SHARED
from beatline.model.state import Source, State
from beatline.util import progress
from beatline.util.arrays import Floats, Span, as_spans, union

Result = TypeVar("Result")
Remembered = dict[tuple[Span, str], tuple[int, Any]]
"""Each result with a digest of its inputs. An edit changes the models' view of rows that it does not touch,
so a result is reused only when the digest is the same."""
MOST_REMEMBERED = 50_000
PIECE_BEATS = 40_000
"""A survey takes about 200 bytes for each beat, so a long recording is surveyed in pieces."""


def _report(wanted: slice, judged: int, surveyed: float) -> None:
    """From the beats that the two stages have reached, which count for half each."""
    done = (judged + surveyed) / 2 - wanted.start
    progress.report("Judging the rows", done / max(wanted.stop - wanted.start, 1))


class Trust:
    def __init__(
        self,
        state: State,
        source: Source,
        intervals: Intervals,
        window: Callable[[Span], NNWindow],
        remembered: Remembered,
    ) -> None:
        self._state, self._source, self._intervals = state, source, intervals
        self._window, self._remembered = window, remembered
        self._results: dict[tuple[Span, str], Any] = {}
        self._latest: tuple[slice, Doubts] | None = None

    def survey(self, span: Span) -> tuple[Certainty, Doubts]:
        """Of the beats in the span, and perhaps of more. It is large, so it is not kept."""
        certainty = certainty_in(self._state, self._source, self._intervals, span)
        return certainty, Doubts.of(certainty, self._intervals[certainty.part])

    def _doubts(self, own: slice, wanted: slice) -> Doubts:
        """Of one row. Those of the next rows, which lie within `wanted`, are found along with them."""
        caller, latest = copy_context(), self._latest

        def piece(first: int, past: int) -> Doubts:
            # Left to report for itself, each piece would start the progress bar again.
            with progress.watching(
                lambda _, share: caller.run(_report, wanted, own.start, first + share * (past - first))
            ):
                return doubts_of(self._state, self._source, self._intervals, slice(first, past))

        if latest is None or own.start < latest[0].start or own.stop > latest[0].stop:
            past = max(own.stop, min(own.start + PIECE_BEATS, wanted.stop))
            edges = [own.start, *range(own.start + PIECE_BEATS, past, PIECE_BEATS), past]
            self._latest = latest = slice(own.start, past), Doubts.joined([*starmap(piece, pairwise(edges))])
        _report(wanted, own.start, min(latest[0].stop, wanted.stop))
        return latest[1][own.start - latest[0].start : own.stop - latest[0].start]

    @cached_property
    def _marked_s(self) -> Floats:
        layers = [self._state.annotations.layer(self._source.name, kind) for kind in CORRECTION_KINDS]
        stamps = self._state.annotations.layer(self._source.name, "marked")
        # The first release left no record of its marking but the annotations that it made.
        if not len(stamps) and not all(layer.columns["user"].all() for layer in layers):
            return as_spans([(0, self._state.duration_s)])
        return union(stamps.spans_s)

    def _is_marked(self, span: Span) -> bool:
        return bool(np.diff(self._marked_s.clip(*span)).sum() > (span[1] - span[0]) / 2)

    def _each(
        self, spans: Sequence[Span], name: str, compute: Callable[[Readings, bool], Result]
    ) -> list[Result]:
        if missing := sorted({span for span in spans if (span, name) not in self._results}):
            last = max(missing, key=lambda span: span[1])
            wanted = slice(self._window(missing[0]).part.start, self._window(last).part.stop)
            if len(self._remembered) > MOST_REMEMBERED:
                self._remembered.clear()
            for span in missing:
                window = self._window(span)
                readings = Readings(window, self._doubts(window.part, wanted))
                is_marked = self._is_marked(span)
                digest = hash((readings.digest(), is_marked, self._breath_edits))
                known = self._remembered.get((span, name))
                if known is None or known[0] != digest:
                    known = self._remembered[span, name] = digest, compute(readings, is_marked)
                self._results[span, name] = known[1]
        return [self._results[span, name] for span in spans]

    @cached_property
    def _breath_edits(self) -> int:
        layers = [self._state.annotations.layer(SHARED, kind) for kind in BREATH_KINDS]
        return hash(tuple(layer.columns["id"].tobytes() for layer in layers))

    def verdicts(self, spans: Sequence[Span]) -> list[Verdict]:
        return self._each(spans, "quality", verdict)

    def ranges(self, spans: Sequence[Span], column: str) -> Floats:
        """A row of low and high for each span."""
        index = find_index(column, self._state.settings)
        return as_spans(self._each(spans, column, lambda readings, _: Uncertainty(index, readings).range()))
