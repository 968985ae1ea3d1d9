"""Each rule around the models has a case here or in test_imperfect.py that fails without it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import beatline
from beatline.analysis.quality import Verdict
from beatline.analysis.readings import Doubts
from beatline.analysis.trust import Trust
from beatline.classification import beat_classifier, network, search
from beatline.classification.scores import HIDDEN
from beatline.plugins import Marks
from beatline.review import artifacts, survey
from beats.waves import (
    NORMAL,
    VENTRICULAR,
    annotations,
    draw,
    ecg_session,
    marked,
    rmssd_ms,
    session_of,
    sinus_s,
)

SINUS_S = sinus_s(120)
CLEAN = draw(SINUS_S)


def scored(session, **changes):
    """The session's certainty, with some of the models' scores set by hand, as `name=(where, value)`."""
    found, _ = session._analysis().trust.survey((0, session.duration_s))
    beats, cells = found.scores.beats.copy(), found.scores.cells.copy()
    for name, (where, value) in changes.items():
        (cells if name == "noise" else beats)[name][where] = value
    return replace(found, scores=replace(found.scores, beats=beats, cells=cells))


def spans(certainty):
    found = artifacts.artifacts(certainty, [], np.zeros(len(certainty.time_s), bool), np.empty((0, 2)), False)
    return [(a.kind, round(a.start_s), round(a.end_s)) for a in found]


def test_a_moment_of_calm_within_noise_is_noise_too():
    certainty = scored(ecg_session(CLEAN), noise=(np.r_[40:50, 53:60, 70:80], 1))
    assert certainty.noisy_s.tolist() == [[20, 30], [35, 40]]


def test_short_noise_is_interpolated_but_at_an_end_it_is_excluded():
    certainty = scored(ecg_session(CLEAN), noise=(np.r_[0:5, 100:105], 1))
    assert sorted(kind for kind, *_ in spans(certainty)) == ["exclude", "interpolate"]


@pytest.mark.parametrize(("false", "is_deleted"), [(0.6, False), (0.8, True)])
def test_a_mark_that_is_only_probably_false_is_labelled_and_blamed_on_noise(false, is_deleted):
    certainty = scored(ecg_session(CLEAN), false=(50, false))
    assert [a.kind for a in survey._repairs(certainty, np.empty((0, 2)))] == ["delete"] * is_deleted
    labels = list(survey._labels(certainty, np.empty((0, 2))))
    (found,) = artifacts.artifacts(certainty, labels, np.zeros(len(SINUS_S), bool), np.empty((0, 2)), False)
    assert [a.text for a in labels] == ["Q"] and found.reason == "noise: unreadable beat"


def test_in_fibrillation_no_interval_is_out_of_step():
    session = beatline.from_arrays(rr_ms=np.diff(SINUS_S) * 1000)
    assert len(spans(scored(session, nn=(50, 0)))) == 1
    assert not spans(scored(session, nn=(50, 0), fibrillating=(slice(None), True)))


def test_a_doubt_about_an_interval_in_line_with_its_neighbours_widens_nothing():
    rr_ms = 850 + 20 * np.sin(np.arange(200) * 0.3)
    rr_ms[100] += 60
    session = beatline.from_arrays(rr_ms=rr_ms)
    certainty = scored(session, nn=([6, 101], 0.7))
    assert list(np.flatnonzero(Doubts.of(certainty, session._analysis().intervals).doubted[[6, 101]])) == [1]


@pytest.fixture
def stops_if(monkeypatch):
    """The intervals at which a list has stops, when only those given are doubted, and all as much."""

    def stops(rr_ms, doubted, nn):
        session, sound = beatline.from_arrays(rr_ms=rr_ms), (slice(None), 0)
        each = np.where(np.isin(np.arange(-1, len(rr_ms)), doubted), nn, 1)
        certainty = scored(session, nn=(slice(None), each), ectopic=sound, false=sound, steady=sound)
        doubts = Doubts.of(certainty, session._analysis().intervals)
        monkeypatch.setattr(Trust, "survey", lambda *_: (certainty, doubts))
        return np.searchsorted(np.cumsum(rr_ms) / 1000, session.table("review").time_s - 0.001).tolist()

    return stops


def test_a_slight_doubt_about_an_interval_makes_a_stop_only_where_it_stands_out(stops_if):
    rr_ms = 850 + 20 * np.sin(np.arange(200) * 1.3)
    rr_ms[100] += 90
    assert stops_if(rr_ms, [29, 100], 0.93) == [100]


def test_of_two_like_doubts_the_one_that_moves_its_window_more_comes_first(stops_if):
    rr_ms = 850 + np.sin(np.arange(700) * 1.3) * np.where(np.arange(700) < 353, 45, 8)
    rr_ms[[100, 600]] = 1300
    assert stops_if(rr_ms, [100, 600], 0.5) == [600, 100]


def test_no_beat_is_looked_for_in_a_compensatory_pause():
    beats_s = SINUS_S - 0.45 * (np.arange(len(SINUS_S)) == 50)
    session = ecg_session(draw(np.delete(beats_s, 90), lambda i: VENTRICULAR if i == 50 else NORMAL))
    certainty = scored(session)
    hidden = np.array([(SINUS_S[50], 0.9), (SINUS_S[90], 0.9)], HIDDEN)
    certainty = replace(certainty, scores=replace(certainty.scores, hidden=hidden))
    assert list(survey.missed_beats_s(certainty)) == [SINUS_S[90]]


def test_a_proposed_beat_that_the_models_do_not_believe_is_withdrawn(monkeypatch):
    monkeypatch.setattr(survey, "missed_beats_s", lambda _: np.array([SINUS_S[30] + 0.3, SINUS_S[90]]))
    session = marked(session_of(CLEAN, marks=Marks(np.delete(SINUS_S, 90))))
    assert list(annotations(session, "insert").start_s) == pytest.approx([SINUS_S[90]], abs=0.01)


def test_a_mark_is_not_moved_where_that_makes_the_series_rougher(monkeypatch):
    monkeypatch.setattr(search, "SUSPECT_NN", 2)
    beats_s = SINUS_S + 0.06 * (np.arange(len(SINUS_S)) == 50)
    assert not scored(session_of(draw(beats_s), marks=Marks(SINUS_S))).score("misplaced_s").any()


@pytest.mark.parametrize(("typical_step_s", "is_nn"), [(0.02, False), (0.4, True)])
def test_a_doubled_interval_is_possible_where_all_steps_are_large(typical_step_s, is_nn):
    session = beatline.from_arrays(rr_ms=np.diff(np.delete(SINUS_S, 50)) * 1000)
    sure = {"nn": (50, 1), "ectopic": (slice(None), 0), "false": (slice(None), 0)}
    assert (scored(session, typical_step_s=(50, typical_step_s), **sure).nn[50] > 0.5) == is_nn


@pytest.fixture
def models_say(monkeypatch):
    def set_odds(name, log_odds):
        real = beat_classifier.fitted
        stand_in = SimpleNamespace(log_odds=lambda cells: log_odds(len(cells["swing"])))
        monkeypatch.setattr(
            beat_classifier, "fitted", lambda folder, n: stand_in if n == name else real(folder, n)
        )
        as_network = SimpleNamespace(log_odds=lambda cells: [stand_in.log_odds(cells)])
        monkeypatch.setattr(
            beat_classifier,
            "fitted_network",
            lambda folder, n: as_network if n == name else network.fitted_network(folder, n),
        )

    return set_odds


def test_a_flat_line_is_noise_whatever_the_model_says(models_say):
    models_say("ecg-noise", lambda count: np.full(count, -9.0))
    ecg = CLEAN * (np.abs(np.arange(len(CLEAN)) / 250 - 60) > 10)
    assert scored(ecg_session(ecg)).noisy_s.ravel() == pytest.approx([50, 70], abs=1)


@pytest.mark.parametrize("answer", ["accept_stop", "dismiss_stop"])
def test_a_beat_lost_in_a_moment_of_noise_is_a_stop_until_it_is_answered(models_say, answer):
    models_say("ecg-noise", lambda count: np.where(np.abs(np.arange(count) / 2 - SINUS_S[60]) < 1, 9.0, -9.0))
    session = marked(session_of(CLEAN, marks=Marks(np.delete(SINUS_S, 60))))

    def stops_s():
        stops = session.table("review")
        return list(stops.time_s[stops.reason == "A beat may be hidden in this noise"])

    assert stops_s() == pytest.approx([SINUS_S[60]], abs=0.05)
    getattr(session, answer)(stops_s()[0])
    expected_s = SINUS_S if answer == "accept_stop" else np.delete(SINUS_S, 60)
    assert list(marked(session).table("beats").time_s) == pytest.approx(expected_s, abs=0.004)
    assert not stops_s()
    assert session.table(columns=["rmssd_ms"]).rmssd_ms[0] == pytest.approx(rmssd_ms(SINUS_S), rel=0.05)


def test_a_few_likely_pulses_amid_minutes_of_noise_are_not_believed(models_say):
    models_say("ppg-noise", lambda count: np.where(np.abs(np.arange(count) - 200) < 10, -2.0, 9.0))
    assert beat_classifier._noise("ppg", {"swing": np.zeros(400)}).min() > 0.5


def test_the_cleaner_lead_decides(monkeypatch):
    monkeypatch.setattr(beat_classifier, "_causes", lambda _, lead: (np.zeros(1), np.zeros(1), lead["false"]))
    noisy, clean = (
        {"mismatch_near": np.array([m]), "false": np.array([p])} for m, p in ((0.6, 0.9), (0.1, 0))
    )
    assert beat_classifier._of_both_leads(noisy, clean)[2] < 0.1
    assert beat_classifier._of_both_leads(clean, noisy)[2] < 0.1


def test_stops_in_a_doubtful_row_come_before_those_of_a_good_one(monkeypatch):
    rr_ms = 850 + 20 * np.sin(np.arange(720) * 1.3) + 8 * np.sin(np.arange(720) / 20)
    rr_ms[[100, 500]] = 1300, 1280
    for doubtful_s, first in ((0, 100), (300, 500)):
        monkeypatch.setattr(
            Trust,
            "verdicts",
            lambda _, rows, at=doubtful_s: [Verdict("doubtful" if r[0] == at else "good") for r in rows],
        )
        stops_s = beatline.from_arrays(rr_ms=rr_ms).table("review").time_s
        assert stops_s[0] == pytest.approx(np.cumsum(rr_ms)[first] / 1000)
