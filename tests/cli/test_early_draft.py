"""A recording named on the command line is imported by another process, and must come out as it does here."""

import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import beatline
from beatline.session.recipe import Recipe
from beatline.util.parallel import core_count
from beatline_app.flows import early_draft

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or core_count() < 2, reason="a forerunner needs Linux and two cores"
)
TAKE = """
import pickle, sys, warnings
from pathlib import Path
from beatline.session.recipe import Recipe
from beatline_app.flows.early_draft import EarlyDraft
early, openings = EarlyDraft(Path(sys.argv[1]), {recipe}), []
from beatline.classification import assessment
assessment.classify = None
with warnings.catch_warnings(record=True) as said:
    session = early.take(openings.append)
early.abandon()
sys.stdout.buffer.write(pickle.dumps({answer}))
"""


def taken(path, recipe, answer):
    """The process that takes the draft cannot score beats, so any scores are the other's."""
    code = TAKE.format(recipe=repr(recipe), answer=answer)
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


@pytest.fixture
def ecg(lesson, tmp_path):
    with beatline.open(lesson) as made:
        leads = {name: made.state.recording.signal(name).read(0, 10**9) for name in ("ECG1", "ECG2")}
    pd.DataFrame(leads).to_csv(tmp_path / "raw.csv", index=False, float_format="%.4f")
    return tmp_path / "raw.csv"


@pytest.mark.parametrize("auto", [False, True])
def test_the_draft_has_the_same_tables_history_and_inputs(ecg, home, auto):
    recipe = Recipe(rate_hz=250, auto=auto, regions=((0, 200, "rest"),))
    answer = """(
        [session.table(name) for name in ("beats", "regions", "trends")], session.path, session.modified,
        [edit.action for edit in session._history.done], [known.path for known in session._inputs],
        openings[0].signal("ECG2").read(0, 10**9), "beatline.detection.qrs" in sys.modules)"""
    tables, path, modified, actions, inputs, opening, has_detected = taken(ecg, recipe, answer)
    with recipe.open(ecg, read_only=True) as expected:
        for name, table in zip(("beats", "regions", "trends"), tables, strict=True):
            pd.testing.assert_frame_equal(table, expected.table(name), check_exact=True)
        assert actions == [edit.action for edit in expected._history.done]
        assert np.array_equal(opening, expected.state.recording.signal("ECG2").read(0, 20 * 250))
    assert (inputs, modified, has_detected) == ([ecg], False, False)
    assert list(home.glob("drafts/*/*.h5")) == [path]


def test_the_warnings_of_the_import_are_given(tmp_path):
    (path := tmp_path / "strap.csv").write_text("RR\n" + "800\n830\n" * 30 + "NA\n" + "810\n790\n" * 30)
    with warnings.catch_warnings(record=True) as expected:
        warnings.simplefilter("always")
        beatline.open(path)
    said = taken(path, Recipe(), "session and [str(warning.message) for warning in said]")
    assert said == [str(warning.message) for warning in expected] != []


@pytest.mark.parametrize("content", ["800\n830\n" * 9000, "no numbers\n"], ids=["long", "unreadable"])
def test_what_it_does_not_import_leaves_no_draft(tmp_path, home, content):
    (path := tmp_path / "rr.txt").write_text(content)
    assert taken(path, Recipe(), "(session, openings)") == (None, [])
    assert not list(home.glob("drafts/*"))


def test_a_small_header_of_a_large_file_is_left_to_the_window(tmp_path):
    (header := tmp_path / "a[1].hea").write_text("a 1 250\n")
    with header.with_suffix(".dat").open("wb") as samples:
        samples.truncate(60 << 20)
    assert not early_draft._is_small_recording(header)
    header.with_suffix(".dat").write_bytes(bytes(9000))
    assert early_draft._is_small_recording(header)


def test_a_window_that_cannot_start_leaves_no_draft(tmp_path, home):
    np.savetxt(path := tmp_path / "rr.txt", np.tile([800, 860], 400), "%d")
    code = f"""
import os, pathlib, time
from beatline_app.cli import main, window
class Waited(window.EarlyDraft):
    def __init__(self, *given):
        super().__init__(*given)
        while not list(pathlib.Path({str(home)!r}).glob("drafts/*/*.h5")):
            time.sleep(0.01)
window.EarlyDraft, os.environ["DISPLAY"] = Waited, ":0"
main.main()
"""
    done = subprocess.run(
        [sys.executable, "-c", code, path, "--layout", "Absent"], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, "Absent" in done.stderr) == (2, True)
    assert not list(home.glob("drafts/*"))
