"""Small convolutional networks over a sequence of beats or cells, as plain arrays.

A forest sees only the neighbours that a feature names. A network learns which of them matter, and that tells
a run of faults from a run of true beats better. `scripts/fit_beats` writes the arrays.
"""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from beatline.detection.trees import Features, Singles
from beatline.util.arrays import Floats, Ints
from beatline.util.compiling import kernel

MOST_INPUT = 4.0
"""In units of its usual spread, no feature is let past this, so that a wild one cannot outvote the rest."""
TILE = 128
"""The steps that pass through a layer together, few enough to stay in the cache."""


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
        state = _layer(self.second, np.maximum(_layer(self.first, inputs), 0))
        for dilation, weights in zip(self.dilations.tolist(), self.residual, strict=True):
            state += _layer(weights, _around(state, dilation))
        return _layer(self.last, np.maximum(state, 0)).astype(np.float64)


@cache
def fitted_network(folder: Path, name: str) -> Network:
    return Network.load(folder / f"{name}-network.npz")


@kernel
def squashed(matrix: Singles, centre: Singles, spread: Singles) -> Singles:
    """Each row about its centre, and within `MOST_INPUT`. What was not measured counts as the centre."""
    inputs, most, huge = np.empty_like(matrix), np.float32(MOST_INPUT), np.float32(1e6)
    for row in range(len(matrix)):
        middle, scale = centre[row], np.float32(1) / spread[row]
        for i in range(matrix.shape[1]):
            z = (matrix[row, i] - middle) * scale
            z = np.float32(0) if np.isnan(z) else huge if z > huge else -huge if z < -huge else z
            inputs[row, i] = most * z / (most + abs(z))
    return inputs


@kernel
def _around(state: Singles, dilation: int) -> Singles:
    """The positive part of each row: so many steps earlier, at the step itself, and so many steps later."""
    width, count = state.shape
    rows, reach = np.zeros((3 * width, count), np.float32), min(dilation, count)
    for k in range(width):
        own, earlier, later = rows[width + k], rows[k, reach:], rows[2 * width + k]
        for i in range(count):
            own[i] = state[k, i] if state[k, i] > 0 else 0
        ahead = own[reach:]
        for i in range(count - reach):
            earlier[i], later[i] = own[i], ahead[i]
    return rows


@kernel
def _layer(weights: Singles, inputs: Singles) -> Singles:
    """A matrix product. The linear algebra library would start threads of its own beside the pool's."""
    (rows, count), width = inputs.shape, len(weights)
    # Four inputs go to four outputs at a time, so that each value loaded is used four times.
    padded = np.zeros((-(-width // 4) * 4, -(-rows // 4) * 4), np.float32)
    for output in range(width):
        _copy(weights[output], padded[output], rows)
    outputs = np.empty((width, count), np.float32)
    tile, sums = np.zeros(padded.shape[1] * TILE, np.float32), np.zeros(4 * TILE, np.float32)
    for first in range(0, count, TILE):
        size = min(TILE, count - first)
        for k in range(rows):
            _copy(inputs[k, first:], tile[k * TILE :], size)
        for top in range(0, width, 4):
            for j in range(min(4, width - top)):
                for i in range(TILE):
                    sums[j * TILE + i] = weights[top + j, rows]
            for k in range(0, rows, 4):
                p, q = _four(padded, top, k), _four(padded, top + 1, k)
                r, s = _four(padded, top + 2, k), _four(padded, top + 3, k)
                part = tile[k * TILE :]
                for i in range(TILE):
                    a, b, c, d = part[i], part[i + TILE], part[i + 2 * TILE], part[i + 3 * TILE]
                    sums[i] += (p[0] * a + p[1] * b) + (p[2] * c + p[3] * d)
                    sums[i + TILE] += (q[0] * a + q[1] * b) + (q[2] * c + q[3] * d)
                    sums[i + 2 * TILE] += (r[0] * a + r[1] * b) + (r[2] * c + r[3] * d)
                    sums[i + 3 * TILE] += (s[0] * a + s[1] * b) + (s[2] * c + s[3] * d)
            for j in range(min(4, width - top)):
                _copy(sums[j * TILE :], outputs[top + j, first:], size)
    return outputs


@kernel(inline="always")
def _four(matrix: Singles, row: int, first: int) -> tuple[float, float, float, float]:
    return matrix[row, first], matrix[row, first + 1], matrix[row, first + 2], matrix[row, first + 3]


@kernel(inline="always")
def _copy(source: Singles, target: Singles, count: int) -> None:
    """numba's own assignment of a slice is several times slower, and takes seconds to compile."""
    for i in range(count):
        target[i] = source[i]
