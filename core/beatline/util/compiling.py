"""The one way to compile a loop with numba, which is only imported when there is something to compile."""

import os
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast, overload

import numpy as np

from beatline.util import machine_code

Function = TypeVar("Function", bound=Callable[..., Any])
DEFAULTS = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
"""Kernels run from a thread pool, and a division by zero gives NaN or infinity as it does in numpy."""
_LAYOUT_FLAGS = 0x0001 | 0x0002 | 0x0100 | 0x0400
"""numpy's bits for C order, Fortran order, aligned and writeable: those that numba's array types hold."""
_UNKNOWN = "unknown"


@overload
def kernel(function: Function, /, **options: Any) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **options: Any) -> Any:
    """Compile at the first call, and keep the result on disk. `options` are those of `numba.njit`."""
    if function is None:
        return lambda function: kernel(function, **options)
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return function
    return cast(Function, Kernel(function, DEFAULTS | options))


class Kernel:
    """Stands in for numba's dispatcher, both to Python and to the kernels that call it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        # numba inlines whatever has these two names.
        self.py_func, self.targetoptions = function, options
        self.dispatcher: Any = None
        self._entries: dict[object, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named:
            return self._dispatcher()(*arguments, **named)
        kinds = tuple(map(_kind, arguments))
        entry = self._entries.get(kinds)
        if entry is None:
            entry = self._entries.setdefault(kinds, self._entry(repr(kinds), arguments))
        return entry(*arguments)

    def _entry(self, kinds: str, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        is_plain = _UNKNOWN not in kinds and len(arguments) == self.py_func.__code__.co_argcount
        if not (is_plain and machine_code.IS_SUPPORTED):
            return self._dispatcher()
        if linked := machine_code.load(self, kinds):
            return linked
        from beatline.util.numba_cache import compile_for

        entry, code = compile_for(self._dispatcher(), arguments)
        if code:
            machine_code.keep(self, kinds, code)
        return entry

    def _dispatcher(self) -> Callable[..., Any]:
        from beatline.util.numba_cache import dispatcher_of

        return dispatcher_of(self)

    @property
    def _numba_type_(self) -> Any:
        from numba import typeof

        return typeof(self._dispatcher())


def _kind(value: Any) -> object:
    """Values of one kind have one type in numba. Of an unknown kind, numba must be asked at every call."""
    kind = type(value)
    if kind is np.ndarray:
        return value.dtype, value.ndim, value.flags.num & _LAYOUT_FLAGS
    if kind is int:
        return kind if value.bit_length() < 64 else _UNKNOWN
    if kind is float or kind is bool or value is None or isinstance(value, np.floating | np.bool_):
        return kind
    if isinstance(value, np.integer):
        return kind, value.dtype  # A timedelta is an integer with a unit.
    if isinstance(value, tuple):
        return kind, getattr(value, "_fields", ()), *map(_kind, value)
    return _UNKNOWN
