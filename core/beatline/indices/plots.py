"""Arrays for plots, from the code that gives the indices. Each function raises `Undefined` with a reason."""

import math
from dataclasses import dataclass

import numpy as np

from beatline.indices import band_power, dfa, geometry
from beatline.indices.bands import bands_hz
from beatline.indices.nn_window import (
    NNWindow,
    adjacent,
    detrended_ms,
    differences_ms,
    mean,
    measured_nn_ms,
    nn_ms,
    trend_ms,
)
from beatline.indices.poincare import pairs_ms, sd1_ms, sd2_ms
from beatline.indices.series import fitted_line
from beatline.settings import Settings
from beatline.util.arrays import Floats, Ints, Span

BAND_COLOURS = {"vlf": "#f0e442", "lf": "#009e73", "hf": "#cc79a7"}
"""For the screen and for reports. The hues are Okabe and Ito's, which colour-blind readers can tell apart."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`bands_hz` has the edges in use for ulf, vlf, lf and hf."""

    frequencies_hz: Floats
    density_ms2_hz: Floats
    bands_hz: dict[str, Span]


@dataclass(frozen=True, eq=False)
class Poincare:
    """`time_s` is the beat between the two intervals of each pair."""

    earlier_ms: Floats
    later_ms: Floats
    time_s: Floats
    sd1_ms: float
    sd2_ms: float
    centre_ms: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Histogram:
    """The NN intervals, and the bins of the triangular index, with one more edge than counts."""

    nn_ms: Floats
    edges_ms: Floats
    counts: Floats


@dataclass(frozen=True, eq=False)
class Detrended:
    """The NN intervals. `detrended_ms` is about their mean, which is also the trend if detrending is off."""

    time_s: Floats
    nn_ms: Floats
    trend_ms: Floats
    detrended_ms: Floats


@dataclass(frozen=True, eq=False)
class Differences:
    """`time_s` is the closing beat of the later interval."""

    time_s: Floats
    differences_ms: Floats


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """F(n) over one range of box sizes, and the fitted line at the same sizes."""

    sizes: Ints
    fluctuations_ms: Floats
    fitted_ms: Floats
    alpha: float


def spectrum(window: NNWindow, settings: Settings | None = None) -> Spectrum:
    """`settings` gives the plot its own spectrum, lomb and bands. The intervals stay the row's."""
    if settings is not None:
        own = {group: getattr(settings, group) for group in ("spectrum", "lomb", "bands")}
        window = window.under(window.settings.model_copy(update=own))
    density = band_power.density(window)
    hertz, values = density.frequencies_hz, density.values
    if top_hz := band_power.slow_top_hz(window):
        # A whole row's periodogram is too fine and noisy to draw, and a day's ULF would flatten all else.
        low_hz = min(bands_hz(window)["vlf"][0], top_hz / 2)
        edges_hz = np.linspace(low_hz, top_hz, math.ceil((top_hz - low_hz) / density.step_hz) + 1)
        slow = np.nan_to_num(band_power.slow_density(window).means_between(edges_hz))
        values = np.concatenate([slow, values[hertz >= top_hz]])
        hertz = np.concatenate([(edges_hz[:-1] + edges_hz[1:]) / 2, hertz[hertz >= top_hz]])
    return Spectrum(hertz, values, bands_hz(window))


def poincare(window: NNWindow) -> Poincare:
    earlier_ms, later_ms = pairs_ms(window)
    time_s = window.intervals.time_s[:-1][adjacent(window)]
    centre_ms = mean(earlier_ms), mean(later_ms)
    return Poincare(earlier_ms, later_ms, time_s, sd1_ms(window), sd2_ms(window), centre_ms)


def histogram(window: NNWindow) -> Histogram:
    return Histogram(nn_ms(window), *geometry.histogram(window))


def detrended(window: NNWindow) -> Detrended:
    is_nn, values_ms, trend = window.intervals.is_nn, measured_nn_ms(window), trend_ms(window)
    slow_ms = np.full(len(values_ms), mean(values_ms)) if trend is None else trend[is_nn]
    return Detrended(window.intervals.time_s[is_nn], values_ms, slow_ms, detrended_ms(window)[is_nn])


def differences(window: NNWindow) -> Differences:
    return Differences(window.intervals.time_s[1:][adjacent(window)], differences_ms(window))


def dfa_short(window: NNWindow) -> Fluctuations:
    return _fluctuations(window, window.settings.dfa.short_beats)


def dfa_long(window: NNWindow) -> Fluctuations:
    return _fluctuations(window, window.settings.dfa.long_beats)


def _fluctuations(window: NNWindow, range_beats: tuple[int, int]) -> Fluctuations:
    sizes, logarithms = dfa.log_fluctuations(window, range_beats)
    alpha, intercept = fitted_line(np.log(sizes), logarithms)
    return Fluctuations(sizes, np.exp(logarithms), np.exp(intercept) * sizes**alpha, alpha)
