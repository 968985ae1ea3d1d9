"""What `notes` says beside the power in a band."""

from beatline.indices.band_power import density, is_without_vlf, slow_top_hz
from beatline.indices.bands import (
    ADVISED_ULF_S,
    SLACK,
    advised_s,
    bands_hz,
    breathing_hz,
    overlaps,
    shared_by_band,
    splits_off_ulf,
)
from beatline.indices.gaps import filled_caveat
from beatline.indices.nn_window import NNWindow, notes, shared
from beatline.indices.respiratory import estimate_caveat, outside_hf_caveat
from beatline.indices.stretches import LONG_TERM_S, clean_time_s, long_term_caveat

PULSE_HF = (
    "a pulse's travel time varies with breathing, so its HF is often twice the heart's or more, "
    "which no range covers"
)
"""No correction of the pulses would take that away, and its size differs from one person to the next."""


@shared
def _spectrum_caveat(window: NNWindow) -> str:
    rules, data_s = window.settings.spectrum, density(window).data_s
    unscaled = rules.method == "welch" and not rules.scaled
    wasted = data_s < clean_time_s(window) / 2
    return notes(
        "the spectrum is not scaled by the resampling rate" if unscaled else "",
        f"from only {data_s:.0f} s, as the other clean stretches are too short" if wasted else "",
        filled_caveat(window),
    )


def breathing_caveat(window: NNWindow) -> str:
    """Breathing is not estimated from the ECG just for this: that takes long, and may be wrong."""
    if window.settings.bands.hf_follows_breathing:
        return (
            "fixed bands, as there are no breaths"
            if breathing_hz(window) is None
            else estimate_caveat(window)
        )
    return outside_hf_caveat(window) if window.origin.has_belt else ""


def _length_caveat(window: NNWindow, band: str) -> str:
    wanted_s = advised_s(window, band)
    if density(window).data_s < SLACK * wanted_s:
        return f"{band.upper()} is uncertain on less than {wanted_s:.3g} s"
    return ""


@shared_by_band
def band_caveat(window: NNWindow, band: str) -> str:
    of_pulse = PULSE_HF if band == "hf" and window.origin.is_pulse else ""
    return notes(overlaps(window).get(band, ""), _density_caveat(window, band), of_pulse)


def _density_caveat(window: NNWindow, band: str) -> str:
    if band == "ulf":
        is_short = clean_time_s(window) < ADVISED_ULF_S
        return long_term_caveat(window) or (
            f"ULF is meant for {ADVISED_ULF_S // 3600} hours or more" if is_short else ""
        )
    if band == "vlf":
        return filled_caveat(window) if slow_top_hz(window) else _spectrum_caveat(window)
    spectrum = density(window)
    is_cut = bands_hz(window)[band][1] > spectrum.top_hz + spectrum.step_hz
    return notes(
        _spectrum_caveat(window),
        breathing_caveat(window),
        f"the spectrum ends at {spectrum.top_hz:.2f} Hz" if is_cut else "",
        _length_caveat(window, band),
    )


@shared
def lf_and_hf_caveat(window: NNWindow) -> str:
    return notes(band_caveat(window, "lf"), band_caveat(window, "hf"))


@shared
def total_caveat(window: NNWindow) -> str:
    name = {"welch": "a Welch", "ar": "an AR"}.get(window.settings.spectrum.method)
    if is_without_vlf(window):
        extent = "the total leaves out VLF"
    elif name and window.end_s - window.start_s > LONG_TERM_S and not splits_off_ulf(window):
        extent = f"{name} total leaves out ULF"
    else:
        extent = ""
    return notes(extent, _density_caveat(window, "hf"))


def share_caveat(window: NNWindow, band: str) -> str:
    return notes(band_caveat(window, band), "the total leaves out VLF" if is_without_vlf(window) else "")
