"""Respiratory sinus arrhythmia by the method of Porges and Bohrer (1990), which needs no breathing signal.

The band-pass is NeuroKit2's: a Butterworth filter run both ways, which leaves a quarter of the power at
its edges. Departures: the band is the HF band in use, and for a faster one the rate and the moving cubic are
scaled to suit. Epochs are laid evenly over each clean stretch.
"""

import numpy as np

from beatline.indices.band_caveats import breathing_caveat
from beatline.indices.bands import SLACK, bands_hz
from beatline.indices.declaration import Family
from beatline.indices.gaps import Tachogram, filled_caveat, tachograms
from beatline.indices.nn_window import NO_VARIATION, NNWindow, mean, notes, require
from beatline.intervals.series import ROUNDING_MS
from beatline.util.arrays import Floats, Span
from beatline.util.errors import Undefined

FAMILY = Family("Respiratory", "rsa.epoch_s", "bands", "gaps")
RATE_HZ, CUBIC_POINTS, ADULT_BAND_HZ = 2.0, 21, (0.15, 0.4)
FILTER_ORDER = 2
LEAST_BEATS = 4


def _in_band_ms(part: Tachogram, band_hz: Span) -> Floats:
    """A row for each version of the stretch."""
    from scipy import signal

    from beatline.intervals.spline import spline_at

    rate_hz = RATE_HZ * max(band_hz[1] / ADULT_BAND_HZ[1], 1)
    points = round(CUBIC_POINTS * rate_hz / RATE_HZ / max(band_hz[0] / ADULT_BAND_HZ[0], 1)) | 1
    grid_s = np.arange(part.time_s[0], part.time_s[-1], 1 / rate_hz)
    if len(grid_s) < max(points, CUBIC_POINTS):
        return np.empty((1, 0))
    even_ms = np.array([spline_at(part.time_s, rr_ms, grid_s) for rr_ms in part.versions_ms])
    band_pass = signal.butter(FILTER_ORDER, band_hz, "bandpass", fs=rate_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(band_pass, even_ms - signal.savgol_filter(even_ms, points, 3)))


@FAMILY.index("RSA (Porges–Bohrer)", "ln ms²", caveat=lambda w: notes(filled_caveat(w), breathing_caveat(w)))
def rsa_pb(window: NNWindow) -> float:
    """Mean over 30 s epochs of ln variance, at 2 Hz, less a 21-point moving cubic, within the HF band."""
    require(int(np.count_nonzero(window.intervals.is_nn)), LEAST_BEATS)
    band_hz = bands_hz(window)["hf"]
    if not 0 < band_hz[0] < band_hz[1]:
        raise Undefined("the HF band must begin above 0 Hz and have a width")
    epoch_s, variances_ms2 = window.settings.rsa.epoch_s, []
    for part in tachograms(window):
        if (count := int(part.length_s / epoch_s + 1 - SLACK)) and len(part.time_s) >= LEAST_BEATS:
            epochs_ms = np.array_split(_in_band_ms(part, band_hz), count, axis=1)
            variances_ms2 += [epoch.var(axis=1, ddof=1).mean() for epoch in epochs_ms if epoch.shape[1] > 1]
    if not variances_ms2:
        raise Undefined(f"no clean stretch of {epoch_s:g} s")
    if min(variances_ms2) <= ROUNDING_MS**2:
        raise Undefined(NO_VARIATION)
    return mean(np.log(variances_ms2))
