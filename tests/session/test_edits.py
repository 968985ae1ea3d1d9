"""What each edit means."""

import numpy as np
import pytest
from beatline_samples.make import MISSED_S, lesson_truth

import beatline
from beatline.plugins import Marks, Recording, Signal
from beatline.session.opening import from_recording


def kinds(session):
    return session.table("annotations").kind.tolist()


def test_a_delete_joins_two_intervals(steady):
    steady.delete_beat(10.04)
    assert steady.table("beats").set_index("time_s").rr_ms[[9, 11, 12]].tolist() == [1000, 2000, 1000]


def test_a_delete_overrides_an_insert_at_the_same_time(steady):
    before = steady.table("beats")
    steady.insert_beat(10.4)
    assert steady.table("beats").rr_ms[11:13].tolist() == pytest.approx([400, 600])
    steady.delete_beat(10.4)
    assert steady.table("beats").equals(before)
    assert steady.table(columns=[]).corrected_pct[0] == 0


def test_inserting_at_a_deleted_mark_removes_the_delete_and_at_a_beat_does_nothing(steady):
    steady.delete_beat(10)
    steady.insert_beat(10.03)
    steady.insert_beat(20.03)
    assert kinds(steady) == []
    assert len(steady.table("history")) == 2


@pytest.mark.parametrize("source", ["ECG1", "ECG2", "PPG"])
def test_an_insert_lands_where_the_detector_would_whichever_way_the_lead_points(lesson, source):
    session = beatline.open(lesson, read_only=True)
    recording, found = session.state.recording, session.state.source(source)
    beat_s = found.marks.times_s[100]
    marks = Marks(np.delete(found.marks.times_s, 100))
    without = from_recording(Recording((recording.signal(found.signal_name),), marks))
    without.insert_beat(beat_s + 0.03)
    assert without.table("beats").time_s[100] == pytest.approx(beat_s, abs=0.002)


def test_interpolation_replaces_only_what_is_outside_its_limits_and_keeps_times():
    session = beatline.from_arrays(rr_ms=[800, 800, 500, 1300, 1100, 1100])
    before = session.table("beats")
    session.interpolate(1, 5, 700, 1200)
    after = session.table("beats")
    assert after.time_s.equals(before.time_s)
    assert after.rr_ms[1:].tolist() == pytest.approx(
        [800, 800, 800 + 300 * 0.5 / 2.9, 800 + 300 * 1.8 / 2.9, 1100, 1100]
    )
    assert after.is_nn[1:].tolist() == [True, True, False, False, True, True]


def test_an_exclusion_takes_every_interval_that_overlaps_it(steady):
    steady.exclude(10.5, 13)
    beats = steady.table("beats")
    assert beats.time_s[~beats.is_nn].tolist() == [0, 11, 12, 13]
    assert steady.table(columns=[]).coverage_pct[0] == pytest.approx(100 * 597 / 600)


def test_merging_covers_the_time_between_and_is_one_undo_step(steady):
    for span in ((10, 20), (30, 40), (100, 110)):
        steady.exclude(*span)
    steady.merge_exclusions(15, 35)
    assert steady.table("annotations")[["start_s", "end_s"]].values.tolist() == [[10, 40], [100, 110]]
    steady.undo()
    assert len(kinds(steady)) == 3


def test_missing_samples_are_a_gap():
    samples = np.zeros(2000)
    samples[420:480] = np.nan
    session = from_recording(Recording((Signal("ECG", samples, 100, "ecg"),), Marks(np.arange(1.0, 20))))
    session.delete_beat(5)
    beats = session.table("beats")
    assert beats.time_s[beats.rr_ms.isna()].tolist() == [1, 6]


def test_artifact_statistics_count_and_measure(steady):
    steady.exclude(0, 30)
    steady.exclude(20, 60)
    steady.interpolate(100.5, 106.5)
    table = steady.table("artifacts").set_index("statistic")
    assert table.loc["Exclusions"].tolist() == [2, 10]
    assert table.loc["Artifacts marked by the user"].tolist() == [3, 11]
    assert steady.table("artifacts", start_s=50, end_s=100).area_pct[0] == 20


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda s: s.delete_beat(10.5), "no beat within 50 ms"),
        (lambda s: s.delete_beat(float("nan")), "no beat"),
        (lambda s: s.insert_beat(900), "outside the recording"),
        (lambda s: s.exclude(20, 10), "must come before"),
        (lambda s: s.exclude(700, 800), "outside the recording"),
        (lambda s: s.label_beat(10, "X"), "not a beat label"),
        (lambda s: s.interpolate(1, 5, 900, 800), "lower one first"),
        (lambda s: s.merge_exclusions(0, 600), "two exclusions"),
        (lambda s: s.add_region(50, 150, "b"), 'overlap "a"'),
        (lambda s: s.remove_annotations([99]), "no annotation 99"),
        (lambda s: s.configure({"trends.windows": 60}), 'Did you mean "trends.window_s"'),
        (lambda s: s.configure({"trends.window_s": -1}), "trends.window_s cannot be -1"),
        (lambda s: s.exclude(1, 2, source="ECG"), 'no source "ECG"'),
        (lambda s: s.detect(), "no waveform"),
    ],
)
def test_a_refused_edit_says_why_and_changes_nothing(steady, edit, words):
    steady.add_region(0, 100, "a")
    state = steady.state
    with pytest.raises(beatline.BeatlineError, match=words):
        edit(steady)
    assert steady.state is state


def test_detecting_again_moves_edits_to_the_new_marks_and_reports_the_rest(lesson):
    true_s, _, _ = lesson_truth()
    ecg = beatline.open(lesson, read_only=True).state.recording.signal("ECG2")
    late_s = np.sort(np.r_[true_s[:200] + 0.03, (true_s[50] + true_s[51]) / 2])
    session = from_recording(Recording((ecg,), Marks(late_s)))
    session.delete_beat(late_s[10])
    session.label_beat(late_s[20], "S")
    session.delete_beat(late_s[51])
    with pytest.warns(beatline.BeatlineWarning, match=f"delete at {late_s[51]:.3f}"):
        session.detect()
    beats = session.table("beats", end_s=true_s[100] + 0.1)
    assert beats.time_s.to_numpy() == pytest.approx(np.delete(true_s[:101], 10), abs=0.005)
    assert beats.time_s[beats.label == "S"].tolist() == pytest.approx([true_s[20]], abs=0.005)
    session.undo()
    assert len(session.table("beats")) == len(late_s) - 2


def test_a_beat_that_the_user_restored_is_not_deleted_automatically_again(lesson):
    session = beatline.open(lesson, read_only=True)
    session.mark_artifacts()
    false_s = session.table("annotations").query("kind == 'delete'").start_s.iloc[0] + 0.005
    session.insert_beat(false_s)
    session.mark_artifacts()
    assert np.abs(session.table("beats").time_s - false_s).min() < 1e-6


def test_a_profile_never_detects_again_but_warns(lesson):
    session = beatline.open(lesson, read_only=True)
    before = session.table("beats", source="ECG2").time_s
    with pytest.warns(beatline.BeatlineWarning, match="Detect them again"):
        session.use_profile("mouse")
    assert session.table("beats", source="ECG2").time_s.equals(before)


def test_the_samples_are_what_their_script_makes_and_say_that_they_are_simulated():
    from beatline_samples import make

    from beatline_app.samples import SAMPLES

    for path in SAMPLES:
        shipped, made = beatline.open(path, read_only=True), getattr(make, path.stem.replace("-", "_"))()
        assert shipped.state.recording.format == "Simulated"
        for old, new in zip(shipped.state.recording.signals, made.state.recording.signals, strict=True):
            assert np.abs(old.read(0, len(old)) - new.read(0, len(new))).max() < 0.006
        assert shipped.duration_s == made.duration_s
    true_s, _, _ = lesson_truth()
    lesson_s = (
        beatline.open(make.__file__.replace("make.py", "first-lesson.h5"), read_only=True)
        .table("beats")
        .time_s
    )
    assert np.abs(lesson_s - true_s[true_s.searchsorted(MISSED_S)]).min() > 0.5
