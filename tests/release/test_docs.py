"""The manual's examples run, its links lead somewhere, and the menus that it names exist."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from beatline_samples.practice import strap_truth
from typer.testing import CliRunner

import beatline
from beatline_app.cli.main import build
from beatline_app.commands.catalog import COMMANDS
from beatline_app.layouts.library import from_record

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
FOLLOWED = [ROOT / "README.md", DOCS / "upgrade.md", *sorted((DOCS / "guides").glob("*.md"))]
"""Their commands are for the practice files. Those of other pages name files that the reader would bring."""


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def examples(page):
    return blocks(page, "python|sh|toml" if page in FOLLOWED else "python")


def run(line):
    program, *arguments = shlex.split(line, comments=True)
    done = CliRunner().invoke(build(), arguments, catch_exceptions=False)
    assert (program, done.exit_code) == ("beatline", 0), done.output


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    folder = tmp_path_factory.mktemp("practice")
    run(shlex.join(["beatline", "samples", str(folder)]))
    np.savetxt(folder / "rr.txt", np.random.default_rng(0).normal(850, 30, 1200), "%d")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, practice, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(practice, tmp_path / "practice"))
    namespace = {"__name__": "__main__"}
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "toml":
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text, "utf-8")
        else:
            for line in text.splitlines():
                run(line)


def test_marking_brings_the_strap_log_back_to_its_true_rmssd(practice):
    with beatline.open(practice / "strap.csv") as session:
        session.mark_artifacts()
        found_ms = session.table(columns=["rmssd_ms"]).rmssd_ms[0]
    assert found_ms == pytest.approx(1000 * np.sqrt(np.mean(np.diff(strap_truth(), 2) ** 2)), rel=0.02)


def test_the_troubled_ecg_is_judged_as_the_page_on_artifacts_says(practice):
    with beatline.open(practice / "troubles.csv") as session:
        session.mark_artifacts()
        sinus, fibrillating = session.table("trends", columns=["quality", "quality_reason"]).itertuples()
        annotations = session.table("annotations").query("start_s < 300")
    assert (sinus.quality, fibrillating.quality) == ("good", "unusable")
    assert "fibrillation" in fibrillating.quality_reason
    ((start_s, end_s),) = annotations.query("kind != 'marked'")[["start_s", "end_s"]].values
    assert (start_s, end_s) == pytest.approx((150, 165), abs=1.5)


def test_the_example_layout_loads():
    ((_, example),) = blocks(DOCS / "layouts.md", "toml")
    assert from_record(tomllib.loads(example), "example").charts[1].scale == (600, 1200)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], (
                anchor
            )


def test_every_picture_is_shown():
    shown = "".join(page.read_text("utf-8") for page in PAGES)
    assert [path.name for path in DOCS.rglob("*.png") if f"pictures/{path.name})" not in shown] == []


def test_the_menu_items_that_pages_name_exist():
    items = {f"{command.menu}/{command.title.rstrip('…')}" for command in COMMANDS}
    submenus = {"View/Panels", *(command.menu for command in COMMANDS)}
    text = " ".join(" ".join(page.read_text("utf-8").split()) for page in PAGES)
    named = {path.replace(" ▸ ", "/") for path in re.findall(r"\*\*(\w+ ▸ [^*]+)\*\*", text)}
    assert named and named <= items | submenus


def test_the_citation_names_this_version():
    assert f"\nversion: {beatline.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
