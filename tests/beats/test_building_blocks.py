"""The compiled pieces under the models, against brute force."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatline.classification import beat_classifier, departures, morphology, network, timing
from beatline.detection import qrs, rolling, shapes

SEEDS = st.integers(0, 10_000)


def holed(seed, count):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(count) < 0.2, np.nan, rng.integers(0, 30, count)), rng.random(count) < 0.7


@given(SEEDS, st.integers(0, 80), st.integers(1, 25))
def test_a_rolling_quantile_is_that_of_the_nearest_chosen_values(seed, count, size):
    values, among = holed(seed, count)
    usable = np.isfinite(values) & (among if (np.isfinite(values) & among).sum() >= 3 else True)
    chosen, found = values[usable], rolling.quantiles(values, size, (0.0, 0.5, 1.0), among)
    for i in range(count):
        first = np.clip(usable[:i].sum() - min(size, len(chosen)) // 2, 0, max(len(chosen) - size, 0))
        near = np.sort(chosen[first : first + size])
        expected = near[[0, len(near) // 2, -1]] if len(near) else [np.nan] * 3
        np.testing.assert_array_equal(found[:, i], expected)


@given(SEEDS, st.integers(0, 60), st.sampled_from([1, 3, 11]), st.integers(-70, 70))
def test_rolling_means_and_shifts(seed, count, size, by):
    values, _ = holed(seed, count)
    for i, found in enumerate(rolling.mean(values, size)):
        near = values[max(i - size // 2, 0) : i + size // 2 + 1]
        np.testing.assert_allclose(found, np.nanmean(near) if np.isfinite(near).any() else np.nan)
    expected = [values[i + by] / 7 if 0 <= i + by < count else 1 for i in range(count)]
    np.testing.assert_array_equal(rolling.shifted(values / 7, by, 1), expected)


def test_a_forest_gives_what_lightgbm_gives(monkeypatch):
    import lightgbm

    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts" / "fit_beats")
    import training

    rng = np.random.default_rng(0)
    matrix = np.where(rng.random((4, 3000)) < 0.1, np.nan, rng.integers(-40, 40, (4, 3000)) / 8).astype(
        np.float32
    )
    truth = np.nan_to_num(np.sin(matrix[0]) * matrix[1] + matrix[2], nan=1) > rng.normal(size=3000)
    examples = training.Examples(tuple("abcd"), matrix, truth, np.ones(3000), np.zeros(3000))
    booster = lightgbm.train(training.PARAMETERS, examples.dataset(np.ones(3000)), 20)
    expected = booster.predict(np.nan_to_num(matrix.T, nan=training.UNMEASURED), raw_score=True)
    found = training.forest_of(booster, examples.names).log_odds(dict(zip("abcd", matrix, strict=True)))
    assert np.ptp(expected) > 1
    np.testing.assert_allclose(found, expected, atol=0.002)


@given(SEEDS, st.sampled_from([1, 2, 5, 40, 300]), st.integers(1, 9))
def test_a_network_gives_what_its_layers_give_step_by_step(seed, count, features):
    rng, width, dilations = np.random.default_rng(seed), 3, np.array([1, 4])

    def drawn(*shape):
        return rng.normal(size=shape).astype(np.float32)

    def through(layer, inputs):
        return layer.astype(float) @ np.r_[inputs, 1]

    shapes = (2 * width, features + 1), (width, 2 * width + 1), (2, width, 3 * width + 1), (2, width + 1)
    first, second, residual, last = (drawn(*shape) for shape in shapes)
    names, centre, spread = tuple(map(str, range(features))), drawn(features), np.exp(drawn(features))
    matrix = np.where(rng.random((features, count)) < 0.1, np.nan, 5 * drawn(features, count))
    z = np.nan_to_num((matrix.T - centre) / spread)
    states = [through(second, through(first, row).clip(0)) for row in z / (1 + np.abs(z) / 4)]
    for dilation, layer in zip(dilations, residual, strict=True):
        seen = [*np.zeros((dilation, width)), *np.clip(states, 0, None), *np.zeros((dilation, width))]
        states = [
            state + through(layer, np.ravel(seen[i : i + 2 * dilation + 1 : dilation]))
            for i, state in enumerate(states)
        ]
    model = network.Network(names, centre, spread, first, second, dilations, residual, last)
    found = model.log_odds(dict(zip(names, matrix, strict=True)))
    np.testing.assert_allclose(found.T, [through(last, state.clip(0)) for state in states], 1e-3, 1e-2)


@given(SEEDS, st.integers(1, 60), st.integers(1, 12))
def test_the_mahalanobis_distance_is_scipys(seed, count, size):
    from scipy.spatial.distance import mahalanobis

    rng = np.random.default_rng(seed)
    rows, usual = rng.normal(size=(count, size)) @ rng.normal(size=(size, size)), rng.random(count) < 0.7
    covariance = rows[usual].T @ rows[usual] / max(usual.sum(), 1)
    even = (departures.SHRINKAGE * covariance.trace() + (departures.LEAST_ERROR / 5) ** 2) / size
    inverse = np.linalg.inv(covariance + even * np.eye(size))
    expected = [mahalanobis(row, np.zeros(size), inverse) for row in rows]
    np.testing.assert_allclose(departures._mahalanobis(rows, usual), expected, 1e-6)


def test_levelling_is_linear_detrending():
    from scipy.signal import detrend

    rows = np.random.default_rng(0).normal(size=(4, 13))
    expected = detrend(rows) * [[1], [0], [1], [1]]
    rows[1, 5] = np.nan
    np.testing.assert_allclose(shapes.levelled(rows), expected, atol=1e-12)


def test_repairs_are_found_by_comparing_the_marks_with_those_reported():
    found = timing.repair_features(np.array([1, 2, 3, 4, 5.0]), np.array([0, 1, 1.4, 2, 3, 5, 6]))
    assert found["merged"].tolist() == [0, 1, 0, 0, 0]
    assert found["inserted"].tolist() == [0, 0, 0, 1, 0]


def test_the_yardsticks_of_a_list_are_those_of_a_waveform():
    values, trusted = holed(0, 200)
    rr_s = 0.8 + values / 300
    every = timing.timing_features(rr_s, trusted)
    for name, row in timing.yardsticks(rr_s, trusted).items():
        np.testing.assert_array_equal(row, every[name])


def test_the_version_names_the_arrays_that_ship():
    files = [path for folder in (qrs.FITTED, beat_classifier.FITTED) for path in sorted(folder.glob("*.npz"))]
    content = b"".join(path.read_bytes() for path in files)
    assert beat_classifier.model_version().endswith(hashlib.sha256(content).hexdigest()[:8])
    assert len(content) < 1_100_000


def test_the_breathing_is_predicted_by_the_yule_walker_fit():
    from scipy.linalg import solve_toeplitz

    values = np.sin(np.arange(300) * 1.4) + np.random.default_rng(0).normal(0, 0.2, 300)
    covariance = np.correlate(values, values, "full")[299 : 300 + timing.AR_ORDER]
    weights = solve_toeplitz(np.r_[1.01 * covariance[0], covariance[1:-1]], covariance[1:])
    forward, backward = timing._predictions(values)
    assert forward[100] == pytest.approx(weights @ values[99:91:-1])
    assert backward[100] == pytest.approx(weights @ values[101:109])


def test_recurrence_ranks_the_correlations_with_the_beats_around():
    rows = np.random.default_rng(0).normal(size=(120, 5)) + 2
    rows /= np.linalg.norm(rows, axis=1)[:, None]
    best, third, _ = morphology._recurrence(np.ascontiguousarray(rows.T, np.float32))
    for i in (0, 60, 119):
        near = [j for j in range(120) if 0 < abs(i - j) <= morphology.COMPARED_BEATS]
        assert (best[i], third[i]) == pytest.approx(np.sort(rows[near] @ rows[i])[[-1, -3]], abs=1e-5)
