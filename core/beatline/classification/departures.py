"""In what way a beat departs from its template: by a slip of its mark, as noise does, or as an ectopic does.

A residue is a beat less its template, as a share of the template.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatline.classification.lead import Lead
from beatline.classification.timing import AROUND, NEAR, WIDE, Features
from beatline.detection import rolling
from beatline.detection.rolling import shifted
from beatline.detection.shapes import correlation_of, levelled, norm
from beatline.detection.snippets import resample
from beatline.util.arrays import Bools, Floats
from beatline.util.compiling import kernel

LEAST_ERROR = 0.01
"""As a share of the template: differences smaller than this say nothing, even on a very clean lead."""
ALIGNED, SHIFT_STEPS = 0.95, 6
"""A beat that correlates less than this with its template is also tried so many samples to each side."""
PLAINLY_DIFFERENT, ECTOPICS_COMPARED = 3.0, 24
"""A mistimed beat whose error is so many times the members' is taken for ventricular. At most so many are."""
USUAL_SHARE, SHRINKAGE = 0.8, 0.1
"""How normal beats vary is learnt from this share of the members, with this much variance added evenly."""
HUGE = 1e6
"""A larger residue is that of a flat lead, whose template has no length."""


def aligned(lead: Lead, at: Floats, templates: Floats, features: Features) -> Features:
    """A normal beat whose mark sits on another of its waves fits the template a little way off."""
    best, shift_s, step_s = features["correlation"].copy(), np.zeros(len(at)), np.diff(lead.main_s)[0]
    unlike, count = np.flatnonzero(best < ALIGNED), len(lead.main_s)
    wider_s = lead.main_s[0] + step_s * np.arange(-SHIFT_STEPS, count + SHIFT_STEPS)
    rows = sliding_window_view(resample(lead.values, at[unlike], wider_s * lead.trace.second), count, axis=1)
    shifts = 2 * SHIFT_STEPS + 1
    fits = correlation_of(levelled(rows.reshape(-1, count)), templates[unlike].repeat(shifts, axis=0))
    fits = fits.reshape(-1, shifts)
    best[unlike], shift_s[unlike] = fits.max(axis=1), step_s * np.abs(fits.argmax(axis=1) - SHIFT_STEPS)
    return {
        "aligned_correlation": best,
        "aligned_shift_s": shift_s,
        "aligned_mismatch_to_usual": np.sqrt(2.0001 - 2 * best) / features["usual_mismatch"],
    }


def towards_ectopics(residues: Floats, members: Bools, on_time: Bools) -> Features:
    """A fusion beat differs from the template in the same way as the recording's ventricular beats do."""
    error = norm(residues)
    whole = (error + LEAST_ERROR) / (rolling.quantile(error, AROUND, 0.85, members) + LEAST_ERROR)
    plain = np.flatnonzero(~on_time & (whole > PLAINLY_DIFFERENT))
    plain = plain[:: len(plain) // ECTOPICS_COMPARED + 1]
    units = residues / error[:, None]
    alike = np.einsum("ij,kj->ik", units, units[plain])
    alike[plain, np.arange(len(plain))] = 0
    closest = alike.max(axis=1, initial=0)
    return {"whole_error_to_high": whole, "towards_ectopics": closest, "way_to_ectopics": closest**2 * whole}


def distances(name: str, residues: Floats, members: Bools) -> Features:
    """The Mahalanobis distance of each residue. Breathing and wander change a beat in a few set ways, and a
    small change of another kind means more than a large one of those."""
    error = np.nan_to_num(norm(residues), nan=np.inf)
    rank = int(USUAL_SHARE * (np.count_nonzero(members) - 1))
    usual = members & (error <= np.partition(error[members], rank)[rank]) & (error < HUGE)
    distance = _mahalanobis(residues, usual) + 1
    return {
        f"{name}_distance": distance / rolling.quantile(distance, WIDE, among=members),
        f"{name}_distance_near": distance / rolling.quantile(distance, NEAR, among=members),
        f"{name}_distance_to_neighbours": distance / np.fmin(shifted(distance, -1), shifted(distance, 1)),
    }


@kernel
def _mahalanobis(rows: Floats, usual: Bools) -> Floats:
    """Through the Cholesky factor of the shrunk covariance of the usual rows, about zero."""
    count, size = rows.shape
    lower, used = np.zeros((size, size)), 0
    for n in range(count):
        if usual[n]:
            used += 1
            for i in range(size):
                for j in range(size):
                    lower[i, j] += rows[n, i] * rows[n, j]
    lower /= max(used, 1)
    even = (SHRINKAGE * np.trace(lower) + (LEAST_ERROR / 5) ** 2) / size
    white, total = rows.T.copy(), np.zeros(count)
    for i in range(size):
        lower[i, i] += even
        for j in range(i + 1):
            rest = lower[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = np.sqrt(rest) if i == j else rest / lower[j, j]
        own, scale = white[i], 1 / lower[i, i]
        for j in range(i):
            earlier, weight = white[j], lower[i, j]
            for n in range(count):
                own[n] -= weight * earlier[n]
        for n in range(count):
            own[n] *= scale
            total[n] += own[n] ** 2
    return np.sqrt(total)
