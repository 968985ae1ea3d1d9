"""A row's spectrum by the chosen method, and the power in each of its bands."""

from dataclasses import replace

from beatline.indices import autoregressive
from beatline.indices.bands import (
    bands_hz,
    least_s,
    shared_by_band,
    splits_off_ulf,
)
from beatline.indices.lomb import lomb_density
from beatline.indices.nn_window import NNWindow, shared
from beatline.indices.psd import Density
from beatline.indices.segments import averaged_density, welch
from beatline.indices.slow_spectrum import whole_row_density
from beatline.indices.stretches import LONG_TERM_S
from beatline.util.arrays import Span
from beatline.util.errors import Undefined


@shared
def density(window: NNWindow) -> Density:
    rules = window.settings.spectrum
    if rules.method == "lomb":
        return lomb_density(window)
    if rules.method == "welch":
        return averaged_density(window, welch, in_segments=True)
    exact = window.settings.bands.integration == "area"
    estimator = autoregressive.over_bins if exact else autoregressive.at_bins
    return averaged_density(window, estimator, in_segments=rules.ar_segments)


@shared
def slow_density(window: NNWindow) -> Density:
    """Segments are too short to see ULF, so a long row's slow bands come from one periodogram of it all."""
    rules = window.settings
    if rules.spectrum.method == "lomb":
        return density(window)
    if not splits_off_ulf(window):
        return lomb_density(window, rules.bands.ulf_hz[1])
    slow = whole_row_density(window, slow_top_hz(window))
    if rules.spectrum.method == "welch" and not rules.spectrum.scaled:
        return replace(slow, values=slow.values * rules.spectrum.rate_hz)
    return slow


def slow_top_hz(window: NNWindow) -> float:
    """Up to here the row's spectrum is `slow_density`, and from here on `density`."""
    rules = window.settings.bands
    if window.settings.spectrum.method == "lomb" or not splits_off_ulf(window):
        return 0.0
    return max(rules.ulf_hz[1], rules.vlf_hz[1])


def _between_ms2(window: NNWindow, low_hz: float, high_hz: float) -> float:
    top_hz, integration = slow_top_hz(window), window.settings.bands.integration
    sum_ms2 = 0.0
    if low_hz < top_hz:
        sum_ms2 += slow_density(window).power((low_hz, min(high_hz, top_hz)), integration)
    if high_hz > top_hz:
        sum_ms2 += density(window).power((max(low_hz, top_hz), high_hz), integration)
    return sum_ms2


@shared_by_band
def band_spectrum(window: NNWindow, band: str) -> tuple[Density, Span]:
    """The spectrum that holds the band, and its edges, if the row has the band."""
    rules, edges_hz = window.settings.bands, bands_hz(window)[band]
    if band == "ulf" and rules.partition == "without_ulf":
        raise Undefined("this method has no ULF")
    if band == "ulf" and rules.partition == "by_length" and not splits_off_ulf(window):
        raise Undefined(f"less than {LONG_TERM_S / 60:g} minutes of data")
    is_slow = band == "ulf" or (band == "vlf" and splits_off_ulf(window))
    spectrum = slow_density(window) if is_slow else density(window)
    if band == "vlf" and spectrum.data_s < rules.vlf_shortest_s:
        raise Undefined(f"less than {rules.vlf_shortest_s:g} s of data")
    if edges_hz[0] >= edges_hz[1]:
        raise Undefined("slow breathing leaves no room for the band")
    if spectrum.shortest_s < (needed_s := least_s(window, band)):
        raise Undefined(f"no clean stretch of {needed_s:.3g} s")
    return spectrum, edges_hz


@shared_by_band
def power_ms2(window: NNWindow, band: str) -> float:
    spectrum, edges_hz = band_spectrum(window, band)
    if band in ("ulf", "vlf"):
        return spectrum.power(edges_hz, window.settings.bands.integration)
    return _between_ms2(window, *edges_hz)


@shared
def is_without_vlf(window: NNWindow) -> bool:
    rules = window.settings.bands
    if rules.partition != "by_length" or splits_off_ulf(window):
        return False
    return density(window).data_s < rules.vlf_shortest_s


@shared
def above_vlf_ms2(window: NNWindow) -> float:
    """The total less VLF and all below it."""
    rules, edges_hz = window.settings.bands, bands_hz(window)
    if density(window).shortest_s < (needed_s := least_s(window, "lf")):
        raise Undefined(f"no clean stretch of {needed_s:.3g} s")
    if rules.total == "sum_of_bands":
        present = [band for band in ("lf", "hf") if edges_hz[band][0] < edges_hz[band][1]]
        return sum(_between_ms2(window, *edges_hz[band]) for band in present)
    if rules.partition == "by_length":
        return _between_ms2(window, min(rules.vlf_hz[1], rules.lf_hz[0]), _top_hz(window))
    return _between_ms2(window, 0.0, _top_hz(window)) - _between_ms2(window, 0.0, rules.vlf_hz[1])


def _top_hz(window: NNWindow) -> float:
    rules = window.settings.bands
    if rules.total == "up_to_hf":
        return max(bands_hz(window)["hf"][1], rules.hf_hz[1])
    return 2 * density(window).top_hz


@shared
def total_ms2(window: NNWindow) -> float:
    above_ms2 = above_vlf_ms2(window)
    if is_without_vlf(window):
        return above_ms2
    if window.settings.bands.total != "sum_of_bands":
        return _between_ms2(window, 0.0, _top_hz(window))
    slow = ("ulf", "vlf") if splits_off_ulf(window) else ("vlf",)
    return above_ms2 + sum(_between_ms2(window, *bands_hz(window)[band]) for band in slow)
