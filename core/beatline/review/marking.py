"""Automatic artifact marking, as an edit that brings the automatic annotations up to date."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from beatline.analysis.engine import Analysis
from beatline.classification.beat_classifier import model_version
from beatline.classification.certainty import RHYTHM
from beatline.model.annotations import BEAT_KINDS, CORRECTION_KINDS, Annotation, Kind
from beatline.model.state import Edit, Source, State
from beatline.review.fixes import UNDOING
from beatline.review.survey import came_labelled, wanted_annotations
from beatline.util.arrays import Span

MARKED_KINDS: tuple[Kind, ...] = (*CORRECTION_KINDS, "warning", "marked")
UNMARK = "Remove automatic marking"


def mark_artifacts(analysis: Analysis, span: Span, done: Sequence[Edit] = ()) -> Edit:
    """The edit after which the automatic annotations in the span are what the settings call for.

    They are worked out from the marks and the analyst's own work alone, so a second run changes nothing.
    `done` are the session's edits so far, which tell what the analyst has removed.
    """
    state, source = analysis.state, analysis.source
    present = [a for kind in MARKED_KINDS for a in state.annotations.layer(source.name, kind)]
    present = [a for a in present if a.author == "auto"]
    dismissed = list(state.annotations.layer(source.name, "dismiss"))
    confirmed = [a for a in dismissed if a.text in UNDOING]
    bare = replace(
        state, annotations=state.annotations.changed(_as_labels(dismissed, source), present + confirmed)
    )
    found = wanted_annotations(bare, source, span, _declined(done, source))
    record = Annotation("marked", *span, source.name, "auto", text=model_version())
    wanted = {_identity(a): a for a in _clipped([*found, record], span)}
    stale = [a for a in present if _lies_in(a, span) and _identity(a) not in wanted]
    staying = state.annotations.changed(removed=stale)
    known = set(map(_identity, present))
    added = [a for key, a in wanted.items() if key not in known]
    # An annotation that reaches out of the span stays, and makes a part of itself needless.
    straddling = [
        a for edge_s in span for a in staying.overlapping(source.name, MARKED_KINDS, edge_s, edge_s)
    ]
    added = [a for a in added if not any(_covers(other, a) for other in straddling)]
    return Edit("Mark artifacts automatically", tuple(added), tuple(stale), author="auto")


def unmark_artifacts(state: State, source: Source, span: Span) -> Edit:
    found = state.annotations.overlapping(source.name, MARKED_KINDS, *span)
    automatic = tuple(a for a in found if a.author == "auto")
    outside = [
        replace(a, start_s=start_s, end_s=end_s)
        for a in automatic
        for start_s, end_s in ((a.start_s, span[0]), (span[1], a.end_s))
        if a.kind == "marked" and start_s < end_s
    ]
    return Edit(UNMARK, tuple(outside), automatic)


def _as_labels(dismissed: list[Annotation], source: Source) -> list[Annotation]:
    """A dismissed stop says that its beats are fine, which counts as the analyst labelling them normal."""
    if came_labelled(source):
        return []
    return [replace(a, kind="label", text="N", id=0) for a in dismissed if a.text not in (*UNDOING, RHYTHM)]


def _declined(done: Sequence[Edit], source: Source) -> list[Annotation]:
    """The automatic annotations that the analyst removed or moved, other than by repairing a beat."""
    return [
        a
        for edit in done
        if edit.author == "user" and edit.action != UNMARK and not edit.sources and not _repairs_a_beat(edit)
        for a in edit.removed
        if a.author == "auto" and a.source == source.name and not any(_covers(b, a) for b in edit.added)
    ]


def _repairs_a_beat(edit: Edit) -> bool:
    """Such an edit says itself what it settles, and only trims the interpolations that stood in for it."""
    return any(a.kind in (*BEAT_KINDS, "dismiss") for a in edit.added)


def _identity(a: Annotation) -> tuple[object, ...]:
    return a.kind, a.start_s, a.end_s, a.reason, a.text


def _lies_in(a: Annotation, span: Span) -> bool:
    if a.kind in BEAT_KINDS:
        return span[0] <= a.middle_s <= span[1]
    return span[0] <= a.start_s and a.end_s <= span[1]


def _covers(outer: Annotation, inner: Annotation) -> bool:
    same = (outer.kind, outer.text) == (inner.kind, inner.text)
    return same and outer.start_s <= inner.start_s and inner.end_s <= outer.end_s


def _clipped(annotations: list[Annotation], span: Span) -> Iterator[Annotation]:
    for a in annotations:
        if _lies_in(a, span):
            yield a
        elif a.kind not in BEAT_KINDS and a.start_s < span[1] and a.end_s > span[0]:
            yield replace(a, start_s=max(a.start_s, span[0]), end_s=min(a.end_s, span[1]))
