"""PPG pulse detection."""

import numpy as np

from beatline.arrays import Floats
from beatline.beats import kernels
from beatline.beats.traces import slope_trace
from beatline.parallel import in_threads
from beatline.session.recording import Signal


def detect_pulses(signal: Signal, time_scale: float) -> Floats:
    from scipy.ndimage import maximum_filter1d

    trace = slope_trace(signal, time_scale)
    margin = trace.samples(4)

    def detect(piece: tuple[int, int]) -> Floats:
        first = piece[0] - margin
        slope = np.nan_to_num(trace.read(first, piece[1] + margin, kernels.correlate))
        at = kernels.local_maxima(slope, trace.samples(0.28), margin)
        at = at[slope[at] > 0.4 * maximum_filter1d(slope, trace.samples(2))[at]]
        return trace.time_s(first + at + kernels.lobe_centres(slope, at, 1.0, trace.samples(0.15)))

    return np.concatenate([np.empty(0), *in_threads(detect, trace.pieces(), "Finding pulses")])
