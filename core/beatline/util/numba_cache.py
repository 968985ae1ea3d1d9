"""Compiling a kernel, or taking it from numba's cache. Importing this loads numba, which is slow."""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from beatline.util import numba_release
from beatline.util.errors import PlatformWarning
from beatline.util.kernel_digest import digest_of
from beatline.util.linking import unpickler_image
from beatline.util.machine_code import MachineCode


def dispatcher_of(kernel: Any) -> Callable[..., Any]:
    if kernel.dispatcher is None:
        with global_compiler_lock:
            if kernel.dispatcher is None:
                dispatcher = numba.njit(**kernel.targetoptions)(kernel.py_func)
                dispatcher._cache = _Cache(kernel)
                kernel.dispatcher = dispatcher
    return cast(Callable[..., Any], kernel.dispatcher)


def compile_for(dispatcher: Any, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], MachineCode | None]:
    """The function for arguments of these types, and its machine code if that can run without numba."""
    signature = tuple(map(dispatcher.typeof_pyval, arguments))
    with global_compiler_lock:
        entry = dispatcher.compile(signature)
        return entry, dispatcher._cache.machine_code(signature, dispatcher.overloads[signature])


class _FilePerKey:
    """An index of its own for each signature and processor.

    numba numbers the entries of one index without a lock. Two processes that compile for different types at
    once both take the first number, and one's code would then be run on the other's arguments.
    """

    def __init__(self, folder: str, name: str, digest: str) -> None:
        self._folder, self._name, self._digest = folder, name, digest

    def _index(self, key: Any) -> Any:
        tag = hashlib.sha256(f"{self._digest} {numba.__version__} {key}".encode()).hexdigest()[:24]
        return IndexDataCacheFile(self._folder, f"{self._name}-{tag}", self._digest)

    def load(self, key: Any) -> Any:
        try:
            return self._index(key).load(key)
        except Exception:  # A damaged index would also stop the next save.
            with suppress(OSError):
                self._index(key).flush()
            return None

    def save(self, key: Any, data: Any) -> None:
        self._index(key).save(key, data)


class _Cache(NullCache):  # type: ignore[misc]
    """numba's cache, in files named after all that the kernel is made from. Failing only costs time."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    @cached_property
    def _files(self) -> Any:
        try:
            files, digest = FunctionCache(self._kernel.py_func), digest_of(self._kernel)
        except (RuntimeError, OSError):
            _say_that_nothing_is_kept()
            return NullCache()
        files._cache_file = _FilePerKey(files.cache_path, files._impl.filename_base, digest)
        return files

    def load_overload(self, signature: Any, context: Any) -> Any:
        files = self._files
        try:
            if isinstance(files, NullCache) or not numba_release.is_tested():
                return files.load_overload(signature, context)
            # numba's public method first loads its whole compiler, and finished code needs only the runtime.
            rtsys.initialize(context)
            return files._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            self._files.save_overload(signature, result)
        except Exception:
            _say_that_nothing_is_kept()

    def machine_code(self, signature: Any, result: Any) -> MachineCode | None:
        """Read back from the cache, because numba lets go of the object file once it has linked it."""
        try:
            saved = self._files._cache_file.load(self._files._index_key(signature, result.codegen))
            _, form, (image, _) = saved[0]
            if form != "object" or result.reload_init or result.objectmode or result.lifted:
                return None
            names = result.fndesc
            return MachineCode(
                [image, unpickler_image()],
                names.llvm_cpython_wrapper_name,
                names.env_name,
                list(result.environment.consts),
            )
        except Exception:  # It was not kept, or this numba keeps it in another form.
            return None


@cache
def _say_that_nothing_is_kept() -> None:
    message = (
        "Compiled code cannot be kept, because no cache folder can be written, so each start will be slower. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to."
    )
    warnings.warn(message, PlatformWarning, stacklevel=2)
