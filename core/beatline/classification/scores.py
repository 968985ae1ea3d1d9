"""What the models say about each beat and each stretch of a source, before anything is decided."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

BEAT = np.dtype(
    [
        ("nn", "f4"),  # The probability that the interval ending here is a true NN interval,
        ("ectopic", "f4"),  # that the beat is ectopic,
        ("false", "f4"),  # and that the mark is no beat.
        ("ventricular", "?"),  # The likelier kind of ectopic beat.
        ("calm", "?"),  # The ECG in this interval holds nothing that could hide a beat.
        ("fibrillating", "?"),
        ("paced", "?"),
        ("steady", "?"),  # The mean rate is as fixed as a pacemaker's, although single intervals vary.
        ("local_median_rr_s", "f4"),
        ("typical_step_s", "f4"),
        ("jitter_s", "f4"),  # The standard deviation of the error that noise puts into the mark's time.
        ("misplaced_s", "f4"),  # How far the mark is from where its neighbours' template fits.
    ]
)
CELL = np.dtype([("start_s", "f8"), ("noise", "f4"), ("missing", "?"), ("cause", "u1"), ("cleaned", "?")])
"""`noise` is the probability that the cell is unreadable. `cleaned` says that interference was taken out."""
HIDDEN = np.dtype([("time_s", "f8"), ("correlation", "f4")])
"""A place in a long interval at which the waveform looks like a beat."""


class Cause(IntEnum):
    """What a cell's noise is most like."""

    MOTION = 0
    MUSCLE = 1
    INTERFERENCE = 2
    NO_SIGNAL = 3


@dataclass(frozen=True, eq=False)
class Scores:
    """Records of `BEAT`, `CELL` and `HIDDEN`, each in order of time."""

    beats: NDArray[Any]
    cells: NDArray[Any]
    hidden: NDArray[Any]

    @classmethod
    def joined(cls, parts: Sequence["Scores"]) -> "Scores":
        # Joining bytes is many times faster than joining records.
        def join(arrays: list[NDArray[Any]]) -> NDArray[Any]:
            return np.concatenate([array.view(np.uint8) for array in arrays]).view(arrays[0].dtype)

        return cls(*(join([getattr(part, field.name) for part in parts]) for field in fields(cls)))
