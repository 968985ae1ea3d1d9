"""The examples of the first release's manual run unchanged. examples-1 holds each page's, word for word."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import edfio
import numpy as np
import pytest
import typer

import beatline
from beatline_app.cli.main import build
from beatline_app.layouts.library import from_record
from beatline_app.samples import FIRST_LESSON

PAGES = sorted((Path(__file__).parent / "examples-1").iterdir())
SCORING = """<PSGAnnotation><ScoredEvents><ScoredEvent><EventType>Stages|Stages</EventType>
<EventConcept>Stage 2 sleep|2</EventConcept><Start>0</Start><Duration>5100</Duration>
</ScoredEvent></ScoredEvents></PSGAnnotation>"""


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [text for tag, text in found if tag == language]


def commands():
    text = "".join(block for page in PAGES for tag in ("sh", "") for block in blocks(page, tag))
    lines = [shlex.split(line, comments=True) for line in text.replace("\\\n", "").splitlines()]
    return [words[1:] for words in lines if words[:1] == ["beatline"] and "[options]" not in words]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A simulated file for each name that the examples use."""
    folder = tmp_path_factory.mktemp("examples")
    rr_ms = np.random.default_rng(0).normal(850, 30, 6000).round()
    np.savetxt(folder / "rr.txt", rr_ms[:1200], "%d")
    np.savetxt(folder / "night.rr", rr_ms / 1000, "%.3f")
    for name in ("study", "recordings"):
        (folder / name).mkdir()
        shutil.copy(folder / "rr.txt", folder / name)
    for name in ("lesson.h5", "night.h5"):
        shutil.copyfile(FIRST_LESSON, folder / name)
    with beatline.open(FIRST_LESSON, read_only=True) as lesson:
        ecg = lesson.state.recording.signals[0]
        edfio.Edf([edfio.EdfSignal(ecg.read(0, len(ecg)), ecg.rate_hz, label="ECG")]).write(
            folder / "night.edf"
        )
    with beatline.from_arrays(rr_ms=rr_ms) as session:
        session.export_beats(folder / "shhs1-200001-rpoint.csv", "nsrr")
        session.add_region(0, 300, "task")
        session.save(folder / "task.h5")
    (folder / "shhs1-200001-nsrr.xml").write_text(SCORING, "ascii")
    return folder


@pytest.fixture
def folder(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "examples"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem
)
def test_its_python_runs(page, folder):
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize(
    "arguments", [words for words in commands() if "--scheduler" not in words], ids=" ".join
)
def test_its_commands_run(arguments, folder):
    no_display = {name: value for name, value in os.environ.items() if not name.endswith("DISPLAY")}
    program = shutil.which("beatline", path=Path(sys.executable).parent)
    done = subprocess.run([program, *arguments], env=no_display, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    if "-o" in arguments:
        output = Path(arguments[arguments.index("-o") + 1])
        assert (output / "summary.csv" if output.is_dir() else output).stat().st_size
    else:
        assert re.search(r"\d\.\d", done.stdout)


@pytest.mark.parametrize("arguments", [words for words in commands() if "--scheduler" in words], ids=" ".join)
def test_its_commands_for_a_cluster_are_understood(arguments):
    """They name another machine, so they are only parsed."""
    name, *rest = arguments
    given = typer.main.get_command(build()).commands[name].make_context(name, rest).params
    assert (given["scheduler"], given["profile"]) == (arguments[-1], "shhs")


def test_its_profile_epoch_rules_and_layout_load(folder):
    profile, rules, layout = (
        blocks(PAGES[0].with_stem(page), "toml")[0] for page in ("profiles", "batch", "layouts")
    )
    Path("ours.toml").write_text(f"{profile}\n{rules}", "utf-8")
    with beatline.open("rr.txt", profile="ours.toml") as session:
        assert (session.settings["spectrum.method"], session.settings["trends.window_s"]) == ("ar", 120)
        for start_s, end_s, name in ((0, 100, "rest"), (200, 200, "trial a"), (260, 260, "response")):
            session.add_event(start_s, end_s, name)
        session.apply_epoch_rules()
        regions = session.table("regions", columns=[])[["name", "start_s", "end_s"]].values.tolist()
    assert regions == [["rest", 30, 100], ["anticipation", 140, 200], ["trial 1", 200, 260]]
    assert from_record(tomllib.loads(layout), "example").charts[1].scale == (600, 1200)
