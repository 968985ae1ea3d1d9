"""The least and greatest value in ever wider bins, so that any view draws from a few thousand numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.arrays import Floats
from beatline.session.recording import Signal

FIRST_BIN_SAMPLES = 32
LEVEL_FACTOR = 4
TOP_LEVEL_BINS = 1024


def extremes(lows: NDArray[Any], highs: NDArray[Any], width: int) -> NDArray[Any]:
    """Rows of least and greatest over each `width` entries; NaN only where all of them are."""
    starts = np.arange(0, len(lows), width)
    return np.column_stack([np.fmin.reduceat(lows, starts), np.fmax.reduceat(highs, starts)])


def envelope(signal: Signal, start_s: float, end_s: float, columns: int) -> tuple[Floats, Floats]:
    """Times and values of a line that looks like the signal on so many pixels, with about two points each.

    Bins are counted from the signal's first sample, so the line does not shimmer while panning.
    """
    first, past = max(signal.index_at(start_s) - 1, 0), min(signal.index_at(end_s) + 1, len(signal))
    per_column = (end_s - start_s) * signal.rate_hz / max(columns, 1)
    if past <= first:
        return np.empty(0), np.empty(0)
    if per_column <= 3:
        return signal.start_s + np.arange(first, past) / signal.rate_hz, signal.read(first, past)
    fitting = [n for n in range(len(signal.pyramid)) if FIRST_BIN_SAMPLES * LEVEL_FACTOR**n <= per_column]
    stored_width = FIRST_BIN_SAMPLES * LEVEL_FACTOR ** fitting[-1] if fitting else 1
    merged = round(per_column / stored_width)
    width = stored_width * merged
    first_bin, past_bin = first // width, -(-past // width)
    if fitting:
        lows, highs = signal.pyramid[fitting[-1]][first_bin * merged : past_bin * merged].T
    else:
        lows = highs = signal.read(first_bin * width, past_bin * width)
    rows = extremes(lows, highs, merged).astype(np.float64)
    # Going down and up in turn draws each column once, and not twice.
    odd = slice((first_bin + 1) % 2, None, 2)
    rows[odd] = rows[odd, ::-1].copy()
    middles_s = signal.start_s + ((first_bin + np.arange(len(rows)) + 0.5) * width - 0.5) / signal.rate_hz
    return np.repeat(middles_s, 2), rows.ravel()
