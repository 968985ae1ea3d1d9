"""Atrial pacing stimuli as wide as a QRS complex, and the rhythms that must not be taken for them."""

import numpy as np
import pandas as pd
import pytest
import wfdb

import beatline
from beatline.detection import traces
from beats.waves import BLOCK, NORMAL, RATE_HZ, VENTRICULAR, draw, ecg_session, marked, sinus_s

PACED_S = np.arange(1, 120, 0.75)


def paced(delay_s, height=1.5):
    return [(-delay_s, 0.005, -height), (0.016 - delay_s, 0.006, height), (0, 0.016, 1), (0.3, 0.05, -0.1)]


def assert_marks(ecg, beats_s):
    assert beatline.detect_beats(ecg, RATE_HZ) == pytest.approx(beats_s, abs=0.02)


@pytest.mark.parametrize(("delay_s", "height"), [(0.18, 2), (0.26, 1), (0.36, 1.5)])
def test_the_mark_goes_on_the_complex_and_not_on_its_stimulus(delay_s, height):
    assert_marks(draw(PACED_S, paced(delay_s, height)), PACED_S)


def test_such_a_recording_is_called_paced():
    row = marked(ecg_session(draw(PACED_S, paced(0.3)))).table().iloc[0]
    assert (row.quality, row.quality_reason) == ("unusable", "the rhythm looks paced")
    assert row.hr_bpm == pytest.approx(80, abs=0.1)


def test_stimuli_are_found_the_same_wherever_the_signal_is_cut(monkeypatch):
    ecg = draw(PACED_S, paced(0.3))
    whole_s = beatline.detect_beats(ecg, RATE_HZ)
    monkeypatch.setattr(traces, "PIECE_SAMPLES", 3001)
    assert beatline.detect_beats(ecg, RATE_HZ) == pytest.approx(whole_s, abs=1e-9)


@pytest.mark.parametrize("ectopic", [VENTRICULAR, BLOCK[1:]], ids=["wide", "narrow"])
def test_closely_coupled_bigeminy_keeps_its_normal_beats(ectopic):
    beats_s = sinus_s(cycle_s=0.6)
    beats_s[1::2] = beats_s[:-1:2] + 0.36
    assert_marks(draw(beats_s, lambda number: ectopic if number % 2 else NORMAL), beats_s)


@pytest.mark.parametrize(("cycle_s", "coupling_s"), [(0.46, 0.32), (0.55, 0.36), (0.6, 0.37)])
def test_a_steady_bigeminy_is_never_good_at_half_its_rate(cycle_s, coupling_s):
    beats_s = np.cumsum(cycle_s * (1 + 0.01 * np.sin(np.arange(360) / 40)))
    beats_s[1::2] = beats_s[::2] + coupling_s
    narrow = [(0, 0.016, 1.2), (0.04, 0.016, -0.5), (0.22, 0.05, -0.4)]
    session = ecg_session(draw(beats_s, lambda number: narrow if number % 2 else NORMAL))
    assert session.table(columns=["quality"]).quality[0] != "good"
    assert marked(session).table(columns=["quality"]).quality[0] == "unusable"


@pytest.mark.parametrize(
    ("cycle_s", "waves"),
    [(0.75, [*NORMAL[:-1], (0.25, 0.04, 1.4)]), (0.58, [(-0.22, 0.018, 0.35), *NORMAL[1:-1]])],
    ids=["tall T", "tall P"],
)
def test_a_steady_rhythms_own_waves_are_not_taken_for_its_complexes(cycle_s, waves):
    beats_s = np.arange(1, 60, cycle_s)
    assert_marks(draw(beats_s, waves), beats_s)
    varied_s = sinus_s(cycle_s=cycle_s, depth=0.01)
    assert ecg_session(draw(varied_s, waves)).table(columns=["quality"]).quality[0] == "good"


@pytest.mark.parametrize("record", ["1033", "2639", "41173"])
def test_atrially_paced_bedside_records(data, record):
    signal = wfdb.rdrecord(str(data / "corpus/cinc2014" / record), channels=[0])
    true_s = pd.read_csv(data / f"corpus/cinc2014/{record}.beats.csv").time_s.to_numpy()
    found_s = beatline.detect_beats(signal.p_signal[:, 0], signal.fs)
    assert len(found_s) == pytest.approx(len(true_s), rel=0.02)
    assert (np.abs(found_s[:, None] - true_s).min(axis=0) < 0.1).mean() > 0.98
