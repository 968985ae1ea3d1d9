"""The reader in the manual works once a package names it."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import beatline
from beatline import BeatlineWarning, InputError
from beatline.reading import recording_suffixes
from beatline.util import registry
from readers.making import ecg_mv, write

MANUAL = Path(__file__).parents[2] / "docs" / "plugins.md"


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(entry_points):
        example = re.search(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1]
        write(tmp_path, "site/puls.py", example)
        write(tmp_path, "site/puls-1.dist-info/METADATA", "Name: puls\nVersion: 1\n")
        write(tmp_path, "site/puls-1.dist-info/entry_points.txt", f"[beatline.readers]\n{entry_points}")
        monkeypatch.syspath_prepend(tmp_path / "site")
        registry._installed.cache_clear()

    yield install
    for module in ("puls", "careless"):
        sys.modules.pop(module, None)
    registry._installed.cache_clear()


def test_the_example_opens_its_files_and_its_errors_name_them(tmp_path, install):
    install("puls = puls:READER\n")
    content = b"PULS" + np.r_[250, ecg_mv(20) * 200].astype("<i2").tobytes()
    beats = beatline.open(write(tmp_path, "rest.puls", content)).table("beats")
    assert beats.rr_ms.median() == pytest.approx(800, abs=1)
    assert ".puls" in recording_suffixes()
    with pytest.raises(InputError, match=r"cut\.puls: It ends before"):
        beatline.open(write(tmp_path, "cut.puls", content[:6]))


def test_a_reader_that_fails_to_load_is_reported_and_the_rest_go_on(tmp_path, install):
    install("broken = puls:ABSENT\n")
    with pytest.warns(BeatlineWarning, match="broken"):
        assert len(beatline.open(write(tmp_path, "rr.txt", "800\n790\n810\n")).table("beats")) == 4


SLIPS = {
    "None": "NoneType in place of a Recording",
    "1 / 0": "failed: division by zero",
    "Recording(marks=Marks(np.arange(50) * 290))": "times are not seconds",
    "Recording(marks=Marks(np.arange(50) * 0.8, rr_ms=np.full(50, 0.8)))": "not milliseconds",
    "Recording(marks=np.arange(50.0))": "in place of Marks",
    "Recording((Signal('ECG', np.zeros((900, 2)), 250),))": "not one row",
    "Recording((Signal('ECG', [0.0] * 900, 250),))": "not one row",
    "Recording((Signal('Lead', np.zeros(900), 250, 'ECG'),))": 'role "ECG"',
    "Recording((Signal('ECG', Lazy(), 250),))": "failed to give its samples",
    "Recording(events=(Event(9, 3, 'rest'),))": "from 9 to 3 s",
}


@pytest.mark.parametrize(("returned", "cause"), SLIPS.items(), ids=range(len(SLIPS)))
def test_a_readers_slip_is_an_error_that_names_the_file_and_the_plugin(tmp_path, install, returned, cause):
    install("careless = careless:READER\n")
    source = f"""
import numpy as np
from beatline.plugins import *
class Lazy:
    dtype = np.dtype(float)
    def __len__(self): return 9000
    def __getitem__(self, part): return np.zeros(3)
READER = Reader(title="Slip", suffixes=(), recognise=lambda *_: 1, read=lambda *_: {returned})
"""
    write(tmp_path, "site/careless.py", source)
    with pytest.raises(InputError, match=f'a.slip: .*reader "careless" .*{cause}'):
        beatline.open(write(tmp_path, "a.slip", b"\1\2"))


def test_the_packages_are_searched_once_for_all_kinds_of_plugin(install, monkeypatch):
    install("puls = puls:READER")
    searches, search = [], registry.entry_points
    monkeypatch.setattr(registry, "entry_points", lambda: searches.append(1) or search())
    found = {kind: registry.Registry(kind, object).names() for kind in ("reader", "writer", "nothing")}
    assert "puls" in found["reader"] and "kubios" in found["writer"] and found["nothing"] == []
    assert len(searches) == 1
