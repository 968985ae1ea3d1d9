"""Sample entropy (Richman and Moorman, 2000), approximate entropy (Pincus, 1991) and multiscale entropy
(Costa et al., 2002). All are exact, and no template spans an interval that was left out.
"""

import math
from functools import partial, reduce

import numpy as np

from beatline.indices.declaration import Family, Index
from beatline.indices.nn_window import NNWindow, notes
from beatline.indices.series import (
    Series,
    blocks,
    blocks_caveat,
    few_beats_caveat,
    filled_blocks,
    mean_over,
    optional_blocks,
    optional_blocks_caveat,
    whole_series,
)
from beatline.intervals.series import ROUNDING_MS
from beatline.settings.methods import EntropyRules
from beatline.util.arrays import Ints
from beatline.util.errors import Undefined
from beatline.util.parallel import in_threads

FAMILY = Family("Nonlinear", "entropy", "gaps", "blocks", "detrend")
SCALES = range(1, 21)
ADVISED_VALUES = 200
"""On fewer, so few templates match that the entropy scatters widely and is biased."""
WORTH_THREADS = 30_000
TASKS = 8


def _tolerance_ms(series: Series, rules: EntropyRules) -> float:
    if rules.tolerance_unit == "sd":
        return rules.tolerance * series.sd_ms
    return rules.tolerance * 1000 + ROUNDING_MS


def _matches(series: Series, starts: int, rules: EntropyRules, *, summed: bool) -> Ints:
    """Two rows: each template's matches of length m, and of m + 1, or their sums. Each matches itself."""
    from beatline.indices.template_kernel import count_matches, ranked_templates

    length, tolerance_ms = rules.dimension + 1, _tolerance_ms(series, rules)
    templates = ranked_templates(series.values_ms, series.unbroken, starts, length, tolerance_ms)
    count = partial(count_matches, templates, len(series), summed)
    if starts <= WORTH_THREADS:
        return count(range(starts))
    tasks = [range(starts * part // TASKS, starts * (part + 1) // TASKS) for part in range(TASKS)]
    return reduce(np.add, in_threads(count, tasks, "Computing sample entropy"))


def _sample_entropy(series: Series, rules: EntropyRules) -> float:
    extended = series.templates(rules.dimension + 1)
    starts = series.templates(rules.dimension) if rules.all_templates else extended
    (short,), (long,) = _matches(series, starts, rules, summed=True).tolist()
    if long == extended:
        raise Undefined("no templates match")
    return math.log((short - starts) / math.perm(starts, 2) / ((long - extended) / math.perm(extended, 2)))


def _caveat(window: NNWindow, scale: int = 1) -> str:
    return notes(blocks_caveat(window), few_beats_caveat(len(blocks(window)[0]) // scale, ADVISED_VALUES))


def _sampen_caveat(window: NNWindow) -> str:
    return notes(optional_blocks_caveat(window), few_beats_caveat(len(whole_series(window)), ADVISED_VALUES))


@FAMILY.index("SampEn", caveat=_sampen_caveat)
def sampen(window: NNWindow) -> float:
    """Sample entropy: ln(B / A), where B pairs of templates match over m intervals and A over m + 1."""
    parts = optional_blocks(window, whole_series(window))
    return mean_over(parts, partial(_sample_entropy, rules=window.settings.entropy))


def _approximate_entropy(series: Series, rules: EntropyRules) -> float:
    extended = series.templates(rules.dimension + 1)
    short, long = _matches(series, series.templates(rules.dimension), rules, summed=False)
    return float(np.log(short / len(short)).mean() - np.log(long[long > 0] / extended).mean())


@FAMILY.index("ApEn", caveat=_caveat)
def apen(window: NNWindow) -> float:
    """Approximate entropy: Φ(m) − Φ(m + 1), where Φ is the mean log share of templates that match each."""
    return mean_over(filled_blocks(window), partial(_approximate_entropy, rules=window.settings.entropy))


def _coarse(series: Series, scale: int) -> Series:
    """Means of `scale` intervals, laid from the start of each unbroken run. The SD stays the original's."""
    if series.has_holes:
        opens_run = np.append(True, series.unbroken[:-1] == 1)
        run_length = series.unbroken[opens_run][opens_run.cumsum() - 1]
        starts = np.flatnonzero(((run_length - series.unbroken) % scale == 0) & (series.unbroken >= scale))
        groups_ms, unbroken = (
            series.values_ms[starts + np.arange(scale)[:, None]],
            series.unbroken[starts] // scale,
        )
    else:
        count = len(series) // scale
        groups_ms = series.values_ms[: count * scale].reshape(count, scale).T.copy()
        unbroken = np.arange(count, 0, -1)
    return Series(np.add.reduce(groups_ms) / scale, unbroken, series.sd_ms)


def _multiscale(window: NNWindow, scale: int) -> float:
    rules = window.settings.entropy
    parts = blocks(window) if scale == 1 else filled_blocks(window)
    return mean_over(parts, lambda series: _sample_entropy(_coarse(series, scale), rules))


MULTISCALE = [
    Index(
        f"mse_{scale}",
        f"MSE {scale}",
        "",
        FAMILY.folder,
        partial(_multiscale, scale=scale),
        FAMILY.settings,
        partial(_caveat, scale=scale),
        f"Multiscale entropy: SampEn of the means of {scale} intervals, with r from the unaveraged ones.",
    )
    for scale in SCALES
]
