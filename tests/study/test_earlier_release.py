"""A study of the first release keeps its numbers until a batch is run into it."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import beatline
from beatline.batch import Recipe, refresh_recording, run_batch, study_table
from study.nights import read_table

pytestmark = pytest.mark.usefixtures("analysed")
RELEASED = Path(__file__).parents[1] / "release/study-1-marked"
"""Made with --auto and --sessions from two lists with artifacts. Only a was corrected."""


@pytest.fixture
def out(tmp_path):
    out = Path(shutil.copytree(RELEASED, tmp_path / "study")) / "out"
    (out / "ledger").rename(out / ".beatline")
    return out


def assert_as_released(frame, table="summary"):
    expected = read_table(RELEASED / "out", table).drop(columns="notes")
    pd.testing.assert_frame_equal(frame[expected.columns], expected, check_dtype=False, rtol=1e-6)


def change_plan(out, change):
    plan = json.loads((path := out / ".beatline/plan.json").read_bytes())
    change(plan)
    path.write_text(json.dumps(plan))


def test_refreshing_and_exporting_change_no_number_and_no_session(out):
    for _ in range(2):
        assert [refresh_recording(out, name).warnings for name in "ab"] == [(), ()]
        (out.parent / "in/b.txt").touch()
    assert_as_released(study_table(out))
    assert_as_released(read_table(out, "trends"), "trends")
    assert (out / "sessions/b.h5").read_bytes() == (RELEASED / "out/sessions/b.h5").read_bytes()


def test_rows_without_a_session_are_left(out):
    (out / "sessions/b.h5").unlink()
    with pytest.warns(beatline.BeatlineWarning, match="left as Beatline 1.0.0 made them"):
        refresh_recording(out, "b")
    assert_as_released(read_table(out))


def test_a_session_that_was_imported_since_is_named(out):
    for path in (out / "sessions/b.h5", out / ".beatline/b.saves"):
        path.unlink()
    with Recipe(auto=True).open(out.parent / "in/b.txt", read_only=False) as session:
        session.save(out / "sessions/b.h5")
    assert "may be those of version" in refresh_recording(out, "b").warnings[0]


def test_sessions_as_inputs_keep_the_profile_as_it_was(out):
    def of_sessions(plan):
        plan["names"] = {name: f"sessions/{name}.h5" for name in "ab"}
        for job in plan["jobs"]:
            job["is_session"] = True
            job["recipe"] |= {"auto": False, "profile": "standard"}

    change_plan(out, of_sessions)
    assert [refresh_recording(out, name).warnings for name in "ab"] == [(), ()]
    assert_as_released(read_table(out))


def test_events_that_have_changed_since_are_named(out):
    (events := out.parent / "events.csv").write_text("onset,duration,name\n20,60,rest\n")
    change_plan(out, lambda plan: plan["jobs"][1]["recipe"].update(events=str(events)))
    assert "other events than its session" in refresh_recording(out, "b").warnings[0]


def test_a_batch_says_that_it_analyses_anew_and_keeps_the_old_tables(out, recwarn):
    for _ in range(2):
        run_batch([out.parent / "in"], out, Recipe(auto=True), columns=["rmssd_ms"])
    (said,) = [str(warning.message) for warning in recwarn if warning.category is beatline.BeatlineWarning]
    assert "made by Beatline 1.0.0" in said and "numbers may change" in said
    assert_as_released(read_table(out / ".beatline/tables-1.0.0"))


@pytest.mark.filterwarnings("ignore:.*was made by Beatline 1.0.0")
def test_the_provenance_names_the_release_whose_numbers_the_tables_hold(out):
    def release():
        return json.loads((out / "provenance.json").read_bytes())["beatline_version"]

    refresh_recording(out, "a")
    assert release() == "1.0.0"
    run_batch([out.parent / "in"], out, columns=[])
    assert release() == beatline.__version__
