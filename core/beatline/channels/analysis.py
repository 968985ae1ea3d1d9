"""The one engine: a source's intervals and indices at one moment of a session, computed when asked for."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatline.arrays import Floats, Span
from beatline.beats.breath_series import Breaths
from beatline.channels.catalog import find_index
from beatline.channels.row import LEADING, Row
from beatline.indices.sample import Sample
from beatline.intervals.nn import derive_intervals
from beatline.intervals.series import Intervals, changed_span_s
from beatline.parallel import in_threads
from beatline.session.annotations import CORRECTION_KINDS
from beatline.session.state import State

ROWS_PER_BATCH = 16
BREATH_REACH_S = 1.0
"""How far past a breath its RSA looks: the 750 ms by which each phase is extended, rounded up."""


@dataclass(frozen=True)
class Lines:
    """One line for each span: the `LEADING` values and then the indices, and the notes."""

    values: Floats
    notes: list[str]


class _LazyBreaths:
    """Breaths depend on no annotation, so they are found once and outlive edits."""

    def __init__(self, state: State, source: str) -> None:
        self._state, self._source = state, source
        self._lock = threading.Lock()
        self._searched = False
        self.found: Breaths | None = None

    def __call__(self) -> Breaths | None:
        with self._lock:
            if not self._searched:
                from beatline.beats.breaths import breaths_of

                self.found = breaths_of(self._state, self._source)
                self._searched = True
        return self.found


class Analysis:
    """Its inputs never change, so any thread may ask it for results while the session moves on.

    Given the analysis that came before, it keeps every row whose intervals are still the same.
    """

    def __init__(self, state: State, source: str, previous: "Analysis | None" = None) -> None:
        self.state = state
        self.source = state.source(source)
        self.settings = state.settings
        self._duration_s = state.duration_s
        self._rows: dict[Span, Row] = {}
        self.intervals: Intervals
        self.breaths: _LazyBreaths
        if previous is None or previous.source is not self.source or previous.settings != self.settings:
            self.intervals = derive_intervals(self.source, state.annotations, self.settings)
            self.breaths = _LazyBreaths(state, self.source.name)
            return
        self.breaths = previous.breaths
        layers = [
            [s.annotations.layer(self.source.name, k) for k in CORRECTION_KINDS]
            for s in (state, previous.state)
        ]
        if all(new is old for new, old in zip(*layers, strict=True)):
            self.intervals, self._rows = previous.intervals, previous._rows
            return
        self.intervals = derive_intervals(self.source, state.annotations, self.settings)
        self._rows = self._untouched(
            previous._rows.copy(), changed_span_s(previous.intervals, self.intervals)
        )

    def _untouched(self, rows: dict[Span, Row], changed: Span | None) -> dict[Span, Row]:
        if changed is None:
            return rows
        start_s, end_s = changed
        if breaths := self.breaths.found:
            first = breaths.end_s.searchsorted(start_s - BREATH_REACH_S)
            past = breaths.start_s.searchsorted(end_s + BREATH_REACH_S, "right")
            if first < past:
                start_s, end_s = min(start_s, breaths.start_s[first]), max(end_s, breaths.end_s[past - 1])
        return {span: row for span, row in rows.items() if span[1] < start_s or span[0] > end_s}

    def sample(self, start_s: float, end_s: float) -> Sample:
        """The intervals that close in the span. Its end is left out, unless the recording ends there."""
        past = len(self.intervals) if end_s >= self._duration_s else self.intervals.index_at(end_s)
        part = slice(min(self.intervals.index_at(start_s), past), past)
        return Sample(self.intervals, part, start_s, end_s, self.settings, self.breaths)

    def row(self, span: Span, columns: Sequence[str]) -> Row:
        """The results for a span that may never be asked for again, such as the view. It is not kept."""
        sample = self.sample(*span)
        row = self._rows.get(span) or Row(sample)
        row.compute(sample, [find_index(column, self.settings) for column in columns])
        return row

    def known(self, spans: Sequence[Span], column: str) -> list[float | None]:
        """What has been computed so far, and None for the rest. This never computes."""
        rows = self._rows
        return [row.values.get(column) if (row := rows.get(span)) else None for span in spans]

    def lines(self, spans: Sequence[Span], columns: Sequence[str]) -> Lines:
        indices = [find_index(column, self.settings) for column in columns]
        key, rows = " ".join(columns), self._rows

        def compute(batch: Sequence[Span]) -> None:
            for span in batch:
                sample = self.sample(*span)
                row = rows.get(span) or rows.setdefault(span, Row(sample))
                row.compute(sample, indices)
                row.lines[key] = row.line(columns)

        missing = [span for span in spans if span not in rows or key not in rows[span].lines]
        batches = [
            missing[first : first + ROWS_PER_BATCH] for first in range(0, len(missing), ROWS_PER_BATCH)
        ]
        in_threads(compute, batches, "Computing indices")
        lines = [rows[span].lines[key] for span in spans]
        values = np.array([line[0] for line in lines], np.float64).reshape(-1, len(LEADING) + len(columns))
        return Lines(values, [line[1] for line in lines])
