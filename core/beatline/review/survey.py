"""What automatic marking would do to the marks, from their probabilities."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from beatline.classification.assessment import CONTEXT_CELLS, cell_s
from beatline.classification.certainty import NEARLY_TWO, Certainty, beside
from beatline.editing.beat_edits import on_beat
from beatline.intervals.corrected import corrected_beats
from beatline.model.annotations import ECTOPIC, NOISE, Annotation, Kind
from beatline.model.state import Source, State
from beatline.review.artifacts import UNREADABLE, artifacts, warnings
from beatline.util.arrays import Bools, Floats, Span, as_spans, within

REPAIR_ROUNDS = 2
FALSE_LIMITS = {"ecg": 0.7, "ppg": 0.5, "intervals": 0.7}
"""Deleting a true beat hides it, and can leave intervals that look true. A less certain mark is labelled."""
MISSED, MOVED, FALSE = (
    f"{NOISE}: {what}" for what in ("missed beat", "mark on the wrong wave", "extra beat")
)
LABEL_REASONS = {
    "V": f"{ECTOPIC}: ventricular beat",
    "S": f"{ECTOPIC}: supraventricular beat",
    "Q": f"{NOISE}: unreadable beat",
}


def came_labelled(source: Source) -> bool:
    return bool((source.marks.labels != "N").any())


def wanted_annotations(
    state: State, source: Source, span: Span, declined: list[Annotation]
) -> list[Annotation]:
    """`state` holds no automatic annotation. `declined` are those that the analyst has removed."""
    reach_s = CONTEXT_CELLS * cell_s(state) / 2
    span = max(span[0] - reach_s, 0), min(span[1] + reach_s, state.duration_s)

    def surveyed(repairs: list[Annotation]) -> Certainty:
        repaired = replace(state, annotations=state.annotations.changed(repairs))
        return Certainty.of(repaired, source, corrected_beats(source, repaired.annotations), span)

    def declined_s(*kinds: Kind) -> Floats:
        return as_spans([(a.start_s, a.end_s) for a in declined if a.kind in kinds])

    survey, repairs, labels = surveyed([]), list[Annotation](), list[Annotation]()
    # Labels that came with the file are somebody's work, and so are its beats.
    if not came_labelled(source):
        tried_s = declined_s("insert", "delete")
        for _ in range(REPAIR_ROUNDS):
            fresh = _repairs(survey, tried_s)
            tried_s = np.r_[tried_s, as_spans([(a.start_s, a.end_s) for a in fresh])]
            if fresh:
                survey = surveyed(repairs := repairs + fresh)
            if failed := _failed_inserts(survey, repairs):
                survey = surveyed(repairs := [a for a in repairs if a not in failed])
        labels = list(_labels(survey, declined_s("label")))
    spared = survey.crossed(declined_s("exclude", "label", "insert", "delete"))
    spared |= within(survey.time_s, declined_s("interpolate"))
    spans = list(artifacts(survey, labels, spared, declined_s("exclude"), came_labelled(source)))
    # What is done to single beats within excluded noise would be only clutter.
    unreadable_s = as_spans(
        [(a.start_s, a.end_s) for a in spans if a.kind == "exclude" and a.reason in UNREADABLE]
    )
    on_beats = sorted([*repairs, *labels], key=lambda a: a.middle_s)
    needless = within(np.array([a.middle_s for a in on_beats]), unreadable_s)
    return [
        *compress(on_beats, ~needless),
        *spans,
        *warnings(survey, [a for a in declined if a.kind == "warning"]),
    ]


def _open_beats(survey: Certainty) -> Bools:
    """Those that the analyst has not dealt with, and that do not lie in a long stretch of noise."""
    long = np.diff(survey.noisy_s)[:, 0] > survey.state.settings.marking.max_interpolation_s
    closed_s = np.r_[survey.spans_s(("exclude", "interpolate")), survey.noisy_s[long]]
    return ~survey.settled & ~within(survey.time_s, closed_s)


def missed_beats_s(survey: Certainty) -> Floats:
    """Where the waveform shows a beat in a long interval. With no waveform, halfway through a double one."""
    if survey.source.kind != "intervals":
        hidden_s = survey.scores.hidden["time_s"]
        closing = survey.time_s.searchsorted(hidden_s).clip(max=len(survey.time_s) - 1)
        return np.asarray(hidden_s[~survey.compensatory[closing]])
    double = np.abs(survey.cycles - 2) < 2 - NEARLY_TWO
    return survey.middle_s[double & ~survey.compensatory & (survey.nn < 0.5) & ~survey.not_sinus]


def _repairs(survey: Certainty, tried_s: Floats) -> list[Annotation]:
    time_s, shifts_s = survey.time_s, survey.score("misplaced_s")
    free = _open_beats(survey) & ~survey.vouched
    original = free & ~survey.beats.inserted & ~within(time_s, tried_s)
    # A mark cannot move by less than the width of the delete that takes it away.
    moved = original & (np.abs(shifts_s) > survey.state.settings.editing.annotation_duration_s)
    false = original & ~moved & (survey.false > FALSE_LIMITS[survey.source.kind])
    missed_s = missed_beats_s(survey)
    closing = time_s.searchsorted(missed_s).clip(max=len(time_s) - 1)
    missed_s = missed_s[(free & ~survey.beats.flagged & ~beside(false))[closing]]
    missed_s = missed_s[~within(missed_s, np.r_[tried_s, survey.spans_s(("delete",)), survey.noisy_s])]
    found: list[tuple[Kind, Floats, str]] = [
        ("delete", time_s[false], FALSE),
        ("insert", missed_s, MISSED),
        ("delete", time_s[moved], MOVED),
        ("insert", (time_s + shifts_s)[moved], MOVED),
    ]
    return [
        on_beat(survey.state, survey.source, kind, at_s, "", "auto", reason)
        for kind, times_s, reason in found
        for at_s in times_s
    ]


def _failed_inserts(survey: Certainty, repairs: list[Annotation]) -> set[Annotation]:
    """The beats found on the waveform that the models, seeing them in place, do not take for normal."""
    inserts = [a for a in repairs if a.reason == MISSED and survey.source.kind != "intervals"]
    beats = survey.time_s.searchsorted([a.beat_s for a in inserts]).clip(max=len(survey.time_s) - 1)
    return set(compress(inserts, (survey.false + survey.ectopic)[beats] > 0.5))


def _labels(survey: Certainty, declined_s: Floats) -> Iterator[Annotation]:
    if not survey.state.settings.marking.ectopic:
        return
    chosen = _open_beats(survey) & (survey.ectopic + survey.false > 0.5) & ~within(survey.time_s, declined_s)
    chosen &= ~survey.rhythm("paced") & ~(survey.guessed & survey.beats.inserted)
    symbols = np.where(
        survey.false > survey.ectopic, "Q", np.where(survey.scores.beats["ventricular"], "V", "S")
    )
    for time_s, symbol in zip(survey.time_s[chosen].tolist(), symbols[chosen].tolist(), strict=True):
        yield on_beat(survey.state, survey.source, "label", time_s, symbol, "auto", LABEL_REASONS[symbol])
