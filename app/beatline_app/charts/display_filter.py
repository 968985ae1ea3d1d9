"""A band-pass for looking at a waveform. Detection and every index use the signal as recorded."""

import numpy as np

from beatline.model.recording import Signal
from beatline.util.arrays import Floats, Span

BAND_HUMAN_HZ = (0.5, 35.0)
"""Takes out baseline wander, mains and most muscle noise. It has no phase, so it moves no wave."""
ORDER = 3
SETTLING_HUMAN_S = 6.0
MOST_SAMPLES = 400_000
"""More would slow a frame, and from so far away no wave can be seen."""


def band_hz(signal: Signal, time_scale: float) -> Span:
    return BAND_HUMAN_HZ[0] / time_scale, min(BAND_HUMAN_HZ[1] / time_scale, 0.45 * signal.rate_hz)


def _band_passed(values: Floats, band: Span, padding: int) -> Floats:
    """A Butterworth filter run forwards and back, as a gain on the spectrum. `band` is in cycles a sample.

    scipy's would freeze the window for a second while it is imported.
    """
    least = len(values) + 2 * padding
    # A length of at most 16 times a power of two is quick to transform.
    length = least + -least % (1 << max(least.bit_length() - 4, 0))
    padded = np.pad(values, (padding, length - len(values) - padding), "reflect")
    (low, high), warped = np.tan(np.pi * np.array(band)), np.tan(np.pi * np.fft.rfftfreq(length)[1:])
    distance = (warped**2 - low * high) / (warped * (high - low))
    gain = np.r_[0.0, 1 / (1 + (distance**2) ** ORDER)]
    return np.fft.irfft(np.fft.rfft(padded) * gain, length)[padding : padding + len(values)]


def filtered(signal: Signal, view: Span, time_scale: float) -> Signal | None:
    """The part of the signal around the view, filtered; None if that cannot be done."""
    margin_s, (low_hz, high_hz) = SETTLING_HUMAN_S * time_scale, band_hz(signal, time_scale)
    first, past = signal.index_at(view[0] - margin_s), signal.index_at(view[1] + margin_s)
    if past - first > MOST_SAMPLES or low_hz >= high_hz:
        return None
    values = signal.read(first, past)
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 2:
        return None
    bridged = np.interp(np.arange(len(values)), known, values[known])
    band = low_hz / signal.rate_hz, high_hz / signal.rate_hz
    values[known] = _band_passed(bridged, band, round(margin_s * signal.rate_hz))[known]
    return Signal(signal.name, values, signal.rate_hz, start_s=signal.start_s + first / signal.rate_hz)
