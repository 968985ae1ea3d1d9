"""What a session file keeps, and the envelope that is drawn from it."""

from datetime import datetime

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beatline
from beatline.plugins import Marks, Recording, Signal
from beatline.session.opening import from_recording
from beatline.store.pyramid import envelope


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    samples = np.random.default_rng(0).integers(-2000, 2000, 1_200_000).astype(np.int16)
    samples[5000:5100] = -32768
    signal = Signal("Ωlead", samples, 500, "ecg", "µV", 0.5, 3, 2, np.array([[100.0, 130]]), -32768)
    recording = Recording(
        (signal,), Marks(np.arange(3.0, 99)), start_time=datetime(2026, 1, 2, 3, 4), identifier="7"
    )
    path = tmp_path_factory.mktemp("stored") / "sessión.h5"
    with from_recording(recording) as session:
        session.save(path)
        session.save()
    with beatline.open(path, read_only=True) as session:
        yield signal, session


def test_signals_come_back_in_their_own_type_with_their_gaps(stored):
    signal, session = stored
    kept = session.state.recording.signal("Ωlead")
    assert (kept.samples.dtype, kept.unit, session.state.recording.identifier) == (np.int16, "µV", "7")
    assert session.state.recording.start_time == datetime(2026, 1, 2, 3, 4)
    expected = signal.samples * 0.5 + 3
    expected[5000:5100] = expected[49_000:64_000] = np.nan
    np.testing.assert_array_equal(kept.read(0, len(kept)), expected)
    assert session.state.source().marks.gaps_s.tolist() == [[12, 12.2], [100, 130]]


@given(start_s=st.floats(0, 2300), power=st.floats(-1, 3.4), columns=st.integers(200, 1500))
def test_the_envelope_holds_the_extremes_of_its_bins(stored, start_s, power, columns):
    signal, session = stored
    times_s, lows, highs = envelope(session.state.recording.signals[0], start_s, start_s + 10**power, columns)
    assert len(times_s) <= 8 * columns + 3
    width = round((times_s[1] - times_s[0]) * 500) if len(times_s) > 1 else 1
    for at in np.linspace(0, len(times_s) - 1, min(len(times_s), 20)).astype(int):
        first = round((times_s[at] - 2) * 500 - (width - 1) / 2)
        values = signal.read(first, first + width)
        np.testing.assert_equal([lows[at], highs[at]], [np.fmin.reduce(values), np.fmax.reduce(values)])


@pytest.mark.parametrize("kind", ["u1", "<i2", ">i2", "<i4", "<f4", ">f8"])
@pytest.mark.parametrize("count", [1, 999, 1 << 15, 70_001])
def test_hdf5_unpacks_the_chunks_that_beatline_packed(tmp_path, kind, count):
    samples = np.random.default_rng(0).uniform(0, 250, count).astype(kind)
    with from_recording(Recording((Signal("a", samples, 100),), Marks(np.arange(3.0)))) as session:
        session.save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        np.testing.assert_array_equal(file["signals/0/samples"], samples)
        bins = np.split(samples.astype(np.float32), np.arange(32, count, 32))
        assert file["signals/0/pyramid/0"][()].tolist() == [[part.min(), part.max()] for part in bins]
