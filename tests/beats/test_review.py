import subprocess
import sys

import numpy as np
import pytest

import beatline
from beatline.detection.snapping import snap_s
from beatline.plugins import Marks
from beatline.review.stops import review_stops
from beatline.util.errors import EditError
from beats.waves import NORMAL, PULSE, RATE_HZ, Endless, draw, ecg_session, session_of, sinus_s, with_ectopics

BEATS_S, ECG = with_ectopics()


def faulty():
    return session_of(ECG, marks=Marks(np.sort(np.r_[np.delete(BEATS_S, 20), BEATS_S[130] + 0.5])))


def test_the_first_stops_are_the_faults_and_accepting_them_repairs_the_series():
    session = faulty()
    stops = review_stops(session._analysis(None))[:7]
    assert sorted(stop.fix for stop in stops) == ["S", "V", "V", "V", "V", "delete", "insert"]
    for stop in stops:
        session.accept_stop(stop.time_s)
        assert (abs(session.table("review").time_s - stop.time_s) > 0.05).all()
    beats = session.table("beats")
    assert np.abs(beats.time_s - BEATS_S).max() < 0.003
    assert list(beats.index[beats.label != "N"]) == [40, 70, 100, 160, 220]
    assert set(session.table("annotations").author) == {"user"}


@pytest.mark.parametrize("automatic", [False, True])
def test_accepting_stop_after_stop_empties_the_queue(automatic):
    noise = np.convolve(np.random.default_rng(0).normal(size=len(ECG)), np.hanning(20), "same")
    session = ecg_session(ECG + 0.4 * noise * (np.sin(np.arange(len(ECG)) / RATE_HZ / 8) > 0.97))
    if automatic:
        session.mark_artifacts()
    for _ in range(60):
        if stops := review_stops(session._analysis(None)):
            session.accept_stop(stops[0].time_s)
    assert session.table("review").empty


def test_a_dismissed_stop_stays_dismissed_after_reopening(tmp_path):
    with faulty() as session:
        time_s = session.table("review").time_s[0]
        session.dismiss_stop(time_s)
        session.save(tmp_path / "s.h5")
    with beatline.open(tmp_path / "s.h5") as session:
        assert (abs(session.table("review").time_s - time_s) > 0.05).all()
        with pytest.raises(EditError, match="no review stop"):
            session.accept_stop(time_s)


def test_after_an_edit_only_its_block_is_read_again():
    class Counted(Endless):
        reads = 0

        def __getitem__(self, part):
            self.reads += part.stop - part.start
            return super().__getitem__(part)

    samples = Counted(draw(np.arange(0.4, 8, 0.8), length_s=8), 3 * 3600 * RATE_HZ)
    session = session_of(samples)
    session.table("review")
    samples.reads = 0
    session.delete_beat(900.4)
    assert session.table("review").time_s[0] == pytest.approx(901.2, abs=0.01)
    assert 0 < samples.reads < 900 * RATE_HZ


BIPHASIC = draw(sinus_s(), lambda i: [NORMAL[2], (0.035, 0.01, -1 - 0.15 * np.sin(i)), NORMAL[-1]])


@pytest.mark.parametrize(
    "arrays",
    [
        {"ecg": ECG},
        {"ecg": -ECG},
        {"ecg": BIPHASIC},
        {"ppg": draw(BEATS_S, PULSE)},
        {"ppg": -draw(BEATS_S, PULSE)},
    ],
)
def test_an_insert_lands_where_the_detector_put_its_mark(arrays):
    state = beatline.from_arrays(**arrays, rate_hz=RATE_HZ).state
    for mark_s in state.source().marks.times_s[[0, *range(36, 44), -1]]:
        assert snap_s(state, state.source(), mark_s - 0.035, mark_s + 0.065) == pytest.approx(
            mark_s, abs=0.0005
        )
        assert mark_s + 0.01 <= snap_s(state, state.source(), mark_s + 0.01, mark_s + 0.02) <= mark_s + 0.02


@pytest.mark.parametrize("level", [2.2, np.nan])
def test_with_nothing_to_snap_to_an_insert_takes_the_middle(level):
    state = ecg_session(np.full(5000, level)).state
    assert snap_s(state, state.source(), 3, 3.1) == pytest.approx(3.05)


def test_snapping_needs_neither_numba_nor_scipy():
    code = "import sys, beatline.detection.snapping; assert not {'numba', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
