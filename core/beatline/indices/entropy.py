"""Sample entropy (Richman and Moorman, 2000), approximate entropy (Pincus, 1991) and multiscale entropy
(Costa et al., 2002). All are exact, and no template spans an interval that was left out.
"""

import math
from functools import partial

import numpy as np

from beatline.arrays import Floats, Ints
from beatline.errors import Undefined
from beatline.indices.declaration import Family, Index
from beatline.indices.sample import Sample
from beatline.indices.series import (
    Series,
    blocks,
    blocks_caveat,
    mean_over,
    optional_blocks,
    optional_blocks_caveat,
)
from beatline.intervals.series import ROUNDING_MS
from beatline.parallel import in_threads
from beatline.settings.methods import EntropyRules

FAMILY = Family("Nonlinear", "entropy", "blocks", "detrend")
SCALES = range(1, 21)
TEMPLATES_PER_TASK = 10_000


def _tolerance_ms(series: Series, rules: EntropyRules) -> float:
    if rules.tolerance_unit == "sd":
        return rules.tolerance * series.sd_ms
    return rules.tolerance * 1000 + ROUNDING_MS


def _templates(series: Series, starts: Ints, dimension: int) -> Floats:
    """A column for each start, sorted by the first row. The last row is NaN where nothing follows."""
    starts = starts[series.values_ms[starts].argsort()]
    templates = series.values_ms.take(starts + np.arange(dimension + 1)[:, None], mode="clip")
    templates[-1, series.unbroken[starts] == dimension] = np.nan
    return templates


def _matches(templates: Floats, tolerance_ms: float, *, both_sides: bool) -> Ints:
    """Two rows: for each template the matches of length m, and of length m + 1."""
    from beatline.indices.kernels import count_matches

    total = templates.shape[1]
    counts = np.empty((2, total), np.intp)

    def count(first: int) -> None:
        past = min(first + TEMPLATES_PER_TASK, total)
        count_matches(templates, tolerance_ms, both_sides, first, past, np.empty(total), counts)

    if total <= TEMPLATES_PER_TASK:
        count(0)
    else:
        in_threads(count, range(0, total, TEMPLATES_PER_TASK), "Computing sample entropy")
    return counts


def _sample_entropy(series: Series, rules: EntropyRules) -> float:
    starts = series.starts(rules.dimension + 1)
    long_pairs = short_pairs = len(starts) * (len(starts) - 1)
    if rules.all_templates:
        starts = series.starts(rules.dimension)
        short_pairs = len(starts) * (len(starts) - 1)
    templates = _templates(series, starts, rules.dimension)
    short, long = _matches(templates, _tolerance_ms(series, rules), both_sides=False).sum(axis=1).tolist()
    if not long:
        raise Undefined("no templates match")
    return math.log(short * long_pairs / (long * short_pairs))


@FAMILY.index("SampEn", caveat=optional_blocks_caveat)
def sampen(sample: Sample) -> float:
    """Sample entropy: ln(B / A), where B pairs of templates match over m intervals and A over m + 1."""
    return mean_over(optional_blocks(sample), partial(_sample_entropy, rules=sample.settings.entropy))


def _approximate_entropy(series: Series, rules: EntropyRules) -> float:
    extended = len(series.starts(rules.dimension + 1))
    templates = _templates(series, series.starts(rules.dimension), rules.dimension)
    short, long = _matches(templates, _tolerance_ms(series, rules), both_sides=True)
    return float(np.log(short / len(short)).mean() - np.log(long[long > 0] / extended).mean())


@FAMILY.index("ApEn", caveat=blocks_caveat)
def apen(sample: Sample) -> float:
    """Approximate entropy: Φ(m) − Φ(m + 1), where Φ is the mean log share of templates that match each."""
    return mean_over(blocks(sample), partial(_approximate_entropy, rules=sample.settings.entropy))


def _coarse(series: Series, scale: int) -> Series:
    """Means of `scale` intervals, laid from the start of each unbroken run. The SD stays the original's."""
    if series.unbroken[0] == len(series):
        starts = np.arange(0, len(series) - scale + 1, scale)
    else:
        opens_run = np.append(True, series.unbroken[:-1] == 1)
        run_length = series.unbroken[opens_run][opens_run.cumsum() - 1]
        starts = np.flatnonzero(((run_length - series.unbroken) % scale == 0) & (series.unbroken >= scale))
    means_ms = series.values_ms[starts + np.arange(scale)[:, None]].sum(axis=0) / scale
    return Series(means_ms, series.unbroken[starts] // scale, series.sd_ms)


def _multiscale(sample: Sample, scale: int) -> float:
    rules = sample.settings.entropy
    return mean_over(blocks(sample), lambda series: _sample_entropy(_coarse(series, scale), rules))


MULTISCALE = [
    Index(
        f"mse_{scale}",
        f"MSE {scale}",
        "",
        FAMILY.folder,
        partial(_multiscale, scale=scale),
        FAMILY.settings,
        blocks_caveat,
        f"Multiscale entropy: SampEn of the means of {scale} intervals, with r from the unaveraged ones.",
    )
    for scale in SCALES
]
