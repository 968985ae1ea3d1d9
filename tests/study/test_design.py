"""From files to one table: factors, and the long and wide shapes."""

import csv
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from beatline_samples import study as simulated

import beatline
from beatline.batch import Recipe, export_study, load_study, refresh_recording, run_batch, study_table
from beatline.batch.factors import factors_of, lookups
from beatline.classification.beat_classifier import model_version
from beatline.export import write_tables
from beatline.export.shapes import shaped
from study.nights import intervals_ms, read_table, write_intervals

pytestmark = pytest.mark.usefixtures("analysed")
REGIONS = Recipe(regions=((0, 50, "rest"), (50, 100, "=Stroop task")))


@pytest.fixture
def run(tmp_path):
    for seed, name in enumerate(["007/calm", "007/stress", "012/calm"]):
        write_intervals(tmp_path / f"in/{name}.txt", seed, seconds=110)

    def run(factors):
        run_batch(
            [tmp_path / "in"], tmp_path / "out", REGIONS, columns=["rmssd_ms", "hr_bpm"], factors=factors
        )
        return tmp_path / "out"

    return run


@pytest.mark.parametrize(
    ("pattern", "path", "expected"),
    [
        ("{subject}/{condition}", "/data/p01/rest.edf", ["p01", "rest"]),
        ("sub-{subject}_ses-{visit}_*", "/d/sub-01_ses-2_task-a_physio.tsv.gz", ["01", "2"]),
        ("{subject}\\*\\{subject}_{condition}.TXT", "/p_1/x/p_1_cold_press.txt", ["p_1", "cold_press"]),
        ("P{subject} ({condition})", "/P3 (a.b).csv", ["3", "a.b"]),
        ("sub-{subject}_{condition}", "/sub-01/rest.edf", ["", ""]),
    ],
)
def test_a_pattern_reads_the_end_of_the_path(pattern, path, expected, tmp_path):
    values, faults = factors_of(lookups([pattern]), "name", tmp_path / path[1:])
    assert (list(values.values()), bool(faults)) == (expected, expected == ["", ""])


@pytest.mark.parametrize(
    ("separator", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16"), ("", "xlsx")]
)
def test_a_table_is_read_as_spreadsheets_save_it(run, tmp_path, separator, encoding, analysed):
    frame = pd.DataFrame({"Subject": [7, 12], "group": ["âgé", "=jeune"]})
    if separator:
        frame.to_csv(path := tmp_path / "in/people.csv", sep=separator, encoding=encoding, index=False)
    else:
        write_tables(path := tmp_path / "in/people.xlsx", {"people": frame}, {})
    out = run(["{subject}/{condition}", path])
    assert list(read_table(out, "regions"))[:4] == ["recording", "subject", "condition", "group"]
    assert read_table(out).group.tolist() == ["âgé", "âgé", "'=jeune"]
    assert study_table(out)[["subject", "group"]].values.tolist() == [["007", "âgé"]] * 2 + [
        ["012", "=jeune"]
    ]
    refresh_recording(out, "stress")
    assert read_table(out, "recordings").group.notna().all() and len(analysed) == 3


def test_a_table_by_file_warns_of_a_recording_that_it_lacks(run, tmp_path, analysed):
    run(())
    (path := tmp_path / "design.csv").write_text("file,visit\n007\\calm.txt,1\nstress,2\n")
    entries = {entry.recording: entry for entry in load_study(run(path))}
    assert {name: entry.factors["visit"] for name, entry in entries.items()} == {
        "007_calm": "1",
        "stress": "2",
        "012_calm": "",
    }
    assert "no row for" in entries["012_calm"].warnings[0] and len(analysed) == 3


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("who,group\n1,a\n", "needs a first row"),
        ("recording,group\na,1\nA,2\n", "two different rows"),
        ("recording,rmssd_ms\na,1\n", "name of its own"),
        ("", "needs a first row"),
    ],
)
def test_an_unusable_table_fails_before_any_work(run, tmp_path, text, said):
    (tmp_path / "design.csv").write_text(text)
    with pytest.raises(beatline.InputError, match=said):
        run(tmp_path / "design.csv")
    assert not (tmp_path / "out").exists()


def test_a_misspelt_column_fails_before_any_work(tmp_path):
    with pytest.raises(beatline.InputError, match='"rmssd_ms"'):
        run_batch([write_intervals(tmp_path / "a.txt")], tmp_path / "out", columns=["rmsd_ms"])
    assert not (tmp_path / "out").exists()


def test_wide_holds_each_value_of_long_under_its_own_name(run, tmp_path):
    out = run("{subject}/{condition}")
    long = study_table(out, "regions", columns=["rmssd_ms"])
    assert list(long)[:4] == ["recording", "subject", "condition", "region"] and "hr_bpm" not in long
    wide = (
        study_table(out, "regions", columns=["rmssd_ms"], shape="wide")
        .set_index("subject")
        .filter(like="rmssd")
    )
    for row in long.itertuples():
        with REGIONS.open(tmp_path / f"in/{row.subject}/{row.condition}.txt", read_only=True) as session:
            (expected,) = session.table("regions", columns=["rmssd_ms"]).query("name == @row.region").rmssd_ms
        name = f"rmssd_ms_{row.condition}_{'rest' if row.region == 'rest' else 'Stroop_task'}"
        assert wide.loc[row.subject, name] == row.rmssd_ms == expected
    assert (wide.shape, wide.notna().sum().sum()) == ((2, 4), 6)


def test_recordings_that_no_factor_tells_apart_are_never_merged(run):
    with pytest.raises(beatline.InputError, match="Nothing tells 007_calm, stress apart"):
        study_table(run("{subject}/*"), shape="wide")
    with pytest.raises(beatline.InputError, match="no subject: stress"):
        study_table(run("{subject}/calm"), shape="wide")


def test_wide_names_are_distinct_and_fit_spss():
    names = ["trial", "trial", "Trial", "a-b", "a b", "é" * 50, "é" * 51, "trial"]
    frame = pd.DataFrame({"recording": "r", "name": names, "track": [""] * 7 + ["x"], "hr_bpm": range(8)})
    wide = shaped(frame, "regions", "wide").drop(columns="recording")
    assert wide.values.tolist() == [list(range(8))] and len({name.lower() for name in wide}) == 8
    assert all(name.isidentifier() and len(name.encode()) <= 64 for name in wide)
    assert [*wide][:2] == ["hr_bpm_trial_1", "hr_bpm_trial_2"] and [*wide][-1] == "hr_bpm_x_trial"


def test_an_export_replaces_no_file_of_the_study_and_is_no_recording_later(run, tmp_path):
    (design := tmp_path / "design.csv").write_text("recording,visit\nstress,1\n")
    write_intervals(tmp_path / "in/c.csv", 9, seconds=110)
    out = run(design)
    for path in (out / "summary.csv", design, tmp_path / "in/c.csv"):
        with pytest.raises(beatline.InputError, match="another name"):
            export_study(out, path)
    for _ in range(2):
        _, record = export_study(out, tmp_path / "in/for R.csv", "regions")
        assert len(load_study(run(design))) == 4
    assert "input_sha256" in json.loads(record.read_text("utf-8"))["recordings"]["c"]


def test_a_sessions_export_can_name_the_recording_and_region_first(tmp_path):
    with REGIONS.open(write_intervals(tmp_path / "p01.txt", seconds=110), read_only=True) as session:
        for shape in ("long", "wide"):
            session.export(tmp_path / f"{shape}.csv", "regions", columns=["rmssd_ms"], shape=shape)
    long, wide = (pd.read_csv(tmp_path / f"{shape}.csv") for shape in ("long", "wide"))
    assert long.iloc[0, :2].to_dict() == {"recording": "p01", "region": "rest"}
    assert wide[["rmssd_ms_rest", "rmssd_ms_Stroop_task"]].values.tolist() == [long.rmssd_ms.tolist()]


def test_the_overview_names_who_has_reviewed_a_recording(tmp_path):
    (entry,) = run_batch(
        [write_intervals(tmp_path / "a.txt")], tmp_path / "out", columns=[], save_sessions=True
    )
    with beatline.open(entry.session) as session:
        session.editor = "AB"
        session.mark_reviewed()
        session.save()
    assert (entry.reviewed_by, refresh_recording(tmp_path / "out", "a").reviewed_by) == ("", "AB")
    assert read_table(tmp_path / "out", "recordings").reviewed_by.tolist() == ["AB"]


def test_excel_tints_whole_rows_that_are_not_good(tmp_path):
    frame = pd.DataFrame(
        {"name": ["a", "=b", ""], "quality": ["good", "doubtful", "unusable"], "x": [1, 2, np.nan]}
    )
    write_tables(tmp_path / "a.xlsx", {"regions": frame}, {})
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx")["regions"].iter_rows(min_row=2))
    assert [{cell.fill.fgColor.rgb for cell in row} for row in rows] == [
        {"00000000"},
        {"FFFFF2CC"},
        {"FFF8CBAD"},
    ]
    assert [(cell.value, cell.data_type) for cell in rows[1]] == [("=b", "s"), ("doubtful", "s"), (2, "n")]


def test_a_changed_profile_is_exported_as_modified(tmp_path):
    path = write_intervals(tmp_path / "a.txt", seconds=110)
    for settings, caption in (({}, "kubios"), ({"intervals.max_ms": 1999}, "kubios (modified)")):
        run_batch([path], tmp_path / "out", Recipe(profile="kubios", settings=settings), columns=[])
        beatline.open(path, profile="kubios", settings=settings).export(tmp_path / "a.json", columns=[])
        for file in ("out/provenance.json", "a.json"):
            record = json.loads((tmp_path / file).read_text("utf-8"))
            assert [record[f"profile{key}"] for key in ("", "_caption", "_modified")] == [
                "kubios",
                caption,
                bool(settings),
            ]


def test_the_simulated_study_comes_out_as_it_was_made(tmp_path):
    simulated.make_study(folder := tmp_path / "in", ("s02",))
    recipe = Recipe(
        auto=True,
        events="{stem}_events.csv",
        settings={"epochs.rules": [{"start": "start {x}", "end": "end {x}"}]},
    )
    factors = ["{subject}_{condition}", folder / "participants.tsv"]
    entries = run_batch([folder], tmp_path / "out", recipe, columns=["rmssd_ms"], factors=factors)
    assert [(entry.failure, entry.warnings) for entry in entries] == [("", ())] * 2
    (row,) = study_table(tmp_path / "out", "regions", shape="wide").to_dict("records")
    assert (row["subject"], row["group"]) == ("s02", "novice")
    for condition in simulated.CONDITIONS:
        beats_s, labels, _ = simulated.visit("s02", condition)
        for block, (start_s, end_s) in simulated.BLOCKS_S.items():
            normal_s = np.where(
                (np.array(labels) == "N") & (beats_s > start_s) & (beats_s < end_s), beats_s, np.nan
            )
            true_ms = 1000 * np.sqrt(np.nanmean(np.diff(normal_s, 2) ** 2))
            assert row[f"rmssd_ms_{condition}_{block}"] == pytest.approx(true_ms, rel=0.03)


@pytest.mark.parametrize("columns", [None, ["rmssd_ms"]])
def test_recordings_are_ranked_by_quality_before_coverage(tmp_path, columns):
    good, doubtful = intervals_ms(300), intervals_ms(300, seed=1)
    doubtful[50::100] *= 2
    (tmp_path / "in").mkdir()
    np.savetxt(tmp_path / "in/doubtful.txt", doubtful, "%d")
    for name, rr_ms, lost_s in (("good", good, 30), ("unusable", intervals_ms(300, seed=2), 200)):
        with beatline.from_arrays(rr_ms=rr_ms) as session:
            session.exclude(0, lost_s)
            session.mark_artifacts()
            session.save(tmp_path / f"in/{name}.h5")
    entries = run_batch([tmp_path / "in"], tmp_path / "out", columns=columns)
    assert [(entry.recording, entry.quality) for entry in entries] == [
        (n, n) for n in ("unusable", "doubtful", "good")
    ]
    assert entries[1].doubt_pct < entries[2].doubt_pct and "marking" in entries[1].quality_reason
    assert read_table(tmp_path / "out", "recordings").quality.tolist() == ["unusable", "doubtful", "good"]
    recorded = json.loads((tmp_path / "out/provenance.json").read_text("utf-8"))["recordings"]
    assert [recorded[name]["marking_versions"] for name in ("good", "doubtful")] == [[model_version()], []]


def test_a_study_gives_ranges_beside_its_usual_columns(tmp_path):
    """One beat comes 300 ms early, so RMSSD's range must reach down to that of the series without it."""
    clean_ms = intervals_ms(110)
    faulty_ms = clean_ms + 300 * (np.arange(len(clean_ms)) == 21) - 300 * (np.arange(len(clean_ms)) == 20)
    np.savetxt(path := tmp_path / "p01.txt", faulty_ms, fmt="%d")
    out, ends = tmp_path / "out", ["rmssd_ms", "rmssd_ms_low", "rmssd_ms_high"]
    run_batch([path], out, REGIONS, tables=["rsa_regions", "responses"])
    usual = {name: read_table(out, name) for name in ("summary", "regions", "rsa_regions", "responses")}
    with pytest.raises(beatline.InputError, match=r'"rmssd_ms_low".*again with --ranges rmssd_ms\.'):
        study_table(out, columns=ends)
    with pytest.raises(beatline.InputError, match="again with dc_ms among its --columns"):
        study_table(out, columns=["dc_ms"])

    run_batch([path], out, REGIONS, tables=["rsa_regions", "responses"], ranges=["rmssd_ms", "dc_ms"])
    for name, before in usual.items():
        pd.testing.assert_frame_equal(read_table(out, name)[list(before)], before)
    summary = study_table(out)
    assert list(summary.loc[:, "rmssd_ms":])[:3] == ends and list(summary)[-2:] == ["dc_ms_low", "dc_ms_high"]
    assert summary.rmssd_ms_low[0] == pytest.approx(np.sqrt(np.mean(np.diff(clean_ms) ** 2)), rel=0.05)
    assert summary.rmssd_ms_high[0] >= summary.rmssd_ms[0] > 1.5 * summary.rmssd_ms_low[0]
    export_study(out, tmp_path / "wide.csv", "regions", columns=ends, shape="wide")
    wide = pd.read_csv(tmp_path / "wide.csv").iloc[0]
    assert wide.rmssd_ms_low_rest < wide.rmssd_ms_rest / 2
    assert wide.rmssd_ms_low_Stroop_task == pytest.approx(wide.rmssd_ms_Stroop_task, rel=0.02)
    refresh_recording(out, "p01")
    assert "rmssd_ms_low" in study_table(out, "rsa_regions")


def test_the_range_of_a_misspelt_index_is_refused_before_any_work(tmp_path, analysed):
    with pytest.raises(beatline.InputError, match='Did you mean "rmssd_ms"'):
        run_batch([write_intervals(tmp_path / "a.txt")], tmp_path / "out", ranges="rmsd_ms")
    assert not analysed


@pytest.mark.filterwarnings("error")
def test_a_table_is_read_back_to_the_last_digit(tmp_path):
    write_intervals(tmp_path / "a.txt", 0, seconds=70)
    run_batch([tmp_path / "a.txt"], tmp_path / "out", columns=["rmssd_ms"])
    random = np.random.default_rng(0)
    values = (random.random(5000) * 10.0 ** random.integers(-12, 12, 5000)).tolist()
    header, row = (path := tmp_path / "out/summary.csv").read_text().splitlines()
    cells = dict(zip(header.split(","), next(csv.reader([row])), strict=True))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([cells, *((cells | {"rmssd_ms": v}).values() for v in values)])
    assert study_table(tmp_path / "out").rmssd_ms.tolist() == values
