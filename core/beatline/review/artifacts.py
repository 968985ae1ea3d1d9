"""What automatic marking would do to stretches of time: interpolate, exclude, or warn."""

from collections.abc import Iterator

import numpy as np

from beatline.classification.assessment import cell_s
from beatline.classification.certainty import Certainty, beside
from beatline.classification.conditions import conditions
from beatline.classification.scores import Cause
from beatline.intervals.nn import is_normal
from beatline.model.annotations import ECTOPIC, HEART_RATE, NOISE, Annotation, Kind
from beatline.util.arrays import Bools, Floats, Span, as_spans, runs, union, within

UNREADABLE = tuple(
    f"{NOISE}: the waveform is unreadable ({cause})"
    for cause in ("motion", "muscle noise", "interference", "no signal")
)
"""In the order of `Cause`."""
NN_LIMITS = {"ecg": 0.3, "ppg": 0.5, "intervals": 0.65}
"""An interval less likely than this to be NN is left out. Two normal complexes earn it the benefit of the
doubt, where in a list a kept artifact costs RMSSD more than a lost interval does."""
DISTURBED = 0.03
"""With this probability of noise nearby, noise is a likelier cause of a bad interval than the heart."""
NOISY_SHARE = 0.25
"""Noise makes beats look ectopic, so it counts as the cause of a run of which it covers this much."""


def _over(survey: Certainty, kind: Kind, span: Span, reason: str, text: str = "") -> Annotation:
    return Annotation(kind, float(span[0]), float(span[1]), survey.source.name, "auto", reason, text)


def _faults(survey: Certainty, labels: list[Annotation], labelled: bool) -> dict[str, Bools]:
    """For each reason, the intervals that it rules out. Unreadable noise comes first."""
    marking, time_s, rr_ms = survey.state.settings.marking, survey.time_s, survey.beats.rr_ms
    abnormal = ~is_normal(survey.beats.label, survey.state.settings.intervals.normal_labels)
    abnormal = beside(abnormal | within(time_s, as_spans([(a.start_s, a.end_s) for a in labels])))
    unreadable_s = as_spans([(a.start_s, a.end_s) for a in labels if a.text == "Q"])
    free, rate_bpm = ~survey.vouched, 60_000 / rr_ms
    unlikely = free & (survey.nn < NN_LIMITS[survey.source.kind]) & ~abnormal & ~survey.guessed
    if labelled:
        unlikely &= ~beside(survey.ectopic > 0.5)
    disturbed = survey.noise_at(survey.middle_s) > DISTURBED
    # In fibrillation every interval is out of step.
    in_step = survey.rhythm("fibrillating")
    return {
        NOISE: free & survey.crossed(survey.noisy_s),
        f"{NOISE}: flagged by the device": free & survey.beats.flagged,
        f"{NOISE}: a missed beat's time is unknown": free & survey.guessed,
        f"{NOISE}: unreadable beat": beside(within(time_s, unreadable_s)),
        f"{ECTOPIC} beat": abnormal & marking.ectopic,
        f"{HEART_RATE} above {marking.max_hr_bpm:g} bpm": free & (rate_bpm > marking.max_hr_bpm),
        f"{HEART_RATE} below {marking.min_hr_bpm:g} bpm": free & (rate_bpm < marking.min_hr_bpm),
        f"{NOISE}: odd interval on a disturbed waveform": unlikely & disturbed & (marking.noise != "off"),
        f"{HEART_RATE} out of step with its neighbours": unlikely & ~disturbed & ~in_step & marking.ectopic,
    }


def artifacts(
    survey: Certainty, labels: list[Annotation], spared: Bools, kept_s: Floats, labelled: bool
) -> Iterator[Annotation]:
    """Interpolate each short run of bad intervals, and exclude each long one.

    The `spared` intervals and the time `kept_s` are left alone. `labelled` says that the file gave labels.
    """
    faults, time_s, rr_ms = _faults(survey, labels, labelled), survey.time_s, survey.beats.rr_ms
    reasons, table = list(faults), np.array(list(faults.values()))
    bad = table.any(axis=0) & np.isfinite(rr_ms) & ~survey.removed_by_user & ~spared
    bad[:1] = False
    settings, noise_s = survey.state.settings, _beatless_noise_s(survey, kept_s)
    half_s = settings.editing.annotation_duration_s / 2
    for first, past in runs(bad).tolist():
        counts = table[:, first:past].sum(axis=1)
        reason = NOISE if counts[0] >= NOISY_SHARE * (past - first) else reasons[counts.argmax()]
        start_s, end_s = time_s[first - 1], time_s[past - 1]
        # Noise at either end of the data has nothing on its far side to interpolate from.
        open_ended = past == len(time_s) or np.isnan(rr_ms[[first - 1, past]]).any()
        if end_s - start_s <= settings.marking.max_interpolation_s and not (open_ended and reason == NOISE):
            named = _unreadable(survey, start_s, end_s) if reason == NOISE else reason
            yield _over(survey, "interpolate", (time_s[first] - half_s, end_s + half_s), named)
        elif reason == NOISE:
            noise_s.append(between_s(survey, first, past))
        else:
            yield _over(survey, "exclude", between_s(survey, first, past), reason)
    for start_s, end_s in union(noise_s):
        yield _over(survey, "exclude", (start_s, end_s), _unreadable(survey, start_s, end_s))


def between_s(survey: Certainty, first: int, past: int) -> Span:
    """A span that crosses these intervals, and leaves the good beats on either side outside."""
    time_s, width_s = survey.time_s, cell_s(survey.state)
    start_s = time_s[first - 1] + min(width_s, time_s[first] - time_s[first - 1]) / 3
    return float(start_s), float(time_s[past - 1] - min(width_s, time_s[past - 1] - time_s[past - 2]) / 3)


def _unreadable(survey: Certainty, start_s: float, end_s: float) -> str:
    cells = survey.scores.cells
    cells = cells[slice(*cells["start_s"].searchsorted([start_s - cell_s(survey.state), end_s]))]
    return UNREADABLE[np.bincount(cells["cause"], cells["noise"], len(Cause)).argmax()]


def _beatless_noise_s(survey: Certainty, kept_s: Floats) -> list[Span]:
    """The noise before the first beat and after the last, which no interval holds."""
    first_s, last_s = survey.time_s[[0, -1]] if len(survey.time_s) else (np.inf, np.inf)
    reach_s = cell_s(survey.state)
    spans_s = np.r_[survey.noisy_s.clip(max=first_s + reach_s), survey.noisy_s.clip(min=last_s - reach_s)]
    spans_s = as_spans([(a, b) for a, b in spans_s if a < b and (a < first_s or b > last_s)])
    settled_s = np.r_[survey.spans_s(("exclude",)), kept_s]
    return [(a, b) for a, b in spans_s if not ((settled_s[:, 0] <= a) & (b <= settled_s[:, 1])).any()]


def warnings(survey: Certainty, declined: list[Annotation]) -> Iterator[Annotation]:
    for text, spans_s in conditions(survey).items():
        for start_s, end_s in spans_s:
            if not any(a.text == text and a.start_s < end_s and start_s < a.end_s for a in declined):
                yield _over(survey, "warning", (start_s, end_s), text, text)
