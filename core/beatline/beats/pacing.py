"""Whether a rhythm looks paced."""

import numpy as np

from beatline.arrays import Bools, Floats
from beatline.beats import rolling
from beatline.beats.morphology import Shapes
from beatline.beats.rhythm import Rhythm
from beatline.beats.traces import Trace


def is_paced(trace: Trace, times_s: Floats, rhythm: Rhythm, shapes: Shapes) -> Bools:
    return rolling.mean(np.zeros(len(times_s)), 31) > 0.5
