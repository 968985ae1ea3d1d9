"""Which peak of a QRS complex carries its mark."""

import numpy as np

from beatline.arrays import Bools, Floats

SEARCH_S = 0.06
LOBE_S = 0.08


def leaning(up: Floats, down: Floats) -> Floats:
    """The logarithm of the ratio of a complex's upward and downward peaks."""
    tiny = 0.01 * (up + down) + 1e-300
    return np.log((up + tiny) / (down + tiny))


def points_up(own: Floats, usual: Floats, likeness: Floats, lead_up: Bools) -> Bools:
    """Each beat follows its lead, unless it leans the other way and is unlike its neighbours."""
    clear = np.where(likeness < 0.9, 0.25, 0.7)
    return np.where((np.abs(own - usual) > clear) & (np.abs(own) > clear), own > 0, lead_up)
