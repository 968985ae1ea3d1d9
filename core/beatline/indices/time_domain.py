"""Statistics of the intervals and of their successive differences (Task Force, 1996)."""

import numpy as np

from beatline.errors import Undefined
from beatline.indices.declaration import Index
from beatline.indices.sample import Sample


def mean_nn_ms(sample: Sample) -> float:
    """Mean of the NN intervals."""
    if not sample.nn_ms.size:
        raise Undefined("no NN intervals")
    return float(sample.nn_ms.mean())


def rmssd_ms(sample: Sample) -> float:
    """Root mean square of the differences between adjacent NN intervals."""
    earlier, later = sample.pairs_ms
    if not earlier.size:
        raise Undefined("no two NN intervals are adjacent")
    return float(np.sqrt(np.mean((later - earlier) ** 2)))


INDICES = (
    Index("mean_nn_ms", "ANN", "ms", "Time Domain", mean_nn_ms),
    Index("rmssd_ms", "RMSSD", "ms", "Time Domain", rmssd_ms),
)
