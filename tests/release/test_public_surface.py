"""What a release made public is still there. Each release adds a public*.json, which never changes."""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pytest
import typer

import beatline
from beatline.batch import run_batch
from beatline.detection.contract import DETECTORS
from beatline.indices.catalog import all_indices
from beatline.profiles import profile_names
from beatline.session.writers import WRITERS
from beatline.settings import Settings, describe
from beatline.tables.declarations import TABLES
from beatline_app.cli.main import build
from beatline_app.layouts.library import shipped_names
from beatline_app.samples import FOLDER

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("public*.json"))]
MANUAL = "".join(page.read_text("utf-8") for page in (HERE.parents[1] / "docs").rglob("*.md"))


def pinned(part):
    return [entry for release in RELEASES for entry in release.get(part, {}).items()]


def find(dotted):
    module, _, path = dotted.partition(":")
    found = import_module(module)
    for name in path.split("."):
        found = getattr(found, name)
    return found


def parameters(function):
    """Each as `name` if required and `name=` if not, after a `*` if it can only be given by name."""
    return [
        "*" * (parameter.kind is parameter.KEYWORD_ONLY)
        + name
        + "=" * (parameter.default is not parameter.empty)
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    ]


def flags():
    commands = typer.main.get_command(build()).commands
    return {
        name: sorted(flag for option in command.params for flag in option.opts if flag.startswith("-"))
        for name, command in commands.items()
    }


def columns():
    night = beatline.open(FOLDER / "night.h5", read_only=True)
    return {name: list(night.table(name, start_s=3000, end_s=3600)) for name in TABLES}


def compared_columns():
    first, second = (beatline.from_arrays(rr_ms=[800, 820] * 50) for _ in range(2))
    tables = ("places", "indices", "agreement")
    return {name: list(beatline.compare(first, second, table=name, columns=["hr_bpm"])) for name in tables}


def study_columns():
    with TemporaryDirectory() as folder:
        run_batch([HERE / "study-1/in/a.txt"], folder, jobs=1, columns=["hr_bpm"])
        return {name: list(pd.read_csv(Path(folder, f"{name}.csv"))) for name in ("recordings", "failures")}


def names():
    return {
        "profiles": profile_names(),
        "layouts": shipped_names(),
        "detectors": DETECTORS.names(),
        "writers": WRITERS.names(),
        "indices": sorted(all_indices(Settings())),
    }


@pytest.mark.parametrize(("dotted", "released"), pinned("python"))
def test_a_python_name_is_documented_and_still_takes_its_arguments(dotted, released):
    found = find(dotted)
    assert re.search(rf"\b{re.split('[:.]', dotted)[-1]}\b", MANUAL)
    if released is not None:
        now, positional = parameters(found), [name for name in released if not name.startswith("*")]
        assert now[: len(positional)] == positional
        assert set(released) <= set(now)
        assert all(name.endswith("=") for name in set(now) - set(released))


@pytest.mark.parametrize(("dotted", "released"), pinned("attributes"))
def test_a_class_keeps_its_attributes(dotted, released):
    found = find(dotted)
    assert set(released) <= {*dir(found), *inspect.get_annotations(found)}


@pytest.mark.parametrize(
    "module", ["", ".plugins", ".plugins.indices", ".plugins.detection", ".batch", ".profiles"]
)
def test_nothing_is_exported_without_being_pinned(module):
    exported = {f"beatline{module}:{name}" for name in import_module(f"beatline{module}").__all__}
    assert exported <= set(dict(pinned("python") + pinned("attributes")))


def test_every_member_of_a_session_is_pinned():
    members = {f"beatline:Session.{name}" for name in dir(beatline.Session) if name[0] != "_"}
    assert members <= set(dict(pinned("python")))


@pytest.mark.parametrize("listing", [flags, columns, compared_columns, study_columns, names])
def test_flags_columns_and_names_remain(listing):
    now = listing()
    for owner, released in pinned(listing.__name__):
        assert [name for name in now[owner] if name in released] == released, owner


def test_settings_remain_with_their_choices():
    for key, choices in pinned("settings"):
        assert set(choices) <= set(describe()[key].choices), key


def test_any_index_has_a_range_by_name():
    asked = ["rmssd_ms_low", "rmssd_ms_high", "pnn35_pct_low", "pnn35_pct_high"]
    row = beatline.from_arrays(rr_ms=[800, 820] * 200).table(columns=asked).iloc[0]
    assert row[asked].tolist() == pytest.approx([20, 20, 0, 0], abs=1)
