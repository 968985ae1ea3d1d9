"""Each row's quality and ranges, against series whose true values are known."""

import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import beatline
from beatline.analysis.engine import Analysis
from beatline.analysis.readings import Doubts
from beatline.analysis.surveying import doubts_of
from beatline.classification import assessment
from beatline.classification.certainty import Certainty
from beatline.intervals.corrected import corrected_beats
from beatline.plugins import Marks, Recording
from beatline.session.opening import from_recording
from beats.waves import RATE_HZ, draw, ecg_session, marked, rmssd_ms, sinus_s, with_ectopics

SINUS_S = sinus_s(300, drift=0.01)
IRREGULAR_S = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.1, 400))
COLUMNS = ["quality", "quality_reason", "rmssd_ms", "rmssd_ms_low", "rmssd_ms_high"]


def listed(beats_s, **options):
    return beatline.from_arrays(rr_ms=np.diff(beats_s) * 1000, **options)


def row(session):
    return session.table(columns=COLUMNS).iloc[0]


def troubled(seed, length_s=300):
    """Beats that come early by all amounts, from plainly to barely, and some that are missed."""
    rng, beats_s = np.random.default_rng(seed), sinus_s(length_s, seed=seed, drift=0.01)
    chosen = rng.permutation(np.arange(5, len(beats_s) - 5, 4))[: length_s // 20]
    beats_s[chosen[3:]] -= rng.uniform(0.08, 0.25, len(chosen) - 3)
    return np.delete(beats_s, chosen[:3])


@pytest.mark.parametrize("session", [listed(SINUS_S), ecg_session(draw(SINUS_S))], ids=["intervals", "ECG"])
def test_clean_data_is_good_with_no_marking_and_its_range_is_narrow(session):
    found = row(session)
    assert (found.quality, found.quality_reason) == ("good", "")
    assert (
        0.99 * rmssd_ms(SINUS_S)
        < found.rmssd_ms_low
        <= found.rmssd_ms
        <= found.rmssd_ms_high
        < 1.01 * rmssd_ms(SINUS_S)
    )


def test_quality_is_in_a_table_by_default_and_otherwise_only_when_named():
    session = listed(SINUS_S)
    assert "quality" not in session.table(columns=["rmssd_ms"]) and "trust" not in vars(session._analysis())
    session.add_region(0, 200, "rest")
    for name in ("summary", "regions", "segments"):
        table = session.table(name)
        assert set(table.quality) == {"good"} and "quality_reason" in table and "rmssd_ms_low" not in table
    with pytest.raises(beatline.InputError, match='Did you mean "rmssd_ms"'):
        session.table(columns=["rmsd_ms_low"])


def test_unmarked_artifacts_make_a_row_doubtful_and_marking_makes_it_good():
    session = ecg_session(with_ectopics()[1])
    before, after = row(session), row(marked(session))
    assert before.quality == "doubtful" and before.quality_reason.endswith("automatic marking would help")
    assert before.rmssd_ms_low == pytest.approx(after.rmssd_ms, rel=0.03)
    assert before.rmssd_ms > 2 * after.rmssd_ms and after.quality == "good"


NOISE = np.convolve(np.random.default_rng(0).normal(size=120 * RATE_HZ), np.hanning(60), "same")


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"rr_ms": np.diff(IRREGULAR_S) * 1000}, "fibrillation"),
        ({"rr_ms": np.resize([857.0, 858.0], 400)}, "paced"),
        ({"ppg": NOISE, "rate_hz": RATE_HZ}, "unreadable"),
        ({"ecg": np.zeros(9000), "rate_hz": RATE_HZ}, "no heartbeat"),
    ],
)
def test_what_review_cannot_settle_is_unusable_marked_or_not(arrays, words):
    session = beatline.from_arrays(**arrays)
    for found in (row(session), row(marked(session))):
        assert found.quality == "unusable" and words in found.quality_reason


@pytest.mark.parametrize(("end_s", "quality"), [(140, "good"), (160, "unusable")])
def test_half_of_a_row_must_be_covered(end_s, quality):
    session = listed(SINUS_S)
    session.exclude(0, end_s)
    assert row(session).quality == quality


def test_the_analyst_can_overrule_a_rhythm():
    session = listed(np.arange(400) * 0.857 + np.resize([0, 0.001], 400))
    (stop,) = session.table("review").itertuples()
    session.dismiss_stop(stop.time_s)
    assert row(session).quality == "good" and not marked(session).table(columns=[]).notes[0]


@pytest.mark.parametrize(("drift", "quality"), [(0, "doubtful"), (0.005, "good")])
def test_a_pacemaker_behind_a_coarse_clock_is_not_good_until_the_analyst_says_so(drift, quality):
    beats_s = np.cumsum(0.856 * (1 + drift * np.sin(np.arange(400) / 20)))
    session = listed(np.round(beats_s * 128) / 128)
    found = row(session)
    assert found.quality == quality and ("pacemaker" in found.quality_reason) == (not drift)
    assert found.rmssd_ms_low == found.rmssd_ms_high == pytest.approx(rmssd_ms(np.round(beats_s * 128) / 128))
    for time_s in session.table("review").time_s:
        session.dismiss_stop(time_s)
    assert row(session).quality == "good"


def test_the_beat_times_of_a_paced_holter_record_are_never_good(data):
    beats_s = pd.read_csv(data / "corpus/mitdb/102.beats.csv").time_s.to_numpy()
    assert "good" not in set(marked(listed(beats_s)).table("trends", columns=["quality"]).quality)


@pytest.mark.parametrize("answer", ["accept_stop", "dismiss_stop"])
@pytest.mark.parametrize("automatic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_review_turns_a_doubtful_row_good_and_the_queue_runs_out(seed, automatic, answer):
    session = marked(listed(troubled(seed))) if automatic else listed(troubled(seed))
    assert row(session).quality == "doubtful"
    first, answers = len(session.table("review")), 0
    while len(stops := session.table("review")) and answers < 100:
        getattr(session, answer)(stops.time_s[0])
        answers += 1
    assert answers <= 2 * first
    assert row(session).quality == "good"


def test_a_gap_widens_the_range_so_that_it_holds_the_whole_rows_value():
    held = []
    for seed in range(40):
        rr_ms = 850 + np.random.default_rng(seed).normal(0, 12, 350) + 25 * np.sin(np.arange(350) * 1.2)
        whole = from_recording(Recording(marks=Marks.from_intervals(rr_ms)))
        times_s = whole.table("beats").time_s.to_numpy()
        holed = from_recording(Recording(marks=Marks(times_s, gaps_s=np.array([[100.0, 200.0]]))))
        names = ["rmssd_ms", "sdnn_ms", "hr_bpm"]
        truth = whole.table(columns=names).iloc[0]
        found = holed.table(columns=[name + end for name in names for end in ("_low", "_high")]).iloc[0]
        held.append([found[f"{name}_low"] <= truth[name] <= found[f"{name}_high"] for name in names])
        assert found.rmssd_ms_high - found.rmssd_ms_low < 0.25 * truth.rmssd_ms
    assert (np.mean(held, axis=0) >= 0.8).all()


def test_timing_error_lowers_the_range_towards_the_truth():
    beats_s = sinus_s(300, depth=0.002)
    noise = np.convolve(np.random.default_rng(0).normal(size=76_000), np.hanning(12), "same")
    ecg = draw(beats_s, [(0, 0.022, 1), (0.3, 0.05, 0.3)], length_s=304) + 0.05 * noise
    found, true_ms = row(ecg_session(ecg[: int((beats_s[-1] + 0.6) * RATE_HZ)])), rmssd_ms(beats_s)
    assert found.rmssd_ms > 1.1 * true_ms
    assert found.rmssd_ms_low < (found.rmssd_ms + true_ms) / 2


@pytest.mark.parametrize("profile", ["standard", "kubios", "physionet", "vivosense"])
def test_every_index_has_a_range_that_holds_it(profile):
    session = marked(listed(troubled(0), profile=profile))
    values = session.table().iloc[0]
    names = [
        name for name in values.index[list(values.index).index("notes") + 1 :] if np.isfinite(values[name])
    ]
    ends = session.table(columns=[name + end for name in names for end in ("_low", "_high")]).iloc[0]
    assert len(names) > 40
    assert all(ends[f"{name}_low"] <= values[name] <= ends[f"{name}_high"] for name in names)
    assert ends.rmssd_ms_low < ends.rmssd_ms_high


@settings(max_examples=8)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["delete", "label", "exclude", "dismiss", "mark", "undo"]), st.floats(0, 1)
        ),
        max_size=6,
    )
)
def test_results_kept_across_edits_equal_those_from_nothing(steps):
    session, spans = listed(troubled(1, 900)), [(start_s, start_s + 150.0) for start_s in range(0, 900, 150)]
    for what, where in [*steps, ("mark", 0)]:
        kept, fresh = session._analysis().trust, Analysis(session.state, "RR").trust
        assert kept.verdicts(spans) == fresh.verdicts(spans)
        np.testing.assert_array_equal(kept.ranges(spans, "sdnn_ms"), fresh.ranges(spans, "sdnn_ms"))
        beats_s, stops_s = session.table("beats").time_s, session.table("review").time_s
        at_s = beats_s[int(where * (len(beats_s) - 2))]
        {
            "delete": lambda t: session.delete_beat(t),
            "label": lambda t: session.label_beat(t, "V"),
            "exclude": lambda t: session.exclude(t, t + 20),
            "dismiss": lambda _, stops_s=stops_s: session.dismiss_stop(stops_s[0]),
            "mark": lambda _: session.mark_artifacts(),
            "undo": lambda _: session.undo(),
        }[what](at_s)


def test_the_doubts_about_a_part_are_those_that_the_whole_recording_gives():
    session = marked(listed(troubled(2, 4 * 3600)))
    session.exclude(5390, 5410)
    analysis = session._analysis()
    state, source, intervals = analysis.state, analysis.source, analysis.intervals
    beats = corrected_beats(source, state.annotations)
    whole = Doubts.of(Certainty.of(state, source, beats, (0, state.duration_s)), intervals)
    # The models work in blocks of half an hour, so these parts begin and end at their edges.
    for start_s, end_s in [(0, 1800), (5400, 5700), (8700, 9000), (7200, 7200), (12600, 15000)]:
        part = slice(intervals.index_at(start_s), intervals.index_at(end_s))
        found = doubts_of(state, source, intervals, part)
        for field in fields(Doubts):
            np.testing.assert_array_equal(getattr(found, field.name), getattr(whole, field.name)[part])


def test_rows_are_judged_alike_in_pieces_of_any_length(monkeypatch):
    session = marked(listed(troubled(2, 4000)))
    spans = [
        (3000.0, 3300.0),
        (0.0, 4000.0),
        *((start_s, start_s + 300.0) for start_s in range(0, 3700, 200)),
    ]
    at_once = Analysis(session.state, "RR").trust.ranges(spans, "rmssd_ms")
    monkeypatch.setattr("beatline.analysis.trust.PIECE_BEATS", 500)
    for some in (slice(None), slice(2, None)):
        in_pieces = Analysis(session.state, "RR").trust.ranges(spans[some], "rmssd_ms")
        np.testing.assert_array_equal(in_pieces, at_once[some])


def test_judging_one_row_of_a_week_takes_under_a_byte_for_each_of_its_beats():
    session, span = beatline.from_arrays(rr_ms=np.resize(np.diff(SINUS_S) * 1000, 700_000)), (3e5, 3e5 + 300)
    session._analysis().trust.verdicts([span])
    session.exclude(1000, 1010)
    trust = session._analysis().trust
    tracemalloc.start()
    trust.verdicts([span])
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 700_000


def test_threads_that_ask_at_once_score_each_block_once(monkeypatch):
    scored, classify = [], assessment.classify

    def slowly(times_s, *rest):
        scored.append(times_s[0])
        time.sleep(0.05)
        return classify(times_s, *rest)

    monkeypatch.setattr(assessment, "classify", slowly)
    trust = beatline.from_arrays(rr_ms=np.diff(sinus_s(5000)) * 1000)._analysis().trust
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(trust.survey, [(0.0, 4990.0)] * 4))
    assert len(scored) == len(set(scored)) == 3


def test_a_long_row_judged_beside_its_indices_has_the_verdict_that_it_has_alone():
    rr_ms = np.diff(sinus_s(20_000, drift=0.01)) * 1000
    rr_ms[500::500] *= 2
    columns = ["quality", "quality_reason"]
    alone = beatline.from_arrays(rr_ms=rr_ms).table(columns=columns)
    beside = beatline.from_arrays(rr_ms=rr_ms).table(columns=["corr_dim", *columns])
    assert beside[columns].values.tolist() == alone[columns].values.tolist()
    assert beside.quality[0] == "doubtful"
