"""Which peak of a QRS complex carries its mark."""

import numpy as np

from beatline.arrays import Bools, Floats

SEARCH_S = 0.075
LOBE_S = 0.08
EARLIER_PEAK = 0.45
"""What the earlier peak is granted, as a logarithm of heights, so that R is marked and not a like S."""
OWN_SHAPE = 0.7
"""A beat that leans this far from its neighbours has a shape of its own."""


def leaning(up: Floats, down: Floats, up_first: Bools) -> Floats:
    """Above 0 where a complex with peaks of these heights points up."""
    tiny = 0.01 * (up + down) + 1e-300
    return np.log((up + tiny) / (down + tiny)) + np.where(up_first, EARLIER_PEAK, -EARLIER_PEAK)


def points_up(own: Floats, usual: Floats, lead_up: Bools) -> Bools:
    """Each beat follows its lead, unless it clearly points the other way and is unlike its neighbours."""
    return np.where((np.abs(own - usual) > OWN_SHAPE) & (np.abs(own) > OWN_SHAPE), own > 0, lead_up)
