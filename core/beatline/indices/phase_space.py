"""Correlation dimension (Grassberger and Procaccia, 1983) and recurrence (Webber and Zbilut, 1994).

Vectors are consecutive intervals, distances are Euclidean, and no neighbours in time are left out.
"""

import math
from functools import lru_cache, partial

import numpy as np

from beatline.indices.declaration import Family
from beatline.indices.nn_window import NNWindow, notes, shared
from beatline.indices.series import (
    Series,
    blocks,
    blocks_caveat,
    few_beats_caveat,
    filled_blocks,
    fitted_line,
    mean_over,
    whole_series,
)
from beatline.intervals.series import ROUNDING_MS
from beatline.settings.methods import DimensionRules, RecurrenceRules
from beatline.util.arrays import Floats
from beatline.util.errors import Undefined

FAMILY = Family("Nonlinear", "recurrence", "gaps", "blocks", "detrend")
ADVISED_FOR_DIMENSION = 1000
"""N points can show a dimension of at most about 2 log₁₀ N, and a heart's often nears 6."""
ADVISED_FOR_RECURRENCE = 200


@lru_cache(maxsize=8)
def _radii(rules: DimensionRules) -> tuple[Floats, Floats]:
    radii_ms = 1000 * np.geomspace(*rules.radii_s, rules.steps)
    return np.log(radii_ms), (radii_ms + ROUNDING_MS) ** 2


def _correlation_dimension(series: Series, rules: DimensionRules) -> float:
    from beatline.indices.dimension_kernel import distance_counts

    log_radii, limits = _radii(rules)
    starts = np.flatnonzero(series.is_start(rules.dimension))
    within = distance_counts(series.values_ms, rules.dimension, starts, limits)
    first = int(within.searchsorted(1))
    if first > rules.steps - max(2, rules.steps // 4):
        raise Undefined("too few vectors lie within the radii")
    if within[first] == within[-1]:
        raise Undefined("no distance lies between the radii")
    return fitted_line(log_radii[first:], np.log(within[first:]))[0]


def _dimension_caveat(window: NNWindow) -> str:
    return notes(blocks_caveat(window), few_beats_caveat(len(whole_series(window)), ADVISED_FOR_DIMENSION))


@FAMILY.index("Correlation dimension", "", ("corr_dim", "gaps", "blocks", "detrend"), _dimension_caveat)
def corr_dim(window: NNWindow) -> float:
    """Slope of log C(r) on log r, where C is the share of pairs of vectors within r. Radii that hold no
    pair are left out, and at least a quarter must remain.
    """
    return mean_over(blocks(window), partial(_correlation_dimension, rules=window.settings.corr_dim))


def _quantify(series: Series, rules: RecurrenceRules) -> Floats:
    """Rate, determinism, mean line, longest line and entropy."""
    from beatline.indices.recurrence_kernel import line_counts

    exists = series.is_start(rules.dimension)
    limit = rules.dimension * (rules.radius * series.sd_ms) ** 2
    counts = line_counts(series.values_ms, rules.dimension, exists, limit)
    recurrences = int(counts @ np.arange(len(counts)))
    lengths = np.flatnonzero(counts[rules.shortest_line :]) + rules.shortest_line
    if not len(lengths):
        raise Undefined("no vectors recur in a line")
    lines = counts[lengths]
    on_lines, shares = int(lines @ lengths), lines / lines.sum()
    rate_pct = 100 * 2 * recurrences / np.count_nonzero(exists) ** 2
    entropy = 0.0 - shares @ np.log(shares)
    return np.array([rate_pct, 100 * on_lines / recurrences, on_lines / lines.sum(), lengths[-1], entropy])


@shared
def _recurrence(window: NNWindow) -> Floats:
    return mean_over(filled_blocks(window), partial(_quantify, rules=window.settings.recurrence))


@shared
def _recurrence_caveat(window: NNWindow) -> str:
    return notes(blocks_caveat(window), few_beats_caveat(len(whole_series(window)), ADVISED_FOR_RECURRENCE))


@FAMILY.index("Recurrence rate", "%", caveat=_recurrence_caveat)
def rqa_rec_pct(window: NNWindow) -> float:
    """Share of the recurrence plot where vectors lie within the radius, the main diagonal left empty."""
    return float(_recurrence(window)[0])


@FAMILY.index("Determinism", "%", caveat=_recurrence_caveat)
def rqa_det_pct(window: NNWindow) -> float:
    """Share of the recurrences that lie on diagonal lines."""
    return float(_recurrence(window)[1])


@FAMILY.index("Mean line length", "beats", caveat=_recurrence_caveat)
def rqa_lmean(window: NNWindow) -> float:
    """Mean length of the diagonal lines."""
    return float(_recurrence(window)[2])


@FAMILY.index("Longest line", "beats", caveat=_recurrence_caveat)
def rqa_lmax(window: NNWindow) -> float:
    """Length of the longest diagonal line other than the main one. A mean over blocks is rounded."""
    return math.floor(float(_recurrence(window)[3]) + 0.5)


@FAMILY.index("Line entropy", caveat=_recurrence_caveat)
def rqa_entropy(window: NNWindow) -> float:
    """Shannon entropy, in nats, of the lengths of the diagonal lines."""
    return float(_recurrence(window)[4])
