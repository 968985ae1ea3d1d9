"""What a row says beside its numbers."""

import numpy as np
import pytest

import beatline
from beatline.plugins import Marks, Recording
from beatline.session.opening import from_recording
from methods.made_series import breathing, modulated, session_of, summary, wandering


def notes(session, *columns):
    return summary(session, *columns or ["rmssd_ms"]).notes


def waveform(beats_s, width_s, rate_hz=1000):
    time_s = np.arange(int(beats_s[-1] * rate_hz) + rate_hz // 10) / rate_hz
    after = beats_s.searchsorted(time_s).clip(1, len(beats_s) - 1)
    return np.exp(
        -((np.minimum(abs(time_s - beats_s[after - 1]), abs(beats_s[after] - time_s)) / width_s) ** 2)
    )


@pytest.mark.parametrize(("rate_hz", "note"), [(0.1, "slower"), (0.25, ""), (0.5, "faster")])
def test_breathing_outside_the_hf_band(rate_hz, note):
    session = breathing(modulated(300, {rate_hz: -30}, 500), rate_hz)
    expected = note and f"hf_ms2, lf_hf: breathing is {note} than the HF band"
    assert notes(session, "hf_ms2", "lf_hf", "rmssd_ms") == expected


def test_gaps_that_leave_little_covered():
    times_s = np.r_[np.arange(0, 100, 0.8), np.arange(200, 300, 0.8)]
    session = from_recording(Recording(marks=Marks(times_s, gaps_s=[[100, 199]])))
    assert notes(session) == "gaps leave under 80% of the time covered"
    assert (
        notes(session_of([800] * 100 + [60_000] + [800] * 100)) == "NN intervals cover under 80% of the time"
    )


def test_interpolated_values_that_count_as_coverage():
    session = session_of(wandering(300), profile="kubios")
    assert notes(session) == ""
    session.interpolate(50, 60)
    assert notes(session) == "n_nn, coverage_pct: interpolated values count as NN"


def test_entropy_and_dimension_from_few_beats():
    columns = ["sampen", "apen", "mse_2", "corr_dim", "rqa_det_pct"]
    assert notes(session_of(wandering(1100)), *columns) == ""
    assert notes(session_of(wandering(300)), *columns) == (
        "mse_2: uncertain on fewer than 200 values; corr_dim: uncertain on fewer than 1000 values"
    )
    assert notes(session_of(wandering(150)), *columns).startswith(
        "sampen, apen, mse_2, rqa_det_pct: uncertain"
    )


def test_a_pulse_is_not_a_heartbeat():
    beats_s = wandering(60).cumsum() / 1000
    warning = "pulse variability is not heart rate variability"
    assert notes(beatline.from_arrays(ppg=waveform(beats_s, 0.12, 100), rate_hz=100)) == warning
    assert (
        notes(from_recording(Recording(marks=Marks(beats_s - beats_s[0]), format="Empatica IBI"))) == warning
    )


def test_a_pulses_hf_and_its_range_warn_of_the_travel_time():
    """A travel time that swings by 6 ms with each breath, on a heart whose own HF is 50 ms²."""
    heart_ms = modulated(300, {0.25: 10})
    beats_s = heart_ms.cumsum() / 1000
    pulses_s = beats_s + 0.2 - 0.006 * np.cos(2 * np.pi * 0.25 * beats_s)
    pulse, heart = beatline.from_arrays(ppg=waveform(pulses_s, 0.12, 250), rate_hz=250), session_of(heart_ms)
    assert summary(heart, "hf_ms2").hf_ms2 == pytest.approx(50, rel=0.1)
    assert summary(pulse, "hf_ms2_low").hf_ms2_low > 2 * 50
    warning = "a pulse's travel time varies with breathing"
    assert f"; hf_ms2: {warning}" in notes(pulse, "hf_ms2_low", "hf_ms2_high")
    assert f"; ln_hf, lf_hf, hf_nu: {warning}" in notes(pulse, "lf_ms2", "ln_hf", "lf_hf", "hf_nu")
    assert warning not in notes(pulse, "lf_ms2", "rmssd_ms") + notes(heart, "hf_ms2")


def test_a_blank_range_says_why():
    row = summary(session_of(wandering(300)), "ulf_ms2_low")
    assert np.isnan(row.ulf_ms2_low) and row.notes == "ulf_ms2: less than 15 minutes of data"
    assert "ulf_ms2" not in row


def test_a_belt_that_is_upside_down():
    session = breathing(modulated(300, {0.25: 30}), 0.25)
    assert "rsa_ms: the heart slows on breathing in, so the belt looks inverted" in notes(session, "rsa_ms")
    session.configure({"breathing.inverted": True})
    assert notes(session, "rsa_ms") == ""
    assert notes(breathing(wandering(400)), "rsa_ms") == ""


def test_a_mouse_under_a_human_profile():
    rr_ms = wandering(200, mean_ms=110, sd_ms=4)
    ecg = waveform(rr_ms.cumsum() / 1000, 0.003)
    assert "too fast for this profile" in notes(beatline.from_arrays(ecg=ecg, rate_hz=1000))
    assert "too fast for this profile" in notes(session_of(rr_ms))
    assert notes(beatline.from_arrays(ecg=ecg, rate_hz=1000, profile="mouse")) == ""
    human = waveform(wandering(60, mean_ms=330, sd_ms=4).cumsum() / 1000, 0.012)
    hum = 0.3 * np.sin(2 * np.pi * 60 * np.arange(len(human)) / 1000)
    assert "too fast" not in notes(beatline.from_arrays(ecg=human + hum, rate_hz=1000))


def test_bands_that_are_set_to_overlap():
    session = session_of(wandering(400), {"bands.hf_hz": [0.12, 0.4]})
    assert notes(session, "vlf_ms2", "lf_ms2", "hf_pct", "lf_hf") == (
        "lf_ms2, hf_pct, lf_hf: the bands LF and HF are set to overlap"
    )
