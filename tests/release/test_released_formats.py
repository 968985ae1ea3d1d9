"""A session, journal, layout and profile of each released format open whole. The files are never changed."""

import io
import json
import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import beatline
from beatline.batch import load_study, refresh_recording, study_table
from beatline.store.codec import encode
from beatline_app.dialogs.study_setup import StudySetup
from beatline_app.layouts.channels import resolve
from beatline_app.layouts.library import from_record, load_layout
from beatline_app.samples import FIRST_LESSON

RELEASED = sorted(Path(__file__).parent.glob("format-*"))


@pytest.fixture(params=RELEASED, ids=lambda folder: folder.name)
def folder(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "released"))


def assert_gives(frame, path):
    expected = pd.read_csv(path).drop(columns="notes", errors="ignore")
    found = pd.read_csv(io.StringIO(frame.to_csv(index=False)))[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-6)


def test_the_session_gives_its_tables_before_and_after_saving(folder):
    for _ in range(2):
        with beatline.open(folder / "session.h5") as session:
            for path in (folder / "tables").iterdir():
                assert_gives(session.table(path.stem), path)
            session.save()


def test_its_history_can_be_redone_and_undone_to_the_start(folder):
    with beatline.open(folder / "session.h5") as session:
        assert session.redo()
        while session.undo():
            pass
        assert_gives(session.table("beats"), folder / "beats-before-edits.csv")
        assert (session.primary, session.settings["trends.window_s"]) == ("ECG1", 300)


def test_its_journal_is_replayed(folder):
    (folder / "journal").rename(folder / "session.h5.journal")
    with (
        pytest.warns(beatline.BeatlineWarning, match="2 edits"),
        beatline.open(folder / "session.h5") as session,
    ):
        assert_gives(session.table("annotations"), folder / "annotations-after-journal.csv")


def test_the_layout_shows_every_channel(folder):
    layout, session = load_layout(str(folder / "layout.toml")), beatline.open(folder / "session.h5")
    assert from_record(session._layout["layout"], "session") == layout
    kinds = [
        resolve(session.state, name, layout.source).kind for chart in layout.charts for name in chart.channels
    ]
    assert kinds == [
        *("waveform", "rr", "heart_rate", "trends", "regions", "rsa", "quality", "spectrogram"),
        *("signal", "signal", "hypnogram"),
    ]
    assert (layout.charts[1].scale, layout.plot_options.spectrum) == ((600, 1200), {"spectrum.method": "ar"})


def test_the_profile_gives_its_table(folder):
    with beatline.open(folder / "session.h5", profile=folder / "profile.toml") as session:
        assert_gives(session.table(), folder / "summary-under-profile.csv")


def test_version_1_becomes_version_2_and_loses_nothing(tmp_path):
    def held(session):
        steps = [encode(step) for step in session._history.steps]
        return sorted(session.state.annotations, key=lambda a: a.id), steps, session.settings, session._layout

    path = Path(shutil.copyfile(RELEASED[0] / "session.h5", tmp_path / "session.h5"))
    with beatline.open(path) as session:
        before, signals = held(session), [s.read(0, len(s)) for s in session.state.recording.signals]
        session.save()
    with beatline.open(path) as session:
        assert held(session) == before
        np.testing.assert_equal([s.read(0, len(s)) for s in session.state.recording.signals], signals)
        assert {*session.table("regions", columns=[]).track, *session.table("history").editor} == {""}
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 2


def test_version_2_holds_what_no_table_shows():
    session = beatline.open(RELEASED[1] / "session.h5", read_only=True)
    assert (session.reviewed_by, session.start_time.isoformat()) == ("CD", "2025-03-01T09:30:00+01:00")
    assert session._inputs[-1].name == "tones.csv"


def test_a_layout_keeps_the_keys_of_the_second_release():
    path, session = RELEASED[1] / "layout-with-new-keys.toml", beatline.open(FIRST_LESSON, read_only=True)
    layout = load_layout(str(path))
    assert layout.record() == tomllib.loads(path.read_text("utf-8"))
    kinds = [resolve(session.state, name, "").kind for chart in layout.charts for name in chart.channels]
    assert kinds == ["waveform", "segments", "moving"]


def test_a_study_of_the_second_release_gives_its_tables_again(tmp_path):
    released = Path(__file__).parent / "study-2"
    output = Path(shutil.copytree(released, tmp_path / "study")) / "out"
    (output / "ledger").rename(output / ".beatline")
    entries = load_study(output)
    assert {(e.recording, e.factors["condition"], e.reviewed_by) for e in entries} == {
        ("s1_rest", "rest", "AB"),
        ("s1_task", "task", "AB"),
    }
    assert [refresh_recording(output, entry.recording).warnings for entry in entries] == [(), ()]
    for table in ("summary", "regions", "segments", "trends"):
        assert_gives(pd.read_csv(output / f"{table}.csv"), released / f"out/{table}.csv")
    assert_gives(
        study_table(output, "regions", columns=["hr_bpm", "rmssd_ms"], shape="wide"), released / "wide.csv"
    )
    assert StudySetup.read(output).model_dump() == json.loads((output / "study-setup.json").read_bytes())
