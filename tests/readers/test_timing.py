"""Intervals and samples against their time stamps."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import beatline
from beatline import AmbiguousInput, InputError
from beatline.plugins import Signal
from beatline.reading.bridging import bridged
from readers import making
from readers.making import ecg_mv, gaps_after, intervals_ms, known_ms, lines, read, values_of, write

RR_MS = intervals_ms(400, 850)
CLOSING_S = np.cumsum(RR_MS) / 1000
PACKET_MS = 1_700_000_000_000 + 1000 * np.ceil(CLOSING_S).astype(int)
ECG = ecg_mv(60)
TIMES_S = np.arange(len(ECG)) / 250


def log(tmp_path, *columns, header="timestamp,RR", **options):
    return read(write(tmp_path, "log.csv", lines(*columns, header=header)), **options)


@pytest.mark.parametrize("times", [CLOSING_S.round(3), PACKET_MS], ids=["exact", "packets"])
def test_rows_that_are_written_twice_count_once(tmp_path, times):
    rr_ms, rows = RR_MS + (np.diff(RR_MS, prepend=0) == 0) / 10, np.sort(np.r_[0:400, 3:400:7])
    recording = log(tmp_path, times[rows], rr_ms[rows])
    assert (known_ms(recording).tolist(), gaps_after(recording)) == (rr_ms.tolist(), [])
    assert "57 rows" in recording.warnings[0]


def test_equal_beats_of_one_packet_are_both_kept(tmp_path):
    rr_ms = np.repeat(intervals_ms(200, 420), 2)
    recording = log(tmp_path, 1_700_000_000 + np.ceil(np.cumsum(rr_ms) / 1000), rr_ms)
    assert (known_ms(recording).tolist(), recording.warnings) == (rr_ms.tolist(), ())


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("RR", lambda rr: ",".join(rr)),
        ("RR", lambda rr: " ".join(rr)),
        ("RR", lambda rr: '"' + ",".join(rr) + '"'),
        ("RR", lambda rr: '"[' + ", ".join(rr) + ']"'),
        ("RR1,RR2,RR3", lambda rr: ",".join([*rr, "0", "0"][:3])),
    ],
    ids=range(5),
)
def test_several_intervals_in_a_row(tmp_path, header, spelling):
    seconds = np.unique(PACKET_MS)
    cells = [spelling(RR_MS[second == PACKET_MS].astype(str).tolist()) for second in seconds]
    recording = log(tmp_path, seconds, seconds % 7 + 70, cells, header=f"timestamp,hr,{header}")
    assert (known_ms(recording).tolist(), gaps_after(recording)) == (RR_MS.tolist(), [])


@pytest.mark.parametrize("period_s", [1, 0.25, 0.1])
def test_an_interval_that_is_held_on_a_clock_is_not_taken_for_a_beat_a_row(tmp_path, period_s):
    times_s = np.arange(1, CLOSING_S[-1] + 0.3, period_s).round(2)
    recording = log(
        tmp_path, times_s, RR_MS[np.searchsorted(CLOSING_S, times_s, "right") - 1], header="time,RR"
    )
    assert "latest interval every" in recording.warnings[0]
    assert recording.duration_s == pytest.approx(CLOSING_S[-1], rel=0.02)
    assert period_s == 1 or known_ms(recording).tolist() == RR_MS.tolist()


@pytest.mark.parametrize("ticks_hz", [1024, 256, 500])
@pytest.mark.parametrize("times", [CLOSING_S.round(3), PACKET_MS], ids=["exact", "packets"])
def test_stamps_show_intervals_that_are_counted_in_ticks(tmp_path, ticks_hz, times):
    ticks = np.diff(np.round(np.r_[0, CLOSING_S] * ticks_hz))
    recording = log(tmp_path, times, ticks)
    np.testing.assert_allclose(known_ms(recording), ticks * 1000 / ticks_hz)
    assert (gaps_after(recording), f"1/{ticks_hz} s" in recording.warnings[0]) == ([], True)


def test_a_unit_in_the_heading_or_from_the_analyst_stands(tmp_path):
    np.testing.assert_allclose(known_ms(log(tmp_path, RR_MS * 1.024, header="RR (1/1024 s)")), RR_MS)
    overruled = log(tmp_path, PACKET_MS, RR_MS * 1.024, unit="ms")
    np.testing.assert_allclose(known_ms(overruled), RR_MS * 1.024)
    assert "given unit was used" in overruled.warnings[0]


def test_a_difference_that_nothing_explains_is_a_warning(tmp_path):
    assert "more than its times" in log(tmp_path, PACKET_MS, RR_MS * 1.1).warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_single_lost_packets_keep_the_length(tmp_path, seed):
    arrived_s = np.ceil(CLOSING_S / 0.975) * 0.975
    kept = np.round(arrived_s / 0.975) % 50 != 20 + seed
    recording = log(tmp_path, 1_700_000_000 + arrived_s[kept], RR_MS[kept])
    assert gaps_after(recording) == (np.flatnonzero(np.diff(np.flatnonzero(kept)) > 1) + 1).tolist()
    assert recording.duration_s == pytest.approx(CLOSING_S[-1], abs=1)


def test_fit_stamps_that_only_wander_make_no_gap(tmp_path):
    recording = read(write(tmp_path, "a.fit", making.fit(RR_MS, CLOSING_S + (np.arange(400) // 70 % 2))))
    assert (gaps_after(recording), recording.duration_s) == ([], pytest.approx(CLOSING_S[-1]))


@pytest.mark.parametrize("huge", [65_535, 1_700_000_000_000, 42_000])
def test_a_huge_number_among_intervals_is_not_nn(tmp_path, huge):
    with pytest.warns(beatline.BeatlineWarning, match="too large|lost signal"):
        session = beatline.open(write(tmp_path, "rr.txt", lines(np.insert(RR_MS, 50, huge))))
    row = session.table(columns=["sdnn_ms"]).iloc[0]
    assert (row.n_nn, row.sdnn_ms) == (400, pytest.approx(RR_MS.std(ddof=1)))


def test_a_column_of_flags_beside_beat_times_is_not_their_intervals(tmp_path):
    recording = log(tmp_path, CLOSING_S.round(3), ["N"] * 400, [1] * 400, header="time_s,label,sinus")
    np.testing.assert_allclose(known_ms(recording), RR_MS[1:])


@pytest.mark.parametrize(
    ("name", "content", "options", "said"),
    [
        ("rr.txt", lines(RR_MS), {"rate_hz": 500}, "500 Hz was not used"),
        ("a.hrm", making.hrm(RR_MS), {"unit": "s"}, "--unit s was not used"),
        ("ecg.csv", lines(TIMES_S, ECG, header="time,ECG"), {"unit": "ms"}, "--unit ms was not used"),
    ],
    ids=range(3),
)
def test_an_option_that_is_not_used_is_said_to_be(tmp_path, name, content, options, said):
    assert said in read(write(tmp_path, name, content), **options).warnings[0]


def smooth_pulse(times_s):
    return np.sin(2 * np.pi * 1.2 * times_s) + 0.4 * np.sin(2 * np.pi * 2.4 * times_s + 1)


@pytest.mark.parametrize("frames", ["uneven", "around a clock", "slower later", "dropped"])
def test_a_cameras_true_stamps_place_each_frame(tmp_path, frames):
    rng, even_s = np.random.default_rng(0), np.arange(1800) / 30
    times_s = {
        "uneven": np.cumsum(rng.uniform(0.025, 0.045, 1800)),
        "around a clock": even_s + rng.uniform(0, 0.015, 1800),
        "slower later": np.r_[even_s, np.arange(60, 120, 1 / 24)],
        "dropped": even_s[rng.random(1800) > 0.05],
    }[frames].round(4)
    (signal,) = log(tmp_path, times_s, smooth_pulse(times_s).round(4), header="time,PPG").signals
    at_s, values = signal.between(0, np.inf)
    assert np.isfinite(values).mean() > 0.99
    assert np.nanstd(values - smooth_pulse(at_s)) < 0.01


@pytest.mark.parametrize("stamps", ["each row", "first row", "bursts"])
def test_a_lost_packet_is_a_gap_and_a_repeated_one_is_left_out(tmp_path, stamps):
    rows = np.arange(len(ECG)).reshape(-1, 50)
    packets = np.r_[:100, 101:200, [199] * (stamps == "each row"), 200:300].astype(int)
    arrived_s = (TIMES_S[rows[:, -1:]] + np.random.default_rng(0).uniform(0, 0.03, (300, 1)))[packets]
    times = (arrived_s + np.arange(50) * 1e-5 * (stamps == "bursts")).round(5).astype(str)
    times[:, 1:] = "" if stamps == "first row" else times[:, 1:]
    (signal,) = log(tmp_path, times.ravel(), ECG[rows[packets]].ravel(), header="time [s],ECG").signals
    assert signal.rate_hz == pytest.approx(250, abs=0.1)
    np.testing.assert_allclose(signal.gaps_s - signal.start_s, [[20, 20.2]], atol=0.01)
    assert values_of(signal)[-9000:].tolist() == ECG[-9000:].tolist()


def test_a_stall_that_is_made_up_for_is_no_gap(tmp_path):
    arrived_s = np.where((TIMES_S > 20) & (TIMES_S < 26), 26, np.ceil(TIMES_S * 5) / 5)
    (signal,) = log(tmp_path, arrived_s, ECG, header="time,ECG").signals
    assert (len(signal), len(signal.gaps_s), round(signal.rate_hz)) == (len(ECG), 0, 250)


@pytest.mark.parametrize("rate_hz", [360, 900, 1100])
def test_stamps_in_whole_milliseconds_make_no_gaps(tmp_path, rate_hz):
    ecg = ecg_mv(10, rate_hz)
    (signal,) = log(tmp_path, (np.arange(len(ecg)) / rate_hz).round(3), ecg, header="time,ECG").signals
    assert (signal.rate_hz, values_of(signal).tolist()) == (rate_hz, ecg.tolist())


@pytest.mark.parametrize("empty", ["", '""'])
def test_empty_rows_of_a_single_column_are_missing_samples(tmp_path, empty):
    cells = [empty if 500 <= row < 750 or 9000 <= row < 9250 else value for row, value in enumerate(ECG)]
    recording = log(tmp_path, cells, header="ECG", rate_hz=250)
    np.testing.assert_allclose(recording.signals[0].missing_spans_s(), [[2, 3], [36, 37]])
    spaced = read(write(tmp_path, "a.csv", lines(ECG, header="ECG").replace("\n", "\n\n")), rate_hz=250)
    assert values_of(spaced.signals[0]).tolist() == ECG.tolist()


def test_a_bridge_is_the_cubic_through_its_neighbours_however_it_is_sliced():
    cubic = np.polyval([0.002, -0.1, 1, 3], np.arange(60.0))
    holed = cubic.copy()
    holed[[0, 9, 20, 21, 22, 23, *range(40, 45)]] = np.nan
    signal, _ = bridged(Signal("ECG", holed, 250, "ecg"))
    cubic[[0, *range(40, 45)]] = np.nan
    for size in (1, 7, 60):
        np.testing.assert_allclose(
            np.concatenate([signal.read(at, at + size) for at in range(0, 60, size)]), cubic
        )


def test_lone_missing_samples_cost_no_interval(tmp_path):
    cells = ["" if row % 333 == 100 else value for row, value in enumerate(ECG)]
    beats = beatline.open(write(tmp_path, "a.csv", lines(TIMES_S, cells, header="time,ECG"))).table("beats")
    np.testing.assert_allclose(beats.rr_ms[1:], np.full(74, 800), atol=2)


@pytest.mark.parametrize(("cell", "cause"), [("", "is empty"), ("0x1F", 'text such as "0x1F"')])
def test_an_ecg_column_without_numbers_is_named(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f'column "ECG" .*{cause}'):
        log(tmp_path, TIMES_S, [cell] * len(ECG), header="time,ECG")


@pytest.mark.parametrize("heading", ["Pulse", "Value"])
@pytest.mark.parametrize("kind", ["noise", "breathing"])
def test_a_guess_needs_a_heartbeat(tmp_path, heading, kind):
    values = np.random.default_rng(0).normal(0, 2, len(ECG)) + 300 * np.sin(1.5 * TIMES_S) * (kind != "noise")
    with pytest.raises(AmbiguousInput, match=f'no heartbeat was seen in "{heading}"'):
        log(tmp_path, TIMES_S, values.round(), header=f"time,{heading}")


def test_a_noisy_pulse_wave_with_holes_is_not_taken_for_an_ecg(tmp_path):
    values = (2000 + 300 * smooth_pulse(TIMES_S) + np.random.default_rng(0).normal(0, 100, len(ECG))).round()
    kept = np.arange(len(ECG)) % 700 != 350
    assert log(tmp_path, TIMES_S[kept], values[kept], header="time,value").signals[0].role == "ppg"


def test_a_log_with_the_newest_row_first_or_with_a_spreadsheets_dates(tmp_path):
    for times, rr_ms in ((PACKET_MS[::-1], RR_MS[::-1]), ((45_356.4 + CLOSING_S / 86_400).round(10), RR_MS)):
        recording = log(tmp_path, times, rr_ms)
        assert (known_ms(recording).tolist(), gaps_after(recording)) == (RR_MS.tolist(), [])


def test_row_numbers_that_are_headed_time_are_no_clock(tmp_path):
    recording = log(tmp_path, range(400), RR_MS + 300, header="time,RR")
    assert (known_ms(recording).tolist(), recording.warnings) == ((RR_MS + 300).tolist(), ())


def test_several_people_in_one_table(tmp_path):
    session = beatline.open(write(tmp_path, "a.csv", lines(RR_MS, RR_MS // 2, header="IBI,RR")))
    assert (list(session.sources), session.table("beats").rr_ms[1]) == (["RR", "RR (2)"], RR_MS[0])
    wide = log(tmp_path, RR_MS, RR_MS // 2, header="RR1,RR2")
    assert (known_ms(wide).tolist(), wide.beat_series["RR2"].rr_ms[1:].tolist()) == (
        RR_MS.tolist(),
        (RR_MS // 2).tolist(),
    )
    assert (
        '"subject" has 2 values'
        in log(tmp_path, ["a"] * 200 + ["b"] * 200, RR_MS, header="subject,RR").warnings[0]
    )
    with pytest.raises(InputError, match="rows are mixed"):
        log(
            tmp_path, TIMES_S.repeat(2), [1, 2] * len(ECG), np.c_[ECG, -ECG].ravel(), header="time,device,ECG"
        )


@pytest.mark.parametrize("held", [False, True])
def test_a_resampled_list_without_times_gets_a_warning(tmp_path, held):
    rr_ms, times_s = np.random.default_rng(0).normal(1000, 40, 200).round(), np.arange(0, 199, 0.25)
    values = rr_ms[times_s.astype(int)] if held else CubicSpline(np.arange(200), rr_ms)(times_s)
    assert "may be resampled" in log(tmp_path, values, header="RR").warnings[0]


def test_skipped_sample_numbers_and_stand_ins_are_missing_samples(tmp_path):
    kept, values = np.r_[:500, 750 : len(ECG)], np.where((TIMES_S >= 8) & (TIMES_S < 9), -9999, ECG)
    recording = log(tmp_path, kept, values[kept], header="sample,ECG", rate_hz=250)
    np.testing.assert_allclose(recording.signals[0].missing_spans_s(), [[2, 3], [8, 9]])


def test_an_ecg_that_seems_too_slow_points_to_its_times(tmp_path):
    with pytest.raises(InputError, match=r"25 samples a second.*unit of its times"):
        log(tmp_path, TIMES_S * 10_000, ECG, header="time,ECG")


@pytest.mark.parametrize("rounded", [np.round, np.floor])
@pytest.mark.parametrize("rate_hz", [360, 512, 800, 900, 960, 1200])
def test_stamps_in_whole_milliseconds_lose_no_sample(tmp_path, rate_hz, rounded):
    recording = log(tmp_path, rounded(np.arange(len(ECG)) * 1000 / rate_hz), ECG, header="time_ms,ECG")
    assert (recording.signals[0].rate_hz, len(recording.signals[0])) == (rate_hz, len(ECG))
    assert not any("lost" in note for note in recording.notes)
