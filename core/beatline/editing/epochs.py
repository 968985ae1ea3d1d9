"""Regions made from events by the rules in `epochs.rules`."""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from beatline.editing.tracks import on_free_tracks
from beatline.model.annotations import LONGEST_NAME, SHARED, Annotation
from beatline.model.state import Edit, State
from beatline.settings.study import SHARED_TEXT, EpochRule
from beatline.util.arrays import Span
from beatline.util.errors import EditError, warn

ACTION = "Apply the epoch rules"
BY_RULE = "rule "
"""How the reason of a region made by rule begins. The rest names the rule and the event."""
ROUNDING_S = 1e-6
STARTING, ENDING = ("start", "begin", "onset", "on"), ("end", "stop", "offset", "off")


def regions_by_rule(state: State) -> Edit:
    """The edit after which the regions made by rule are those that the rules now give."""
    ruled, wanted = (
        [r for r in state.annotations.layer(SHARED, "region") if is_by_rule(r)],
        ruled_regions(state),
    )
    made, needed = {region.effect for region in ruled}, {region.effect for region in wanted}
    added = tuple(region for region in wanted if region.effect not in made)
    return Edit(ACTION, added, tuple(r for r in ruled if r.effect not in needed), author="auto")


def is_by_rule(region: Annotation) -> bool:
    return region.author == "auto" and region.reason.startswith(BY_RULE)


def ruled_regions(state: State) -> list[Annotation]:
    """The regions that the rules give, in order, less those that the analyst has moved, renamed or drawn.

    A rule or event that gives no region, or only part of one, is reported as a warning.
    """
    theirs = [region for region in state.annotations.layer(SHARED, "region") if not is_by_rule(region)]
    adjusted, drawn = {region.reason for region in theirs}, set(map(_place, theirs))
    rules: dict[Annotation, EpochRule] = {}
    for number, rule in enumerate(state.settings.epochs.rules, 1):
        for region in _regions(state, rule, f'{BY_RULE}{number} ("{rule.name or rule.start}")'):
            if region.reason not in adjusted and _place(region) not in drawn:
                rules[region] = rule
    # Blocks that hold trials are what pairing is for. From any other rule, an overlap may be a slip.
    expected = {region.reason for region, rule in rules.items() if rule.pairs_events}
    placed = on_free_tracks(_abutting(list(rules)), theirs)
    if moved := [new for old, new in placed if new.track != old.track and new.reason not in expected]:
        listed = "; ".join(f'{r.start_s:g}–{r.end_s:g} s of {r.reason} is on "{r.track}"' for r in moved[:3])
        more = f"; and {len(moved) - 3} more" if len(moved) > 3 else ""
        warn(
            f"Some regions overlap others, and so were put on further tracks: {listed}{more}. If that is "
            "meant, give their rule a track. If not, change its offsets, duration or occurrence."
        )
    return sorted((new for _, new in placed), key=_place)


def pairing_rule(state: State) -> EpochRule | None:
    """The rule that pairs the most events of this recording, if their names follow a usual convention."""

    def pairs(rule: EpochRule) -> int:
        starts, ends = ({_key(x) for _, x in _matching(state, p, True)} for p in (rule.start, rule.end))
        return len(starts & ends)

    rules = [
        EpochRule(start="|".join(map(form.format, STARTING)), end="|".join(map(form.format, ENDING)))
        for form in ("{} {{x}}", "{{x}} {}", "{}_{{x}}", "{{x}}_{}", "{}-{{x}}", "{{x}}-{}")
    ]
    best = max(rules, key=pairs)
    if not pairs(best):
        return None
    start, end = (
        "|".join(p for p in both.split("|") if _matching(state, p, True)) for both in (best.start, best.end)
    )
    return EpochRule(start=start, end=end)


def rules_are_due(done: Sequence[Edit]) -> bool:
    """Whether the rules were never applied, or they or the events have changed since."""
    for edit in reversed(done):
        if edit.action == ACTION:
            return False
        if "epochs.rules" in edit.settings or any(a.kind == "event" for a in edit.added + edit.removed):
            return True
    return True


def _place(region: Annotation) -> tuple[float, float, str]:
    return region.start_s, region.end_s, region.text


def _key(text: str) -> str:
    return " ".join(text.casefold().split())


def _matching(state: State, pattern: str, pairing: bool) -> list[tuple[Annotation, str]]:
    """Each event that matches, with the text that `{x}` stands for in it."""
    # Only the star is special: marker names are full of brackets and question marks.
    texts = [
        ".*".join(map(re.escape, p.strip().split("*")))
        for p in (pattern.split("|") if pairing else [pattern])
    ]
    if pairing:
        texts = [text.replace(re.escape(SHARED_TEXT), "(.+)") for text in texts]
    name = re.compile("|".join(texts), re.IGNORECASE | re.DOTALL)
    found = (
        (event, name.fullmatch(event.text.strip())) for event in state.annotations.layer(SHARED, "event")
    )
    return [
        (event, match[match.lastindex].strip() if match.lastindex else "") for event, match in found if match
    ]


def _regions(state: State, rule: EpochRule, title: str) -> Iterator[Annotation]:
    starts = _matching(state, rule.start, rule.pairs_events)
    ends = _matching(state, rule.end, rule.pairs_events) if rule.end else []
    starts_s, ends_s = _times_by_text(starts), _times_by_text(ends)
    for number, (event, shared) in _chosen(state, rule, title, starts):
        origin = f'{title} on "{event.text}" at {event.start_s:.3f} s'
        end_s = _next_s(ends_s[_key(shared)], event.start_s)
        if rule.pairs_events and _next_s(starts_s[_key(shared)], event.start_s) < end_s < math.inf:
            warn(f"Epoch {origin} made no region: it starts again before it ends.")
            continue
        span = _span(rule, event, end_s, rule.end.replace(SHARED_TEXT, shared or SHARED_TEXT), origin)
        if span and (span := _within_recording(span, state.duration_s, origin)):
            values = {"{n}": str(number), "{event}": event.text} | ({SHARED_TEXT: shared} if shared else {})
            name = _filled(rule.name or (SHARED_TEXT if shared else "{event}"), values)[:LONGEST_NAME]
            yield Annotation("region", *span, author="auto", reason=origin, text=name, track=rule.track)
    if rule.pairs_events and starts:
        for event, shared in ends:
            if min(starts_s[_key(shared)], default=math.inf) >= event.start_s:
                warn(f'Epoch {title} found no start for "{event.text}" at {event.start_s:.3f} s.')


def _filled(template: str, values: dict[str, str]) -> str:
    return re.sub(r"\{\w+\}", lambda found: values.get(found[0], found[0]), template)


def _times_by_text(events: list[tuple[Annotation, str]]) -> dict[str, list[float]]:
    times_s = defaultdict(list)
    for event, shared in events:
        times_s[_key(shared)].append(event.start_s)
    return times_s


def _next_s(times_s: list[float], after_s: float) -> float:
    at = bisect_right(times_s, after_s)
    return times_s[at] if at < len(times_s) else math.inf


def _chosen(
    state: State, rule: EpochRule, title: str, starts: list[tuple[Annotation, str]]
) -> list[tuple[int, tuple[Annotation, str]]]:
    found = list(enumerate(starts, 1))
    if not found:
        names = list(dict.fromkeys(event.text for event in state.annotations.layer(SHARED, "event")))
        listed = ", ".join(names[:10]) + (", …" if len(names) > 10 else "")
        known = f"The events are: {listed}." if names else "There are no events; give them with --events."
        warn(f'Epoch {title} made no region: no event is named "{rule.start}". {known}')
        return []
    if abs(rule.occurrence) > len(found):
        warn(f"Epoch {title} made no region: it asks for occurrence {rule.occurrence} of {len(found)}.")
        return []
    return [found[rule.occurrence - (rule.occurrence > 0)]] if rule.occurrence else found


def _span(rule: EpochRule, event: Annotation, next_end_s: float, end_name: str, origin: str) -> Span | None:
    start_s = event.start_s + rule.offset_s
    if rule.duration_s:
        return start_s, start_s + rule.duration_s
    end_s = next_end_s if rule.end else event.end_s
    if end_s == math.inf:
        warn(f'Epoch {origin} made no region: no event "{end_name}" follows.')
        return None
    end_s += rule.end_offset_s
    if start_s < end_s:
        return start_s, end_s
    if not rule.end and event.start_s == event.end_s:
        raise EditError(f"Epoch {origin} has a marker with no length. Give the rule a duration_s or an end.")
    warn(f"Epoch {origin} made no region: its offsets leave no time.")
    return None


def _within_recording(span: Span, duration_s: float, origin: str) -> Span | None:
    start_s, end_s = max(span[0], 0.0), min(span[1], duration_s)
    if start_s >= end_s:
        warn(f"Epoch {origin} made no region: {span[0]:g}–{span[1]:g} s is outside the recording.")
        return None
    if end_s - start_s < span[1] - span[0] - ROUNDING_S:
        warn(f"Epoch {origin} runs past the recording, and was cut to {start_s:g}–{end_s:g} s.")
    return start_s, end_s


def _abutting(regions: list[Annotation]) -> list[Annotation]:
    """In order, and without the overlaps that come only from rounding in a start plus a duration."""
    ordered = sorted(regions, key=_place)
    starts_s = [region.start_s for region in ordered]
    for number, region in enumerate(ordered):
        next_s = _next_s(starts_s, max(region.end_s - ROUNDING_S, region.start_s))
        if next_s < region.end_s:
            ordered[number] = replace(region, end_s=next_s)
    return ordered
