"""The review queue: what is still doubtful, by how likely it is wrong and how much that would matter."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from beatline.analysis.engine import Analysis
from beatline.editing import beat_edits, span_edits, stand_ins
from beatline.model.annotations import Annotation
from beatline.model.state import Edit
from beatline.review.fixes import OVER_A_SPAN
from beatline.review.review_queue import Stop, ranked_stops
from beatline.util.errors import EditError

__all__ = ["Stop", "accept", "dismiss", "review_stops", "stop_at"]

_queues: WeakKeyDictionary[Analysis, list[Stop]] = WeakKeyDictionary()


def review_stops(analysis: Analysis) -> list[Stop]:
    """Most urgent first."""
    if analysis not in _queues:
        _queues[analysis] = ranked_stops(analysis)
    return list(_queues[analysis])


def stop_at(analysis: Analysis, time_s: float) -> Stop:
    """The stop nearest to this time, within the search duration."""
    reach_s = analysis.settings.editing.search_duration_s / 2
    stop = min(review_stops(analysis), key=lambda stop: abs(stop.time_s - time_s), default=None)
    if stop is None or not abs(stop.time_s - time_s) <= reach_s:
        raise EditError(f"There is no review stop at {time_s:.3f} s. The review table lists their times.")
    return stop


def accept(analysis: Analysis, stop: Stop) -> Edit:
    """The stop's suggestion, as the user's own edit."""
    state, source = analysis.state, analysis.source
    match stop.fix:
        case "delete":
            edit = beat_edits.delete_beat(analysis, stop.time_s)
        case "insert" | "recover" | "restore":
            edit = beat_edits.insert_beat(analysis, stop.time_s)
        case "interpolate":
            edit = span_edits.interpolate(state, source, *stop.span_s, 0, 0)
        case "exclude" | "rhythm":
            edit = span_edits.exclude(state, source, *stop.span_s)
        case "keep":
            edit = _keep(analysis, stop)
        case _:
            edit = beat_edits.label_beats(analysis, [stop.time_s], stop.fix)
    if edit.is_empty:
        return dismiss(analysis, stop)
    added = [replace(a, reason=f"review: {stop.reason}") if a.author == "user" else a for a in edit.added]
    return replace(edit, added=tuple(added))


def _keep(analysis: Analysis, stop: Stop) -> Edit:
    """Take the automatic interpolation or exclusion off these intervals, and vouch for them."""
    left, removed = stand_ins.after_keeping(analysis, stop.span_s)
    vouched = Annotation("dismiss", *stop.span_s, analysis.source.name, text="exclude")
    return Edit(f"Count {stop.span_s[0]:.3f}–{stop.span_s[1]:.3f} s as measured", (*left, vouched), removed)


def dismiss(analysis: Analysis, stop: Stop) -> Edit:
    # It is as wide as the search, so that it still holds after detecting again.
    reach_s = 0.05 * analysis.settings.detector.time_scale
    span_s = stop.span_s if stop.fix in OVER_A_SPAN else (stop.time_s - reach_s, stop.time_s + reach_s)
    added = Annotation("dismiss", *span_s, analysis.source.name, reason=stop.reason, text=stop.fix)
    return Edit(f"Dismiss the stop at {stop.time_s:.3f} s", (added,))
