"""A table with one row of indices for each span."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain

import numpy as np
import pandas as pd

from beatline.analysis.engine import Analysis
from beatline.analysis.row import LEADING
from beatline.indices.catalog import catalog
from beatline.util.arrays import Span
from beatline.util.parallel import begun_aside

QUALITY = ("quality", "quality_reason")
ALWAYS_THERE = ("source", "name", "track", "segment", "start_s", "end_s", *LEADING, *QUALITY, "notes")
"""The columns that are no index. With `columns` given, those of quality come only when they are named."""
BOUNDS = ("low", "high")
LONG_ROW_BEATS = 20_000


def _bound(column: str) -> tuple[str, int] | None:
    """The index of which this column is the low or the high end, and which."""
    index, _, end = column.rpartition("_")
    return (index, BOUNDS.index(end)) if index and end in BOUNDS else None


def _quality(analysis: Analysis, spans: Sequence[Span], names: list[str]) -> dict[str, "pd.Series[str]"]:
    verdicts = analysis.trust.verdicts(spans) if names else []
    both: list[list[str]] = [[v.quality for v in verdicts], [v.reason for v in verdicts]]
    return {
        name: pd.Series(texts, dtype=str) for name, texts in zip(QUALITY, both, strict=True) if name in names
    }


def _judging_meanwhile(analysis: Analysis, spans: Sequence[Span]) -> AbstractContextManager[None]:
    """The indices of a long row spend their time in kernels, which leaves the interpreter to the models."""
    if analysis.beats_in(max(spans, key=lambda span: span[1] - span[0], default=(0, 0))) < LONG_ROW_BEATS:
        return nullcontext()
    return begun_aside(lambda: analysis.trust.verdicts(spans))


def index_frame(analysis: Analysis, spans: Sequence[Span], columns: Sequence[str] | None) -> pd.DataFrame:
    asked = catalog(analysis.settings) if columns is None else dict.fromkeys(columns)
    wanted = [column for column in asked if column not in ALWAYS_THERE]
    # A range asked for alone needs the notes of its index too.
    indices = list(dict.fromkeys(bound[0] if (bound := _bound(column)) else column for column in wanted))
    of_quality = [name for name in QUALITY if columns is None or name in columns]
    with _judging_meanwhile(analysis, spans) if of_quality and indices else nullcontext():
        lines = analysis.lines(spans, indices)
    starts_s, ends_s = np.fromiter(chain.from_iterable(spans), np.float64).reshape(-1, 2).T
    notes = lines.notes
    for warning in analysis.state.annotations.layer(analysis.source.name, "warning"):
        for row in np.flatnonzero((starts_s < warning.end_s) & (ends_s > warning.start_s)):
            if warning.text not in notes[row]:
                notes[row] = "; ".join(filter(None, [warning.text, notes[row]]))
    n_nn, coverage_pct, corrected_pct, *values = lines.values.T
    found = dict(zip(indices, values, strict=True))
    for column in wanted:
        if bound := _bound(column):
            found[column] = analysis.trust.ranges(spans, bound[0])[:, bound[1]]
    return pd.DataFrame(
        {
            "source": pd.Series([analysis.source.name] * len(spans), dtype=str),
            "start_s": starts_s,
            "end_s": ends_s,
            "n_nn": n_nn.astype(np.int64),
            "coverage_pct": coverage_pct,
            "corrected_pct": corrected_pct,
            **_quality(analysis, spans, of_quality),
            "notes": pd.Series(notes, dtype=str),
            **{column: found[column] for column in wanted},
        }
    )
