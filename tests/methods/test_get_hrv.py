import shlex
import sys

import numpy as np
import pytest
from pytest import approx

from beatline_app.cli.main import main
from methods.made_series import wandering

RR_MS = wandering(1500).round()
TIMES_S = np.cumsum(RR_MS) / 1000


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    write("a.rr", lambda t, rr: f"{t:.3f} {rr / 1000:.3f} N")

    def command(flags, *more):
        monkeypatch.setattr(sys, "argv", ["beatline", "get-hrv", *shlex.split(flags), *map(str, more)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return command


def write(name, row):
    np.savetxt(name, [row(t, rr) for t, rr in zip(TIMES_S, RR_MS, strict=True)], "%s")


def numbers(result):
    assert result[0] == 0, result[2]
    return [float(word) for word in result[1].split(" : ", 1)[1].split() if word != ":"]


def test_the_long_form_is_in_seconds_and_ratios(run):
    lines = run('-p "20 50" -R a.rr')[1].splitlines()
    labels = "NN/RR,AVNN,SDNN,SDANN,SDNNIDX,rMSSD,pNN20,pNN50,TOT PWR,ULF PWR,VLF PWR,LF PWR,HF PWR,LF/HF"
    assert [line[:11] for line in lines] == ["a.rr :", *(f"{label:<8} = " for label in labels.split(","))]
    values = [float(line[11:]) for line in lines[1:]]
    assert values[:3] == approx(
        [1499 / 1500, RR_MS[1:].mean() / 1000, RR_MS[1:].std(ddof=1) / 1000], rel=1e-5
    )
    assert values[6] == approx(np.mean(np.abs(np.diff(RR_MS[1:])) > 20), rel=1e-5)
    scales = [1, *[1e3] * 5, 100, 100, *[1e6] * 5, 1]
    assert numbers(run('-LM -p "20 50" -R a.rr')) == approx(np.multiply(values, scales), rel=1e-5)


def test_short_term_statistics_and_bands(run):
    full, short = numbers(run("-L -R a.rr")), numbers(run("-L -s -R a.rr"))
    assert short == approx([*full[:3], *full[5:8], full[8] + full[9], *full[10:]], rel=1e-4)
    assert numbers(run('-L -s -P "0 0.04 0.04 0.1 0.1 0.4" -R a.rr'))[-3] < short[-3]
    assert "0.1 - 0.2 = " in run('-P "0.1 0.2" -R a.rr')[1]


@pytest.mark.parametrize(
    ("flags", "row"),
    [
        ("", lambda t, rr: f"{rr / 1000:.3f}"),
        ("-m", lambda t, rr: f"{rr:.0f} N"),
        ("-m", lambda t, rr: f"{t:.3f} {rr:.0f}"),
        ("-I m", lambda t, rr: f"{t / 60:.5f} {rr / 1000:.3f} N"),
        ("-I h", lambda t, rr: f"{t / 3600:.7f} {rr / 1000:.3f} N"),
        ("-I c", lambda t, rr: f"00:{t // 60:02.0f}:{t % 60:06.3f} {rr / 1000:.3f} N"),
    ],
)
def test_every_form_of_list_gives_the_same(flags, row, run):
    write("b.rr", row)
    assert numbers(run(f"-L {flags} -R b.rr 1:00 900")) == approx(
        numbers(run("-L -R a.rr 60 0:15:00")), rel=1e-3
    )


def test_the_record_is_cut_before_it_is_filtered(run):
    inside = RR_MS[(TIMES_S >= 300) & (TIMES_S <= 600)]
    found = numbers(run('-LMs -f "0.9 20" -R a.rr 300 600'))
    # The first row is never NN, 20 more fill the window, and the next has lost its opening label.
    assert found[1] == approx(inside[22:-20].mean(), rel=1e-5)


def test_plotting_flags_are_accepted_with_a_pointer(run):
    plotted = run('-S -o -y "- -" -X 0.5 -Y - -F "0.1 20 -x 0.4 2.0" -R a.rr')
    assert plotted[1] == run('-f "0.1 20 -x 0.4 2.0" -R a.rr')[1] != run("-R a.rr")[1]
    assert "beatline report" in plotted[2]


def test_a_blank_is_nan_with_a_reason(run):
    _, printed, said = run("-R a.rr - 100")
    assert "SDANN    = nan" in printed
    assert "SDANN has no value" in said


@pytest.mark.parametrize(
    "flags",
    ["", "record", "gone atr", "-R gone", "-R a.rr soon", "-R a.rr 600 300", "-f 0.2 -R a.rr", "-p x -R a.rr",
     '-P "0 0.1 0.2" -R a.rr', "-I d -R a.rr", '-f "0.2 20 -x 2 1" -R a.rr'],
)  # fmt: skip
def test_unusable_flags_exit_with_2(flags, run):
    status, printed, said = run(flags)
    assert (status, printed) == (2, "")
    assert said.startswith("Error: ")


def test_a_record_and_annotator_give_what_the_toolkit_gave(data, run, monkeypatch):
    monkeypatch.setenv("WFDB", str(data))
    found = numbers(run('-LM -f "0.2 20 -x 0.4 2.0" -p "20 50" mitdb/101 atr'))
    assert found[:8] == [0.992869, 968.032, 65.9713, 43.8535, 50.0328, 37.9193, 57.3725, 19.4013]
    assert found[8:13] == approx([4717.98, 2409.44, 981.623, 438.665, 888.259], rel=0.001)
