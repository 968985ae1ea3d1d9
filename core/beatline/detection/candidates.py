"""Bursts of energy on an ECG that may be QRS complexes, and the evidence for each."""

from dataclasses import dataclass

import numpy as np

from beatline.detection import kernels
from beatline.detection.kernels import dot
from beatline.detection.traces import Trace, band_taps, gaussian, wave_taps
from beatline.detection.trees import Features, Singles
from beatline.util.arrays import Floats, Ints
from beatline.util.compiling import kernel

# Times are an adult human's, in seconds.
CELL_S = 0.5
REFRACTORY_S = 0.2
NEIGHBOURS_S = 6.0
NEIGHBOURS = 4
"""On each side."""
FAINTEST = 0.04
"""A burst under this share of the QRS level on both sides is not looked at."""
OBVIOUS_HEIGHT, OBVIOUS_APART_S = 0.3, 0.26
"""The first guess takes bursts of this share of the QRS level that are the tallest within this time."""
EXACTLY_FLAT, REGULAR = 0.004, 0.1
"""Of calibration pulses: the baseline against their height, and the spread of their cycles and heights."""
T_WAVE_S = 0.48
"""How long after its complex a T wave can come."""
AGAINST_NEIGHBOURS = (
    "height_ratio", "span_ratio", "sharpness_ratio", "since_s", "until_s", "since_cycles", "until_cycles",
    "sum_cycles", "cycle_spread", "mean_correlation", "best_correlation", "neighbours_correlation",
    "height_to_last", "height_to_next", "height_to_least",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Candidates:
    """`at` is in samples of `wave`, the ECG less its baseline. `own` is evidence that needs no other beat."""

    wave: Floats
    at: Ints
    height: Floats
    span: Floats
    shapes: Singles
    own: Features
    second: float

    @classmethod
    def of(cls, trace: Trace, values: Floats) -> "Candidates":
        """`values` starts and ends on a cell's edge."""
        second, cell = trace.second, trace.samples(CELL_S)
        band = kernels.smooth(values, band_taps(trace))
        energy = kernels.smooth(np.square(band, out=band), gaussian(0.025 * second, 2.5))
        wave = kernels.smooth(values, wave_taps(trace))
        at = kernels.local_maxima(energy, trace.samples(0.08), trace.samples(1))
        tops, floors = _cell_extremes(energy, cell)
        low, high = (np.sqrt(level)[at // cell] for level in _levels(tops))
        height = np.sqrt(energy[at])
        # Rounding leaves ripples on a flat or straight line.
        kept = (height > FAINTEST * low) & (height > 1e-9 * np.abs(values[at]))
        at, height, low, high = at[kept], height[kept], low[kept], high[kept]
        shapes, span, roughness = _shapes(wave, at, trace.samples(0.1))
        floor = np.sqrt(np.convolve(floors, np.full(3, 1 / 3), "same"))[at // cell]
        rivals, sweeps = (
            _rivals(at, height, REFRACTORY_S * second, T_WAVE_S * second),
            _sweeps(values, at, trace.samples(0.1)),
        )
        levels = {
            "low_level": low,
            "high_level": high,
            "floor": floor,
            "span": span,
            **dict(zip(("rival_near", "rival_before", "rival_after"), rivals, strict=True)),
            **dict(zip(("sweep_before", "sweep", "sweep_after"), sweeps, strict=True)),
        }
        own = {name: level / height for name, level in levels.items()} | {"roughness_hz": roughness * second}
        return cls(wave, at, height, span, shapes, own, second)

    def obvious(self) -> Ints:
        """A first guess at the beats: the bursts that come near the QRS level and stand alone."""
        score = np.where(self.own["low_level"] < 1 / OBVIOUS_HEIGHT, self.height, 0)
        return kernels.strongest(self.at, score, 0.0, OBVIOUS_APART_S * self.second)

    def calibration_pulses(self) -> Ints:
        """Like bursts at a steady rate on an exactly flat line, which the model has seen in no recording."""
        flat = self.own["floor"] < EXACTLY_FLAT
        lone = kernels.strongest(self.at, self.height * flat, 0.0, REFRACTORY_S * self.second)
        features = self.features(lone, lone)
        alike = np.abs(features["height_to_least"] - 1) < REGULAR
        steady = (
            alike & (np.abs(features["sum_cycles"] - 2) < REGULAR) & (features["cycle_spread"] < 1 + REGULAR)
        )
        # The first and last of a train have too few neighbours to show their own steadiness.
        at, reach = self.at[lone], NEIGHBOURS_S * self.second
        in_a_train = at[steady].searchsorted(at + reach) - at[steady].searchsorted(at - reach) >= NEIGHBOURS
        return np.asarray(lone[alike & in_a_train])

    def features(self, asked: Ints, beats: Ints) -> Features:
        """Those of the candidates `asked`, given that `beats` are the beats around them."""
        rows = _against_neighbours(self.at / self.second, self.height, self.span, self.shapes, asked, beats)
        own = {name: values[asked] for name, values in self.own.items()}
        return own | dict(zip(AGAINST_NEIGHBOURS, rows.T, strict=True))


@kernel
def _cell_extremes(energy: Floats, cell: int) -> tuple[Floats, Floats]:
    """The highest energy in each cell, and the lowest of its means over a quarter of the cell."""
    tops, floors, quarter = np.zeros(len(energy) // cell), np.zeros(len(energy) // cell), max(cell // 4, 1)
    for number in range(len(tops)):
        top, floor = 0.0, np.inf
        for first in range(number * cell, (number + 1) * cell - quarter + 1, quarter):
            total = 0.0
            for value in energy[first : first + quarter]:
                total += value
                top = value if value > top else top
            floor = total if total < floor else floor
        tops[number], floors[number] = top, floor / quarter if floor < np.inf else 0.0
    return tops, floors


def _levels(tops: Floats) -> tuple[Floats, Floats]:
    """The lower and the higher of the QRS levels before and after each cell.

    A level is the median of the tops of five windows of 1.5 s. Having both follows a step in gain at once.
    """
    padded = np.pad(tops, 14)
    windows = np.maximum(np.maximum(padded[:-2], padded[1:-1]), padded[2:])
    a, b, c, d, e = (windows[shift : shift + len(tops) + 14] for shift in range(0, 15, 3))
    f, g = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    median = np.maximum(np.minimum(e, f), np.minimum(np.maximum(e, f), g))
    before, after = median[: len(tops)], median[14:]
    high = np.maximum(before, after)
    # A side that is missing or flat has no level.
    low = np.minimum(before, after)
    return np.where(low > 1e-6 * high, low, high), high


@kernel
def _shapes(wave: Floats, at: Ints, half: int) -> tuple[Singles, Floats, Floats]:
    """The wave around each candidate, scaled to length 1; its range; and the length of its slope."""
    roughness = np.zeros(len(at))
    shapes, span = np.zeros((len(at), 2 * half + 1), np.float32), np.zeros(len(at))
    for i in range(len(at)):
        part = wave[at[i] - half : at[i] + half + 1]
        square, top, bottom = 0.0, 0.0, 0.0
        for value in part:
            square += value * value
            top, bottom = value if value > top else top, value if value < bottom else bottom
        span[i] = top - bottom
        if square > 0:
            scale = 1 / np.sqrt(square)
            for k in range(len(part)):
                shapes[i, k] = part[k] * scale
            roughness[i] = np.sqrt(max(2 - 2 * dot(shapes[i], shapes[i, 1:]), 0.0))
    return shapes, span, roughness


@kernel
def _sweeps(values: Floats, at: Ints, tenth: int) -> Floats:
    """The range of the ECG itself before, around and after each candidate. A beat is followed by a T wave."""
    sweeps = np.zeros((3, len(at)))
    for i in range(len(at)):
        for part in range(3):
            first = at[i] + (2 * part - 3) * tenth
            top, bottom = -np.inf, np.inf
            for value in values[first : first + 2 * tenth + 1]:
                top, bottom = value if value > top else top, value if value < bottom else bottom
            sweeps[part, i] = max(top - bottom, 0)
    return sweeps


@kernel
def _rivals(at: Ints, height: Floats, near: float, far: float) -> Floats:
    """The tallest other burst nearby, and further before and after, of which this may be the T or P wave."""
    tallest = np.zeros((3, len(at)))
    for i in range(len(at)):
        for j in range(i + 1, len(at)):
            if at[j] - at[i] > far:
                break
            before, after = (0, 0) if at[j] - at[i] < near else (1, 2)
            tallest[before, j] = max(tallest[before, j], height[i])
            tallest[after, i] = max(tallest[after, i], height[j])
    return tallest


@kernel
def _insert(ordered: Floats, count: int, value: float) -> None:
    while count and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value


@kernel
def _against_neighbours(
    time_s: Floats, height: Floats, span: Floats, shapes: Singles, asked: Ints, beats: Ints
) -> Floats:
    """A row of `AGAINST_NEIGHBOURS` for each candidate asked."""
    rows = np.full((len(asked), len(AGAINST_NEIGHBOURS)), np.nan)
    heights, spans, cycles = np.ones(2 * NEIGHBOURS), np.ones(2 * NEIGHBOURS), np.ones(2 * NEIGHBOURS)
    template, before, after = np.zeros(shapes.shape[1], np.float32), 0, 0
    for n, i in enumerate(asked):
        while before < len(beats) and time_s[beats[before]] <= time_s[i] - REFRACTORY_S:
            before += 1
        while after < len(beats) and time_s[beats[after]] < time_s[i] + REFRACTORY_S:
            after += 1
        count, steps, best = 0, 0, 0.0
        template.fill(0)
        for side in range(2):
            last = -1
            for k in range(NEIGHBOURS):
                b = after + k if side else before - 1 - k
                if b < 0 or b >= len(beats) or abs(time_s[beats[b]] - time_s[i]) > NEIGHBOURS_S:
                    break
                j = beats[b]
                _insert(heights, count, height[j])
                _insert(spans, count, span[j])
                count += 1
                if k:
                    _insert(cycles, steps, abs(time_s[j] - time_s[last]))
                    steps += 1
                last, best = j, max(best, dot(shapes[i], shapes[j]))
                for m in range(shapes.shape[1]):
                    template[m] += shapes[j, m]
        if not count:
            continue
        cycle_s = cycles[steps // 2] if steps else np.nan
        since_s = min(time_s[i] - time_s[beats[before - 1]], NEIGHBOURS_S) if before else NEIGHBOURS_S
        until_s = min(time_s[beats[after]] - time_s[i], NEIGHBOURS_S) if after < len(beats) else NEIGHBOURS_S
        height_ratio, span_ratio = height[i] / heights[(count - 1) // 2], span[i] / spans[(count - 1) // 2]
        length = np.sqrt(dot(template, template))
        found = (
            height_ratio,
            span_ratio,
            height_ratio / span_ratio,
            since_s,
            until_s,
            since_s / cycle_s,
            until_s / cycle_s,
            (since_s + until_s) / cycle_s,
            cycles[steps - 2] / cycles[1] if steps > 3 else np.nan,
            np.float64(dot(shapes[i], template)) / length,
            best,
            length / count,
            height[i] / height[beats[before - 1]] if since_s < NEIGHBOURS_S else np.nan,
            height[i] / height[beats[after]] if until_s < NEIGHBOURS_S else np.nan,
            height[i] / heights[0],
        )
        # Assigning the whole row at once takes three seconds to compile.
        for column in range(len(found)):
            rows[n, column] = found[column]
    return rows
