"""NeuroKit2's detectors."""

import numpy as np

from beatline.arrays import Floats
from beatline.plugins import Detector, Signal
from beatline.settings import Settings


def _r_waves(signal: Signal, settings: Settings) -> Floats:
    import neurokit2 as nk

    clean = nk.ecg_clean(np.nan_to_num(signal.read(0, len(signal))), sampling_rate=signal.rate_hz)
    peaks = nk.ecg_findpeaks(clean, sampling_rate=signal.rate_hz)["ECG_R_Peaks"]
    return signal.start_s + np.asarray(peaks, np.float64) / signal.rate_hz


NEUROKIT = Detector(title="NeuroKit2", role="ecg", detect=_r_waves)
