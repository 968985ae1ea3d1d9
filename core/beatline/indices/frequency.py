"""Power in the frequency bands (Task Force, 1996)."""

from collections.abc import Callable
from functools import partial

from beatline.indices.band_caveats import band_caveat, lf_and_hf_caveat, share_caveat, total_caveat
from beatline.indices.band_power import (
    above_vlf_ms2,
    band_spectrum,
    power_ms2,
    total_ms2,
)
from beatline.indices.bands import (
    BANDS,
    shared_by_band,
)
from beatline.indices.declaration import Family, Index
from beatline.indices.lomb import lomb_density
from beatline.indices.nn_window import NO_VARIATION, NNWindow, logarithm
from beatline.util.errors import Undefined

FAMILY = Family("Frequency Domain", "spectrum", "bands", "gaps", "lomb", "detrend")


def _ratio(part: float, whole: float) -> float:
    if whole <= 0:
        raise Undefined(NO_VARIATION)
    return part / whole


@FAMILY.index("Total power", "ms²", caveat=total_caveat)
def total_power_ms2(window: NNWindow) -> float:
    """Power up to the top of HF, from the lowest band that the row has; or as `bands.total` chooses."""
    return total_ms2(window)


def _share_pct(window: NNWindow, band: str) -> float:
    own_ms2, rules = power_ms2(window, band), window.settings
    if band == "ulf" and rules.bands.partition == "as_set" and rules.spectrum.method != "lomb":
        top_hz = rules.bands.hf_hz[1]
        return 100 * _ratio(own_ms2, lomb_density(window, top_hz).power((0.0, top_hz), "area"))
    return 100 * _ratio(own_ms2, total_ms2(window))


@shared_by_band
def _peak(window: NNWindow, band: str) -> tuple[float, float]:
    spectrum, edges_hz = band_spectrum(window, band)
    if not spectrum.values.any():
        raise Undefined(NO_VARIATION)
    peak = spectrum.peak(edges_hz)
    return peak * spectrum.step_hz, float(spectrum.values[peak])


def _peak_hz(window: NNWindow, band: str) -> float:
    return _peak(window, band)[0]


def _peak_ms2_hz(window: NNWindow, band: str) -> float:
    return _peak(window, band)[1]


def _for_each_band(
    column: str,
    title: str,
    unit: str,
    compute: Callable[..., float],
    about: str,
    caveat: Callable[..., str] = band_caveat,
) -> None:
    for band in BANDS:
        name = band.upper()
        FAMILY.indices.append(
            Index(
                column.format(band),
                title.format(name),
                unit,
                FAMILY.folder,
                partial(compute, band=band),
                FAMILY.settings,
                partial(caveat, band=band),
                about.format(name),
            )
        )


_for_each_band("{}_ms2", "{}", "ms²", power_ms2, "Power in the {} band.")


@FAMILY.index("LF(norm)", "n.u.", caveat=lf_and_hf_caveat)
def lf_nu(window: NNWindow) -> float:
    """LF as a percentage of the total power less VLF and all below it."""
    return 100 * _ratio(power_ms2(window, "lf"), above_vlf_ms2(window))


@FAMILY.index("HF(norm)", "n.u.", caveat=lf_and_hf_caveat)
def hf_nu(window: NNWindow) -> float:
    """HF as a percentage of the total power less VLF and all below it."""
    return 100 * _ratio(power_ms2(window, "hf"), above_vlf_ms2(window))


@FAMILY.index("LF/HF", caveat=lf_and_hf_caveat)
def lf_hf(window: NNWindow) -> float:
    """LF power over HF power."""
    return _ratio(power_ms2(window, "lf"), power_ms2(window, "hf"))


_for_each_band("{}_pct", "{} share", "%", _share_pct, "{} as a share of the total power.", share_caveat)
_for_each_band("{}_peak_hz", "{} peak", "Hz", _peak_hz, "Frequency of the highest local maximum in {}.")
_for_each_band("{}_peak_ms2_hz", "{} peak density", "ms²/Hz", _peak_ms2_hz, "Density at the {} peak.")


@FAMILY.index("ln LF", "ln ms²", caveat=lambda window: band_caveat(window, "lf"))
def ln_lf(window: NNWindow) -> float:
    """Natural logarithm of LF power."""
    return logarithm(power_ms2(window, "lf"))


@FAMILY.index("ln HF", "ln ms²", caveat=lambda window: band_caveat(window, "hf"))
def ln_hf(window: NNWindow) -> float:
    """Natural logarithm of HF power, which MindWare calls RSA."""
    return logarithm(power_ms2(window, "hf"))
