"""Judging unnamed numbers by their shape."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from beatline.arrays import Floats
from beatline.plugins import ReadOptions, Signal
from beatline.reading.roles import role_from_name, words_of

JUDGED = 1 << 15
SHORTEST_BEAT_SAMPLES, LONGEST_BEAT_SAMPLES = 15, 4000
_GENERIC_NAME = re.compile(
    r"(column|col|ch|channel|signal|sig|values?|wert|valeur|valor|data|amplitude|voltage|raw|adc|[axy]|[um]?v)? ?\d*"
)


def _autocorrelation(values: Floats) -> Floats:
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * len(values))) ** 2
    sums = np.fft.irfft(power)[: len(values)]
    return sums / (sums[0] or 1)


def is_waveform(values: Floats) -> bool:
    """Whether these are samples and not intervals: they go below 0, or make the same steep turn again and again.

    Intervals swing too, but evenly up and down, and their sudden steps are neither smooth nor regular.
    """
    if (values < 0).mean() > 0.1:
        return True
    middle = max((len(values) - JUDGED) // 2, 0)
    steps = np.diff(values[middle : middle + JUDGED])
    if len(steps) < 200 or not 0 < steps.std() < np.inf:
        return False
    steps = np.clip(steps, *np.quantile(steps, [0.002, 0.998]))
    steps = (steps - steps.mean()) / (steps.std() or 1)
    lopsided = abs(np.mean(steps**3)) > 0.5 or np.mean(steps**4) > 6
    if not lopsided or _autocorrelation(steps)[1] < 0.1:
        return False
    smooth = np.convolve(steps**2, np.ones(max(int((_autocorrelation(steps) < 0).argmax()), 5)), "valid")
    likeness = _autocorrelation(smooth)[: min(LONGEST_BEAT_SAMPLES, len(steps) // 3)]
    dip = int((likeness < 0).argmax())
    later = likeness[max(dip, SHORTEST_BEAT_SAMPLES) :]
    return bool(dip and len(later) and later.max() > 0.15)


def cardiac_role(values: Floats, rate_hz: float) -> Literal["ecg", "ppg"]:
    """A QRS complex has much of its power above 8 Hz, where a pulse wave has almost none."""
    size = max(round(4 * rate_hz), 8)
    count = min(len(values) // size, 200)
    if rate_hz < 40 or not count:
        return "ppg" if rate_hz < 40 else "ecg"
    first = (len(values) - count * size) // 2
    windows = np.nan_to_num(values[first : first + count * size]).reshape(count, size)
    power = np.abs(np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * np.hanning(size))) ** 2
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    fast, whole = (power[:, (hz >= low) & (hz <= 25)].sum(axis=1) for low in (8, 0.75))
    return "ecg" if not whole.any() or np.median(fast[whole > 0] / whole[whole > 0]) > 0.04 else "ppg"


def with_lone_cardiac(signals: list[Signal], options: ReadOptions) -> tuple[list[Signal], list[str]]:
    """The only waveform of a file, with no name that says otherwise, is what the analyst came for."""
    waves = [signal for signal in signals if len(np.unique(signal.read(0, 8 * JUDGED))) > 8]
    if options.ecg or options.ppg or len(waves) != 1 or not _GENERIC_NAME.fullmatch(words_of(waves[0].name)):
        return signals, []
    if any(role_from_name(signal.name, signal.unit) in ("ecg", "ppg") for signal in signals):
        return signals, []
    wave = waves[0]
    role = cardiac_role(wave.read(0, 64 * JUDGED), wave.rate_hz)
    note = f'"{wave.name}" was taken as {role.upper()} by its shape; --ecg or --ppg overrules that.'
    return [replace(signal, role=role) if signal is wave else signal for signal in signals], [note]
