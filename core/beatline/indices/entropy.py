"""Sample entropy (Richman and Moorman, 2000), approximate entropy (Pincus, 1991) and multiscale entropy
(Costa et al., 2002). All are exact, and no template spans an interval that was left out.
"""

import math
from functools import partial, reduce

import numpy as np

from beatline.indices.declaration import Family, Index
from beatline.indices.nn_window import NNWindow, notes, shared
from beatline.indices.series import (
    Series,
    attempted,
    blocks,
    blocks_caveat,
    few_beats_caveat,
    filled_blocks,
    for_each,
    mean_of_defined,
    mean_over,
    optional_blocks_caveat,
    whole_series,
)
from beatline.intervals.series import ROUNDING_MS
from beatline.settings.methods import EntropyRules
from beatline.util.arrays import Bools, Ints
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


def _matches(series: Series, edges: Ints, least: int, rules: EntropyRules, *, summed: bool) -> Ints:
    """Two rows: each template's matches of length m, and of m + 1, or their sums. Each matches itself."""
    from beatline.indices.template_kernel import count_matches, ranked_templates

    length, tolerance_ms = rules.dimension + 1, _tolerance_ms(series, rules)
    templates = ranked_templates(series.values_ms, series.unbroken, edges, least, length, tolerance_ms)
    count, total = partial(count_matches, templates, len(series), summed), templates.shape[1]
    if total <= WORTH_THREADS:
        return count(range(total))
    tasks = [range(total * part // TASKS, total * (part + 1) // TASKS) for part in range(TASKS)]
    return reduce(np.add, in_threads(count, tasks, "Computing sample entropy"))


def _least_length(rules: EntropyRules) -> int:
    """Of the templates that SampEn counts."""
    return rules.dimension + (not rules.all_templates)


def _log_ratio(starts: int, short: int, extended: int, long: int) -> float:
    """From the number of templates and of their matches, at length m and then at m + 1."""
    if long == extended:
        raise Undefined("no templates match")
    return math.log((short - starts) / math.perm(starts, 2) / ((long - extended) / math.perm(extended, 2)))


def _sample_entropy(series: Series, rules: EntropyRules) -> float:
    extended, least = series.templates(rules.dimension + 1), _least_length(rules)
    (short,), (long,) = _matches(series, np.array([0, len(series)]), least, rules, summed=True).tolist()
    return _log_ratio(series.templates(least), short, extended, long)


@shared
def _sampen_of_blocks(window: NNWindow) -> float:
    return mean_over(blocks(window), partial(_sample_entropy, rules=window.settings.entropy))


def _caveat(window: NNWindow, scale: int = 1) -> str:
    return notes(blocks_caveat(window), few_beats_caveat(len(blocks(window)[0]) // scale, ADVISED_VALUES))


def _sampen_caveat(window: NNWindow) -> str:
    return notes(optional_blocks_caveat(window), few_beats_caveat(len(whole_series(window)), ADVISED_VALUES))


@FAMILY.index("SampEn", caveat=_sampen_caveat)
def sampen(window: NNWindow) -> float:
    """Sample entropy: ln(B / A), where B pairs of templates match over m intervals and A over m + 1."""
    series, rules = whole_series(window), window.settings.blocks
    if rules.sampen_and_dfa or len(series) <= rules.beats:
        return _sampen_of_blocks(window)
    return _sample_entropy(series, window.settings.entropy)


def _approximate_entropy(series: Series, rules: EntropyRules) -> float:
    extended = series.templates(rules.dimension + 1)
    short, long = _matches(series, np.array([0, len(series)]), rules.dimension, rules, summed=False)
    return float(np.log(short / len(short)).mean() - np.log(long[long > 0] / extended).mean())


@FAMILY.index("ApEn", caveat=_caveat)
def apen(window: NNWindow) -> float:
    """Approximate entropy: Φ(m) − Φ(m + 1), where Φ is the mean log share of templates that match each."""
    return mean_over(filled_blocks(window), partial(_approximate_entropy, rules=window.settings.entropy))


def _coarse_entropies(series: Series, rules: EntropyRules) -> list[float | str]:
    """At every scale but 1. One pass over them all costs a short row a third of a pass over each."""
    from beatline.indices.coarse_kernel import coarse_series

    means_ms, unbroken, edges = coarse_series(series.values_ms, series.unbroken, SCALES[1:])
    least = _least_length(rules)
    matches = _matches(Series(means_ms, unbroken, series.sd_ms), edges, least, rules, summed=False)
    templates = _sums(unbroken >= np.array([[least], [rules.dimension + 1]]), edges)
    short, long = _sums(matches, np.append(0, templates[0].cumsum())).tolist()

    def entropy(starts: int, short: int, extended: int, long: int) -> float:
        return _log_ratio(starts, short, series.enough(extended), long)

    starts, extended = templates.tolist()
    return [attempted(entropy, *counts) for counts in zip(starts, short, extended, long, strict=True)]


def _sums(rows: Ints | Bools, edges: Ints) -> Ints:
    """Of each row, between each two edges, which may be the same."""
    so_far = np.zeros((len(rows), rows.shape[1] + 1), np.intp)
    rows.cumsum(axis=1, out=so_far[:, 1:])
    return np.asarray(so_far[:, edges[1:]] - so_far[:, edges[:-1]])


@shared
def _coarse_entropies_of_blocks(window: NNWindow) -> list[list[float | str]]:
    return for_each(filled_blocks(window), partial(_coarse_entropies, rules=window.settings.entropy))


def _multiscale(window: NNWindow, scale: int) -> float:
    if scale == 1:
        return _sampen_of_blocks(window)
    return mean_of_defined([block[scale - 2] for block in _coarse_entropies_of_blocks(window)])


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
