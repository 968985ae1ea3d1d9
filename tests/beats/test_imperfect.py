"""Automatic marking on what labs really record. The truth is the beats that each signal was drawn from."""

import numpy as np
import pandas as pd
import pytest
import wfdb

import beatline
from beatline.detection import traces
from beatline.plugins import Marks
from beats.waves import (
    ATRIAL,
    NORMAL,
    PULSE,
    RATE_HZ,
    VENTRICULAR,
    annotations,
    draw,
    ecg_session,
    marked,
    rmssd_ms,
    session_of,
    sinus_s,
)

SINUS_S = sinus_s(240)
CLEAN = draw(SINUS_S)
TIME_S = np.arange(len(CLEAN)) / RATE_HZ
TRUE_MS = rmssd_ms(SINUS_S)


def row(session):
    return marked(session).table(columns=["rmssd_ms", "hr_bpm"]).iloc[0]


def listed(beats_s):
    return beatline.from_arrays(rr_ms=np.diff(beats_s) * 1000)


def band_noise(seed, width):
    noise = np.convolve(np.random.default_rng(seed).normal(size=len(CLEAN)), np.hanning(width), "same")
    return noise / noise.std()


def stimuli(every_s):
    train = np.zeros(len(CLEAN))
    train[100 :: round(every_s * RATE_HZ)] = 8
    return np.convolve(train, np.exp(-np.arange(10) / 1.5))[: len(CLEAN)]


SCANNER = 1.5 * (np.sin(2 * np.pi * 11.7 * TIME_S) + np.sin(2 * np.pi * 23.4 * TIME_S + 1)) * (TIME_S > 41)


@pytest.mark.parametrize(
    "interference", [stimuli(1.1), stimuli(5.3), SCANNER], ids=["1 Hz", "slow", "scanner"]
)
def test_interference_is_taken_out_and_named(interference):
    found = row(ecg_session(CLEAN + interference))
    assert found.rmssd_ms == pytest.approx(TRUE_MS, rel=0.05)
    assert found.hr_bpm == pytest.approx(60 / np.diff(SINUS_S).mean(), rel=0.003)
    assert found.coverage_pct > 85
    assert "interference" in found.notes


def test_interference_is_taken_out_the_same_wherever_the_signal_is_cut(monkeypatch):
    ecg = CLEAN + stimuli(1.1) + SCANNER
    whole_s = beatline.detect_beats(ecg, RATE_HZ)
    monkeypatch.setattr(traces, "PIECE_SAMPLES", 3333)
    assert np.allclose(beatline.detect_beats(ecg, RATE_HZ), whole_s, rtol=0, atol=1e-9)


def test_a_narrow_complex_is_no_stimulus():
    found = row(ecg_session(draw(SINUS_S, [(0, 0.006, 1), NORMAL[-1]])))
    assert found.coverage_pct > 99 and not found.notes


def test_t_waves_twice_as_tall_as_r_cost_nothing():
    found = row(ecg_session(draw(SINUS_S, [*NORMAL[:-1], (0.28, 0.05, 2)])))
    assert found.rmssd_ms == pytest.approx(TRUE_MS, rel=0.02) and found.coverage_pct > 99


@pytest.mark.parametrize("seed", range(3))
def test_frequent_faults_in_intervals_are_all_found(seed):
    rng, beats_s = np.random.default_rng(seed), SINUS_S.copy()
    missed, false, early = rng.permutation(np.arange(4, len(beats_s) - 4, 5))[:36].reshape(3, -1)
    extra_s = [beats_s[beat + k] + rng.uniform(0.25, 0.5) for beat in false for k in range(3)]
    beats_s[early] -= 0.25
    found = row(listed(np.sort(np.r_[np.delete(beats_s, missed), extra_s])))
    assert found.rmssd_ms == pytest.approx(TRUE_MS, rel=0.1)


def test_a_beat_put_halfway_through_a_double_interval_is_not_taken_as_measured():
    beats = marked(listed(np.delete(SINUS_S, 100))).table("beats")
    assert list(beats.index[beats.origin == "inserted"]) == [100]
    assert list(beats.index[~beats.is_nn]) == [0, 100, 101]


@pytest.mark.parametrize("waves", [VENTRICULAR, ATRIAL, None], ids=["ventricular", "atrial", "intervals"])
def test_frequent_ectopy_is_labelled_and_not_called_fibrillation(waves):
    ectopic = np.cumsum(np.random.default_rng(0).choice([3, 4, 6], 60))
    beats_s = SINUS_S - 0.28 * np.isin(np.arange(len(SINUS_S)), ectopic)
    session = (
        ecg_session(draw(beats_s, lambda i: waves if i in ectopic else NORMAL)) if waves else listed(beats_s)
    )
    found, beats = row(session), session.table("beats")
    assert list(beats.index[beats.label != "N"]) == list(ectopic)
    assert "ectopic beats are frequent" in found.notes and "fibrillation" not in found.notes


def test_small_normal_beats_between_large_ventricular_ones_are_kept():
    odd = np.arange(len(SINUS_S)) % 3 == 1
    ecg = draw(SINUS_S - 0.3 * odd, lambda i: VENTRICULAR if odd[i] else NORMAL, gains=np.where(odd, 2, 0.4))
    assert list(marked(ecg_session(ecg)).table("beats").label) == list(np.where(odd, "V", "N"))


@pytest.mark.parametrize(
    "make", [listed, lambda beats_s: ecg_session(draw(beats_s))], ids=["intervals", "ECG"]
)
def test_true_slowing_and_deep_sinus_arrhythmia_are_left_alone(make):
    rr_s = np.diff(SINUS_S, prepend=0)
    for first in (50, 140, 220):
        rr_s[first : first + 5] += [0.2, 0.14, 0.08, 0.04, 0.02]
    for beats_s in (np.cumsum(rr_s), sinus_s(240, 1.0, depth=0.2)):
        found = row(make(beats_s))
        assert found.rmssd_ms == pytest.approx(rmssd_ms(beats_s), rel=0.01) and not found.notes


def test_a_beat_lost_in_muscle_noise_leaves_no_doubled_interval():
    muscle = (np.abs(TIME_S - SINUS_S[100]) < 4) * 0.25 * band_noise(0, 4)
    ecg = draw(SINUS_S, gains=np.arange(len(SINUS_S)) != 100) + muscle
    beats = marked(session_of(ecg, marks=Marks(np.delete(SINUS_S, 100)))).table("beats")
    assert beats.rr_ms[beats.is_nn].max() < 1000


def test_marks_that_jump_to_another_wave_are_moved_back():
    beats_s = sinus_s(120, 0.42, depth=0.003)
    marks_s = beats_s + np.where(np.arange(len(beats_s)) % 29 == 20, 0.035, 0)
    waves = [(delay_s * 0.65, *rest) for delay_s, *rest in NORMAL]
    session = marked(session_of(draw(beats_s, waves, noise=0.03), marks=Marks(marks_s)))
    assert np.abs(session.table("beats").time_s - beats_s).max() < 0.004


def test_a_long_asystole_is_a_stop_and_not_noise():
    session = marked(ecg_session(draw(np.delete(SINUS_S, slice(100, 109)))))
    (exclusion,) = annotations(session, "exclude").itertuples()
    assert exclusion.reason == "heart rate below 30 bpm"
    first = session.table("review").iloc[0]
    assert "pause" in first.reason and first.time_s == pytest.approx(SINUS_S[109], abs=0.01)


@pytest.mark.parametrize(
    ("noise", "cause"),
    [
        (2 * np.sin(2 * np.pi * 2.6 * TIME_S) ** 3 + 1.5 * band_noise(1, 25), "motion"),
        (1.5 * band_noise(2, 4), "muscle noise"),
        (-CLEAN, "no signal"),
    ],
    ids=["motion", "muscle", "lead off"],
)
def test_unreadable_ecg_is_excluded_under_its_cause(noise, cause):
    session = marked(ecg_session(CLEAN + noise * (np.abs(TIME_S - 120) < 15)))
    (exclusion,) = annotations(session, "exclude").itertuples()
    assert (exclusion.start_s, exclusion.end_s) == pytest.approx((105, 135), abs=2.5)
    assert exclusion.reason.endswith(f"({cause})")


def test_an_arms_swing_does_not_pass_for_pulses():
    phase = 2 * np.pi * 1.4 * TIME_S + 0.3 * band_noise(3, 400)
    swing = (np.sin(phase) + 0.6 * np.sin(2 * phase + 1)) * (np.abs(TIME_S % 80 - 40) < 8)
    found = row(beatline.from_arrays(ppg=draw(SINUS_S, PULSE, noise=0.003) + swing, rate_hz=RATE_HZ))
    assert found.rmssd_ms == pytest.approx(TRUE_MS, rel=0.1)
    assert 65 < found.coverage_pct < 82 and "fibrillation" not in found.notes


@pytest.mark.parametrize("seed", [4, 5])
@pytest.mark.parametrize("width", [20, 60, 150, 200])
def test_noise_with_no_pulse_is_left_out(width, seed):
    assert row(beatline.from_arrays(ppg=band_noise(seed, width), rate_hz=RATE_HZ)).coverage_pct < 10


@pytest.mark.parametrize(
    ("name", "kind", "true_ms"),
    [
        ("mitdb/119", "rr_ms", 37),
        ("gudb/20_sitting", "rr_ms", 40),
        ("marsh/4301", "ecg", 101),
        ("fieldwiz/run", "ecg", 4.4),
    ],
)
def test_rmssd_of_real_recordings_is_that_of_their_reference_beats(data, name, kind, true_ms):
    if kind == "rr_ms":
        session = listed(pd.read_csv(data / f"corpus/{name}.beats.csv").time_s)
    else:
        session = ecg_session(wfdb.rdrecord(str(data / "corpus" / name)).p_signal[:, 0])
    span = {"start_s": 600, "end_s": 900} if name == "fieldwiz/run" else {}
    found = marked(session).table(columns=["rmssd_ms"], **span).iloc[0]
    assert found.rmssd_ms == pytest.approx(true_ms, rel=0.1, abs=1)
    assert "fibrillation" not in found.notes


def test_a_mouses_abrupt_sinus_quickening_is_not_ectopy():
    rr_ms = np.diff(sinus_s(400, drift=0.02)) * 170
    for first in range(60, 400, 70):
        rr_ms[first : first + 9] *= 0.7
    session = marked(beatline.from_arrays(rr_ms=rr_ms, profile="mouse"))
    assert set(session.table("beats").label) == {"N"}


def test_a_doubled_interval_in_a_list_is_never_kept():
    for seed in range(8):
        rr_ms = 900 + np.random.default_rng(seed).normal(0, 25, 300)
        session = beatline.from_arrays(rr_ms=np.r_[rr_ms[:200], rr_ms[200:202].sum() - 50, rr_ms[202:]])
        assert row(session).rmssd_ms == pytest.approx(np.diff(rr_ms).std(), rel=0.03)


@pytest.mark.parametrize("width_s", [0.008, 0.012, 0.02])
def test_a_calibration_signal_with_no_noise_loses_no_beat(width_s):
    pulses = np.exp(-(((np.arange(0, 60, 1 / RATE_HZ) % 0.75 - 0.3) / width_s) ** 2))
    assert len(beatline.detect_beats(np.round(pulses * 65535) / 65535, RATE_HZ)) == 80
