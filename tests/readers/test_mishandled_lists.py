"""Lists of beats that have been through a spreadsheet."""

import numpy as np
import pytest

from beatline import InputError
from readers.making import intervals_ms, known_ms, lines, read, write

RR_MS = intervals_ms(300)
ROWS, TIMES_S = np.arange(len(RR_MS)), np.cumsum(RR_MS) / 1000
ODD = ROWS % 20 == 7


def listed(folder, header, *columns):
    return read(write(folder, "rr.csv", lines(*columns, header=header)))


@pytest.mark.parametrize(
    ("heading", "values", "order"),
    [
        ("time", TIMES_S, np.argsort(RR_MS)),
        ("time", TIMES_S, np.argsort(TIMES_S.astype(str))),
        ("beat number", ROWS, np.argsort(RR_MS)),
    ],
)
def test_rows_out_of_order_are_refused(tmp_path, heading, values, order):
    with pytest.raises(InputError, match=f'rr.csv.*order of "{heading}". Sort it'):
        listed(tmp_path, f"{heading},RR", values[order], RR_MS[order])


def test_deleted_rows_leave_gaps(tmp_path):
    recording = listed(tmp_path, "index,RR", ROWS[~ODD], RR_MS[~ODD])
    np.testing.assert_allclose(known_ms(recording), RR_MS[~ODD])
    assert np.isnan(recording.marks.rr_ms).sum() == 1 + ODD.sum() and "15 rows" in recording.warnings[0]
    assert recording.duration_s == pytest.approx(TIMES_S[-1], abs=1)


@pytest.mark.parametrize(
    ("heading", "values", "said"),
    [
        ("RR", np.sort(RR_MS), "sorted by size"),
        ("RR", np.where(ODD, "", RR_MS.astype(str)), "joined across 15 empty rows"),
        ("RR", np.r_[RR_MS[:200], RR_MS[200:] / 1000], "another unit: 100 intervals, first data row 201"),
        ("RR [ticks]", RR_MS, 'in "ticks"'),
        ("RR [s]", (RR_MS / 1000).round(1), "only to 100 ms"),
        ("beat time [s]", TIMES_S.round(1), "only to 100 ms"),
        ("beat time [min]", (TIMES_S / 60).round(3), "only to 60 ms"),
    ],
)
def test_what_cannot_be_undone_gets_a_warning(tmp_path, heading, values, said):
    assert said in " ".join(listed(tmp_path, heading, values).warnings)


def test_beats_at_a_usual_sampling_rate_get_none(tmp_path):
    assert listed(tmp_path, "beat time [s]", (TIMES_S * 128).round() / 128).warnings == ()


@pytest.mark.parametrize(
    ("heading", "bad", "good"),
    [
        ("artifact", "ectopic", ""),
        ("artifact", "T", "F"),
        ("artifact", "missed", "none"),
        ("valid", "bad", "ok"),
        ("exclude", 1, 0),
    ],
)
def test_flags_in_other_words(tmp_path, heading, bad, good):
    marks = listed(tmp_path, f"RR,{heading}", RR_MS, np.where(ODD, bad, good)).marks
    np.testing.assert_equal(marks.flagged[1:], ODD)


def test_blank_labels_beside_abnormal_ones_are_normal(tmp_path):
    marks = listed(tmp_path, "RR,label", RR_MS, np.where(ODD, "V", "")).marks
    np.testing.assert_equal(marks.labels[1:], np.where(ODD, "V", "N"))


@pytest.mark.parametrize(("heading", "bad", "good"), [("status", "noisy", "fine"), ("type", 2, 1)])
def test_marks_that_are_not_understood_are_named(tmp_path, heading, bad, good):
    (warning,) = listed(tmp_path, f"RR,{heading}", RR_MS, np.where(ODD, bad, good)).warnings
    assert f'"{heading}" may mark beats' in warning


@pytest.mark.parametrize(("good", "bad"), [("keep", "drop"), ("No artifact", "Artifact"), ("nie", "tak")])
def test_an_unknown_word_for_no_does_not_flag_every_row(tmp_path, good, bad):
    is_bad = np.arange(100) % 20 == 7
    text = lines(800 + np.arange(100) % 7 * 9, np.where(is_bad, bad, good), header="RR,artifact")
    recording = read(write(tmp_path, "list.csv", text))
    assert recording.marks.flagged[1:].tolist() == is_bad.tolist()
    assert f'"{good}" was taken to mean a good beat' in recording.warnings[0]


def test_whole_seconds_beside_a_slow_heart_are_not_row_numbers_that_skip(tmp_path):
    rr_ms = np.random.default_rng(0).integers(1020, 1120, 300)
    recording = read(write(tmp_path, "list.csv", lines(np.cumsum(rr_ms) // 1000, rr_ms)))
    np.testing.assert_allclose(recording.marks.rr_ms[1:], rr_ms)
    assert recording.warnings == ()
