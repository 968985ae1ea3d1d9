"""The installed command, run as users run it."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import beatline
from beatline.util import machine_code
from beatline_app.cli.main import build

COMMAND = Path(sys.executable).with_name("beatline")


def run(*arguments, **environment):
    variables = {name: value for name, value in (os.environ | environment).items() if value is not None}
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", env=variables
    )


@pytest.fixture
def rr(tmp_path):
    np.savetxt(tmp_path / "rr.txt", np.tile([800, 860], 400), "%d")
    return tmp_path / "rr.txt"


def test_analyze_prints_csv_with_its_messages_apart(rr):
    done = run(
        "analyze",
        rr,
        "--table",
        "regions",
        "--region",
        0,
        100,
        "a",
        "--region",
        100,
        400,
        "-b",
        "--set",
        "time.pnn_ms=50,70",
    )
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table[["end_s", "rmssd_ms", "pnn50_pct", "pnn70_pct"]].values.tolist() == [
        [100, 60, 100, 0],
        [400, 60, 100, 0],
    ]
    assert "801" in done.stderr


def test_import_then_analyze_never_changes_the_session(rr, tmp_path):
    path = tmp_path / "rr.h5"
    assert run("import", rr, "--set", "trends.window_s=60", "-o", path).returncode == 0
    before = path.read_bytes()
    assert (
        run(
            "analyze", path, "--auto", "--profile", "kubios", "--table", "trends", "-o", tmp_path / "out.csv"
        ).returncode
        == 0
    )
    assert len(pd.read_csv(tmp_path / "out.csv")) == 11
    assert path.read_bytes() == before
    assert not list(tmp_path.glob("rr.h5.*"))
    with beatline.open(path) as session:
        session.delete_beat(0.8)
        session.save()
    again = run("import", rr, "-o", path)
    assert (again.returncode, "made by hand" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "trend.window_s=60"], "trends.window_s"),
        (["--table", "trend"], '"trends"'),
        (["--region", "0", "x"], "--region takes"),
        (["--profile", "kubois"], '"kubios"'),
        (["--colour"], "--colour"),
    ],
)
def test_unusable_flags_exit_with_2_and_say_what_to_do(rr, flags, words):
    done = run("analyze", rr, *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_help_and_the_window_load_nothing_heavy():
    code = (
        "import sys, beatline_app.cli.main as cli, beatline_app.window.launch, "
        "beatline_app.window.main_window; cli.build(); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"neurokit2", "scipy.signal", "numba", "pandas", "matplotlib"} & set(loaded)


@pytest.mark.skipif(
    not machine_code.IS_SUPPORTED, reason="machine code is only linked on x86-64 Linux, with a tested numba"
)
def test_once_compiled_the_commands_run_without_numba(display, lesson, rr, tmp_path):
    with beatline.open(lesson) as made:
        ecg = made.state.recording.signal("ECG1").read(0, 250 * 400)
    np.savetxt(tmp_path / "ecg.csv", ecg, "%.3f", header="ECG", comments="")
    for arguments in (
        ["analyze", rr],
        ["open", tmp_path / "ecg.csv", "--rate", 250, "--screenshot", tmp_path / "a.png"],
    ):
        assert run(*arguments).returncode == 0
        imports = run(*arguments, PYTHONPROFILEIMPORTTIME="1").stderr
        loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
        assert "llvmlite.binding" in loaded
        assert "numba" not in loaded


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_a_short_table_is_printed(lesson):
    done = run(lesson, "--region", 0, 300, "a long name " * 5, DISPLAY=None, WAYLAND_DISPLAY=None)
    assert done.returncode == 0
    assert "no display" in done.stderr and "--auto" in done.stderr
    lines = done.stdout.splitlines()
    assert len(lines) < 15 and max(map(len, lines)) <= 80
    with beatline.open(lesson, read_only=True) as session:
        first = session.table("trends").iloc[0]
    *_, rate, sdnn, rmssd, _, quality = next(
        line for line in lines if line.startswith("0:00 to 5:00")
    ).split()
    assert [rate, sdnn, rmssd] == [f"{first[name]:.1f}" for name in ("hr_bpm", "sdnn_ms", "rmssd_ms")]
    assert quality == "doubtful" and "automatic marking would help" in " ".join(done.stdout.split())


def test_samples_are_never_written_into_a_folder_in_use(lesson):
    lesson.write_text("mine")
    done = run("samples", lesson.parent)
    assert (done.returncode, "new or empty folder" in done.stderr, lesson.read_text()) == (2, True, "mine")


def test_with_no_opengl_the_way_out_is_named(lesson, tmp_path):
    done = run("open", lesson, "--screenshot", tmp_path / "a.png", DISPLAY=":0", QT_QPA_PLATFORM="offscreen")
    assert (done.returncode, "OpenGL" in done.stderr) == (2, True)


def test_a_screenshot_shows_the_layout_at_any_scale(display, rr, tmp_path, home):
    from matplotlib.image import imread

    done = run(
        "open",
        rr,
        "--layout",
        "HRV Time Domain Trends",
        "--screenshot",
        tmp_path / "a.png",
        QT_SCALE_FACTOR="2",
    )
    assert done.returncode == 0, done.stderr
    blue = np.abs(imread(tmp_path / "a.png")[..., :3] - np.array([0, 0x72, 0xB2]) / 255).max(axis=2) < 0.05
    assert blue.sum() > 5000
    assert not list((home / "drafts").iterdir())


def test_opening_a_file_clears_old_drafts_unless_they_hold_edits_or_are_that_file(
    display, rr, tmp_path, home
):
    for name in ("abandoned", "edited", "opened", "recent"):
        (folder := home / "drafts" / name).mkdir(parents=True)
        with beatline.open(rr) as session:
            session.save(folder / "rr.h5")
        if name == "edited":
            (folder / "rr.h5.journal").touch()
        if name != "recent":
            os.utime(folder, (0, 0))
    done = run("open", home / "drafts" / "opened" / "rr.h5", "--screenshot", tmp_path / "a.png")
    assert done.returncode == 0, done.stderr
    done = run("open", rr, "--screenshot", tmp_path / "b.png")
    assert done.returncode == 0, done.stderr
    assert {folder.name for folder in (home / "drafts").iterdir()} == {"edited", "recent"}


@pytest.mark.parametrize(
    "content", ["charts = [", "format_version = 9", "[[charts]]\nchanels = ['rr']", "view_s = -1"]
)
def test_a_broken_layout_is_named(display, rr, tmp_path, content):
    (tmp_path / "mine.toml").write_text(content)
    done = run("open", rr, "--layout", tmp_path / "mine.toml", "--screenshot", tmp_path / "a.png")
    assert (done.returncode, "mine.toml" in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_a_plugin_that_fails_to_load_is_reported_and_the_rest_go_on(rr, tmp_path):
    package = tmp_path / "site" / "broken-1.0.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[beatline.readers]\nbroken = absent_module:READER\n")
    done = run("analyze", rr, PYTHONPATH=str(package.parent))
    assert done.returncode == 0
    assert 'plugin "broken"' in done.stderr
    assert pd.read_csv(io.StringIO(done.stdout)).mean_nn_ms[0] == 830


def test_import_onto_a_damaged_session_says_how_to_go_on(rr, tmp_path):
    (tmp_path / "old.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(99))
    done = run("import", rr, "-o", tmp_path / "old.h5")
    assert (done.returncode, "delete it" in done.stderr) == (2, True)


def test_set_takes_a_list_of_one_value(rr):
    table = pd.read_csv(io.StringIO(run("analyze", rr, "--set", "time.pnn_ms=70").stdout))
    assert (table.pnn70_pct[0], "pnn20_pct" in table) == (0, False)


def test_columns_and_factors_reach_the_table_for_statistics(rr, tmp_path):
    table = pd.read_csv(
        io.StringIO(run("analyze", rr, "--columns", "rmssd_ms, sdnn_ms", "--columns", "hr_bpm").stdout)
    )
    assert list(table)[-3:] == ["rmssd_ms", "sdnn_ms", "hr_bpm"] and "lf_ms2" not in table
    flags = "--columns", "rmssd_ms", "--factors", "{subject}", "--region", "0:00", "1:00", "rest"
    assert run("batch", rr, "-o", tmp_path / "out", *flags).returncode == 0
    done = run("export-study", tmp_path / "out", "--table", "regions", "--shape", "wide")
    assert pd.read_csv(io.StringIO(done.stdout))[["subject", "rmssd_ms_rest"]].values.tolist() == [["rr", 60]]


def test_compare_lists_the_places_and_spares_its_inputs(rr, tmp_path):
    with beatline.open(rr) as session:
        session.delete_beat(0.8)
        session.save(tmp_path / "b.h5")
    done = run("compare", rr, tmp_path / "b.h5")
    assert pd.read_csv(io.StringIO(done.stdout)).start_s.tolist() == [0.8] and "differ: 1." in done.stderr
    done = run("compare", tmp_path / "b.h5", csv := rr.rename(tmp_path / "rr.csv"), "-o", csv)
    assert (done.returncode, "overwritten" in done.stderr) == (2, True)


def test_import_keeps_a_session_whose_regions_it_would_wipe(rr, tmp_path):
    with beatline.open(rr) as session:
        session.add_region(0, 60, "rest")
        session.save(tmp_path / "a.h5")
    done = run("import", rr, "-o", tmp_path / "a.h5")
    (kept,) = tmp_path.glob("a.replaced-*.h5")
    assert kept.name in done.stderr and len(beatline.open(kept).table("regions", columns=[])) == 1


def test_analyze_says_once_that_marking_would_help(tmp_path, capsys):
    rr_ms = np.round(np.random.default_rng(0).normal(900, 15, 700))
    np.savetxt(clean := tmp_path / "clean.txt", rr_ms, "%d")
    rr_ms[50::100] *= 2
    np.savetxt(faulty := tmp_path / "faulty.txt", rr_ms, "%d")

    def said(*arguments):
        build()(["analyze", *map(str, arguments)], standalone_mode=False)
        return capsys.readouterr().err

    both = "--table", "summary", "--table", "trends", "-o", tmp_path / "out.xlsx"
    assert said(faulty, *both).count("marking would help") == 1
    assert "marking would help" in said(faulty, "--columns", "rmssd_ms,quality")
    assert "quality was not checked" in said(faulty, "--columns", "rmssd_ms")
    assert "--auto" not in said(faulty, "--auto") + said(clean) + said(faulty, "--table", "beats")


@pytest.mark.skipif(sys.platform == "win32", reason="no signal ends a process there")
@pytest.mark.parametrize("flags", [[], ["--screenshot", "a.png"]])
def test_ctrl_c_ends_the_window_at_once_while_a_recording_loads(display, rr, flags):
    code = (
        "import signal; from beatline_app.cli.main import main; from beatline_app.window import launch; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "launch.HeadStart = lambda *_, **__: signal.raise_signal(signal.SIGINT); main()"
    )
    done = subprocess.run([sys.executable, "-c", code, rr, *flags], cwd=rr.parent, timeout=60)
    assert done.returncode == -signal.SIGINT


def interrupted_at_import(module, *arguments, handler="default_int_handler"):
    """Ctrl+C comes as `module` loads, which turns it into an ImportError as compiled libraries do."""
    code = f"""
import signal, sys
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("initialization failed") from None
signal.signal(signal.SIGINT, signal.{handler})
sys.meta_path.insert(0, Finder())
from beatline_app.cli.main import main
main()
"""
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, timeout=60)


@pytest.mark.parametrize("module", ["beatline", "numpy", "beatline_app.cli.analyze", "pandas"])
def test_ctrl_c_during_the_imports_ends_quietly(rr, module):
    done = interrupted_at_import(module, "analyze", rr)
    # pandas loads only after the report on the file, whose lines are all that may be said.
    said = [line for line in done.stderr.splitlines() if not line.startswith((b"rr.txt: RR", b"  "))]
    assert (done.returncode, done.stdout, said) == (130, b"", [])


def test_a_background_job_still_ignores_ctrl_c():
    assert interrupted_at_import("beatline", "--version", handler="SIG_IGN").returncode == 0
