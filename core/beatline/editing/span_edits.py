"""Gestures on stretches of time and on existing annotations, as edits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from beatline.detection.snapping import snap_s
from beatline.editing.arguments import checked_name, checked_place, checked_span
from beatline.model.annotations import LONGEST_NAME, LONGEST_NOTE, NAMED_KINDS, SHARED, Annotation
from beatline.model.state import Edit, Source, State
from beatline.util.arrays import Span
from beatline.util.errors import EditError


def _words(span: Span) -> str:
    return f"{span[0]:.3f}–{span[1]:.3f} s"


def interpolate(
    state: State, source: Source, start_s: float, end_s: float, low_ms: float, high_ms: float
) -> Edit:
    span = checked_span(state, start_s, end_s)
    if not -math.inf < low_ms <= high_ms < math.inf:
        raise EditError(f"The limits {low_ms:g} and {high_ms:g} ms must be finite, with the lower one first.")
    added = Annotation("interpolate", *span, source.name, low_ms=float(low_ms), high_ms=float(high_ms))
    return Edit(f"Interpolate {_words(span)}", (added,))


def exclude(state: State, source: Source, start_s: float, end_s: float) -> Edit:
    span = checked_span(state, start_s, end_s)
    return Edit(f"Exclude {_words(span)}", (Annotation("exclude", *span, source.name),))


def merge_exclusions(state: State, source: Source, start_s: float, end_s: float) -> Edit:
    asked = checked_span(state, start_s, end_s)
    merged = state.annotations.layer(source.name, "exclude").overlapping(*asked)
    if len(merged) < 2:
        raise EditError(f"Merging needs two exclusions or more, and {_words(asked)} touches {len(merged)}.")
    span = merged[0].start_s, max(exclusion.end_s for exclusion in merged)
    added = Annotation("exclude", *span, source.name, reason=f"merged from {len(merged)} exclusions")
    return Edit(f"Merge {len(merged)} exclusions into {_words(span)}", (added,), tuple(merged))


def add_regions(
    state: State,
    regions: Iterable[tuple[float, float, str]],
    replacing: Sequence[Annotation] = (),
    track: str = "",
) -> Edit:
    """All of the regions or, if any would overlap another on the track, none."""
    kept = [region for region in state.annotations.layer(SHARED, "region") if region not in replacing]
    taken, added = {region.text for region in kept}, []
    for start_s, end_s, name in regions:
        text = checked_name(name) or next(
            n for i in range(1, len(taken) + 2) if (n := f"Region {i}") not in taken
        )
        taken.add(text)
        added.append(
            Annotation("region", *checked_span(state, start_s, end_s), text=text, track=checked_name(track))
        )
    refuse_overlap([*kept, *added])
    what = f'the region "{added[0].text}"' if len(added) == 1 else f"{len(added)} regions"
    return Edit(f"Add {what}", tuple(added), tuple(replacing))


def _named(region: Annotation) -> str:
    return f'"{region.text}" ({_words((region.start_s, region.end_s))})'


def refuse_overlap(regions: list[Annotation]) -> None:
    regions.sort(key=lambda region: (region.track, region.start_s))
    for first, second in pairwise(regions):
        if second.track == first.track and second.start_s < first.end_s:
            raise EditError(
                f"Regions cannot overlap on one track, and {_named(second)} would overlap {_named(first)}. "
                "Move or shorten one of them, or put it on another track."
            )


def remove(annotations: Sequence[Annotation]) -> Edit:
    only = annotations[0] if len(annotations) == 1 else None
    what = f"the {only.kind} at {only.start_s:.3f} s" if only else f"{len(annotations)} annotations"
    return Edit(f"Remove {what}", removed=tuple(annotations))


def change(
    state: State, old: Annotation, start_s: float, end_s: float, text: str, track: str | None = None
) -> Edit:
    """Move, resize or rename. What the user has changed is the user's, and automatic marking leaves it."""
    track = old.track if track is None else checked_name(track)
    if (start_s, end_s, text, track) == (old.start_s, old.end_s, old.text, old.track):
        return Edit("Change nothing")
    if text != old.text and old.kind not in NAMED_KINDS:
        raise EditError(f"Only regions and events have names, and notes a text. This is a {old.kind}.")
    if track and old.kind != "region":
        raise EditError(f"Only regions lie on tracks, and this is a {old.kind}.")
    span = (checked_place if old.kind in ("event", "note") else checked_span)(state, start_s, end_s)
    text = checked_name(text, LONGEST_NOTE if old.kind == "note" else LONGEST_NAME)
    new = replace(old, start_s=span[0], end_s=span[1], text=text, track=track, author="user", created="")
    if old.kind == "insert":
        new = replace(new, beat_s=snap_s(state, state.source(old.source), *span))
    if old.kind == "insert_breath":
        new = replace(new, beat_s=new.middle_s)
    if old.kind == "region":
        refuse_overlap([new, *(r for r in state.annotations.layer(SHARED, "region") if r.id != old.id)])
    return Edit(_describe_change(old, new), (new,), (old,))


def _describe_change(old: Annotation, new: Annotation) -> str:
    if new.text != old.text:
        return f'Rename "{old.text}" to "{new.text}"'
    if new.track != old.track:
        return f'Move "{old.text}" to ' + (f'the track "{new.track}"' if new.track else "the main track")
    return f"Move the {old.kind} to {_words((new.start_s, new.end_s))}"
