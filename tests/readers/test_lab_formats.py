"""The text and MATLAB exports of laboratory systems, and the logs of scanners and wearables."""

import json
from datetime import UTC, timedelta

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import beatline
from beatline import AmbiguousInput, InputError
from beatline.reading import files_of, is_companion
from readers import making_lab as lab
from readers.making import (
    START,
    ecg_mv,
    gaps_after,
    intervals_ms,
    known_ms,
    lines,
    pulse_wave,
    read,
    spans,
    values_of,
    write,
)

ECG, RR_MS = ecg_mv(), intervals_ms()
UNIX_START_S = START.replace(tzinfo=UTC).timestamp()


def roles(recording):
    return [(signal.role, signal.rate_hz) for signal in recording.signals]


def check_two_blocks(recording):
    """The second starts at 60 s, and has a comment 2 s in."""
    (signal,) = recording.with_role("ecg")
    np.testing.assert_allclose(signal.between(0, 10)[1], ECG, atol=1e-6)
    np.testing.assert_allclose(signal.between(60, 70)[1][1:], ECG[1:], atol=1e-6)
    np.testing.assert_allclose(signal.gaps_s, [[10, 60.004]])
    assert (signal.unit, spans(recording), recording.warnings) == ("mV", [(62, 62, "stress, 1")], ())
    assert abs(recording.start_time - START) < timedelta(milliseconds=1)


@pytest.mark.parametrize("form", [{}, {"timed": False}, {"dated": True}])
@pytest.mark.parametrize("decimal", ".,")
def test_labchart_text_has_its_blocks_comments_and_the_right_columns(tmp_path, form, decimal):
    text = lab.labchart((0, ECG, {}), (60, ECG, {500: "stress, 1"}), **form)
    check_two_blocks(read(write(tmp_path, "a.txt", text.replace(".", decimal))))


def test_labchart_blocks_without_times_or_with_rows_deleted(tmp_path):
    rows = lab.labchart((0, ECG, {}), (0, ECG, {})).splitlines(keepends=True)
    recording = read(write(tmp_path, "a.txt", "".join(rows[:1006] + rows[1256:])))
    np.testing.assert_allclose(recording.signal("ECG").gaps_s, [[4, 5], [10, 11.004]])
    assert "was followed" in recording.warnings[0]
    assert "pause before 1 block is not known" in recording.warnings[1]


def test_labchart_columns_never_shift_under_their_titles(tmp_path):
    rows = lab.labchart((0, ECG, {}), timed=False).splitlines()
    with pytest.raises(InputError, match="a column more than its 2 titles"):
        read(write(tmp_path, "a.txt", lines(rows[:6] + [f"{row}\t0" for row in rows[6:]])))


def test_labchart_matlab_export(tmp_path):
    stored, count = np.round(ECG * 1000).astype(np.int16) - 5, len(ECG)
    variables = {
        "data": np.r_[stored, stored[:50], stored],
        "titles": ["ECG  ", "Force"],
        "datastart": [[1, count + 51], [count + 1, -1]],
        "dataend": [[count, 2 * count + 50], [count + 50, -1]],
        "samplerate": [[250, 250], [5, 0]],
        "scaleunits": np.full((2, 2), 0.001),
        "scaleoffset": np.full((2, 2), 5),
        "unittext": ["N ", "mV"],
        "unittextmap": [[2, 2], [1, -1]],
        "blocktimes": 719_529 + (UNIX_START_S + np.array([0, 60])) / 86400,
        "tickrate": [1000, 1000],
        "com": [[-1, 2, 2000, 1, 1]],
        "comtext": ["stress, 1"],
    }
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    check_two_blocks(read(tmp_path / "a.mat"))


def test_labchart_simple_matlab_export(tmp_path):
    variables = {"comtick_block2": [500], "comtext_block2": ["stress, 1"]}
    for block, start_s in ((1, 0), (2, 60)):
        own = {"data": [ECG], "ticktimes": UNIX_START_S + start_s + np.arange(len(ECG)) / 250}
        variables |= {f"{k}_block{block}": v for k, v in (own | {"titles": ["ECG"], "units": ["mV"]}).items()}
    savemat(tmp_path / "a.mat", variables)
    check_two_blocks(read(tmp_path / "a.mat"))


@pytest.mark.parametrize("form", [{}, {"timed": False}, {"separator": ","}])
def test_acqknowledge_text_has_names_and_each_channels_rate(tmp_path, form):
    recording = read(write(tmp_path, "a.txt", lab.acqknowledge(ECG, **form)))
    assert (roles(recording), recording.warnings) == ([("resp", 50), ("ecg", 250)], ())
    assert [values_of(s).tolist() for s in recording.signals] == [list(range(500)), ECG.tolist()]
    assert "Harry" not in repr(recording)
    assert "cut short" in read(write(tmp_path, "b.txt", lab.acqknowledge(ECG, **form)[:9000])).warnings[0]


def test_acqknowledge_matlab_export(tmp_path):
    variables = {"data": np.c_[-ECG, ECG], "isi": 4, "isi_units": "ms", "labels": ["EDA", "ECG"]}
    savemat(tmp_path / "a.mat", variables | {"units": ["uS", "mV"]})
    (signal,) = read(tmp_path / "a.mat").with_role("ecg")
    assert (values_of(signal).tolist(), signal.rate_hz, signal.unit) == (ECG.tolist(), 250, "mV")


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg": ECG, "fs": 250, "eeg": np.zeros(9000)},
        {"study": {"subject": "Harry", "ecg": {"data": ECG, "srate": 250.0}}},
        {"signal": ECG[:, None], "t": np.arange(len(ECG)) / 250},
    ],
)
def test_plain_matlab_variables(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    (signal,) = read(tmp_path / "a.mat").signals
    assert (values_of(signal).tolist(), signal.rate_hz, signal.role) == (ECG.tolist(), 250, "ecg")


def test_a_matlab_file_of_a_wfdb_record_is_read_by_its_header(tmp_path):
    savemat(tmp_path / "a.mat", {"val": np.round(ECG * 1000).astype(np.int16)[None]}, format="4")
    write(tmp_path, "a.hea", f"a 1 250 {len(ECG)}\na.mat 16+24 1000/mV 16 0 0 0 0 ECG\n")
    np.testing.assert_allclose(values_of(read(tmp_path / "a.mat").signals[0]), ECG)


def test_mindware_joins_the_partial_intervals_where_segments_meet(tmp_path):
    beats_ms, book = 300 + np.r_[0, np.cumsum(RR_MS)], openpyxl.Workbook()
    edges_s = [(0, 30), (30, 60), (50, 70), (90, 110)]
    statistics, listed = book.create_sheet("HRV Stats"), book.create_sheet("IBI")
    for row in (["Segment Number", 1, 2, 3, 4], *zip(("Start Time", "End Time"), *edges_s, strict=True)):
        statistics.append(row)
    for column, (start, end) in enumerate(1000 * np.array(edges_s), 1):
        parts = np.diff(np.r_[start, beats_ms[(beats_ms > start) & (beats_ms < end)], end])
        for row, value in enumerate([column, *parts.tolist()], 1):
            listed.cell(row, column, value)
    book.save(tmp_path / "a.xlsx")
    recording = read(tmp_path / "a.xlsx")
    kept = (beats_ms < 70_000) | ((beats_ms > 90_000) & (beats_ms < 110_000))
    np.testing.assert_allclose(recording.marks.times_s, beats_ms[kept] / 1000)
    assert known_ms(recording).tolist() == RR_MS[kept[1:] & kept[:-1]].tolist()
    assert spans(recording) == [(*edge, f"Segment {n}") for n, edge in enumerate(edges_s, 1)]


def test_siemens_ticks_are_2_5_ms_and_bring_their_breathing_and_scan(tmp_path):
    pulse, ticks = (pulse_wave(20, 200) * 20).astype(int), 14_400_000 + 2 * np.arange(4000)
    kept = np.r_[:700, 701:2000, 2400:4000]
    path = write(tmp_path, "Physio_1_PULS.log", lab.siemens_tics("PULS", ticks[kept], pulse[kept]))
    write(tmp_path, "Physio_1_RESP.log", lab.siemens_tics("RESP", ticks[200::4], pulse[200::4], 8))
    slices = "VOLUME SLICE ACQ_START_TICS ACQ_FINISH_TICS\n0 0 14400800 14400820\n1 0 14401980 14402000\n"
    write(tmp_path, "Physio_1_Info.log", slices)
    recording = read(path)
    assert (roles(recording), recording.signals[1].start_s) == ([("ppg", 200), ("resp", 50)], 1)
    assert values_of(recording.signals[0])[kept].tolist() == pulse[kept].tolist()
    np.testing.assert_allclose(recording.signals[0].missing_spans_s(), [[10, 12]])
    assert (recording.start_time, spans(recording)) == (START, [(2, 5, "Scan")])
    assert [file for file in tmp_path.iterdir() if not is_companion(file)] == [path]


@pytest.mark.parametrize("rate_hz", [50, 400])
def test_a_siemens_pulse_has_the_rate_that_its_times_show(tmp_path, rate_hz):
    pulse = (pulse_wave(20, rate_hz) * 20).astype(int)
    write(tmp_path, "a.resp", lab.siemens_pmu(np.arange(1000), 20, head="1 2 20 2", start_ms=35_999_500))
    recording = read(write(tmp_path, "a.puls", lab.siemens_pmu(pulse, 20.01)))
    assert (roles(recording), recording.signals[1].start_s) == ([("ppg", rate_hz), ("resp", 50)], -0.5)
    assert values_of(recording.signals[0]).tolist() == pulse.tolist()
    with pytest.raises(AmbiguousInput, match="--rate"):
        read(write(tmp_path, "b.puls", lab.siemens_pmu(pulse, 20)[:2000]))


@pytest.mark.parametrize("leads", [2, 4])
def test_a_siemens_ecg_has_its_leads_in_turn(tmp_path, leads):
    stored = (ecg_mv(5, 400)[:, None] * 900).astype(int) + 2048 + 8192 * np.arange(leads)
    recording = read(write(tmp_path, "a.ecg", lab.siemens_pmu(stored, 5, head="1 1 2 40 280")))
    assert roles(recording) == [("ecg", 400)] * leads
    assert [values_of(signal).tolist() for signal in recording.signals] == stored.T.tolist()


def test_philips_keeps_the_attached_sensors_and_says_what_rate_it_took(tmp_path):
    pulse = (pulse_wave(4, 500) * 20).astype(int)
    recording = read(path := write(tmp_path, "SCANPHYSLOG.log", lab.philips(pulse)))
    assert (roles(recording), spans(recording)) == ([("ppg", 500), ("resp", 500)], [(1, 1, "Scan start")])
    assert (values_of(recording.signals[0]).tolist(), recording.start_time) == (pulse.tolist(), START)
    assert "--rate 496" in recording.notes[0]
    assert (read(path, rate_hz=496).signals[0].rate_hz, read(path, rate_hz=496).warnings) == (496, ())


def test_ge_logs_are_known_by_name(tmp_path):
    pulse, name = (pulse_wave(20, 100) * 8 + 500).astype(int), "Data_epiRT_0305202410_00_00_123"
    write(tmp_path, f"RESP{name}", lines(range(500)))
    assert roles(read(write(tmp_path, f"PPG{name}", lines(pulse)))) == [("ppg", 100), ("resp", 25)]
    with pytest.raises(AmbiguousInput, match=r"GE scanner.*--rate"):
        read(write(tmp_path, f"ECG{name}", lines(pulse)))
    assert roles(read(tmp_path / f"ECG{name}", rate_hz=100))[0] == ("ppg", 100)


def test_unisens(tmp_path):
    write(tmp_path, "ecg.bin", (np.c_[ECG, -ECG] * 1000 + 2048).round().astype(">u2").tobytes())
    write(tmp_path, "marker.csv", "128;M;\n320;M;stand up\n")
    write(tmp_path, "nn_live.csv", lines(500 + np.cumsum(RR_MS[:9]), RR_MS[:9], separator=";"))
    path = write(tmp_path, "unisens.xml", lab.unisens(lab.UNISENS_ECG, lab.UNISENS_MARKERS, lab.UNISENS_NN))
    recording = read(path)
    np.testing.assert_allclose([values_of(s) for s in recording.with_role("ecg")], [ECG, -ECG], atol=1e-9)
    assert (recording.start_time, spans(recording)) == (START, [(2, 2, "M"), (5, 5, "stand up")])
    assert recording.beat_series["nn_live"].rr_ms[1:].tolist() == RR_MS[:9].tolist()
    assert [file for file in tmp_path.iterdir() if not is_companion(file)] == [path]
    assert len(files_of(path)) == 4


@pytest.mark.parametrize(("name", "make"), [("a.json", lab.suunto_json), ("a.sml", lab.suunto_sml)])
def test_suunto(tmp_path, name, make):
    recording = read(path := write(tmp_path, name, make(RR_MS)))
    assert (known_ms(recording).tolist(), spans(recording)) == (RR_MS.tolist(), [(30, 30, "Lap (Manual)")])
    assert (recording.start_time.replace(tzinfo=None), is_companion(path)) == (START, False)


def test_the_suunto_apps_packets_show_a_gap(tmp_path):
    samples = [
        {
            "TimeISO8601": (START + timedelta(milliseconds=int(RR_MS[: at + 4].sum()))).isoformat(),
            "Attributes": {"suunto/sml": {"R-R": {"IBI": RR_MS[at : at + 4].tolist()}}},
        }
        for at in (*range(0, 40, 4), *range(60, 120, 4))
    ]
    assert gaps_after(read(write(tmp_path, "samples.json", json.dumps({"Samples": samples})))) == [40]


def test_zephyr_tells_equal_intervals_apart_by_their_sign(tmp_path):
    rr_ms = np.repeat(RR_MS[:40], 2)
    recording = read(write(tmp_path, "a_RR.csv", lab.zephyr_rr(rr_ms)))
    assert (known_ms(recording).tolist(), gaps_after(recording)) == (rr_ms.tolist(), [])
    assert recording.start_time == START - timedelta(milliseconds=int(rr_ms[0]))


def test_a_zephyr_ecg_brings_its_breathing(tmp_path):
    breathing = lines(
        lab.zephyr_stamps(1 + np.arange(200) / 25), np.arange(200) * 3 % 70, header="Time,BreathingWaveform"
    )
    write(tmp_path, "a_Breathing.csv", breathing)
    text = lines(lab.zephyr_stamps(np.arange(len(ECG)) / 250), ECG, header="Time,EcgWaveform")
    recording = read(write(tmp_path, "a_ECG.csv", text))
    assert roles(recording) == [("ecg", 250), ("resp", 25)]
    assert (recording.start_time, recording.signals[1].start_s) == (START, 1)


def test_hexoskin_intervals_are_in_256ths_and_flagged_by_their_quality(tmp_path):
    ticks = RR_MS // 4
    write(tmp_path, "info.json", json.dumps({"start": UNIX_START_S * 256}))
    quality = lines(5 + np.cumsum(ticks) / 256, 128 * (np.arange(120) == 7), header="time [s],quality")
    write(tmp_path, "RR_interval_quality.csv", quality)
    recording = read(path := write(tmp_path, "RR_interval.csv", lab.hexoskin_rr(ticks)))
    np.testing.assert_allclose(known_ms(recording), ticks / 0.256)
    assert (np.flatnonzero(recording.marks.flagged).tolist(), recording.warnings) == ([8], ())
    assert (recording.marks.times_s[0], recording.start_time) == (5, START.replace(tzinfo=UTC))
    assert [file for file in tmp_path.iterdir() if not is_companion(file)] == [path]


def test_an_e4_zip_has_the_devices_intervals_and_the_pulse_wave_as_sources(tmp_path):
    members = {
        "BVP": f"{UNIX_START_S}\n64.000000\n{lines(pulse_wave(130))}",
        "IBI": lines(2 + np.cumsum(RR_MS) / 1000, RR_MS / 1000, header=f"{UNIX_START_S}, IBI"),
        "tags": f"{UNIX_START_S + 12.5}\n",
    }
    session = beatline.open(path := write(tmp_path, "a.zip", lab.zipped(**members)))
    assert session.table("beats", source="IBI").rr_ms[1:].tolist() == RR_MS.tolist()
    assert session.table("beats", source="BVP [PPG]").rr_ms.median() == pytest.approx(800, abs=2)
    assert (session.primary, beatline.open(path, ppg="BVP").primary) == ("IBI", "BVP [PPG]")
    assert spans(read(path)) == [(12.5, 12.5, "Tag")]
    assert not read(write(tmp_path, "b.zip", lab.zipped(**members | {"IBI": ""}))).beat_series


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xml", '<?xml version="1.0"?>\n<study>\n<year>\n2008\n</year></study>', "XML of a kind"),
        ("a.tcx", '<?xml version="1.0"?>\n<TrainingCenterDatabase>\n72\n', "TCX.*original FIT"),
        ("a.json", '{"a": 1,\n"b": 812}', "JSON of a kind"),
        ("a.adicht", bytes(range(256)), "LabChart document.*export it as text"),
        ("a.zip", lab.zipped(other="812\n"), "archive. Unpack"),
        ("a.txt", "Minutes of the meeting\nheld in\n2019\nin the library\n", "does not look like a table"),
        ("a.ini", "".join(f"[Part]\nName=a\nGain\n{800 + n}\n" for n in range(40)), "not look like a table"),
    ],
    ids=range(7),
)
def test_what_is_no_table_is_named_and_refused(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path, name, content))


def test_files_that_a_spreadsheet_or_a_terminal_has_touched(tmp_path):
    grouped = lab.acqknowledge(ECG, timed=False).replace("500\t2500", "V\tmV\n500\t2,500")
    assert [len(signal) for signal in read(write(tmp_path, "a.txt", grouped)).signals] == [500, 2500]
    shouted = read(write(tmp_path, "a.csv", lab.hexoskin_rr(RR_MS // 4).upper()))
    np.testing.assert_allclose(known_ms(shouted), RR_MS // 4 / 0.256)
    coloured = lab.siemens_tics("PULS", 2 * np.arange(900), RR_MS[:9].repeat(100)).replace(
        "ACQ", "\x1b[1mACQ"
    )
    assert roles(read(write(tmp_path, "a.log", coloured))) == [("ppg", 200)]
    for cells, header in (([""] * 99, "Time,RtoR"), (["a"] * 99, "Time,Note")):
        with pytest.raises(InputError, match=r'"RtoR" is empty|only times'):
            read(
                write(
                    tmp_path, "b.csv", lines(lab.zephyr_stamps(np.arange(99) * 0.056), cells, header=header)
                )
            )
