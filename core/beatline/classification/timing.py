"""What the intervals alone say about each beat: the features of timing.

Everything is measured on logarithms of intervals, against the neighbours that are `trusted`. So a second
pass that trusts fewer of them is not misled by a series that is full of artifacts.
"""

import numpy as np

from beatline.detection import rolling
from beatline.detection.rolling import shifted
from beatline.util.arrays import Bools, Floats
from beatline.util.compiling import kernel

Features = dict[str, Floats]

NEAR, AROUND, WIDE = 9, 45, 151
"""Neighbourhoods in beats: about two breaths, half a minute, and two minutes."""
LEAST_STEP = 0.004
"""Steps are never expected to be smaller than this share of the interval, which the clock alone gives."""
LARGE_STEP = 0.8
"""The quantile of the steps that counts as typical. RMSSD follows the larger ones."""
AR_ORDER = 8
RUN_BREAK, LONGEST_RUN = 0.14, 100
"""A run of like intervals ends at a step of this size, and is followed for so many beats."""


def local_median_rr_s(rr_s: Floats, trusted: Bools) -> Floats:
    return rolling.quantile(rr_s, NEAR, among=trusted)


def yardsticks(rr_s: Floats, trusted: Bools) -> Features:
    """Of `timing_features`, only the usual log interval and the usual step."""
    log_rr, trusted = np.log(rr_s), trusted & np.isfinite(rr_s)
    steps, pairs = np.abs(log_rr - shifted(log_rr, -1)), trusted & np.r_[False, trusted[:-1]]
    return {
        "level": np.log(local_median_rr_s(rr_s, trusted)),
        "step_large": rolling.quantile(steps, AROUND, LARGE_STEP, pairs) + LEAST_STEP,
    }


def timing_features(rr_s: Floats, trusted: Bools) -> Features:
    """For each beat and the interval that ends at it. `rr_s` is on an adult human's scale, NaN if unknown."""
    log_rr = np.log(rr_s)
    trusted = trusted & np.isfinite(log_rr)
    step, pairs = log_rr - shifted(log_rr, -1), trusted & np.r_[False, trusted[:-1]]
    level = np.log(local_median_rr_s(rr_s, trusted))
    offset = log_rr - level
    small, middle, large = rolling.quantiles(np.abs(step), AROUND, (0.3, 0.5, LARGE_STEP), pairs) + LEAST_STEP
    falls, rises = rolling.quantiles(step, WIDE, (0.04, 0.96), pairs)
    falls, rises = LEAST_STEP - falls.clip(max=0), LEAST_STEP + rises.clip(0)
    shortest, median, longest = rolling.quantiles(log_rr, WIDE, (0.05, 0.5, 0.95), trusted)
    scale = (2 * large + falls + rises) / 4
    features = {
        "level": level,
        "level_above_median": level - median,
        "step_small": small,
        "step_large": large,
        "step_scale": scale,
        "step_tails": (falls + rises) / middle,
        "step_skew": rises / falls,
        "step_large_to_small": large / small,
        "range_to_steps": (longest - shortest) / scale,
        "below_shortest": log_rr - shortest,
        "above_longest": log_rr - longest,
        "next_above_longest": shifted(log_rr, 1) - longest,
        "offset_from_median": log_rr - median,
        "offset_in_range": (log_rr - median) / (longest - shortest + LEAST_STEP),
    }
    beyond = np.where(step < 0, step / falls, step / rises)
    for lag in range(-3, 4):
        features[f"offset_{lag}"] = shifted(log_rr, lag) - level
    for lag in range(-1, 3):
        features[f"step_{lag}"] = shifted(step, lag)
        features[f"step_z_{lag}"] = shifted(step, lag) / scale
        features[f"step_beyond_{lag}"] = shifted(beyond, lag)
    features["offset_z"], features["next_offset_z"] = offset / scale, features["offset_1"] / scale
    features["step_in_small"] = step / small
    features["step_after_in_small"] = shifted(step, 1) / small
    # Short, long, back again: the pattern of a premature beat.
    zigzag = np.minimum(np.minimum(-step, shifted(step, 1) / 1.5), -2 * shifted(step, 2))
    features |= {"zigzag": zigzag, "zigzag_z": zigzag / scale, "last_zigzag_z": shifted(zigzag, -1) / scale}
    return (
        features
        | _sums(rr_s, level, scale)
        | _surprises(log_rr, trusted, median)
        | _runs(step)
        | _among_the_doubted(log_rr, offset, trusted, scale)
    )


def repair_features(times_s: Floats, reported_s: Floats) -> Features:
    """Where the marks differ from those first reported. Repairs hide how faulty a series was, and the faults
    that are left lie among them."""
    near_s = reported_s[reported_s.searchsorted(times_s[0]) : reported_s.searchsorted(times_s[-1], "right")]
    before = near_s.searchsorted(times_s)
    through = before + (np.append(near_s, np.inf)[before] == times_s)
    merged, inserted = before > np.r_[before[:1], through[:-1]], before == through
    repaired = merged | inserted
    return {
        "merged": merged * 1.0,
        "inserted": inserted * 1.0,
        **{f"repaired_{size}": np.sqrt(rolling.mean(repaired, size)) for size in (AROUND, 3 * WIDE)},
    }


def _sums(rr_s: Floats, level: Floats, scale: Floats) -> Features:
    """A false beat splits one cycle, a missed one joins two, and a ventricular one leaves their sum alone."""
    last, following, second = (shifted(rr_s, by) for by in (-1, 1, 2))
    with_next, with_last = np.log(rr_s + following) - level, np.log(rr_s + last) - level
    cycles = rr_s / np.exp(level)
    return {
        "sum_with_next": with_next,
        "sum_with_last": with_last,
        "sum_of_three": np.log(last + rr_s + following) - level,
        "sum_of_next_three": np.log(rr_s + following + second) - level,
        "split_z": np.abs(with_next) / scale,
        "last_split_z": np.abs(with_last) / scale,
        "split_against_last": np.abs(with_next) - np.abs(with_last),
        "split_against_next": np.abs(with_next) - np.abs(np.log(following + second) - level),
        "compensation_z": (with_next - np.log(2)) / scale,
        "last_compensation_z": (with_last - np.log(2)) / scale,
        "compensation_between": np.log((rr_s + following) / (last + second)),
        "whole_cycles_z": np.abs(np.log(cycles / np.round(cycles).clip(2))) / scale,
    }


def _surprises(log_rr: Floats, trusted: Bools, median: Floats) -> Features:
    """How far each interval is from what the trusted ones before, or after, predict.

    An autoregressive model follows the breathing, so a deep but regular swing is no surprise.
    """
    own = log_rr - median
    at = np.flatnonzero(trusted)
    filled = np.interp(np.arange(len(own)), at, own[at]) if len(at) else np.zeros(len(own))
    forward, backward = _predictions(filled)
    ahead, behind = own - forward, own - backward
    spread = rolling.quantile(np.abs(ahead), AROUND, 0.8, trusted) + LEAST_STEP
    ahead_z, behind_z = ahead / spread, behind / spread
    last, following = _nearest_trusted(log_rr, trusted)
    return {
        "surprise_scale": spread,
        "surprise": ahead,
        "surprise_z": ahead_z,
        "last_surprise_z": shifted(ahead_z, -1),
        "next_surprise_z": shifted(ahead_z, 1),
        "hindsight_z": behind_z,
        "next_hindsight_z": shifted(behind_z, 1),
        "both_surprises_z": ahead_z + behind_z,
        "displacement_z": shifted(behind_z, 1) - ahead_z,
        "last_displacement_z": behind_z - shifted(ahead_z, -1),
        "from_last_trusted": log_rr - last,
        "from_next_trusted": log_rr - following,
        "between_trusted_z": (log_rr - np.clip(log_rr, np.fmin(last, following), np.fmax(last, following)))
        / spread,
    }


def _predictions(values: Floats) -> tuple[Floats, Floats]:
    """Forwards and backwards, with the Yule-Walker coefficients by Levinson's recursion."""
    forward, backward = np.zeros((2, len(values)))
    _predict(values, np.zeros((3, AR_ORDER + 1)), forward, backward)
    return forward, backward


@kernel
def _predict(values: Floats, zeros: Floats, forward: Floats, backward: Floats) -> None:
    count, covariance, weights, earlier = len(values), zeros[0], zeros[1], zeros[2]
    for lag in range(AR_ORDER + 1):
        for i in range(lag, count):
            covariance[lag] += values[i] * values[i - lag]
    # A little added noise keeps the fit stable on a series that hardly varies.
    error = 1.01 * covariance[0] + 1e-12
    for order in range(AR_ORDER):
        reflection = covariance[order + 1]
        for k in range(order):
            reflection -= weights[k] * covariance[order - k]
            earlier[k] = weights[k]
        reflection /= error
        for k in range(order):
            weights[k] -= reflection * earlier[order - 1 - k]
        weights[order], error = reflection, error * (1 - reflection**2)
    for i in range(count):
        for k in range(AR_ORDER):
            forward[i] += weights[k] * values[max(i - 1 - k, 0)]
            backward[i] += weights[k] * values[min(i + 1 + k, count - 1)]


def _nearest_trusted(values: Floats, trusted: Bools) -> tuple[Floats, Floats]:
    """The trusted value before each, and the one after, neither being itself."""
    padded, count = np.r_[np.nan, values[trusted], np.nan], np.cumsum(trusted)
    return padded[count - trusted], padded[count + 1]


def _runs(step: Floats) -> Features:
    """A tachycardia starts and ends abruptly, as the sinus node never does."""
    index, breaks = np.arange(len(step)), np.flatnonzero(np.abs(step) > RUN_BREAK)
    passed = breaks.searchsorted(index, "right")
    since, until = index - np.r_[-np.inf, breaks][passed], np.r_[breaks, np.inf][passed] - index
    return {
        "run_entry": np.where(since < LONGEST_RUN, np.r_[0, step[breaks]][passed], 0),
        "run_exit": np.where(until < LONGEST_RUN, np.r_[step[breaks], 0][passed], 0),
        "run_length": (since + until).clip(max=LONGEST_RUN),
    }


def _among_the_doubted(log_rr: Floats, offset: Floats, trusted: Bools, scale: Floats) -> Features:
    """Ectopic beats are likelier where there are others, and come at about the same coupling interval."""
    short = ~trusted & (offset < 0)
    coupling = rolling.quantile(np.where(short, log_rr, np.nan), NEAR)
    return {
        "doubted_near": rolling.mean(~trusted, NEAR),
        "doubted_wide": rolling.mean(~trusted, WIDE),
        "short_wide": rolling.mean(offset < -3 * scale, 3 * WIDE),
        "doubled_wide": rolling.mean(offset > np.log(1.7), 3 * WIDE),
        "from_coupling": log_rr - coupling,
    }
