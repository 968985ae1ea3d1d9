"""Looking on the waveform for beats that were missed, and for marks that sit on the wrong wave.

These are proposals. Marking makes them, and the models then judge the result like any other beat.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.classification.evidence import Evidence
from beatline.classification.morphology import TEMPLATE_BEATS
from beatline.classification.scores import HIDDEN
from beatline.detection.kernels import dot, vertex
from beatline.detection.rolling import shifted
from beatline.detection.snippets import resample
from beatline.util.arrays import Floats, Ints
from beatline.util.compiling import kernel

# Times are an adult human's, in seconds.
LONG_CYCLES, LONGEST_SEARCHED_CYCLES = 1.5, 6
"""An interval of so many cycles may hide a beat. A longer one is a pause, or lost."""
NEAREST_CYCLES = 0.45
"""A hidden beat is at least this far from its neighbours, which keeps the search off their T waves."""
LEAST_CORRELATION, LEAST_SIZE = 0.7, 0.2
OFF_BEAT_COST = 0.6
"""What a match loses in correlation for each cycle that it lies from where a beat is due."""
WHOLE_BEAT_S = (-0.2, 0.35)
"""The P and T waves settle which wave of a complex is which."""
SHIFTS_S = (0.008, 0.08)
"""A smaller shift is within the error of timing, and a larger one is another beat."""
SUSPECT_NN, LEAST_GAIN = 0.9, 0.02


def _offsets(evidence: Evidence, first_s: float, last_s: float) -> Floats:
    second = evidence.leads[0].trace.second
    return np.arange(min(round(first_s * second), -1), max(round(last_s * second), 1) + 1, dtype=np.float64)


def hidden_beats(evidence: Evidence, beats: NDArray[Any]) -> NDArray[Any]:
    lead = evidence.leads[0]
    at, cycle = lead.at(evidence.times_s), beats["local_median_rr_s"].astype(np.float64) * lead.trace.rate_hz
    cycles = evidence.rr_s * lead.trace.second / cycle
    long = np.flatnonzero((cycles[1:] > LONG_CYCLES) & (cycles[1:] < LONGEST_SEARCHED_CYCLES)) + 1
    offsets, members = _offsets(evidence, *lead.main_s[[0, -1]]), at[evidence.shapes[0].members]
    found = _hidden(lead.values, members, offsets, at, cycle, long)
    hidden = np.empty(len(found), HIDDEN)
    hidden["time_s"], hidden["correlation"] = lead.trace.time_s(found[:, 0] + lead.first), found[:, 1]
    return hidden


def misplacement_s(evidence: Evidence, beats: NDArray[Any]) -> Floats:
    """How far to move each mark of an ECG for it to fit its neighbours, in both shape and time."""
    lead, shifts_s = evidence.leads[0], np.zeros(len(beats))
    if not lead.is_ecg:
        return shifts_s
    at, nn = lead.at(evidence.times_s), beats["nn"]
    ectopic = beats["ectopic"] >= SUSPECT_NN
    unexplained = (nn < SUSPECT_NN) & ~ectopic & ~np.r_[False, ectopic[:-1]]
    suspects = np.flatnonzero(unexplained | np.r_[unexplained[1:], False])
    members, reach = at[evidence.shapes[0].members], lead.trace.samples(SHIFTS_S[1])
    shifts = _realigned(lead.values, members, _offsets(evidence, *WHOLE_BEAT_S), at[suspects], reach)
    shifts_s[suspects] = shifts / lead.trace.second
    shifts_s[np.abs(shifts_s) < SHIFTS_S[0]] = 0
    smoother = _roughness(evidence.rr_s, shifts_s) < _roughness(evidence.rr_s, 0 * shifts_s)
    return np.asarray(shifts_s * smoother * evidence.time_scale)


def _roughness(rr_s: Floats, shifts_s: Floats) -> Floats:
    """The squared steps between the intervals around each beat, were the beats moved."""
    steps = np.nan_to_num(np.diff(rr_s + np.diff(shifts_s, prepend=0), prepend=np.nan)) ** 2
    return steps + shifted(steps, 1, 0) + shifted(steps, 2, 0)


@kernel
def _level(row: Floats) -> None:
    """Take away the straight line."""
    middle, total, moment = (len(row) - 1) / 2, 0.0, 0.0
    for k in range(len(row)):
        total, moment = total + row[k], moment + row[k] * (k - middle)
    slope = 12 * moment / (len(row) ** 3 - len(row))
    for k in range(len(row)):
        row[k] -= total / len(row) + slope * (k - middle)


@kernel
def _template(values: Floats, members: Floats, offsets: Floats, position: float) -> Floats:
    first = max(
        min(int(np.searchsorted(members, position)) - TEMPLATE_BEATS // 2, len(members) - TEMPLATE_BEATS), 0
    )
    rows, template = (
        resample(values, members[first : first + TEMPLATE_BEATS], offsets),
        np.zeros(len(offsets)),
    )
    for row in rows:
        for k in range(len(row)):
            template[k] += row[k] / len(rows)
    _level(template)
    return template


@kernel
def _matches(values: Floats, template: Floats, start: int, count: int) -> tuple[Floats, Floats]:
    """The correlation and size of the template, were it to begin at each of `count` samples."""
    correlation, size, row = np.empty(count), np.empty(count), np.empty(len(template))
    power = dot(template, template)
    for n in range(count):
        for k in range(len(row)):
            row[k] = values[start + n + k]
        _level(row)
        overlap = dot(row, template)
        correlation[n], size[n] = overlap / np.sqrt(power * dot(row, row)), overlap / power
    return correlation, size


@kernel
def _is_peak(values: Floats, n: int) -> bool:
    return bool(values[n - 1] < values[n] >= values[n + 1])


@kernel
def _hidden(
    values: Floats, members: Floats, offsets: Floats, at: Floats, cycle: Floats, long: Ints
) -> Floats:
    """Rows of position and correlation: the best match for each beat that is due in a long interval."""
    found, count = np.empty((len(long) * LONGEST_SEARCHED_CYCLES, 2)), 0
    for i in long:
        template, last = _template(values, members, offsets, at[i]), at[i - 1]
        beats = int((at[i] - last) / cycle[i] + 0.5)
        period = (at[i] - last) / max(beats, 1)
        for number in range(1, beats):
            due = at[i - 1] + number * period
            first = int(max(due - period / 2, last + NEAREST_CYCLES * period))
            past = int(min(due + period / 2, at[i] - NEAREST_CYCLES * period)) + 1
            correlation, size = _matches(values, template, first + int(offsets[0]), max(past - first, 0))
            most = -np.inf
            for n in range(1, past - first - 1):
                merit = correlation[n] - OFF_BEAT_COST * abs(first + n - due) / period
                if (
                    _is_peak(size, n)
                    and correlation[n] > LEAST_CORRELATION
                    and size[n] > LEAST_SIZE
                    and merit > most
                ):
                    most = merit
                    found[count] = first + n + vertex(size[n - 1], size[n], size[n + 1]), correlation[n]
            if most > -np.inf:
                last, count = found[count, 0], count + 1
    return found[:count]


@kernel
def _realigned(values: Floats, members: Floats, offsets: Floats, at: Floats, reach: int) -> Floats:
    shifts = np.zeros(len(at))
    for i in range(len(at)):
        template, first = _template(values, members, offsets, at[i]), int(at[i] + 0.5) - reach
        correlation, _ = _matches(values, template, first + int(offsets[0]), 2 * reach + 1)
        most = max(correlation[reach] + LEAST_GAIN, LEAST_CORRELATION)
        for n in range(1, 2 * reach):
            if _is_peak(correlation, n) and correlation[n] > most:
                most = correlation[n]
                shifts[i] = first + n + vertex(correlation[n - 1], most, correlation[n + 1]) - at[i]
    return shifts
