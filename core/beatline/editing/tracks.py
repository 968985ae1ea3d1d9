"""Laying regions on tracks, so that none overlaps another on its own."""

from bisect import bisect_right, insort
from collections import defaultdict
from dataclasses import replace
from itertools import count

from beatline.model.annotations import Annotation
from beatline.util.arrays import Span


def on_free_tracks(
    regions: list[Annotation], present: list[Annotation]
) -> list[tuple[Annotation, Annotation]]:
    """Each region, and the same on the first track with room. The longest go first, so blocks hold trials."""
    taken: dict[str, list[Span]] = defaultdict(list)
    for region in present:
        insort(taken[region.track], (region.start_s, region.end_s))
    placed = []
    for region in sorted(regions, key=lambda r: round(r.start_s - r.end_s, 3)):
        span = region.start_s, region.end_s
        tracks = (region.track if n == 1 else f"{region.track or 'track'} {n}" for n in count(1))
        track = next(track for track in tracks if _has_room(taken[track], span))
        insort(taken[track], span)
        placed.append((region, replace(region, track=track)))
    return placed


def _has_room(spans: list[Span], span: Span) -> bool:
    at = bisect_right(spans, span)
    return (at == 0 or spans[at - 1][1] <= span[0]) and (at == len(spans) or span[1] <= spans[at][0])
