import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from pytest import approx
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist, pdist

from beatline.indices import plots
from beatline.indices.dimension_kernel import distance_counts
from methods.made_series import labelled, session_of, summary, wandering, whole

UNFILLED = {"gaps.fill": "line"}


@st.composite
def broken_series(draw, most=700):
    """Intervals, coarsely sampled or not, and the ectopic beats among them."""
    count = draw(st.integers(150, most))
    rr_ms = wandering(count, draw(st.integers(0, 1000)), sd_ms=25)
    step_ms = draw(st.sampled_from([0, 1, 10]))
    ectopic = draw(st.lists(st.integers(0, count - 2), max_size=4))
    return (rr_ms / step_ms).round() * step_ms if step_ms else rr_ms, ectopic


def with_holes(rr_ms, ectopic):
    values = rr_ms.copy()
    values[[*ectopic, *(beat + 1 for beat in ectopic)]] = np.nan
    return values


def vectors(values, length):
    found = sliding_window_view(values, length)
    return found[~np.isnan(found).any(axis=1)]


def plain_sampen(values, m, r):
    long = vectors(values, m + 1)
    matches = [(pdist(templates, "chebyshev") <= r).sum() for templates in (long[:, :m], long)]
    return np.log(matches[0] / matches[1]) if matches[1] else np.nan


@given(broken_series(), st.integers(1, 4))
def test_entropies_equal_plain_versions(series, m):
    values = with_holes(*series)
    r = 0.2 * np.nanstd(values, ddof=1)
    row = summary(labelled(*series, {"entropy.dimension": m, **UNFILLED}), "sampen", "apen", "mse_1", "mse_3")
    assert [row.sampen, row.mse_1] == approx([plain_sampen(values, m, r)] * 2, nan_ok=True)
    assert summary(labelled(*series, {"entropy.dimension": m}), "sampen").sampen == approx(
        row.sampen, nan_ok=True
    )
    phi = [
        np.log((cdist(v, v, "chebyshev") <= r).mean(1)).mean()
        for v in (vectors(values, m), vectors(values, m + 1))
    ]
    assert row.apen == approx(phi[0] - phi[1])
    coarse = []
    for _, run in itertools.groupby(values, np.isnan):
        run = np.array(list(run))
        coarse += [*run[: len(run) // 3 * 3].reshape(-1, 3).mean(axis=1), np.nan]
    assert row.mse_3 == approx(plain_sampen(np.array(coarse), m, r), nan_ok=True)


def test_sampen_of_a_long_series_is_exact_and_not_in_blocks():
    rr_ms = wandering(31_000)
    long, r = vectors(rr_ms, 3), 0.2 * rr_ms.std(ddof=1)
    matches = [cKDTree(v).count_neighbors(cKDTree(v), r, p=np.inf) - len(v) for v in (long[:, :2], long)]
    row = summary(session_of(rr_ms), "sampen")
    assert (row.sampen, row.notes) == (approx(np.log(matches[0] / matches[1]), rel=1e-12), "")


def test_a_tolerance_in_seconds_includes_a_tie():
    rr_ms = (wandering(400, sd_ms=90) / 10).round() * 10
    assert summary(session_of(rr_ms, profile="vivosense")).sampen == approx(plain_sampen(rr_ms, 10, 150))


@given(broken_series())
def test_dfa_equals_a_plain_version_on_the_joined_series(series):
    values = with_holes(*series)
    walk = np.cumsum(values[~np.isnan(values)] - np.nanmean(values))

    def fluctuation(size):
        boxes = walk[: len(walk) // size * size].reshape(-1, size).T
        return np.sqrt(np.polyfit(np.arange(size), boxes, 1, full=True)[1].sum() / boxes.size)

    row = summary(labelled(*series, UNFILLED), "dfa_alpha1", "dfa_alpha2")
    for found, sizes in (
        (row.dfa_alpha1, range(4, 17)),
        (row.dfa_alpha2, {round(n) for n in np.geomspace(16, 64, 32)}),
    ):
        assert found == approx(np.polyfit(np.log(list(sizes)), np.log([fluctuation(n) for n in sizes]), 1)[0])


def test_dfa_of_white_and_brown_noise():
    noise = np.random.default_rng(0).normal(size=20_000)
    assert summary(session_of(800 + 20 * noise), "dfa_alpha2").dfa_alpha2 == approx(0.5, abs=0.03)
    assert summary(session_of(1500 + noise.cumsum()), "dfa_alpha2").dfa_alpha2 == approx(1.5, abs=0.04)


@given(broken_series(1300), st.integers(2, 10))
def test_the_correlation_dimension_equals_a_plain_version(series, m):
    distances, radii = np.sort(pdist(vectors(with_holes(*series), m))), np.geomspace(60, 120, 64)
    within = distances.searchsorted(radii + 1e-4)
    expected = np.polyfit(np.log(radii[within > 0]), np.log(within[within > 0]), 1)[0]
    assert summary(labelled(*series, {"corr_dim.dimension": m}), "corr_dim").corr_dim == approx(expected)


def test_a_closed_curve_has_dimension_one():
    rr_ms = 1000 + 300 * np.sin(np.arange(3000) * 0.7)
    assert summary(session_of(rr_ms), "corr_dim").corr_dim == approx(1, abs=0.05)


@given(broken_series(1200), st.integers(2, 10), st.integers(2, 4))
def test_recurrence_equals_a_plain_version(series, m, shortest):
    values = with_holes(*series)
    points = sliding_window_view(values, m)
    plot = cdist(points, points) <= np.sqrt(m) * np.nanstd(values, ddof=1)
    flat = np.concatenate([np.r_[False, plot.diagonal(lag), False] for lag in range(1, len(plot))])
    runs = np.diff(np.flatnonzero(np.diff(flat)))[::2]
    lines = runs[runs >= shortest]
    shares = np.unique(lines, return_counts=True)[1] / len(lines)
    expected = {
        "rqa_rec_pct": 200 * runs.sum() / len(vectors(values, m)) ** 2,
        "rqa_det_pct": 100 * lines.sum() / runs.sum(),
        "rqa_lmean": lines.mean(),
        "rqa_lmax": lines.max(),
        "rqa_entropy": -shares @ np.log(shares),
    }
    session = labelled(*series, {"recurrence.dimension": m, "recurrence.shortest_line": shortest, **UNFILLED})
    assert dict(summary(session, *expected)[list(expected)]) == approx(expected)


@pytest.mark.parametrize(("whole_blocks", "edges"), [(False, [0, 350, 700, 1050]), (True, [0, 500, 1000])])
def test_long_rows_are_means_over_blocks_and_say_so(whole_blocks, edges):
    rr_ms, columns = wandering(1050), ["apen", "corr_dim", "mse_2", "rqa_det_pct"]
    row = summary(session_of(rr_ms, {"blocks.beats": 500, "blocks.whole": whole_blocks}), *columns)
    parts = [summary(session_of(rr_ms[a:b]), *columns)[columns] for a, b in itertools.pairwise(edges)]
    assert list(row[columns]) == approx(list(np.mean(parts, axis=0)))
    assert (
        row.notes.split("; ")[0]
        == f"apen, corr_dim, mse_2, rqa_det_pct: mean over blocks of {edges[1]} beats"
    )


def test_plots_show_the_numbers_of_the_table():
    session = labelled(wandering(600), [100], {"detrend.method": "smoothness_priors"})
    row, window, beats = summary(session), whole(session), session.table("beats").set_index("time_s")
    pairs, steps, detrended = plots.poincare(window), plots.differences(window), plots.detrended(window)
    assert (pairs.sd1_ms, pairs.sd2_ms) == (row.sd1_ms, row.sd2_ms)
    assert pairs.later_ms - pairs.earlier_ms == approx(steps.differences_ms)
    assert np.sqrt(np.mean(steps.differences_ms**2)) == approx(row.rmssd_ms)
    assert detrended.detrended_ms.std(ddof=1) == approx(row.sdnn_ms)
    assert detrended.nn_ms - detrended.trend_ms + row.mean_nn_ms == approx(detrended.detrended_ms)
    assert plots.histogram(window).counts.max() == approx(row.n_nn / row.triangular_index)
    for fit, alpha in (plots.dfa_short(window), row.dfa_alpha1), (plots.dfa_long(window), row.dfa_alpha2):
        assert np.polyfit(np.log(fit.sizes), np.log(fit.fluctuations_ms), 1)[0] == approx(alpha)
        assert fit.fitted_ms == approx(fit.fluctuations_ms, rel=0.3)
    session.configure({"poincare.detrended": False})
    raw = plots.poincare(whole(session))
    assert raw.earlier_ms.tolist() == beats.rr_ms[raw.time_s].tolist()


def test_entropies_of_several_blocks_of_templates_equal_plain_versions():
    rr_ms, ectopic = wandering(4500).round(), [100, 3000]
    values = with_holes(rr_ms, ectopic)
    r, row = 0.2 * np.nanstd(values, ddof=1), summary(labelled(rr_ms, ectopic, UNFILLED), "sampen", "apen")
    trees = [cKDTree(vectors(values, m)) for m in (2, 3)]
    phi = [np.log(t.query_ball_point(t.data, r, p=np.inf, return_length=True) / t.n).mean() for t in trees]
    assert [row.sampen, row.apen] == approx([plain_sampen(values, 2, r), phi[0] - phi[1]])


@pytest.mark.parametrize("all_templates", [False, True])
def test_sampen_of_a_long_series_with_ties_and_holes_is_exact(all_templates):
    rr_ms, ectopic = wandering(33_000).round(), list(range(7, 32_000, 211))
    values = with_holes(rr_ms, ectopic)
    long, r = vectors(values, 3), 0.2 * np.nanstd(values, ddof=1)
    trees = [cKDTree(v) for v in (vectors(values, 2) if all_templates else long[:, :2], long)]
    shares = [(t.count_neighbors(t, r, p=np.inf) - t.n) / (t.n * (t.n - 1)) for t in trees]
    row = summary(labelled(rr_ms, ectopic, {"entropy.all_templates": all_templates}), "sampen")
    assert row.sampen == approx(np.log(shares[0] / shares[1]), rel=1e-12)


@pytest.mark.parametrize("dimension", [1, 4, 10, 50])
@pytest.mark.parametrize("apart_ms", [0, 1e4, 1e9])
def test_distances_are_counted_exactly_where_single_precision_cannot_tell_them_apart(dimension, apart_ms):
    """Many distances lie on a limit or just past one, and in half of the series the values are huge."""
    values = np.random.default_rng(0).integers(0, 12, 700) + apart_ms * (np.arange(700) >= 350)
    limits = np.sort(np.r_[np.arange(1, 25) * dimension, np.arange(1, 25) * dimension - 1e-7])
    starts = np.delete(np.arange(len(values) - dimension + 1), [5, 64, 300])
    squares = np.sort(pdist(sliding_window_view(values, dimension)[starts], "sqeuclidean"))
    found = distance_counts(values, dimension, starts, limits)
    assert found.tolist() == squares.searchsorted(limits, "right").tolist()


@given(broken_series(), st.integers(1, 3), st.booleans())
def test_every_scale_of_entropy_equals_a_plain_version_or_is_blank(series, m, all_templates):
    values, columns = with_holes(*series), [f"mse_{scale}" for scale in range(1, 21)]
    r, expected = 0.2 * np.nanstd(values, ddof=1), []
    for scale in range(1, 21):
        coarse = []
        for _, run in itertools.groupby(values, np.isnan):
            run = np.array(list(run))
            coarse += [*run[: len(run) // scale * scale].reshape(-1, scale).mean(axis=1), np.nan]
        long = vectors(np.array(coarse), m + 1)
        short = vectors(np.array(coarse), m) if all_templates else long[:, :m]
        shares = [(pdist(v, "chebyshev") <= r).mean() for v in (short, long)] if len(long) >= 10 else [0, 0]
        expected.append(np.log(shares[0] / shares[1]) if shares[1] else np.nan)
    rules = {"entropy.dimension": m, "entropy.all_templates": all_templates, **UNFILLED}
    assert list(summary(labelled(*series, rules), *columns)[columns]) == approx(expected, nan_ok=True)
