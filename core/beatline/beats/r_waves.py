"""R-wave detection."""

import numpy as np

from beatline.arrays import Floats
from beatline.beats import kernels
from beatline.beats.traces import ecg_trace, gaussian, high_pass
from beatline.parallel import in_threads
from beatline.session.recording import Signal


def detect_r_waves(signal: Signal, time_scale: float) -> Floats:
    from scipy.ndimage import maximum_filter1d

    trace = ecg_trace(signal, time_scale)
    margin = trace.samples(4)

    def detect(piece: tuple[int, int]) -> Floats:
        first = piece[0] - margin
        values = trace.read(first, piece[1] + margin, kernels.correlate)
        band = kernels.smooth(values, high_pass(0.02 * trace.second))
        wave = np.nan_to_num(kernels.smooth(values, high_pass(0.06 * trace.second)))
        energy = np.nan_to_num(kernels.smooth(band**2, gaussian(0.03 * trace.second)))
        at = kernels.local_maxima(energy, trace.samples(0.22), trace.samples(1))
        at = at[(energy[at] > 0.12 * maximum_filter1d(energy, margin)[at]) & (energy[at] > 1e-20)]
        at = at[(at >= margin) & (at < len(values) - margin)]
        near = at[:, None] + np.arange(-trace.samples(0.06), trace.samples(0.06) + 1)
        sign = 1.0 if wave[near].max(axis=1).sum() > -wave[near].min(axis=1).sum() else -1.0
        tops = near[np.arange(len(at)), (sign * wave[near]).argmax(axis=1)]
        return trace.time_s(first + tops + kernels.lobe_centres(wave, tops, sign, trace.samples(0.08)))

    return np.concatenate([np.empty(0), *in_threads(detect, trace.pieces(), "Finding R-waves")])
