"""Each device's files, made from known values."""

import gzip
import json
from datetime import UTC, timedelta

import numpy as np
import pytest

from beatline import AmbiguousInput, InputError
from beatline.reading import files_of, is_companion
from readers import making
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
    stamps,
    values_of,
    write,
)

RR_MS = intervals_ms()
CLOSING_S = np.cumsum(RR_MS) / 1000
KEPT = np.r_[0:50, 70:120]
UNIX_START = START.replace(tzinfo=UTC)


def test_polar_hrm(tmp_path):
    recording = read(write(tmp_path, "renamed.txt", making.hrm(RR_MS)))
    assert known_ms(recording).tolist() == RR_MS.tolist()
    assert (recording.start_time, spans(recording)) == (START, [(0, 30.5, "Lap 1")])
    with pytest.raises(InputError, match="averaged heart rates"):
        read(write(tmp_path, "rates.hrm", making.hrm([72] * 50, interval=5)))


def test_polar_ppi_flags_movement_and_lost_contact(tmp_path):
    rows = np.arange(len(RR_MS))
    header = "Phone timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]"
    columns = [
        stamps(CLOSING_S - RR_MS / 1000),
        RR_MS,
        rows % 7,
        1 * (rows == 3),
        1 * (rows != 9),
        rows * 0 + 1,
        rows % 3 + 60,
    ]
    recording = read(write(tmp_path, "PPI.txt", lines(*columns, separator=";", header=header)))
    assert known_ms(recording).tolist() == RR_MS.tolist()
    assert np.flatnonzero(recording.marks.flagged).tolist() == [4, 10]
    assert abs(recording.start_time - START) < timedelta(milliseconds=1)


@pytest.mark.parametrize("clock_is_set", [False, True])
def test_polar_ppg_takes_the_sensors_clock_unless_it_jumps(tmp_path, clock_is_set):
    wave = pulse_wave(20, 55)
    rows = np.arange(len(wave))
    sensor_ns = 599_616_000 * 10**9 + (rows * 1e9 / 55).astype(int) + clock_is_set * (rows > 99) * 16 * 10**16
    header = "Phone timestamp;sensor timestamp [ns];channel 0;channel 1;ambient"
    text = lines(
        stamps(rows / 55), sensor_ns, wave, wave, -wave, [""] * len(rows), separator=";", header=header
    )
    recording = read(write(tmp_path, "PPG.txt", text))
    assert [(s.role, s.rate_hz) for s in recording.signals] == [("ppg", 55), ("ppg", 55), ("other", 55)]
    assert recording.start_time == START


def test_polar_files_without_beats_point_to_the_right_ones(tmp_path):
    text = lines(stamps(range(120)), RR_MS // 15, separator=";", header="Phone timestamp;HR [bpm]")
    with pytest.raises(InputError, match="Open the ECG, PPG, RR or PPI file"):
        read(write(tmp_path, "HR.txt", text))


@pytest.mark.parametrize("start", [f"{UNIX_START.timestamp():.6f}", "2024-03-05 10:00:00"])
def test_empatica(tmp_path, start):
    write(tmp_path, "tags.csv", f"{UNIX_START.timestamp() + 12.5}\n")
    pulses = read(write(tmp_path, "BVP.csv", f"{start}\n64.000000\n{lines(pulse_wave())}"))
    assert values_of(pulses.signals[0]).tolist() == pulse_wave().tolist()
    assert (pulses.start_time, spans(pulses)) == (UNIX_START, [(12.5, 12.5, "Tag")])
    beats = read(
        write(tmp_path, "IBI.csv", lines(20 + CLOSING_S[KEPT], RR_MS[KEPT] / 1000, header=f"{start}, IBI"))
    )
    assert (known_ms(beats).tolist(), gaps_after(beats)) == (RR_MS[KEPT].tolist(), [50])
    assert (beats.start_time, beats.marks.times_s[0]) == (UNIX_START, pytest.approx(20))
    with pytest.raises(InputError, match=r"BVP\.csv or IBI\.csv"):
        read(write(tmp_path, "HR.csv", f"{start}\n1.000000\n{lines(RR_MS / 15)}"))
    assert sorted(p.name for p in tmp_path.iterdir() if not is_companion(p)) == ["BVP.csv", "IBI.csv"]


@pytest.mark.parametrize("german", [False, True])
def test_apple_watch(tmp_path, german):
    values_uv = (ecg_mv(30, 512.5) * 912.345).round(3)
    recording = read(write(tmp_path, "ecg.csv", making.apple_watch(values_uv, german=german)))
    (signal,) = recording.signals
    assert (signal.role, signal.rate_hz, signal.unit, recording.warnings) == ("ecg", 512.5, "uV", ())
    assert values_of(signal).tolist() == values_uv.tolist()
    assert recording.start_time == UNIX_START - timedelta(hours=1)
    assert "Haagse" not in repr(recording)


def test_opensignals_scales_the_ecg_and_keeps_lost_samples_as_a_gap(tmp_path):
    stored, kept = (512 + 256 * ecg_mv(10, 100)).astype(int), np.r_[:500, 505:1000]
    recording = read(write(tmp_path, "a.txt", making.opensignals(stored[kept], kept)))
    (signal,) = recording.signals
    np.testing.assert_allclose(values_of(signal)[kept], ((stored / 1024 - 0.5) * 3.3 / 1.1)[kept], atol=1e-9)
    assert (signal.role, signal.gaps_s.tolist()) == ("ecg", [[5, 5.05]])
    assert (recording.start_time, spans(recording)) == (START, [(2, 3, "I1 0")])


def test_bids_inherits_sidecars_and_shifts_events_by_the_start_time(tmp_path):
    general = {"SamplingFrequency": 100, "StartTime": 0, "Columns": ["respiratory", "cardiac"]}
    write(tmp_path, "dataset_description.json", "{}")
    write(tmp_path, "task-rest_physio.json", json.dumps(general))
    write(
        tmp_path,
        "sub-01/sub-01_task-rest_physio.json",
        json.dumps({"SamplingFrequency": 250, "StartTime": -3}),
    )
    write(tmp_path, "sub-01/sub-01_task-other_physio.json", json.dumps({"SamplingFrequency": 1}))
    rows = "onset\tduration\tresponse_time\ttrial_type\n1\t2\tn/a\tgo\n4.5\tn/a\t0.3\tstop\n"
    events = write(tmp_path, "sub-01/func/sub-01_task-rest_events.tsv", rows)
    text = lines(np.arange(2500) % 9, ecg_mv(), separator="\t")
    path = write(tmp_path, "sub-01/func/sub-01_task-rest_physio.tsv.gz", gzip.compress(text.encode()))
    for recording in (read(path), read(path, events=events)):
        assert [(s.role, s.rate_hz, len(s)) for s in recording.signals] == [
            ("resp", 250, 2500),
            ("ecg", 250, 2500),
        ]
        assert spans(recording) == [(4, 6, "go"), (7.5, 7.5, "stop")]
    assert len(files_of(path)) == 4
    with pytest.raises(AmbiguousInput, match=r"physio\.json.*--rate"):
        read(write(tmp_path, "sub-02_task-move_physio.tsv.gz", path.read_bytes()))


def test_xdf_keeps_a_short_dropout_and_its_markers(tmp_path):
    kept = np.r_[:1000, 1100:2500]
    ecg = ("Amplifier", "ECG", 250, 5000 + kept / 250, ecg_mv()[kept])
    content = making.xdf(("Keys", "Markers", 0, [5002.5], ["go"]), ecg)
    recording = read(write(tmp_path, "a.xdf", content))
    np.testing.assert_allclose(values_of(recording.signals[0])[kept], ecg_mv()[kept], atol=1e-6)
    np.testing.assert_allclose(recording.signals[0].gaps_s, [[4, 4.4]], atol=1e-6)
    assert (recording.signals[0].role, spans(recording)) == ("ecg", [(2.5, 2.5, "go")])
    cut = read(write(tmp_path, "cut.xdfz", gzip.compress(content[:-100])))
    assert (len(cut.signals[0]), "cut short" in cut.warnings[0]) == (2400, True)


def test_xdf_measures_a_rate_that_is_not_declared_and_names_what_it_leaves_out(tmp_path):
    streams = (
        ("Strap", "ECG", 0, np.arange(2500) / 250, ecg_mv()),
        ("Battery", "Level", 0, [1, 4, 9], [9, 8, 7]),
    )
    recording = read(write(tmp_path, "a.xdf", making.xdf(*streams)))
    assert [(signal.role, signal.rate_hz) for signal in recording.signals] == [("ecg", 250)]
    assert "Streams left out: Battery." in recording.notes


@pytest.mark.parametrize("seed", range(5))
def test_empatica_intervals_that_are_mostly_gaps_keep_their_times(tmp_path, seed):
    kept = np.flatnonzero(np.random.default_rng(seed).random(len(RR_MS)) < 0.2)
    text = lines(CLOSING_S[kept], RR_MS[kept] / 1000, header="1709632800.000000, IBI")
    recording = read(write(tmp_path, "IBI.csv", text))
    assert gaps_after(recording) == (np.flatnonzero(np.diff(kept) > 1) + 1).tolist()
    np.testing.assert_allclose(recording.marks.times_s[np.isfinite(recording.marks.rr_ms)], CLOSING_S[kept])


def test_xdf_with_only_a_stream_of_intervals(tmp_path):
    streams = (
        ("Strap RR", "RR", 0, 5000 + CLOSING_S[KEPT], RR_MS[KEPT]),
        ("Keys", "Markers", 0, [5000 + CLOSING_S[9]], ["go"]),
    )
    recording = read(write(tmp_path, "a.xdf", making.xdf(*streams)))
    assert (known_ms(recording).tolist(), gaps_after(recording)) == (RR_MS[KEPT].tolist(), [50])
    assert recording.events[0].start_s == pytest.approx(recording.marks.times_s[10])


def test_fit_shows_a_pause_as_a_gap(tmp_path):
    content = making.fit(RR_MS[KEPT], CLOSING_S[KEPT])
    recording = read(write(tmp_path, "run.bin", content))
    assert (known_ms(recording).tolist(), gaps_after(recording)) == (RR_MS[KEPT].tolist(), [50])
    assert recording.duration_s == pytest.approx(CLOSING_S[-1], abs=1)
    cut = read(write(tmp_path, "cut.fit", content[:-605]))
    assert (known_ms(cut).tolist(), "cut short" in cut.warnings[0]) == (RR_MS[:39].tolist(), True)
    with pytest.raises(InputError, match="Log HRV"):
        read(write(tmp_path, "none.fit", making.fit([], [])))


def test_nsrr_r_points(tmp_path):
    points = np.array([162, 408, 676, 942])
    text = lines(
        points,
        [False] * 4,
        [1, 2, 3, 0],
        [200001] * 4,
        points / 256,
        header="RPoint,Manual,Type,nsrrid,seconds",
    )
    recording = read(write(tmp_path, "rpoint.csv", text))
    assert (recording.marks.times_s * 256).tolist() == points.tolist()
    assert ("".join(recording.marks.labels), recording.identifier) == ("NVSQ", "200001")
