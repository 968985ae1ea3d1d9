"""What may still be wrong, ranked by its probability and by how far it could move a number."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beatline.analysis.engine import Analysis
from beatline.analysis.windows import region_spans, trend_windows
from beatline.classification.certainty import DOUBLED, Certainty
from beatline.classification.timing import WIDE
from beatline.detection import rolling
from beatline.intervals.series import Status
from beatline.review.artifacts import between_s
from beatline.review.fixes import OUT_OF_LIMITS, SUGGESTIONS, UNPROVEN, Fix, beat_doubts
from beatline.review.survey import FALSE
from beatline.util.arrays import Bools, Floats, Span, as_spans, runs, union, within

RHYTHMS = {
    "fibrillating": "Looks like atrial fibrillation",
    "paced": "Looks paced",
    "steady": "May be paced: the mean rate never drifts",
}
LEAST_PROBABILITY = 0.04
"""A smaller doubt is not worth a stop. It is also too small to widen a range."""
LEAST_OF_SHAPE, STANDS_OUT = 0.004, 8
"""Fusion and escape beats are always given small probabilities, and one glance at the ECG settles them."""
LEAST_EFFECT = 0.15
"""Even a beat that leaves RMSSD alone counts for this much, since it is in the other indices too."""
LEAST_EFFECT_OF_TIMING, IN_LINE_STEPS = 0.02, 2
"""The same for an interval between two sound beats. Within so many typical steps of its neighbours it is at
most a little off, and makes no stop unless it widens a range."""
DOUBTFUL_ROW = 3
"""A stop counts so many times more where it could turn a row good."""
OVERSHADOWED = 0.3
"""A stop shows the beats on either side too, so their own stops count for only this much."""


@dataclass(frozen=True, slots=True)
class Stop:
    """A place to look at. `span_s` is what `fix` would change, and `probability` that the fix is right."""

    time_s: float
    reason: str
    suggestion: str
    fix: Fix
    span_s: Span
    probability: float


Ranked = tuple[float, Stop]


def ranked_stops(analysis: Analysis) -> list[Stop]:
    if len(analysis.intervals) < 2:
        return []
    survey, doubts = analysis.trust.survey((0, analysis.state.duration_s))
    counted = analysis.intervals.status == Status.NN.value
    ranked = [
        *_beat_stops(analysis, survey, counted, doubts.doubted | doubts.restorable),
        *_stretch_stops(survey, counted),
        *_deletion_stops(analysis, survey),
        *_lost_beat_stops(analysis, survey),
    ]
    ranked = _for_doubtful_rows(analysis, survey, doubts.lost, ranked)
    ordered = [stop for _, stop in sorted(ranked, key=lambda pair: (-pair[0], pair[1].time_s))]
    return list({stop.time_s: stop for stop in reversed(ordered)}.values())[::-1]


def _stop(time_s: float, reason: str, fix: Fix, span_s: Span, probability: float) -> Stop:
    return Stop(float(time_s), reason, SUGGESTIONS[fix], fix, span_s, float(probability))


def _beat_stops(analysis: Analysis, survey: Certainty, counted: Bools, widens: Bools) -> Iterator[Ranked]:
    time_s, half_s = survey.time_s, analysis.settings.editing.annotation_duration_s / 2
    # Noise has one stop for each stretch.
    closed = within(time_s, np.r_[survey.spans_s(("exclude", "interpolate")), survey.noisy_s])
    doubts, energy_ms2 = beat_doubts(analysis, survey, counted), _window_energy_ms2(analysis, survey)
    least_of_shape = _least_of_shape(survey)
    in_line = np.fmax(*survey.steps_ms) < IN_LINE_STEPS * 1000 * survey.score("typical_step_s")
    urgency, kind = np.zeros(len(time_s)), np.zeros(len(time_s), np.intp)
    for number, doubt in enumerate(doubts):
        by_shape = doubt.fix in ("V", "S") and survey.source.kind == "ecg"
        of_timing = doubt.fix in ("interpolate", "keep") and doubt.reason != OUT_OF_LIMITS
        likely = doubt.probability > (least_of_shape if by_shape else LEAST_PROBABILITY)
        at = np.flatnonzero(likely & ~closed & ~(of_timing & in_line & ~widens))
        # A wrong interval adds about twice its squared error to the sum under RMSSD's root.
        effect = np.sqrt(1 + 2 * doubt.error_ms[at] ** 2 / energy_ms2[at]) - 1
        score = doubt.probability[at] * np.sqrt(
            (LEAST_EFFECT_OF_TIMING if of_timing else LEAST_EFFECT) + effect.clip(max=1)
        )
        better = score > urgency[at]
        urgency[at[better]], kind[at[better]] = score[better], number
    for beat in np.flatnonzero(urgency).tolist():
        doubt = doubts[kind[beat]]
        at_s = float(doubt.time_s[beat])
        span_s = between_s(survey, beat, beat + 1) if doubt.fix == "keep" else (at_s - half_s, at_s + half_s)
        overshadowed = urgency[max(beat - 1, 0) : beat + 2].argmax() != min(beat, 1)
        yield (
            urgency[beat] * (OVERSHADOWED if overshadowed else 1),
            _stop(at_s, doubt.reason, doubt.fix, span_s, doubt.probability[beat]),
        )


def _least_of_shape(survey: Certainty) -> Floats:
    """Where the models are a little unsure of every beat, only a doubt that stands out is worth a stop."""
    if survey.source.kind != "ecg":
        return np.empty(0)
    typical = rolling.quantile(survey.score("ectopic") + survey.score("false"), WIDE)
    return (STANDS_OUT * typical).clip(LEAST_OF_SHAPE, LEAST_PROBABILITY)


def _window_energy_ms2(analysis: Analysis, survey: Certainty) -> Floats:
    """For each beat, the sum of squared steps that its trend window would have if it were clean."""
    window = (survey.time_s / analysis.settings.trends.window_s).astype(np.intp).clip(0)
    return np.asarray(
        np.bincount(window, np.nan_to_num(1000 * survey.score("typical_step_s")) ** 2)[window] + 1e-9
    )


def _stretches(survey: Certainty, intervals: Bools, holding: Bools) -> Iterator[Span]:
    """The runs of these intervals that hold one of the others."""
    for first, past in runs(np.r_[False, intervals[1:]]).tolist():
        if holding[first:past].any():
            yield between_s(survey, first, past)


def _stretch_stops(survey: Certainty, counted: Bools) -> Iterator[Ranked]:
    """One stop for each stretch of noise, and of another rhythm, whose intervals still count."""
    noisy = survey.crossed(survey.noisy_s) & ~survey.vouched & ~survey.removed_by_user
    for span_s in _stretches(survey, noisy, counted):
        likely = max(float(survey.noise_at(np.linspace(*span_s, 9)).mean()), 0.5)
        yield likely, _stop(sum(span_s) / 2, "Noisy waveform", "exclude", span_s, likely)
    for name, reason in RHYTHMS.items():
        for span_s in _stretches(survey, survey.rhythm(name) & ~survey.removed_by_user, counted):
            yield 0.5, _stop(sum(span_s) / 2, reason, "rhythm", span_s, 0.5)


def _deletion_stops(analysis: Analysis, survey: Certainty) -> Iterator[Ranked]:
    """Marks that were deleted from a waveform automatically, and left an interval that does not count."""
    deletes = analysis.state.annotations.layer(survey.source.name, "delete")
    at_s = np.array([a.middle_s for a in deletes if a.reason == FALSE and survey.source.kind != "intervals"])
    closing = survey.time_s.searchsorted(at_s).clip(max=len(survey.time_s) - 1)
    patched = (analysis.intervals.status == Status.INTERPOLATED.value) & (survey.cycles > DOUBLED)
    patched &= ~survey.vouched & ~survey.removed_by_user
    for time_s in at_s[patched[closing]].tolist():
        yield (
            UNPROVEN,
            _stop(time_s, "Deleted as noise, but may be a beat", "restore", (time_s, time_s), UNPROVEN),
        )


def _lost_beat_stops(analysis: Analysis, survey: Certainty) -> Iterator[Ranked]:
    """Where a beat was due in a moment of noise. The eye often finds one that the template could not."""
    lacking = (analysis.intervals.status == Status.INTERPOLATED.value) & survey.crossed(survey.noisy_s)
    lacking &= (np.round(survey.cycles) == 2) & (survey.cycles > DOUBLED) & ~survey.not_sinus
    lacking &= ~survey.vouched & ~survey.removed_by_user
    # A mark that was deleted there has a stop of its own.
    lacking &= ~survey.crossed(survey.spans_s(("delete",), by_user=False))
    for time_s in survey.middle_s[lacking].tolist():
        yield (
            UNPROVEN,
            _stop(time_s, "A beat may be hidden in this noise", "recover", (time_s, time_s), UNPROVEN),
        )


def _for_doubtful_rows(
    analysis: Analysis, survey: Certainty, lost: Bools, ranked: list[Ranked]
) -> list[Ranked]:
    """The stops of doubtful rows go first. Where too much was left out, each such stretch is a stop too."""
    state = analysis.state
    windows = trend_windows(state)
    spans = [*windows, *region_spans(state), (windows[-1][1] if windows else 0.0, state.duration_s)]
    verdicts = analysis.trust.verdicts(spans)
    doubtful_s = union([span for span, v in zip(spans, verdicts, strict=True) if v.quality == "doubtful"])
    lossy_s = as_spans([span for span, v in zip(spans, verdicts, strict=True) if v.loss_matters])
    for span_s in _stretches(survey, lost, within(survey.time_s, lossy_s)):
        stop = _stop(
            sum(span_s) / 2,
            "Left out as artifact, and the row depends on it",
            "keep",
            span_s,
            LEAST_PROBABILITY,
        )
        ranked.append((LEAST_PROBABILITY, stop))
    first = doubtful_s.ravel().searchsorted([stop.time_s for _, stop in ranked]) % 2
    return [
        (urgency * (DOUBTFUL_ROW if ahead else 1), stop)
        for (urgency, stop), ahead in zip(ranked, first, strict=True)
    ]
