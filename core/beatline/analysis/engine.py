"""The one engine: a source's intervals and indices at one moment of a session, computed when asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from beatline.analysis import origin
from beatline.analysis.row import LEADING, Row
from beatline.detection.breath_series import Breaths, changed_span_s
from beatline.indices.catalog import find_index
from beatline.indices.nn_window import NNWindow
from beatline.intervals.nn import derive_intervals
from beatline.intervals.series import Intervals
from beatline.intervals.update import updated
from beatline.model.state import State
from beatline.settings import Settings
from beatline.settings.methods import MethodSettings
from beatline.util import progress
from beatline.util.arrays import Floats, Span
from beatline.util.parallel import in_threads

if TYPE_CHECKING:
    from beatline.analysis.trust import Remembered, Trust

ROWS_PER_BATCH = 16
THREADED_BEATS = 1500
"""Shorter rows spend most of their time in Python, where threads only wait for each other."""
TABLES_KEPT = 8
ROW_GROUPS = (*origin.GROUPS, *MethodSettings.model_fields)
LONGER_THAN_ANY_BREATH_S = 120.0


@dataclass(frozen=True)
class Lines:
    """One line for each span: the `LEADING` values and then the indices, and the notes."""

    values: Floats
    notes: list[str]

    def copy(self) -> "Lines":
        return Lines(self.values.copy(), self.notes.copy())


@dataclass(frozen=True)
class _Table:
    """Lines that were asked for before. Those of the `stale` spans have to be made again."""

    spans: list[Span]
    lines: Lines
    stale: frozenset[Span] = frozenset()


def _agree(a: Settings, b: Settings, groups: Sequence[str]) -> bool:
    return a is b or all(getattr(a, group) == getattr(b, group) for group in groups)


def _nn_window(state: State, intervals: Intervals, source: origin.SourceOrigin, span: Span) -> NNWindow:
    past = len(intervals) if span[1] >= state.duration_s else intervals.index_at(span[1])
    return NNWindow(
        intervals, slice(min(intervals.index_at(span[0]), past), past), *span, state.settings, source
    )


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
        self._tables: dict[tuple[str, ...], _Table] = {}
        self._remembered: Remembered = {}
        self.intervals: Intervals
        if previous is not None and not (
            previous.source is self.source and _agree(previous.settings, self.settings, origin.GROUPS)
        ):
            previous = None
        self.origin: origin.SourceOrigin = origin.SourceOrigin(
            state, self.source, previous.origin if previous else None
        )
        if previous and _agree(previous.settings, self.settings, ROW_GROUPS):
            self._follow(previous)
        else:
            self.intervals = derive_intervals(self.source, state.annotations, self.settings)

    def breaths(self) -> Breaths | None:
        """With the analyst's corrections. None without a respiration channel or an ECG."""
        return self.origin.breaths()

    def detected_breaths(self) -> Breaths | None:
        return self.origin.findings.breaths()

    @cached_property
    def trust(self) -> "Trust":
        """The rows' quality and ranges. The models are only loaded when one is asked for."""
        from beatline.analysis.trust import Trust

        window = partial(_nn_window, self.state, self.intervals, self.origin)
        return Trust(self.state, self.source, self.intervals, window, self._remembered)

    def _follow(self, previous: "Analysis") -> None:
        self._remembered = previous._remembered
        self.intervals, changed = updated(
            previous.intervals, self.source, previous.state.annotations, self.state.annotations, self.settings
        )
        if of_breaths := self._changed_breaths_s(previous):
            changed = changed or of_breaths
            changed = min(changed[0], of_breaths[0]), max(changed[1], of_breaths[1])
        if changed is None:
            self._rows, self._tables = previous._rows, previous._tables
            return
        # Other threads may still be filling these in. A table's rows are stored before the table is.
        tables, self._rows = previous._tables.copy(), previous._rows.copy()
        low_s, high_s = changed[0] - LONGER_THAN_ANY_BREATH_S, changed[1] + LONGER_THAN_ANY_BREATH_S
        near = [span for span in self._rows if span[1] >= low_s and span[0] <= high_s]
        # A row near the edit could yet gain an RSA from the old intervals, so it is no longer shared.
        self._rows.update({span: self._rows[span].copy() for span in near})
        start_s, end_s = self._with_breaths(*changed)
        dropped = frozenset(span for span in near if span[1] >= start_s and span[0] <= end_s)
        for span in dropped:
            del self._rows[span]
        self._tables = {key: _Table(t.spans, t.lines, t.stale | dropped) for key, t in tables.items()}

    def _changed_breaths_s(self, previous: "Analysis") -> Span | None:
        if self.origin.has_edits_of(previous.origin):
            return None
        old, new = previous.breaths(), self.breaths()
        return None if old is None or new is None else changed_span_s(old, new)

    def _with_breaths(self, start_s: float, end_s: float) -> Span:
        """Widen a span to the ends of the breaths whose RSA looks at it."""
        if self.origin.findings.found_breaths is not None and (breaths := self.breaths()):
            first = breaths.end_s.searchsorted(start_s - self.settings.rsa.extension_s)
            past = breaths.start_s.searchsorted(end_s, "right")
            if first < past:
                return min(start_s, breaths.end_s[first]), max(end_s, breaths.end_s[past - 1])
        return start_s, end_s

    def nn_window(self, start_s: float, end_s: float) -> NNWindow:
        """The intervals that close in the span. Its end is left out, unless the recording ends there."""
        return _nn_window(self.state, self.intervals, self.origin, (start_s, end_s))

    def beats_in(self, span: Span) -> float:
        """Roughly, from the mean heart rate."""
        return len(self.intervals) * (span[1] - span[0]) / max(self._duration_s, 1.0)

    def row(self, span: Span, columns: Sequence[str]) -> Row:
        """The results for a span that may never be asked for again, such as the view. It is not kept."""
        window = self.nn_window(*span)
        row = self._rows.get(span) or Row(window)
        row.compute(window, [find_index(column, self.settings) for column in columns])
        return row

    def known(self, spans: Sequence[Span], column: str) -> list[float | None]:
        """What has been computed so far, and None for the rest. This never computes."""
        rows = self._rows
        return [row.values.get(column) if (row := rows.get(span)) else None for span in spans]

    def lines(self, spans: Sequence[Span], columns: Sequence[str]) -> Lines:
        """Asked for the same long table again, this makes only the lines that edits have touched since."""
        spans, key = list(spans), tuple(columns)
        table = self._tables.get(key)
        if table is not None and table.spans == spans:
            lines = table.lines.copy()
            wanted = (
                [number for number, span in enumerate(spans) if span in table.stale] if table.stale else []
            )
        else:
            lines = Lines(np.empty((len(spans), len(LEADING) + len(key))), [""] * len(spans))
            wanted = list(range(len(spans)))
        for number, row in zip(wanted, self._computed([spans[n] for n in wanted], key), strict=True):
            lines.values[number], lines.notes[number] = row.line(key)
        if len(spans) > ROWS_PER_BATCH:
            if key not in self._tables and len(self._tables) >= TABLES_KEPT:
                self._tables.clear()
            self._tables[key] = _Table(spans, lines.copy())
        return lines

    def _computed(self, spans: list[Span], columns: Sequence[str]) -> list[Row]:
        indices, rows = [find_index(column, self.settings) for column in columns], self._rows

        def compute(batch: Sequence[Span]) -> None:
            for span in batch:
                window = self.nn_window(*span)
                (rows.get(span) or rows.setdefault(span, Row(window))).compute(window, indices)

        needed = set(columns)
        missing = [span for span in spans if span not in rows or not rows[span].values.keys() >= needed]
        batches = [
            missing[first : first + ROWS_PER_BATCH] for first in range(0, len(missing), ROWS_PER_BATCH)
        ]
        if sum(map(self.beats_in, missing)) > THREADED_BEATS * len(missing):
            in_threads(compute, batches, "Computing indices")
        else:
            for done, batch in enumerate(batches, 1):
                compute(batch)
                progress.report("Computing indices", done / len(batches))
        return [rows[span] for span in spans]
