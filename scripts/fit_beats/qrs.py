"""The forest that tells QRS complexes from other bursts."""

import numpy as np
from cases import ecg_cases
from corpus import Case, nearest
from training import Examples, fit, save

from beatline.detection.candidates import Candidates
from beatline.detection.qrs import FITTED, candidates_in, choose_beats, weigh
from beatline.detection.traces import ecg_trace
from beatline.plugins import Signal
from beatline.util.arrays import within

NEAR_S = 0.1
SECOND_LEAD = 0.3
"""The reference holds beats that the second lead does not show."""
WITH_ECTOPICS = {"patients": 3, "spliced": 3}
ADDED_NOISE = 0.25
"""Marking can delete a false mark in noise, but cannot recover an ectopic beat that was missed."""


def _labelled(case: Case) -> tuple[Case, Candidates, np.ndarray, np.ndarray]:
    """The tallest burst near each true beat is its complex."""
    trace = ecg_trace(Signal("ECG", case.leads[0], case.rate_hz), case.time_scale)
    start, found = candidates_in(trace, 0, len(trace))
    times_s = trace.time_s(start + found.at)
    beat, tallest = nearest(case.beats_s, times_s), np.zeros(len(case.beats_s))
    near = np.abs(case.beats_s[beat] - times_s) < NEAR_S * case.time_scale
    np.maximum.at(tallest, beat[near], found.height[near])
    truth = near & (found.height == tallest[beat])
    # Whichever burst of a wide complex wins, the beat is found.
    scored = ~within(times_s, case.unscored_s) & (truth | ~near)
    weight = (
        case.weight * WITH_ECTOPICS.get(case.origin, 1) * (SECOND_LEAD if "second lead" in case.name else 1)
    )
    return case, found, truth, scored * weight * (ADDED_NOISE if "noise" in case.origin else 1)


def fit_detector() -> None:
    """Each candidate counts as both rounds see it. A rough first fit stands in for the first round."""
    seen = [_labelled(case) for case in ecg_cases() if case.beats_s is not None and case.origin != "slips"]

    def parts(guess, step: int = 1) -> list[tuple]:
        return [
            (found.features(np.arange(len(truth)), guess(found)), truth, weight, case.fold)
            for case, found, truth, weight in seen[::step]
        ]

    rough = fit(Examples.of(parts(Candidates.obvious, 3)), 30, 0.4, 40_000)[-1]
    second_round = parts(lambda found: choose_beats(found, weigh(found, rough, 1)))
    examples = Examples.of(parts(Candidates.obvious) + second_round)
    save(fit(examples, 150, 0.2, 300_000, feature_fraction=0.5, extra_trees=False), FITTED, "qrs")
