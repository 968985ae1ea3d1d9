"""Keeping a kernel's machine code in a file that can be run without importing numba.

numba takes most of a second to import itself and rebuild its cached functions. Whatever fails here
only costs that time, because the kernel then asks numba.
"""

import hashlib
import inspect
import os
import pickle
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_cache_path

from beatline.util import numba_release
from beatline.util.atomic import whole_file
from beatline.util.errors import StorageError
from beatline.util.kernel_digest import digest_of

IS_SUPPORTED = sys.platform == "linux" and platform.machine() == "x86_64" and numba_release.is_tested()
"""A fault in linking ends the process, so it is only done on a tested system with a tested numba."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class MachineCode(NamedTuple):
    images: list[bytes]
    """Object files."""
    entry_symbol: str
    """The function in them that takes and returns Python's objects."""
    environment_symbol: str
    """The variable through which that function finds `constants`."""
    constants: list[Any]


def load(kernel: Any, kinds: str) -> Callable[..., Any] | None:
    """The kernel for arguments of these kinds, if it has been kept."""
    with suppress(Exception):
        from beatline.util.linking import link

        for path in _places(kernel, kinds):
            if code := _read(path):
                return link(kernel.py_func, *code)
    return None


def keep(kernel: Any, kinds: str, code: MachineCode) -> None:
    with suppress(Exception):
        content = pickle.dumps(code)
        for path in _places(kernel, kinds):
            with suppress(OSError, StorageError):
                path.parent.mkdir(parents=True, exist_ok=True)
                with whole_file(path) as scratch:
                    scratch.write_bytes(hashlib.sha256(content).digest() + content)
                return


def _read(path: Path) -> MachineCode | None:
    """The checksum keeps a damaged file from the linker, which would run it."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None


def _places(kernel: Any, kinds: str) -> list[Path]:
    """The folders are chosen in the order in which numba chooses its own."""
    from beatline.util.linking import toolchain

    source = Path(inspect.getfile(kernel.py_func))
    key = hashlib.sha256(f"{kernel.__module__} {digest_of(kernel)} {kinds} {toolchain()}".encode())
    name = f"{source.stem}.{kernel.__name__}-{key.hexdigest()[:24]}.nbo"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "beatline", name)]
    return [source.parent / "__pycache__" / name, user_cache_path("Beatline", appauthor=False) / name]
