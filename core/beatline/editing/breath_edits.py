"""Gestures on breaths, as edits. A person has one series of breaths, so all sources share these."""

import numpy as np

from beatline.analysis.engine import Analysis
from beatline.detection.breath_series import Breaths
from beatline.editing.arguments import checked_span, checked_time
from beatline.model.annotations import SHARED, Annotation, Kind
from beatline.model.state import Edit
from beatline.util.arrays import nearest
from beatline.util.errors import EditError

SAME_BREATH_S = 0.25
"""Peaks this close are one breath: even a newborn's are about a second apart."""
REACH_S = 2.0
"""Half of a usual breath. A time outside every breath means the nearest one whose peak is this close."""


def _breaths(analysis: Analysis) -> Breaths:
    breaths = analysis.breaths()
    if breaths is None:
        raise EditError("There are no breaths, because the recording has no respiration channel and no ECG.")
    return breaths


def _on_peak(analysis: Analysis, kind: Kind, peak_s: float) -> Annotation:
    half_s = SAME_BREATH_S * analysis.settings.detector.time_scale
    return Annotation(
        kind, peak_s - half_s, peak_s + half_s, beat_s=peak_s if kind == "insert_breath" else 0.0
    )


def delete_breath(analysis: Analysis, time_s: float) -> Edit:
    """Deleting a breath that was inserted takes the insert away."""
    breaths, time_s = _breaths(analysis), checked_time(analysis.state, time_s)
    is_within_one = bool(np.any((breaths.start_s <= time_s) & (time_s <= breaths.end_s)))
    breath = nearest(breaths.peak_s, time_s, np.inf if is_within_one else REACH_S)
    if breath is None:
        raise EditError(f"There is no breath at {time_s:.3f} s.")
    peak_s = float(breaths.peak_s[breath])
    action = f"Delete the breath at {peak_s:.3f} s"
    if inserts := analysis.state.annotations.layer(SHARED, "insert_breath").overlapping(peak_s, peak_s):
        return Edit(action, removed=tuple(inserts))
    return Edit(action, (_on_peak(analysis, "delete_breath", peak_s),))


def insert_breath(analysis: Analysis, time_s: float) -> Edit:
    """`time_s` is the peak. Inserting where a breath was deleted takes the delete away."""
    breaths, time_s = _breaths(analysis), checked_time(analysis.state, time_s)
    insert, annotations = _on_peak(analysis, "insert_breath", time_s), analysis.state.annotations
    if annotations.layer(SHARED, "exclude_breaths").overlapping(time_s, time_s):
        raise EditError(f"The breaths at {time_s:.3f} s are excluded. Remove or shorten that exclusion.")
    if deletes := annotations.layer(SHARED, "delete_breath").overlapping(insert.start_s, insert.end_s):
        return Edit(f"Restore the breath at {deletes[0].middle_s:.3f} s", removed=tuple(deletes))
    if nearest(breaths.peak_s, time_s, insert.end_s - time_s) is not None:
        return Edit("Insert nothing")
    return Edit(f"Insert a breath at {time_s:.3f} s", (insert,))


def exclude_breaths(analysis: Analysis, start_s: float, end_s: float) -> Edit:
    _breaths(analysis)
    span = checked_span(analysis.state, start_s, end_s)
    return Edit(
        f"Exclude the breaths of {span[0]:.3f}–{span[1]:.3f} s", (Annotation("exclude_breaths", *span),)
    )
