"""A name for all that a kernel is made from.

numba's own cache looks only at the file that defines a kernel, although the machine code also holds the
functions that it calls and the constants that it reads. After an upgrade it would go on running the old ones.
"""

import hashlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def digest_of(kernel: Any) -> str:
    """Ask at the first call, when the names that the kernel uses have all been defined."""
    return hashlib.sha256(b"\0".join(_ingredients(kernel, set()))).hexdigest()[:16]


def _ingredients(value: Any, seen: set[int]) -> Iterator[bytes]:
    """The source of each function that `value` reaches, with its options and the constants that it reads."""
    function = getattr(value, "py_func", None) or getattr(value, "__wrapped__", value)
    if isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, bool | int | float | complex | str | bytes):
        yield repr(value).encode()
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, seen)
    elif (
        isinstance(function, FunctionType)
        and not _is_numbas_own(function.__module__)
        and id(value) not in seen
    ):
        seen.add(id(value))
        yield Path(inspect.getfile(function)).read_bytes()
        options = getattr(value, "targetoptions", {})
        yield repr({k: sorted(v) if isinstance(v, set) else v for k, v in sorted(options.items())}).encode()
        for used in _used_by(function):
            yield from _ingredients(used, seen)


def _used_by(function: FunctionType) -> Iterator[Any]:
    names = sorted(_names(function.__code__))
    yield function.__defaults__
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    for value in (function.__globals__.get(name) for name in names):
        if isinstance(value, ModuleType) and not _is_numbas_own(value.__name__):
            yield from (vars(value).get(name) for name in names)
        else:
            yield value


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(
        *(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    )


def _is_numbas_own(module: str) -> bool:
    """numba compiles its own versions of these, and its cache knows its version."""
    return module.partition(".")[0] in ("numba", "numpy", "math")
