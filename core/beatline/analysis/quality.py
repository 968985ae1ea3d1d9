"""Whether a row's RMSSD and heart rate can be published as they are, and if not, why."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from beatline.analysis.ranges import Uncertainty, combined
from beatline.analysis.readings import Readings
from beatline.indices.catalog import find_index
from beatline.intervals.series import Status
from beatline.util.arrays import Span

Quality = Literal["good", "doubtful", "unusable"]
RMSSD_SHARE, RMSSD_LEAST_MS = 0.09, 1.5
"""A good row's range of RMSSD stays within the larger of these on both sides."""
PULSE_SHARE, PULSE_LEAST_MS = 0.16, 6.0
"""The same for a pulse, whose travel time varies by this much even when it is timed perfectly."""
HEART_RATE_SHARE = 0.03
LEAST_COVERED = 0.5
OTHER_RHYTHM = 0.05
"""The share of another rhythm from which a row is doubtful, even if its RMSSD does not show it."""
STEADY = "the mean rate never drifts, as with a pacemaker"
MARK = "automatic marking would help"


@dataclass(frozen=True)
class Verdict:
    """`loss_matters` says that the row stays doubtful until what was left out has been looked at."""

    quality: Quality
    reason: str = ""
    loss_matters: bool = False

    @property
    def needs_marking(self) -> bool:
        return self.reason.endswith(MARK)


def verdict(readings: Readings, is_marked: bool) -> Verdict:
    settings = readings.window.settings
    rmssd, rate = (Uncertainty(find_index(column, settings), readings) for column in ("rmssd_ms", "hr_bpm"))
    if reason := _beyond_review(readings, rmssd.value):
        return Verdict("unusable", reason)
    share, least_ms = (
        (PULSE_SHARE, PULSE_LEAST_MS) if readings.window.origin.is_pulse else (RMSSD_SHARE, RMSSD_LEAST_MS)
    )
    limit_ms, limit_bpm = (
        max(share * rmssd.value, least_ms * settings.detector.time_scale),
        HEART_RATE_SHARE * rate.value,
    )

    def too_wide(*parts: tuple[Span, Span]) -> bool:
        of_rmssd, of_rate = (max(combined(*reaches)) for reaches in zip(*parts, strict=True))
        return of_rmssd > limit_ms or of_rate > limit_bpm

    doubts, timing = (rmssd.from_doubts, rate.from_doubts), (rmssd.from_timing, (0.0, 0.0))
    loss = rmssd.from_loss(with_gaps=False), rate.from_loss(with_gaps=False)
    loss_matters = too_wide(loss, timing)
    reason = _for_review(readings, too_wide(doubts, loss, timing), loss_matters)
    if not reason:
        return Verdict("good")
    if too_wide(timing) and (is_marked or not readings.doubts.doubted.any()):
        return Verdict(
            "unusable", "noise blurs the timing of the beats; try another lead, or exclude the noise"
        )
    advice = "review would settle it" if is_marked or reason == STEADY else MARK
    return Verdict("doubtful", f"{reason}; {advice}", loss_matters)


def _length_s(readings: Readings) -> float:
    return readings.window.end_s - readings.window.start_s


def _beyond_review(readings: Readings, rmssd_ms: float) -> str:
    own, doubts, half_s = readings.window.intervals, readings.doubts, LEAST_COVERED * _length_s(readings)
    if readings.window.origin.species_warning():
        return "the heart is too fast for this profile; choose the profile of its species"
    if not len(own):
        return "no heartbeat was found"
    if readings.is_mostly_unreadable:
        return "the waveform is unreadable for over half of the time"
    counted = int(np.count_nonzero(own.status == Status.NN.value))
    for rhythm, name in ((doubts.fibrillating, "like atrial fibrillation"), (doubts.paced, "paced")):
        if np.count_nonzero(rhythm) > counted / 2:
            return f"the rhythm looks {name}"
    if readings.time_s((own.is_nn | doubts.restorable) & ~doubts.unreadable) < half_s:
        return "NN intervals cover under half of the time"
    return "there are too few NN intervals" if math.isnan(rmssd_ms) else ""


def _for_review(readings: Readings, too_wide: bool, loss_matters: bool) -> str:
    own, doubts = readings.window.intervals, readings.doubts
    for rhythm, name in ((doubts.fibrillating, "like atrial fibrillation"), (doubts.paced, "paced")):
        if readings.time_s(rhythm) > OTHER_RHYTHM * _length_s(readings):
            return f"part of the rhythm looks {name}"
    if readings.time_s(doubts.steady) > OTHER_RHYTHM * _length_s(readings):
        return STEADY
    if not too_wide and readings.time_s(own.is_nn) >= LEAST_COVERED * _length_s(readings):
        return ""
    count = np.count_nonzero(doubts.doubted | doubts.restorable)
    if count and not loss_matters:
        return f"{count} intervals are uncertain" if count > 1 else "1 interval is uncertain"
    return f"{readings.time_s(doubts.lost) / _length_s(readings):.0%} of the time was left out as artifact"
