"""Whether a rhythm looks paced. Two paced records are too few to fit a model on, so these are rules."""

import numpy as np

from beatline.classification.lead import Lead
from beatline.classification.timing import WIDE
from beatline.detection import rolling
from beatline.detection.interference import LEAST_RATE_HZ
from beatline.detection.snippets import resample
from beatline.detection.stimuli import CYCLES_S, DELAYS_S, LEEWAY_S, TRAIN_PAIRS
from beatline.model.recording import Signal
from beatline.util.arrays import Bools, Floats, Ints

# Times are an adult human's, in seconds.
RIGID = 0.006
"""Four intervals in five within this share of each other is more than any heart at rest achieves."""
SHORTEST_RIGID_S = 0.55
"""In hard exercise a sinus rhythm can be as rigid."""
FEWEST_RIGID_BEATS = 96
DRIFT, MEAN_BEATS, DRIFT_BEATS = 0.0025, 19, 2 * WIDE + 1
"""The mean of the first number of intervals, over the second. The steadiest sinus rhythm of the corpus's
Holter and strap records drifts three times as much."""
GROUP_BEATS, BEATS_SEEN, LONGEST_SEEN_S = 48, 9, 20
"""The median of the first few complexes speaks for each group of beats."""
HALF_BEAT_S, BEND_S = 0.3, 0.005
SPIKE_S = (-0.17, 0.03)
"""From the mark. The spans that follow are from the spike."""
BEFORE_S, COMPLEX_S, SMOOTH_S, LATE_S = (-0.07, -0.02), (-0.02, 0.15), (0.025, 0.12), (0.045, 0.11)
LEAST_BEND, CALM, WIDE_COMPLEX = 0.06, 0.1, 0.3
"""Shares of the complex's height: the spike's bend, the swing before it, and the deflection long after."""
SHARPER = 3.5
"""How many times sharper a spike is than anything in the complex that it evokes."""
STIMULUS_BEND, BEND_STEP_S, QRS_S = 0.3, 0.01, 0.06
"""A wave before the complex with this share of its bend is sharper than any P or T wave."""


def fixed_rate(rr_s: Floats, trusted: Bools) -> Bools:
    if trusted.sum() < FEWEST_RIGID_BEATS:
        return np.zeros(len(rr_s), bool)
    low_s, high_s = rolling.quantiles(rr_s, WIDE, (0.1, 0.9), trusted)
    return np.asarray((high_s - low_s < RIGID * low_s) & (low_s > SHORTEST_RIGID_S))


def never_drifts(rr_s: Floats, trusted: Bools) -> Bools:
    """A coarse clock, a tape or a pulse blurs single intervals, but leaves a pacemaker's mean rate fixed.

    A made series can be as steady, so this raises a doubt and changes no number.
    """
    if trusted.sum() < DRIFT_BEATS:
        return np.zeros(len(rr_s), bool)
    mean_s = rolling.mean(rolling.mean(np.where(trusted, rr_s, np.nan), MEAN_BEATS), MEAN_BEATS)
    low_s, high_s = rolling.quantiles(mean_s, DRIFT_BEATS, (0.1, 0.9))
    return np.asarray((high_s - low_s < DRIFT * low_s) & (low_s > SHORTEST_RIGID_S))


def after_stimuli(lead: Lead, times_s: Floats, rr_s: Floats) -> Bools:
    """Where steady beats each follow a sharp wave that has no mark.

    The detector takes such waves for atrial stimuli. In a fast and steady bigeminy they are the normal beats,
    and the rate comes out halved, so these beats must never pass for a sinus rhythm.
    """
    found, count = np.zeros(len(times_s), bool), len(times_s) // TRAIN_PAIRS * TRAIN_PAIRS
    low_s, middle_s, high_s = np.sort(rr_s[:count].reshape(-1, TRAIN_PAIRS))[:, [1, TRAIN_PAIRS // 2, -2]].T
    steady = (high_s - low_s < 2 * LEEWAY_S) & (middle_s > CYCLES_S[0]) & (middle_s < CYCLES_S[1] + LEEWAY_S)
    beats = np.flatnonzero(steady.repeat(TRAIN_PAIRS))
    offsets_s = np.arange(-DELAYS_S[1] - 3 * BEND_STEP_S, QRS_S, BEND_STEP_S)
    rows = resample(lead.values, lead.at(times_s[beats]), offsets_s * lead.trace.second)
    bends = np.abs(np.diff(rows.reshape(-1, TRAIN_PAIRS, len(offsets_s)).sum(axis=1), 2))
    before, own = (
        bends[:, part].max(axis=1) for part in (offsets_s[1:-1] < -DELAYS_S[0], offsets_s[1:-1] > -QRS_S)
    )
    found[beats] = (before > STIMULUS_BEND * own).repeat(TRAIN_PAIRS)
    # Noise can be as sharp, but not in group after group.
    return np.asarray(rolling.mean(found, 5 * TRAIN_PAIRS) > 0.5)


def stimulated(signal: Signal, times_s: Floats, time_scale: float) -> Bools:
    """Where the median complex is a wide one that starts with a spike, in two groups of beats running."""
    second = signal.rate_hz * time_scale
    if second < LEAST_RATE_HZ:
        return np.zeros(len(times_s), bool)
    marks, half = (
        np.round((times_s - signal.start_s) * signal.rate_hz).astype(np.intp),
        round(HALF_BEAT_S * second),
    )
    spiked = np.zeros(-(-len(marks) // GROUP_BEATS) + 1, bool)

    def examine(group: int) -> None:
        seen = marks[group * GROUP_BEATS :][:BEATS_SEEN]
        seen = seen[(seen >= half) & (seen < len(signal) - half) & (seen < seen[0] + LONGEST_SEEN_S * second)]
        if len(seen) > BEATS_SEEN // 2:
            values = signal.read(seen[0] - half, seen[-1] + half)
            spiked[group] = _starts_with_spike(_median_beat(values, seen - seen[0], 2 * half), second)

    # Of two groups running one is even, so most odd ones need no look.
    for group in range(0, len(spiked) - 1, 2):
        examine(group)
    for group in range(1, len(spiked) - 1, 2):
        if spiked[group - 1] or spiked[group + 1]:
            examine(group)
    spiked &= np.roll(spiked, 1) | np.roll(spiked, -1)
    return np.repeat(spiked, GROUP_BEATS)[: len(marks)]


def _median_beat(values: Floats, starts: Ints, length: int) -> Floats:
    rows = values[starts + np.arange(length)[:, None]]
    rows -= rows.sum(axis=0) / length
    rows.sort()
    return np.asarray(rows[:, len(starts) // 2])


def _starts_with_spike(beat: Floats, second: float) -> bool:
    def part(values: Floats, origin: int, span_s: tuple[float, float]) -> Floats:
        return values[origin + round(span_s[0] * second) : origin + round(span_s[1] * second)]

    lag, mark, bend = round(BEND_S * second), len(beat) // 2, np.zeros(len(beat))
    bend[lag:-lag] = np.abs(beat[lag:-lag] - (beat[: -2 * lag] + beat[2 * lag :]) / 2)
    spike = mark + round(SPIKE_S[0] * second) + int(part(bend, mark, SPIKE_S).argmax())
    if not bend[spike] > SHARPER * part(bend, spike, SMOOTH_S).max():
        return False
    before, height = part(beat, spike, BEFORE_S), np.ptp(part(beat, spike, COMPLEX_S))
    return bool(
        bend[spike] > LEAST_BEND * height
        and np.ptp(before) < CALM * height
        and np.abs(part(beat, spike, LATE_S) - before.mean()).max() > WIDE_COMPLEX * height
    )
