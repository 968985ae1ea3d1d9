"""Beat times and intervals without headings, beside flags, codes and scores."""

import numpy as np
import pytest

from beatline import InputError
from readers.making import ecg_mv, gaps_after, known_ms, lines, read, write

RNG = np.random.default_rng(0)
ROWS = np.arange(400)
RR_MS = np.round(850 + 30 * np.sin(ROWS * 1.4) + RNG.normal(0, 10, len(ROWS))).astype(int)
TIMES_MS = np.cumsum(RR_MS)
FLAGS = (ROWS % 20 == 7).astype(int)
OTHERS = {
    "codes": 1 + FLAGS * 2,
    "per cent": RNG.integers(60, 101, len(ROWS)),
    "confidence": RNG.uniform(0.7, 1, len(ROWS)).round(2),
    "amplitudes": RNG.normal(-1, 0.1, len(ROWS)).round(3),
}
either_order = pytest.mark.parametrize("order", [1, -1])


def listing(folder, *columns, header=""):
    return write(folder, "list.txt", lines(*columns, header=header))


@either_order
@pytest.mark.parametrize(("times", "options"), [(TIMES_MS / 1000, {}), (TIMES_MS, {"unit": "ms"})])
def test_beat_times_beside_a_flag_are_read_and_the_flag_is_named(tmp_path, order, times, options):
    recording = read(listing(tmp_path, *[times, FLAGS][::order]), **options)
    np.testing.assert_allclose(recording.marks.times_s, TIMES_MS / 1000)
    assert "may mark beats" in recording.warnings[0] and not recording.marks.flagged.any()


@either_order
@pytest.mark.parametrize("beside", [ROWS + 1, ROWS * 0, np.where(FLAGS, "V", "N")])
def test_a_counter_a_constant_or_labels_need_no_warning(tmp_path, order, beside):
    recording = read(listing(tmp_path, *[TIMES_MS / 1000, beside][::order]))
    np.testing.assert_allclose(known_ms(recording), RR_MS[1:])
    assert recording.warnings == ()


@either_order
@pytest.mark.parametrize("count", [60, 400])
@pytest.mark.parametrize("other", OTHERS)
def test_other_numbers_are_neither_samples_nor_intervals(tmp_path, order, count, other):
    columns = [TIMES_MS[:count] / 1000, OTHERS[other][:count]][::order]
    with pytest.raises(InputError, match=r'list\.txt.*may be the times of beats.*"beat time \[s\]"'):
        read(listing(tmp_path, *columns))
    header = ",".join(["beat time [s]", "score"][::order])
    np.testing.assert_allclose(known_ms(read(listing(tmp_path, *columns, header=header))), RR_MS[1:count])


@pytest.mark.parametrize("scatter_s", [0.002, 0.02, 0.2])
def test_intervals_beside_scattered_stamps_are_still_intervals(tmp_path, scatter_s):
    stamps_s = TIMES_MS / 1000 + np.random.default_rng(1).uniform(0, scatter_s, len(ROWS))
    np.testing.assert_allclose(known_ms(read(listing(tmp_path, stamps_s.round(3), RR_MS / 1000))), RR_MS)


def test_a_waveform_with_uneven_stamps_in_milliseconds_is_still_a_waveform(tmp_path):
    stamps_ms = np.arange(6000) * 2 + np.random.default_rng(1).uniform(0, 0.2, 6000)
    pulses = np.exp(-(((stamps_ms % 800 - 400) / 15) ** 2)) - 0.1
    (signal,) = read(listing(tmp_path, stamps_ms.round(3), pulses.round(3))).signals
    assert len(signal) / signal.rate_hz == pytest.approx(12, rel=1e-3)


@pytest.mark.parametrize(("heading", "flagged"), [("flag", 0), ("artifact", FLAGS.sum())])
def test_a_flag_beside_intervals_is_used_or_named(tmp_path, heading, flagged):
    recording = read(listing(tmp_path, RR_MS, FLAGS, header=f"RR,{heading}"))
    assert (recording.marks.flagged.sum(), len(recording.warnings)) == (flagged, not flagged)


@either_order
def test_a_flag_that_passes_for_part_of_a_decimal_gets_a_warning(tmp_path, order):
    assert "read as one number" in read(listing(tmp_path, *[RR_MS, 1 - FLAGS][::order])).warnings[0]


def test_milliseconds_that_cross_a_thousand_are_no_decimals(tmp_path):
    np.testing.assert_allclose(known_ms(read(listing(tmp_path, ROWS * 0, RR_MS + 150))), RR_MS + 150)


@pytest.mark.parametrize("longer_ms", [0, 150, 300])
def test_true_decimal_commas_get_no_warning(tmp_path, longer_ms):
    values = [f"{(rr_ms + longer_ms) / 1000:g}".replace(".", ",") for rr_ms in RR_MS]
    recording = read(listing(tmp_path, values))
    np.testing.assert_allclose(known_ms(recording), RR_MS + longer_ms)
    assert recording.warnings == ()


@either_order
@pytest.mark.parametrize("rounding_s", [1, 0.1, 0.01])
@pytest.mark.parametrize("per_ms", [1, 1000])
@pytest.mark.parametrize("opening", [False, True])
def test_intervals_beside_rounded_beat_times_are_intervals(tmp_path, order, rounding_s, per_ms, opening):
    times_s = (TIMES_MS - opening * RR_MS) / 1000
    rounded_s = ((np.floor if opening else np.round)(times_s / rounding_s) * rounding_s).round(2)
    recording = read(listing(tmp_path, *[rounded_s + 5, RR_MS / per_ms][::order]))
    np.testing.assert_allclose(known_ms(recording), RR_MS)
    # Coarse times are taken for those of closing beats, so opening ones place the list a beat early.
    allowed_s = rounding_s + opening * RR_MS.mean() / 1000
    np.testing.assert_allclose(recording.marks.times_s[1:], TIMES_MS / 1000 + 5, atol=allowed_s)
    assert (recording.signals, recording.warnings) == ((), ())


def test_lost_beats_among_rounded_times_leave_a_gap(tmp_path):
    kept = (ROWS < 200) | (ROWS >= 230)
    recording = read(listing(tmp_path, (TIMES_MS[kept] / 1000).round(), RR_MS[kept] * 1.0))
    np.testing.assert_allclose(known_ms(recording), RR_MS[kept])
    assert gaps_after(recording) == [200]


@pytest.mark.parametrize("options", [{}, {"ecg": ("2",)}])
def test_an_unheaded_table_is_no_waveform_too_short_for_a_beat(tmp_path, options):
    columns = (TIMES_MS / 1000).round(), OTHERS["amplitudes"]
    with pytest.raises(InputError, match=r'list\.txt.*last 0\.34 s, too short.*"RR".*--rate'):
        read(listing(tmp_path, *columns), **options)


def test_a_waveform_whose_level_adds_up_to_its_stamps_is_still_a_waveform(tmp_path):
    samples = (2500 + 100 * (ecg_mv(20, 400) - 0.05)).round(1)
    (signal,) = read(listing(tmp_path, (np.arange(8000) * 2.5).round(), samples)).signals
    assert (signal.role, signal.rate_hz) == ("ecg", pytest.approx(400, rel=1e-3))


@pytest.mark.parametrize("header", ["RR,type", "RR,label", "RR,class", ""])
def test_names_of_conditions_need_no_warning(tmp_path, header):
    conditions = np.repeat(["rest", "stress", "rest", "recovery"], 100)
    recording = read(listing(tmp_path, RR_MS, conditions, header=header))
    np.testing.assert_allclose(known_ms(recording), RR_MS)
    assert recording.warnings == () and set(recording.marks.labels) == {"N"}


@pytest.mark.parametrize("words", [np.where(FLAGS, "odd", "usual"), np.repeat(["fine", "noisy"], 200)])
def test_a_type_that_is_scattered_or_judges_the_beats_is_named(tmp_path, words):
    (warning,) = read(listing(tmp_path, RR_MS, words, header="RR,type")).warnings
    assert '"type" may mark beats' in warning
