"""The findings on a few minutes of beats, from their intervals and whatever waveforms there are."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.arrays import Bools, Floats
from beatline.beats import kernels, labels, noise, rolling
from beatline.beats.findings import BEAT, CELL
from beatline.beats.morphology import PULSE, QRS, Shapes, levelled, measure_shapes, norm
from beatline.beats.network import chance, fitted
from beatline.beats.pacing import fixed_rate, stimulated
from beatline.beats.rhythm import Rhythm, fibrillating, irregular_intervals
from beatline.beats.snippets import resample
from beatline.beats.traces import Trace, band_taps

FEWEST_BEATS = 5


@dataclass(frozen=True, eq=False)
class Lead:
    """A stretch of one waveform, in memory, with the beats on it. Positions are in samples of `values`."""

    trace: Trace
    first: int
    values: Floats
    times_s: Floats
    rr_s: Floats
    main: Floats

    @classmethod
    def read(cls, trace: Trace, times_s: Floats, rr_s: Floats, cells_s: Floats, main: Floats) -> "Lead":
        covered = trace.position(np.r_[times_s, cells_s])
        first, past = int(covered.min()) - trace.samples(1) - 4, int(covered.max()) + trace.samples(1) + 4
        return cls(trace, first, trace.read(first, past, kernels.correlate), times_s, rr_s, main)

    def at(self, times_s: Floats) -> Floats:
        return self.trace.position(times_s) - self.first

    @cached_property
    def band(self) -> Floats:
        return kernels.smooth(self.values, band_taps(self.trace))

    @cached_property
    def shapes(self) -> Shapes:
        return measure_shapes(self.values, self.at(self.times_s), self.trace.second, self.rr_s, self.main)

    @cached_property
    def rhythm(self) -> Rhythm:
        return Rhythm.of(self.rr_s, self.shapes.normal | (self.shapes.main.likeness > 0.85))

    @property
    def rhythm_in_samples(self) -> Rhythm:
        rate_hz = self.trace.rate_hz
        return replace(self.rhythm, rr=self.rr_s * rate_hz, usual=self.rhythm.usual * rate_hz)

    @cached_property
    def fibrillating(self) -> Bools:
        return fibrillating(self.rhythm, self.shapes.before.likeness)

    def label_features(self, timing: "Lead") -> Floats:
        """The shapes on this lead, with the rhythm as the lead `timing` has it."""
        # Timing says little about a beat's origin while the atria fibrillate.
        weight = np.where(timing.fibrillating, 0.2, 1)
        return np.vstack(
            [
                weight * labels.timing_features(timing.rhythm),
                labels.shape_features(self.shapes, timing.rhythm),
            ]
        )

    def noise_features(self, cells_s: Floats) -> Floats:
        positions, rhythm = self.at(self.times_s), self.rhythm_in_samples
        second = self.trace.second
        return noise.ecg_noise_features(
            self.values, self.band, self.at(cells_s), positions, second, self.shapes, rhythm
        )


def judge_cells(lead: Lead, cells_s: Floats) -> NDArray[Any]:
    cells = np.zeros(len(cells_s), CELL)
    cells["missing"] = np.isnan(lead.values[lead.at(cells_s).astype(np.intp)])
    if len(lead.times_s) < FEWEST_BEATS:
        cells["noise"] = len(cells_s) * noise.CELL_S > 3 * FEWEST_BEATS or not len(lead.times_s)
    elif lead.main is PULSE:
        positions = lead.at(lead.times_s)
        cells["noise"] = noise.pulse_noise(lead.at(cells_s), positions, lead.shapes, lead.rhythm_in_samples)
    else:
        cells["noise"] = chance(fitted("noise").log_odds(lead.noise_features(cells_s)))
    return cells


def judge_beats(times_s: Floats, rr_s: Floats, leads: list[Lead], time_scale: float) -> NDArray[Any]:
    """`leads` starts with the source's own waveform, and is empty when it has none."""
    beats = np.zeros(len(times_s), BEAT)
    beats["usual_s"], beats["spread"] = np.nan_to_num(rr_s, nan=1), 1
    if len(times_s) < FEWEST_BEATS:
        return beats
    is_ecg = bool(leads) and leads[0].main is QRS
    rhythm = leads[0].rhythm if is_ecg else Rhythm.of(rr_s, np.ones(len(rr_s), bool))
    beats["usual_s"], beats["spread"] = rhythm.usual, rhythm.spread
    beats["fibrillating"] = leads[0].fibrillating if is_ecg else fibrillating(rhythm, None)
    beats["paced"] = fixed_rate(rhythm, time_scale)
    if is_ecg:
        _judge_by_shape(beats, rhythm, leads)
    else:
        _judge_by_intervals(beats, rhythm, times_s)
    if leads:
        beats["missed"] = 0
    for lead in leads:
        _look_for_missed(beats, rhythm, lead)
    return beats


def _judge_by_intervals(beats: NDArray[Any], rhythm: Rhythm, times_s: Floats) -> None:
    irregular, regular = irregular_intervals(rhythm), ~beats["fibrillating"]
    outlier, rr = irregular.outlier * regular, rhythm.rr
    extra = rhythm.splits_a_cycle() * np.maximum(outlier, rolling.shifted(outlier, 1, 0))
    beats["extra"] = _best_of_neighbours(extra, rhythm)
    beats["missed"] = outlier * (rhythm.skips_cycles() & (rhythm.cycles() == 2))
    beats["missed_s"] = times_s - np.nan_to_num(rr) / 2
    beats["ectopic"] = irregular.ectopic * regular
    # A ventricular beat leaves the sinus node alone, so its pause makes up for all of its prematurity.
    beats["ventricular"] = np.abs((rr + rolling.shifted(rr, 1)) / rhythm.usual - 2) < 0.06
    beats["outlier"] = outlier


def _judge_by_shape(beats: NDArray[Any], rhythm: Rhythm, leads: list[Lead]) -> None:
    shapes = leads[0].shapes
    odds = [fitted("labels").log_odds(lead.label_features(leads[0])) for lead in leads]
    trust = np.array([x.shapes.main.size.clip(1e-9, 0.1) / labels.disturbance(x.shapes) for x in leads])
    trust /= trust.sum(axis=0)
    beats["ectopic"] = chance((trust * odds).sum(axis=0))
    beats["ventricular"] = ((trust > 0.3) & [labels.is_ventricular(x.shapes) for x in leads]).any(axis=0)
    beats["extra"] = _best_of_neighbours(rhythm.splits_a_cycle() * _falseness(leads), rhythm)
    for lead in leads:
        beats["paced"] |= stimulated(lead.trace.signal, lead.times_s, lead.trace.time_scale)
    pause = chance(12 * (np.nan_to_num(rhythm.rr / rhythm.usual) - 1.4 - 2 * rhythm.spread))
    # A pause in which the waveform is calm is the heart's own, and whether it counts is the analyst's call.
    hidden = pause > 0.5
    for i in np.flatnonzero(hidden & (rhythm.cycles() <= 2)):
        hidden[i] = i > 0 and not _is_calm(leads[0], i)
    beats["outlier"] = np.where(hidden, 0.8, 0.4) * pause * ~beats["fibrillating"]


def _falseness(leads: list[Lead]) -> Floats:
    """For a mark that splits a cycle, the chance that it is no beat.

    An interpolated ventricular beat splits one too, but it has a T wave, shows on every lead, and recurs.
    """
    shapes = leads[0].shapes
    qrs, after = shapes.main, shapes.after
    familiar = (qrs.error < 0.3) | ((shapes.recurrence > (qrs.likeness + 0.03).clip(0.9)) & (qrs.size > 0.4))
    repolarises = (after.error * norm(after.template) > 0.3 * norm(qrs.template)) & (qrs.size > 0.7)
    falseness = np.where(familiar, 0.1, np.where(repolarises, 0.4, 0.8))
    for other in leads[1:]:
        clear = labels.disturbance(other.shapes) < 0.3
        falseness[clear & (other.shapes.main.size < 0.35)] = 0.95
        falseness[clear & (other.shapes.main.size > 0.7)] *= 0.5
    return falseness


def _is_calm(lead: Lead, closing: int) -> bool:
    """This interval holds nothing sharper or taller than the ones before it do, such as a P or T wave."""
    second, marks = lead.trace.second, lead.at(lead.times_s[max(closing - 5, 0) : closing + 1])
    insides = [
        slice(int(a + 0.15 * second), int(max(b - 0.12 * second, a + 0.2 * second)) + 1)
        for a, b in pairwise(marks)
    ]
    height = np.ptp(lead.shapes.main.template[closing])
    sharpest = [np.abs(lead.band[inside]).max() for inside in insides]
    tallest = [np.ptp(lead.values[inside]) for inside in insides]
    return bool(
        sharpest[-1] < max(0.05 * height, 1.7 * np.median(sharpest))
        and tallest[-1] < 0.3 * height + 1.5 * np.median(tallest)
    )


def _best_of_neighbours(extra: Floats, rhythm: Rhythm) -> Floats:
    """Of two adjacent marks that could each be the extra one, keep the likelier and better fitting."""
    merit = extra - 0.01 * rhythm.misfit(rhythm.rr + rolling.shifted(rhythm.rr, 1)).clip(max=1)
    return extra * ((merit > rolling.shifted(merit, -1, -1)) & (merit >= rolling.shifted(merit, 1, -1)))


def _look_for_missed(beats: NDArray[Any], rhythm: Rhythm, lead: Lead) -> None:
    """Search each long interval, one cycle in, for the shape of a normal beat."""
    for i in np.flatnonzero((rhythm.rr > 1.6 * rhythm.usual) & (np.arange(len(beats)) > 0)):
        step_s = 0.002 * lead.trace.time_scale
        cycle_s = min(rhythm.rr[i] / rhythm.cycles()[i], 3 * lead.trace.time_scale)
        tried_s = lead.times_s[i - 1] + np.arange(0.75 * cycle_s, 1.25 * cycle_s, step_s)
        tried_s = tried_s[tried_s < lead.times_s[i]]
        if not len(tried_s):
            continue
        rows = levelled(resample(lead.values, lead.at(tried_s), lead.main * lead.trace.second))
        template = lead.shapes.main.template[i : i + 1]
        overlap = np.einsum("ij,j->i", rows, template[0]) / norm(template)
        best = overlap.argmax()
        likeness, size = overlap[best] / norm(rows)[best], overlap[best] / norm(template)[0]
        missed = chance(np.minimum(25 * (likeness - 0.9), 20 * (size - 0.25)))
        # A later lead only speaks where the source's own shows no beat.
        if beats["missed"][i] <= min(missed, 0.5):
            beats["missed"][i], beats["missed_s"][i] = missed, tried_s[best]
