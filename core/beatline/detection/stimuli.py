"""Atrial pacing stimuli that a monitor has smeared to the width of a QRS complex.

One such stimulus cannot be told from a beat. A train of them can: each comes at a fixed time before a blunter
complex, and at a rate steadier than a heart's. The corpus has three such people, too few to fit a model on.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatline.detection.candidates import REFRACTORY_S, Candidates
from beatline.util.arrays import Bools, Ints

# Times are an adult human's, in seconds.
DELAYS_S = (0.12, 0.38)
"""From a stimulus to the complex that it evokes."""
CYCLES_S = (0.55, 1.25)
"""Of a pacemaker at rest. In hard exercise a sinus rhythm can be as steady."""
LEAST_ROUGHNESS_HZ, SHARPER = 52.0, 1.1
"""A T wave is blunter than the first, and a stimulus is so many times sharper than its complex."""
LEAST_SHARE = 0.25
"""Of each other's height, which keeps P waves and ripples out of the pairs."""
TRAIN_PAIRS, LEEWAY_S = 8, 0.02
"""In a train, so many cycles and delays lie within this time of each other."""
REACH_S = 10.0
"""A pair this near a train belongs to it, although noise or an ectopic beat broke the run."""


def atrial_stimuli(candidates: Candidates, plausible: Bools) -> tuple[Ints, Ints]:
    """The candidates that are stimuli, and their complexes. The forest finds the `plausible` beat-like."""
    stimuli, complexes = _pairs(candidates, plausible)
    if len(stimuli) <= TRAIN_PAIRS:
        return stimuli[:0], complexes[:0]
    at_s = candidates.at[stimuli] / candidates.second
    delay_s = candidates.at[complexes] / candidates.second - at_s
    cycles_s, delays_s = (sliding_window_view(each, TRAIN_PAIRS) for each in (np.diff(at_s), delay_s[1:]))
    steady = (np.ptp(cycles_s, axis=1) < LEEWAY_S) & (np.ptp(delays_s, axis=1) < LEEWAY_S)
    steady &= (cycles_s[:, 0] > CYCLES_S[0]) & (cycles_s[:, 0] < CYCLES_S[1])
    trains = np.flatnonzero(steady) + TRAIN_PAIRS // 2
    if not len(trains):
        return stimuli[:0], complexes[:0]
    nearest = trains[np.searchsorted((at_s[trains[1:]] + at_s[trains[:-1]]) / 2, at_s)]
    paced = (np.abs(at_s - at_s[nearest]) < REACH_S) & (np.abs(delay_s - delay_s[nearest]) < LEEWAY_S)
    return stimuli[paced], complexes[paced]


def _pairs(candidates: Candidates, plausible: Bools) -> tuple[Ints, Ints]:
    height, roughness_hz = candidates.height, candidates.own["roughness_hz"]
    sharp = np.flatnonzero(
        (roughness_hz > LEAST_ROUGHNESS_HZ) & (candidates.own["low_level"] < 1 / LEAST_SHARE)
    )
    first, second = sharp[:-1], sharp[1:]
    delay_s = np.diff(candidates.at[sharp]) / candidates.second
    # The forest takes a complex that follows closely for a T wave, although none comes that soon.
    paired = (
        (plausible[second] | (delay_s < REFRACTORY_S)) & (delay_s > DELAYS_S[0]) & (delay_s < DELAYS_S[1])
    )
    paired &= roughness_hz[first] > SHARPER * roughness_hz[second]
    paired &= np.abs(np.log(height[first] / height[second])) < -np.log(LEAST_SHARE)
    return first[paired], second[paired]
