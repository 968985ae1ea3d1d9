"""Small convolutional networks over a sequence of beats or cells, as plain arrays.

A forest sees only the neighbours that a feature names. A network learns which of them matter, and that tells
a run of faults from a run of true beats better. `scripts/fit_beats` writes the arrays.
"""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from beatline.detection.trees import Features, Singles
from beatline.util import lanes
from beatline.util.arrays import Floats, Ints
from beatline.util.compiling import kernel

MOST_INPUT = 4.0
"""In units of its usual spread, no feature is let past this, so that a wild one cannot outvote the rest."""
GROUP, LANES = 4, 32
"""So many outputs are summed over so many steps at a time, which the processor's registers hold."""


@dataclass(frozen=True, eq=False)
class Network:
    """Two layers on each step's own features, residual layers that look `dilations` steps each way, and a
    row of log odds for each question. A layer has a row for each output, whose last column is its bias."""

    names: tuple[str, ...]
    centre: Singles
    spread: Singles
    first: Singles
    second: Singles
    dilations: Ints
    residual: Singles
    last: Singles

    @classmethod
    def load(cls, path: Path) -> "Network":
        with np.load(path) as arrays:
            plain = {"names": tuple(arrays["names"].tolist()), "dilations": arrays["dilations"]}
            layers = {f.name: arrays[f.name].astype(np.float32) for f in fields(cls) if f.name not in plain}
            return cls(**plain, **layers)

    def log_odds(self, features: Features) -> Floats:
        inputs = squashed(
            np.array([features[name] for name in self.names], np.float32), self.centre, self.spread
        )
        count = inputs.shape[1]
        hidden, state, odds = (_rows_for(weights, count) for weights in (self.first, self.second, self.last))
        _add_layer(self.first, inputs, count, -MOST_INPUT, 0, hidden)
        _add_layer(self.second, hidden, count, 0.0, 0, state)
        for dilation, weights in zip(self.dilations.tolist(), self.residual, strict=True):
            _add_layer(weights, state, count, 0.0, dilation, state)
        _add_layer(self.last, state, count, 0.0, 0, odds)
        return odds[: len(self.last), :count].astype(np.float64)


@cache
def fitted_network(folder: Path, name: str) -> Network:
    return Network.load(folder / f"{name}-network.npz")


def squashed(matrix: Singles, centre: Singles, spread: Singles) -> Singles:
    """Each row about its centre, and within `MOST_INPUT`. What was not measured counts as the centre."""
    inputs = np.empty_like(matrix)
    _squash(matrix, centre, spread, inputs)
    return inputs


@kernel
def _squash(matrix: Singles, centre: Singles, spread: Singles, inputs: Singles) -> None:
    most, huge = np.float32(MOST_INPUT), np.float32(1e6)
    for row in range(len(matrix)):
        middle, scale = centre[row], np.float32(1) / spread[row]
        for i in range(matrix.shape[1]):
            z = (matrix[row, i] - middle) * scale
            z = np.float32(0) if np.isnan(z) else huge if z > huge else -huge if z < -huge else z
            inputs[row, i] = most * z / (most + abs(z))


def _rows_for(weights: Singles, count: int) -> Singles:
    """A layer's outputs, with room for whole groups of them and whole vectors of steps."""
    return np.zeros((-(-len(weights) // GROUP) * GROUP, -(-count // LANES) * LANES), np.float32)


def _add_layer(
    weights: Singles, inputs: Singles, count: int, floor: float, dilation: int, outputs: Singles
) -> None:
    """Adds the product of the weights and the first `count` inputs, each raised to `floor`.

    With a `dilation`, the layer sees every row so many steps earlier, at the step itself, and so many steps
    later. The linear algebra library would start threads of its own beside the pool's.
    """
    rows, stride = (weights.shape[1] - 1) // (3 if dilation else 1), outputs.shape[1] + 2 * dilation
    seen = np.zeros(rows * stride + LANES, np.float32)
    _add_products(weights, inputs, count, np.float32(floor), dilation, rows, stride, seen, outputs)


@kernel
def _add_products(
    weights: Singles, inputs: Singles, count: int, least: np.float32, dilation: int, rows: int, stride: int,
    seen: Singles, outputs: Singles,
) -> None:  # fmt: skip
    taps, last, steps = (weights.shape[1] - 1) // rows, len(weights) - 1, outputs.shape[1]
    for k in range(rows):
        own = seen[k * stride + dilation :]
        for i in range(count):
            own[i] = inputs[k, i] if inputs[k, i] > least else least
    for i in range(LANES):
        seen[rows * stride + i] = 1  # What the bias is a weight of.
    like = lanes.zeros(seen, LANES)
    for first in range(0, steps, LANES):
        for top in range(0, len(outputs), GROUP):
            at, values, column = top * steps + first, lanes.load(seen, rows * stride, like), np.uint64(0)
            p, q, r, s = top, min(top + 1, last), min(top + 2, last), min(top + 3, last)
            a = lanes.add_product(lanes.load(outputs, at, like), values, weights[p, -1])
            b = lanes.add_product(lanes.load(outputs, at + steps, like), values, weights[q, -1])
            c = lanes.add_product(lanes.load(outputs, at + 2 * steps, like), values, weights[r, -1])
            d = lanes.add_product(lanes.load(outputs, at + 3 * steps, like), values, weights[s, -1])
            for tap in range(taps):
                for k in range(rows):
                    values = lanes.load(seen, k * stride + first + tap * dilation, like)
                    a = lanes.add_product(a, values, weights[p, column])
                    b = lanes.add_product(b, values, weights[q, column])
                    c = lanes.add_product(c, values, weights[r, column])
                    d = lanes.add_product(d, values, weights[s, column])
                    column += np.uint64(1)
            lanes.store(outputs, at, a)
            lanes.store(outputs, at + steps, b)
            lanes.store(outputs, at + 2 * steps, c)
            lanes.store(outputs, at + 3 * steps, d)
