"""What is written reads back the same."""

import numpy as np
import pandas as pd
import pytest
import wfdb

import beatline
from beatline import BeatlineWarning, StorageError
from readers.making import ecg_mv, gaps_after, intervals_ms, known_ms, lines, read, write

RR_MS = intervals_ms()
CLOSING_S = 5 + np.cumsum(RR_MS) / 1000
KEPT = np.r_[0:50, 70:120]


@pytest.fixture
def session(tmp_path):
    edited = beatline.open(
        write(tmp_path, "in.csv", lines(CLOSING_S[KEPT].round(3), RR_MS[KEPT], header="time,rr"))
    )
    edited.label_beat(CLOSING_S[10], "V")
    edited.label_beat(CLOSING_S[20], "S")
    edited.label_beat(CLOSING_S[30], "Q")
    edited.delete_beat(CLOSING_S[90])
    return edited


@pytest.mark.parametrize(
    ("writer", "name"), [("wfdb", "my beats.atr"), ("wfdb", "a.b2"), ("nsrr", "out.csv")]
)
def test_beats_labels_and_gaps_read_back(tmp_path, session, writer, name):
    session.export_beats(tmp_path / name, writer)
    columns = ["time_s", "rr_ms", "label", "is_nn"]
    back = beatline.open(tmp_path / name).table("beats")
    pd.testing.assert_frame_equal(back[columns], session.table("beats")[columns], atol=1e-6, rtol=0)


def test_kubios_text_has_the_nn_intervals_at_their_times(tmp_path, session):
    session.exclude(CLOSING_S[100] + 0.1, CLOSING_S[104])
    session.export_beats(tmp_path / "out.txt", "kubios")
    beats, back = session.table("beats"), beatline.open(tmp_path / "out.txt")
    np.testing.assert_allclose(
        np.loadtxt(tmp_path / "out.txt"), beats[beats.is_nn][["time_s", "rr_ms"]] / [1, 1000]
    )
    indices = ["n_nn", "mean_nn_ms", "sdnn_ms", "rmssd_ms"]
    np.testing.assert_allclose(
        back.table(columns=indices[1:])[indices], session.table(columns=indices[1:])[indices]
    )


def test_kubios_text_has_interpolated_values_in_place_of_the_measured_ones(tmp_path, session):
    session.interpolate(CLOSING_S[88], CLOSING_S[93], 500, 1500)
    session.export_beats(tmp_path / "out.txt", "kubios")
    back = read(tmp_path / "out.txt")
    assert known_ms(back).max() < 1100
    assert (len(known_ms(back)), len(gaps_after(back))) == (len(KEPT) - 7, 5)


def test_annotations_of_a_waveform_are_read_by_wfdb_python(tmp_path):
    detected = beatline.from_arrays(ecg=ecg_mv(30), rate_hz=250)
    detected.export_beats(tmp_path / "rec.atr", "wfdb")
    peer = wfdb.rdann(str(tmp_path / "rec"), "atr")
    assert peer.fs % 250 == 0
    np.testing.assert_allclose(peer.sample / peer.fs, detected.table("beats").time_s, atol=2.6e-5)


def test_a_format_that_cannot_hold_exclusions_says_so(tmp_path, session):
    session.exclude(20, 30)
    with pytest.warns(BeatlineWarning, match="beats and labels only"):
        session.export_beats(tmp_path / "out.csv", "nsrr")


@pytest.mark.parametrize("writer", ["kubios", "wfdb", "nsrr"])
def test_a_failed_write_leaves_the_old_file(tmp_path, session, writer, monkeypatch):
    def full_disk(handle):
        raise OSError(28, "No space left on device")

    path = write(tmp_path, "out/beats.txt", "old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(StorageError):
        session.export_beats(path, writer)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
