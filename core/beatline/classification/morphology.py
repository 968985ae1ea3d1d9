"""Each beat's shape against templates made from the recording's own normal beats: the features of shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatline.classification import departures
from beatline.classification.departures import LEAST_ERROR
from beatline.classification.lead import Lead
from beatline.classification.timing import AROUND, NEAR, WIDE, Features
from beatline.detection import rolling
from beatline.detection.rolling import shifted
from beatline.detection.shapes import TINY, correlation_of, levelled, norm, row_dot
from beatline.detection.snippets import resample
from beatline.util.arrays import Bools, Floats
from beatline.util.compiling import kernel

# Times from the mark in an adult human, in seconds. On a pulse, these are the run-up and the run-off.
P_WAVE = np.linspace(-0.24, -0.06, 14)
EARLY_P_WAVE = np.linspace(-0.34, -0.14, 11)
"""Where the P wave is if conduction is slow, or the mark is late in a wide complex."""
T_WAVE = np.linspace(0.1, 0.34, 13)
AFTER_BEAT_S, BEFORE_BEAT_S = 0.14, 0.1
"""The part of an interval that its two complexes leave free."""

TEMPLATE_BEATS = 16
SAME_SHAPE = 0.9
"""A beat that correlates this well with its neighbours' mean may always go into a template."""
COMPARED_BEATS = 40
"""On each side, in looking for other beats of the same shape."""
LEAST_TRUSTED_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Shapes:
    """`templates` has a row for each beat, made of the `members`. `height` is each template's range."""

    templates: Floats
    members: Bools
    height: Floats
    features: Features


def measure_shapes(lead: Lead, times_s: Floats, rr_s: Floats, on_time: Bools) -> Shapes:
    """`on_time` are the beats whose timing looks normal."""
    at, second = lead.at(times_s), lead.trace.second
    main, before, early, after = (
        levelled(resample(lead.values, at, part_s * second))
        for part_s in (lead.main_s, P_WAVE, EARLY_P_WAVE, T_WAVE)
    )
    size = norm(main)
    units = main / size[:, None]
    members = _members(units, rr_s, on_time)
    templates = _local_means(main, members, -TEMPLATE_BEATS // 2, TEMPLATE_BEATS + 1)
    height = np.ptp(templates, axis=1) + TINY
    features = _main_features(lead, main, units, templates, members)
    usual_before, usual_early, usual_after = (
        _local_means(rows, members, -TEMPLATE_BEATS, 2 * TEMPLATE_BEATS + 1)
        for rows in (before, early, after)
    )
    features |= _side_features("before", before, usual_before, members, norm(templates))
    features |= _side_features("after", after, usual_after, members, norm(templates))
    features |= departures.aligned(lead, at, templates, features)
    length = norm(templates)[:, None]
    residues = np.c_[main - templates, after - usual_after] / length
    features |= departures.towards_ectopics(residues, members, on_time)
    features |= departures.distances("whole", residues, members)
    features |= departures.distances("before", (before - usual_before) / length, members)
    features |= departures.distances("early", (early - usual_early) / length, members)
    features |= _surroundings(lead, at, height, members)
    # Noise disturbs what lies around a complex too, where a fusion beat changes the complex alone.
    noise = np.sqrt(features["inner_noise_to_calm"] * shifted(features["inner_noise_to_calm"], 1))
    features["mismatch_to_noise"] = features["mismatch_to_high"] / noise
    features["error_to_before"] = features["error_to_high"] / features["before_error_to_high"].clip(0.7)
    features["before_error_to_noise"] = features["before_error_to_high"] / features["inner_noise_to_calm"]
    # A stimulus is sharp, and no T wave follows it. That shows even where the template is made of stimuli.
    features["own_sharpness"], features["own_after_size"] = norm(np.diff(units)), norm(after) / size
    features["size_to_block"] = size / np.median(size[members])
    return Shapes(templates, members, height, features)


def _members(units: Floats, rr_s: Floats, on_time: Bools) -> Bools:
    """The beats that are on time and like the others that are."""
    if on_time.sum() < max(LEAST_TRUSTED_SHARE * len(units), rolling.FEWEST_CHOSEN):
        # In bigeminy no beat is on time, and the normal ones are those that end the longer intervals.
        on_time = ~(rr_s < shifted(rr_s, 1))
    correlation = correlation_of(units, _local_means(units, on_time, -AROUND // 2, AROUND))
    members = on_time & (
        correlation >= rolling.quantile(correlation, WIDE, among=on_time).clip(max=SAME_SHAPE)
    )
    return members if members.any() else on_time


def _main_features(lead: Lead, main: Floats, units: Floats, templates: Floats, members: Bools) -> Features:
    length, half = norm(templates), TEMPLATE_BEATS // 2
    correlation, size = row_dot(units, templates) / length, np.log(norm(main) / length + LEAST_ERROR)
    residue = main - templates
    error, mismatch = norm(residue) / length + LEAST_ERROR, np.sqrt(2.0001 - 2 * correlation)
    slopes = np.gradient(templates, lead.main_s[1] - lead.main_s[0], axis=1)
    steepness = norm(slopes)
    closest, third, alike = _recurrence(np.ascontiguousarray(units.T, np.float32))
    earlier, later = (
        correlation_of(units, _local_means(units, members, *side)) for side in ((-half, half), (0, half))
    )
    dominant = units[members].mean(axis=0)
    usual_error, high_error = rolling.quantiles(error, AROUND, (0.5, 0.85), members)
    usual_mismatch, high_mismatch = rolling.quantiles(mismatch, WIDE, (0.5, 0.9), members)
    sharpness = norm(np.diff(units)) / (norm(np.diff(templates)) / length)
    return {
        "correlation": correlation,
        "one_sided_correlation": np.maximum(earlier, later),
        "dominant_correlation": units @ dominant / (np.linalg.norm(dominant) + TINY),
        "neighbour_correlation": np.r_[np.nan, row_dot(units[1:], units[:-1])],
        "recurrence": third,
        "closest_other": closest,
        "alike_share": alike,
        # A shape that recurs but is not the template's is ectopic, where one that never recurs is noise.
        "recurrence_over_template": mismatch / np.sqrt(2.0001 - 2 * closest.clip(max=1)),
        "size": size,
        "size_z": size / (rolling.quantile(np.abs(size), AROUND, 0.8, members) + LEAST_ERROR),
        "sharpness": sharpness,
        "sharpness_z": (sharpness - 1)
        / (rolling.quantile(np.abs(sharpness - 1), AROUND, 0.8, members) + LEAST_ERROR),
        "error": error,
        "usual_error": usual_error,
        "error_to_usual": error / usual_error,
        "error_to_high": error / high_error,
        "error_to_neighbours": error / np.fmin(shifted(error, 1), shifted(error, -1)),
        "usual_mismatch": usual_mismatch,
        "mismatch_to_high": mismatch / high_mismatch,
        "mismatch_near": rolling.quantile(mismatch, NEAR),
        "odd_shapes_wide": rolling.mean((mismatch > 2 * high_mismatch) & (third > SAME_SHAPE), 3 * WIDE),
        # To first order, how far the mark is from the template's, and how far noise could have moved it.
        "shift_s": row_dot(residue, slopes) / steepness**2,
        "jitter_s": mismatch * norm(main) / steepness,
        "template_sharpness_hz": steepness / length,
        "template_skew": slopes.max(axis=1) / (TINY - slopes.min(axis=1).clip(max=0)),
    }


def _side_features(
    name: str, rows: Floats, templates: Floats, members: Bools, main_length: Floats
) -> Features:
    length, overlap = norm(templates), row_dot(rows, templates)
    correlation, error = (
        overlap / (length * norm(rows)),
        norm(rows - templates) / main_length + LEAST_ERROR / 5,
    )
    low, middle = rolling.quantiles(correlation, AROUND, (0.15, 0.5), members)
    usual, high = rolling.quantiles(error, AROUND, (0.5, 0.85), members)
    return {
        f"{name}_correlation": correlation,
        f"{name}_usual_correlation": middle,
        f"{name}_mismatch_to_high": (1.01 - correlation) / (1.01 - low),
        f"{name}_share": overlap / length**2,
        f"{name}_lack_z": (length - overlap / length) / main_length / usual,
        f"{name}_size": length / main_length,
        f"{name}_error": error,
        f"{name}_error_to_usual": error / usual,
        f"{name}_error_to_high": error / high,
    }


def _surroundings(lead: Lead, at: Floats, height: Floats, members: Bools) -> Features:
    """What lies inside the interval that ends at each beat: noise, or a beat that was missed."""
    second = lead.trace.second
    swing, peak, mean = lead.ranges(shifted(at, -1) + AFTER_BEAT_S * second, at - BEFORE_BEAT_S * second)
    features = {}
    for name, values in (("inner_swing", swing), ("inner_peak", peak), ("inner_noise", mean)):
        features[name] = share = values / height
        features[f"{name}_to_calm"] = share / (
            rolling.quantile(share, WIDE, 0.35, members) + LEAST_ERROR / 10
        )
    return features


@kernel
def _local_means(rows: Floats, members: Bools, offset: int, size: int) -> Floats:
    """For each row, the mean of `size` members from `offset` places after it, leaving itself out."""
    chosen, means = np.arange(len(members))[members], np.zeros(rows.shape)
    sums, size, rank = np.zeros((len(chosen) + 1, rows.shape[1])), min(size, len(chosen)), 0
    for n, member in enumerate(chosen):
        for k in range(rows.shape[1]):
            sums[n + 1, k] = sums[n, k] + rows[member, k]
    for i in range(len(rows)):
        first = min(max(rank + offset, 0), len(chosen) - size)
        own = 1.0 if members[i] and size > 1 and first <= rank < first + size else 0.0
        share = 1 / max(size - own, 1)
        for k in range(rows.shape[1]):
            means[i, k] = (sums[first + size, k] - sums[first, k] - own * rows[i, k]) * share
        rank += members[i]
    return means


@kernel
def _recurrence(columns: NDArray[np.float32]) -> tuple[Floats, Floats, Floats]:
    """Each beat's best and third best correlation with the beats around it, and the share that are alike."""
    count = columns.shape[1]
    best, second, third = np.full(count, -1.0), np.full(count, -1.0), np.full(count, -1.0)
    alike, products = np.zeros(count), np.empty(count, np.float32)
    for lag in range(1, min(COMPARED_BEATS + 1, count)):
        found = products[: count - lag]
        found.fill(0)
        for row in columns:
            later = row[lag:]
            for i in range(len(found)):
                found[i] += row[i] * later[i]
        for start in (0, lag):
            a, b, c, n = best[start:], second[start:], third[start:], alike[start:]
            for i in range(len(found)):
                value = np.float64(found[i])
                c[i] = max(c[i], min(b[i], value))
                b[i] = max(b[i], min(a[i], value))
                a[i] = max(a[i], value)
                n[i] += value > SAME_SHAPE
    return best, third, alike / max(min(2 * COMPARED_BEATS, count - 1), 1)
