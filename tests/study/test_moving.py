"""A study that is moved, copied or stopped loses no row and no edit."""

import json
import shutil
from pathlib import Path

import pytest

import beatline
from beatline.batch import Recipe, load_study, refresh_recording, run_batch, study_table
from beatline.batch.moving import Move
from beatline.util.errors import Cancelled
from study.nights import read_table, write_intervals

pytestmark = pytest.mark.usefixtures("analysed")


def write_events(path, start_s):
    path.write_text(f"onset,duration,name\n{start_s},60,rest\n")


def correct(path):
    with beatline.open(path) as session:
        session.exclude(0, 100)
        session.save()


def batch(root, **changes):
    recipe = Recipe(events="{stem}_events.csv", profile=str(root / "lab.toml"), **changes)
    return run_batch(
        [root / "in"], root / "out", recipe, save_sessions=True, columns=["hr_bpm"], factors=root / "who.csv"
    )


def region_starts_s(output):
    return read_table(output, "regions").set_index("recording").start_s.to_dict()


def coverage_pct(output):
    return read_table(output).set_index("recording").coverage_pct.round(-1).to_dict()


@pytest.fixture
def root(tmp_path):
    """A study of a and b, with files of events, of a profile and of factors."""
    root = tmp_path / "here"
    for seed, name in enumerate("ab"):
        write_intervals(root / f"in/{name}.txt", seed, seconds=190)
        write_events(root / f"in/{name}_events.csv", 110 + seed)
    (root / "lab.toml").write_text('[[epochs.rules]]\nstart = "rest"\n')
    (root / "who.csv").write_text("recording,group\na,x\nb,y\n")
    batch(root)
    return root


@pytest.fixture(params=["with its place", "without"])
def planned(request, root):
    """The root, with a plan as it is written now or as earlier versions wrote it."""
    if request.param == "without":
        plan = json.loads((path := root / "out/.beatline/plan.json").read_bytes())
        path.write_text(json.dumps({key: value for key, value in plan.items() if key != "root"}))
    return root


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_it_uses_the_files_that_came_along(planned, tmp_path, carry):
    there = Path(carry(planned, tmp_path / "deeper/there"))
    correct(there / "out/sessions/a.h5")
    write_events(there / "in/b_events.csv", 120)
    assert [refresh_recording(there / "out", name).failure for name in "ab"] == ["", ""]
    assert region_starts_s(there / "out") == {"a": 110, "b": 120}
    assert coverage_pct(there / "out") == {"a": 50, "b": 100}
    assert {entry.recipe.profile for entry in load_study(there / "out")} == {str(there / "lab.toml")}
    with pytest.raises(beatline.InputError, match="is an input"):
        beatline.batch.export_study(there / "out", there / "who.csv")


def test_moved_alone_it_uses_the_files_that_stayed(planned, tmp_path):
    output = Path(shutil.move(planned / "out", tmp_path / "results"))
    correct(output / "sessions/a.h5")
    write_events(planned / "in/b_events.csv", 120)
    assert [refresh_recording(output, name).input for name in "ab"] == [planned / f"in/{n}.txt" for n in "ab"]
    assert (region_starts_s(output), coverage_pct(output)) == ({"a": 110, "b": 120}, {"a": 50, "b": 100})


def test_without_its_recordings_a_corrected_session_serves_and_other_rows_stay(root):
    output = root / "out"
    away = (root / "in").rename(root / "away")
    with pytest.warns(beatline.BeatlineWarning, match=r"rows are the earlier ones.*b\.txt"):
        assert refresh_recording(output, "b").failure
    correct(output / "sessions/a.h5")
    assert "cannot be applied" in refresh_recording(output, "a").warnings[0]
    assert (region_starts_s(output), coverage_pct(output)) == ({"a": 110, "b": 111}, {"a": 50, "b": 100})
    assert read_table(output, "failures").recording.tolist() == ["b"] and (output / "sessions/b.h5").exists()
    with pytest.warns(beatline.BeatlineWarning, match="missing or old: b"):
        study_table(output)
    away.rename(root / "in")
    assert not refresh_recording(output, "b").failure and read_table(output, "failures").empty


def test_without_its_recordings_another_persons_session_is_refused(root):
    shutil.rmtree(root / "in")
    correct(root / "out/sessions/b.h5")
    shutil.copyfile(root / "out/sessions/b.h5", root / "out/sessions/a.h5")
    with pytest.warns(beatline.BeatlineWarning, match=r"a\.txt does not exist"):
        refresh_recording(root / "out", "a")
    assert coverage_pct(root / "out") == {"a": 100, "b": 100}


def test_a_refresh_tells_of_a_recording_with_other_content(root):
    write_intervals(root / "in/a.txt", 7, seconds=190)
    with pytest.warns(beatline.BeatlineWarning, match="other content"):
        refresh_recording(root / "out", "a")


def test_a_refresh_after_a_stopped_batch_leaves_the_tables(root, monkeypatch):
    def stop(*_):
        raise Cancelled

    with monkeypatch.context() as patch, pytest.raises(Cancelled):
        patch.setattr("beatline.batch.run._run", stop)
        batch(root, auto=True)
    correct(root / "out/sessions/a.h5")
    with pytest.warns(beatline.BeatlineWarning, match="not updated.*not finished b"):
        assert refresh_recording(root / "out", "a").coverage_pct < 55
    assert coverage_pct(root / "out") == {"a": 100, "b": 100}
    batch(root, auto=True)
    assert coverage_pct(root / "out") == {"a": 50, "b": 100}


def test_a_recording_that_lacks_its_events_is_not_refreshed_as_if_it_had_none(root):
    for name in "ab":
        (root / f"in/{name}_events.csv").unlink()
    batch(root)
    correct(root / "out/sessions/a.h5")
    assert "No file matches" in refresh_recording(root / "out", "b").failure
    for _ in range(2):
        (warning,) = refresh_recording(root / "out", "a").warnings
        assert "own beats and events" in warning and region_starts_s(root / "out") == {"a": 110}


def test_paths_of_windows_are_followed_elsewhere(tmp_path):
    move = Move(r"D:\lab\study\out", tmp_path / "out")
    assert move.of_stored(r"D:\lab\study\in\a_events.csv") == str(tmp_path / "in/a_events.csv")
    assert [move.of_stored(text) for text in ("atr", "kubios", None)] == ["atr", "kubios", None]
