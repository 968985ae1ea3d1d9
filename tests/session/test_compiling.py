"""Compiled kernels follow an upgrade, and do without their cache when they must."""

import errno
import importlib
import os
import subprocess
import sys

import pytest
from numba.core import caching

import beatline
from beatline.util import machine_code, numba_cache, numba_release

IMPORT = "from beatline.util.compiling import kernel\n"
CALLER = f"""{IMPORT}import callee
from callee import FACTOR, offset

@kernel
def total(x):
    return FACTOR * x + offset(x) + callee.LAST
"""


linking = pytest.mark.skipif(
    not machine_code.IS_SUPPORTED, reason="machine code is only linked on x86-64 Linux, with a tested numba"
)


def compilations(kernel):
    return sum(kernel.dispatcher.stats.cache_misses.values()) if kernel.dispatcher else 0


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Writes the module that the kernel calls into, and imports the unchanged kernel afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "caller.py").write_text(CALLER)
    numba_cache._say_that_nothing_is_kept.cache_clear()

    def install(factor=2, offset=10, last=0):
        (tmp_path / "figures.py").write_text(f"FACTOR = {factor}\nLAST = {last}\n")
        (tmp_path / "callee.py").write_text(
            f"{IMPORT}from figures import FACTOR, LAST\n@kernel\ndef offset(x):\n    return {offset}\n"
        )
        for name in ("caller", "callee", "figures"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("caller").total

    return install


def test_a_kernel_is_kept_until_anything_that_it_reaches_changes(install):
    assert install()(1) == 12
    again = install()
    assert (again(1), compilations(again)) == (12, 0)
    assert install(offset=20)(1) == 22
    assert install(factor=3)(1) == 13
    assert install(last=100)(1) == 112


@pytest.mark.parametrize(
    ("owner", "name"), [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "save")]
)
def test_a_cache_that_cannot_be_written_costs_only_time(install, monkeypatch, owner, name):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(owner, name, refuse)
    with pytest.warns(beatline.BeatlineWarning, match="NUMBA_CACHE_DIR") as said:
        assert install()(1) == 12
    assert len(said) == 1


def test_a_damaged_cache_is_made_again(install, tmp_path):
    install()(1)
    for path in tmp_path.glob("__pycache__/*.nb?"):
        path.write_bytes(path.read_bytes()[:20])
    mended = install()
    assert (mended(1), compilations(mended)) == (12, 1)
    again = install()
    assert (again(1), compilations(again)) == (12, 0)


def test_numbas_cache_serves_where_machine_code_is_not_linked(install, monkeypatch):
    monkeypatch.setattr(machine_code, "IS_SUPPORTED", False)
    install()(1)
    again = install()
    assert (again(1), sum(again.dispatcher.stats.cache_hits.values())) == (12, 1)


@linking
def test_machine_code_with_one_wrong_byte_is_not_run(install, tmp_path):
    install()(1)
    (path,) = tmp_path.glob("__pycache__/*.nbo")
    whole = path.read_bytes()
    path.write_bytes(whole[:300] + bytes([whole[300] ^ 1]) + whole[301:])
    again = install()
    assert again(1) == 12
    assert again.dispatcher is not None
    assert path.read_bytes() == whole


KINDS = """
import sys
from typing import NamedTuple
import numpy as np
from beatline.util.compiling import kernel
from beatline.util.intrinsics import trailing_zeros

class Pair(NamedTuple):
    values: np.ndarray
    factor: float

@kernel
def scaled(values, factor):
    if factor == 0:
        raise ValueError("no factor")
    return values * factor, len(values)

@kernel
def turned(pair):
    return Pair(pair.values[::-1], -pair.factor)

@kernel
def lowest_bit(word):
    return trailing_zeros(word)

grid = np.arange(6).reshape(2, 3)
frozen = np.array([0.5, 1.5])
frozen.flags.writeable = False
for values, factor in [(grid, 2), (grid, 0.5), (grid.T, 2), (grid[:, ::2], 2), (frozen, np.float32(2))]:
    result, count = scaled(values, factor)
    expected = values * factor
    assert (result.tolist(), result.dtype, count) == (expected.tolist(), expected.dtype, len(values))
back = turned(Pair(frozen, 2.0))
assert (back.values.tolist(), back.factor, back.values.flags.writeable) == ([1.5, 0.5], -2.0, False)
assert lowest_bit(np.uint64(40)) == 3
try:
    scaled(grid, 0)
except ValueError as error:
    print(error, "numba" in sys.modules)
# What is not plain goes to numba, which must load and work beside the code that is linked already.
assert lowest_bit(2**63) == 63
assert scaled(grid, factor=3)[0].sum() == 45
"""


@linking
def test_a_kept_kernel_gives_the_same_for_each_kind_of_argument_without_numba(tmp_path):
    (tmp_path / "kinds.py").write_text(KINDS)
    runs = [
        subprocess.run([sys.executable, "-c", "import kinds"], cwd=tmp_path, capture_output=True, text=True)
        for _ in range(2)
    ]
    assert [(run.stdout, run.stderr) for run in runs] == [("no factor True\n", ""), ("no factor False\n", "")]


@pytest.mark.parametrize("is_linked", [pytest.param(True, marks=linking), False])
def test_processes_that_compile_for_other_types_at_once_keep_their_own_code(
    install, tmp_path, monkeypatch, is_linked
):
    monkeypatch.setattr(machine_code, "IS_SUPPORTED", is_linked)
    install()(1)
    slower = {path: path.read_bytes() for path in tmp_path.glob("__pycache__/*.nbc")}
    # The second process finds no index yet, and the first writes its code last.
    for path in tmp_path.glob("__pycache__/*.nbi"):
        path.unlink()
    install()(1.25)
    for path, content in slower.items():
        path.write_bytes(content)
    for path in tmp_path.glob("__pycache__/*.nbo"):
        path.unlink()
    assert install()(1.25) == 12.5


@pytest.mark.parametrize(
    ("version", "is_tested"),
    [("0.68.0", True), ("0.68.12", True), ("0.61.2", False), ("0.680.0", False), ("0.68.0rc1", False)],
)
def test_only_a_release_of_a_tested_numba_counts(monkeypatch, version, is_tested):
    monkeypatch.setattr(numba_release, "build", lambda: f'{{"dirty": false, "version": "{version}"}}')
    assert numba_release.is_tested() == is_tested


def test_an_untested_numba_loads_its_own_cache(tmp_path):
    (tmp_path / "kinds.py").write_text(KINDS)
    code = "from beatline.util import numba_release; numba_release.TESTED = (); import kinds"
    for _ in range(2):
        run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
        assert (run.stdout, run.stderr) == ("no factor True\n", "")
    assert not list(tmp_path.rglob("*.nbo"))


AT_ONCE = f"""{IMPORT}import sys
from concurrent.futures import ThreadPoolExecutor

@kernel
def doubled(x):
    return 2 * x

values = [3, 1.25, True, 3, 1.25, True][int(sys.argv[1]) :][:4]
with ThreadPoolExecutor(4) as pool:
    assert list(pool.map(doubled, values)) == [2 * value for value in values]
"""


def test_processes_and_threads_may_start_at_once_on_an_empty_cache(tmp_path):
    (script := tmp_path / "at_once.py").write_text(AT_ONCE)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for _ in range(2):
        runs = [subprocess.Popen([sys.executable, script, first], env=environment) for first in "012"]
        assert [run.wait() for run in runs] == [0, 0, 0]
