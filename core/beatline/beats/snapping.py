"""Where an inserted beat belongs on the waveform."""

import numpy as np

from beatline.session.state import Source, State


def snap_s(state: State, source: Source, start_s: float, end_s: float) -> float:
    """The time within the span at which the detector would have put a beat; its middle with no waveform."""
    signal = state.signal_of(source)
    if signal is None:
        return (start_s + end_s) / 2
    times_s, values = signal.between(start_s, end_s)
    if not np.isfinite(values).any():
        return (start_s + end_s) / 2
    baseline = np.nanmedian(signal.between(start_s - 0.3, end_s + 0.3)[1])
    return float(times_s[np.nanargmax(np.abs(values - baseline))])
