"""Batches that do as they are told, and say what that costs."""

import shutil

import pytest

from beatline import BeatlineWarning
from beatline.batch import Recipe, run_batch
from study.nights import read_table, write_intervals

pytestmark = pytest.mark.usefixtures("analysed")


@pytest.fixture
def root(tmp_path):
    for seed, name in enumerate(["one/a.txt", "two/a.txt", "two/b.txt"]):
        write_intervals(tmp_path / name, seed, seconds=70)
    return tmp_path


def batch(root, *inputs, **recipe):
    paths = [root / name for name in inputs]
    return run_batch(paths, root / "out", Recipe(**recipe), columns=[], save_sessions=True)


def test_rows_that_leave_the_tables_are_named(root):
    batch(root, "one")
    with pytest.warns(BeatlineWarning, match="leave the tables: a[.]"):
        batch(root, "two/b.txt")
    assert read_table(root / "out").recording.tolist() == ["b"]


def test_a_linked_folder_that_is_not_searched_is_named(root):
    (root / "one/more").symlink_to(root / "two")
    with pytest.warns(BeatlineWarning, match="more is a link"):
        assert len(batch(root, "one")) == 1


def test_recordings_that_a_pattern_gives_one_file_are_named(root):
    for stem in "ab":
        (root / f"{stem}.csv").write_text("onset,duration,name\n5,30,rest\n")
    said = {entry.recording: entry.warnings for entry in batch(root, "one", "two", events="../{stem}.csv")}
    shared = ("one_a, two_a all have the events of a.csv. Check --events.",)
    assert said == {"one_a": shared, "two_a": shared, "b": ()}


def test_a_study_that_was_copied_without_its_ledger_says_so(root):
    batch(root, "one")
    shutil.rmtree(root / "out/.beatline")
    with pytest.warns(BeatlineWarning, match="count as corrected"):
        batch(root, "one")


def test_recordings_that_share_a_row_of_factors_by_their_stem_are_named(root):
    def run(rows):
        (table := root / "groups.csv").write_text(f"recording,group\nb,z\n{rows}")
        entries = run_batch([root / "one", root / "two"], root / "out", columns=[], factors=table)
        return {entry.recording: (entry.factors["group"], entry.warnings) for entry in entries}

    shared = (
        'one_a, two_a all have the factors of "a" in groups.csv. '
        "If they differ, give each a row under its name in the tables.",
    )
    assert run("a,x\n") == {"one_a": ("x", shared), "two_a": ("x", shared), "b": ("z", ())}
    assert run("a,x\ntwo_a,y\n") == {"one_a": ("x", ()), "two_a": ("y", ()), "b": ("z", ())}
