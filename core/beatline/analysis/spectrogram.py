"""The spectrum as it changes over time."""

import math
from dataclasses import dataclass

import numpy as np

from beatline.analysis.engine import Analysis
from beatline.indices.band_power import density
from beatline.util.arrays import Floats
from beatline.util.errors import Undefined
from beatline.util.parallel import in_threads

ROWS = 128
HEADROOM = 1.25
"""The picture goes this far above the top of HF."""
MOST_COLUMNS_PER_WINDOW = 16


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`density_ms2_hz` has a row for each frequency and a column for each time, NaN where there is none.

    Times and frequencies are the middles of cells that are `step_s` wide and `step_hz` high.
    """

    times_s: Floats
    frequencies_hz: Floats
    density_ms2_hz: Floats
    step_s: float
    step_hz: float


def spectrogram(analysis: Analysis, start_s: float, end_s: float, most_columns: int) -> Spectrogram:
    """Each column is the spectrum of `spectrum.spectrogram_s` around it, or of its width if that is more.

    Columns lie on a grid from 0 s whose step doubles as the span grows, so panning does not move them.
    """
    settings, duration_s = analysis.settings, analysis.state.duration_s
    start_s, end_s = max(start_s, 0.0), min(end_s, duration_s)
    step_s = settings.spectrum.spectrogram_s / MOST_COLUMNS_PER_WINDOW
    while math.ceil(end_s / step_s) - math.floor(start_s / step_s) > max(most_columns, 1):
        step_s *= 2
    times_s = (np.arange(math.floor(start_s / step_s), math.ceil(end_s / step_s)) + 0.5) * step_s
    window_s = min(max(settings.spectrum.spectrogram_s, step_s), duration_s)
    edges_hz = np.linspace(0, HEADROOM * settings.bands.hf_hz[1], ROWS + 1)

    def column(time_s: float) -> Floats:
        from_s = min(max(time_s - window_s / 2, 0.0), duration_s - window_s)
        try:
            return density(analysis.nn_window(from_s, from_s + window_s)).means_between(edges_hz)
        except Undefined:
            return np.full(ROWS, np.nan)

    columns = np.array(in_threads(column, times_s.tolist(), "Computing the spectrogram")).reshape(-1, ROWS)
    return Spectrogram(times_s, (edges_hz[:-1] + edges_hz[1:]) / 2, columns.T, step_s, float(edges_hz[1]))
