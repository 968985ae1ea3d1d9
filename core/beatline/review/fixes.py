"""What may be wrong at each beat, how probably, and the fix that would apply."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from beatline.analysis.engine import Analysis
from beatline.classification.certainty import Certainty, beside
from beatline.detection.rolling import shifted
from beatline.intervals.nn import is_normal
from beatline.intervals.series import Status
from beatline.review.survey import missed_beats_s
from beatline.util.arrays import Bools, Floats, within

Fix = Literal[
    "N", "V", "S", "delete", "insert", "recover", "restore", "interpolate", "exclude", "keep", "rhythm"
]
SUGGESTIONS: dict[Fix, str] = {
    "N": "Label as normal",
    "V": "Label as ventricular",
    "S": "Label as supraventricular",
    "delete": "Delete the beat",
    "insert": "Insert a beat",
    "recover": "Insert a beat",
    "restore": "Restore the beat",
    "interpolate": "Interpolate the interval",
    "exclude": "Exclude the stretch",
    "keep": "Count it as measured",
    "rhythm": "Exclude the stretch",
}
UNDOING: tuple[Fix, ...] = ("N", "recover", "restore", "keep")
"""The fixes that take back something that automatic marking did."""
OVER_A_SPAN: tuple[Fix, ...] = ("exclude", "keep", "rhythm")
OUT_OF_LIMITS = "Heart rate outside the limits"
UNPROVEN = 0.3
"""The probability given to a beat that the waveform suggests but that marking did not believe."""


@dataclass(frozen=True, eq=False)
class Doubt:
    """One kind of doubt, with an entry for each beat. `error_ms` is what it would put into an interval."""

    reason: str
    fix: Fix
    probability: Floats
    error_ms: Floats
    time_s: Floats


def beat_doubts(analysis: Analysis, survey: Certainty, counted: Bools) -> list[Doubt]:
    settings, time_s, rr_ms = analysis.settings, survey.time_s, survey.beats.rr_ms
    cycle_ms = 1000 * survey.score("local_median_rr_s")
    offset_ms = np.nan_to_num(np.abs(rr_ms - cycle_ms))
    both_ms = np.maximum(offset_ms, shifted(offset_ms, 1, 0))
    normal, sinus = is_normal(survey.beats.label, settings.intervals.normal_labels), ~survey.not_sinus
    labelled = within(time_s, survey.spans_s(("label",), by_user=False)) & ~normal & ~survey.settled
    # No label could bring back an interval that is excluded.
    excluded = analysis.intervals.status == Status.EXCLUDED.value
    matters = ~(excluded & np.r_[excluded[1:], True])
    labelled &= matters
    # A doubt goes to its likelier cause whole, so that two small ones are not both passed over.
    abnormal, false = (survey.ectopic + survey.false) * (normal & matters), survey.false > survey.ectopic
    ectopic, ventricular = abnormal * (sinus & ~false), survey.scores.beats["ventricular"]
    hidden_s = np.full(len(time_s), np.nan)
    missed_s = missed_beats_s(survey)
    hidden_s[time_s.searchsorted(missed_s).clip(max=len(time_s) - 1)] = missed_s
    hides = np.isfinite(hidden_s) & ~survey.crossed(np.r_[survey.spans_s(("delete",)), survey.dismissed_s])
    # An interval is out of step as a matter of course when one of its beats is ectopic or false.
    unexplained = 1 - survey.nn > 2 * np.maximum(abnormal, shifted(abnormal, -1, 0))
    odd = (1 - survey.nn) * (counted & sinus & ~hides & unexplained)
    removed = ~counted & np.isfinite(rr_ms) & ~survey.vouched & ~beside(~normal) & ~survey.beats.flagged
    marking, rate_bpm = settings.marking, 60_000 / rr_ms
    impossible = (
        counted & ~survey.vouched & ((rate_bpm < marking.min_hr_bpm) | (rate_bpm > marking.max_hr_bpm))
    )
    pause = (
        survey.pauses
        & ~hides
        & unexplained
        & ~beside(~normal)
        & ~survey.rhythm("fibrillating")
        & (survey.source.kind == "ecg")
    )
    shape = "Unusual shape or timing" if survey.source.kind == "ecg" else "Premature, with a full pause"
    asystole = "A pause with no beat in it"
    return [
        Doubt(asystole, "interpolate", (1 - survey.nn) * (pause & counted), offset_ms, time_s),
        Doubt(asystole, "keep", survey.nn * (pause & removed), offset_ms, time_s),
        Doubt("A mark that seems to be no beat", "delete", abnormal * false, cycle_ms, time_s),
        Doubt(
            "A beat seems to be missing", "insert", (1 - survey.nn) * (hides & counted), cycle_ms, hidden_s
        ),
        Doubt(
            "Interpolated, but a beat may be hidden here",
            "recover",
            UNPROVEN * (hides & removed),
            offset_ms,
            hidden_s,
        ),
        Doubt(shape, "V", ectopic * ventricular, both_ms, time_s),
        Doubt("Premature", "S", ectopic * ~ventricular, both_ms, time_s),
        Doubt(
            "Labelled ectopic, but may be normal",
            "N",
            (1 - survey.ectopic - survey.false) * labelled,
            both_ms,
            time_s,
        ),
        Doubt("Interval out of step with its neighbours", "interpolate", odd * ~pause, offset_ms, time_s),
        Doubt(
            "Left out, but may be a true interval", "keep", survey.nn * (removed & ~pause), offset_ms, time_s
        ),
        Doubt(OUT_OF_LIMITS, "interpolate", 0.5 * (impossible & ~pause), offset_ms, time_s),
    ]
