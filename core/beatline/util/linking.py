"""Making a Python function of an object file from numba, with LLVM's linker and numba's C runtime."""

import ctypes
import importlib.machinery
import importlib.util
import itertools
import os
import pickle
import sys
import threading
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, cast

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from beatline.util import numba_release

_UNPICKLE = """
@loads = external global i8
declare i8* @PyBytes_FromStringAndSize(i8*, i64)
declare i8* @PyObject_CallFunctionObjArgs(i8*, ...)
declare void @Py_DecRef(i8*)

define i8* @numba_unpickle(i8* %data, i32 %length, i8* %digest) {
    %size = sext i32 %length to i64
    %bytes = call i8* @PyBytes_FromStringAndSize(i8* %data, i64 %size)
    %value = call i8* (i8*, ...) @PyObject_CallFunctionObjArgs(i8* @loads, i8* %bytes, i8* null)
    call void @Py_DecRef(i8* %bytes)
    ret i8* %value
}
"""
"""Compiled code unpickles the class of each array that it returns, and numba's helper for that imports numba.
A ctypes callback cannot replace it, because it could not pass on a KeyboardInterrupt."""
_loads = cache(pickle.loads)
_RUNTIME = "runtime"
_lock, _numbers = threading.Lock(), itertools.count()
_linked: list[object] = []
"""Machine code is unloaded with its last reference, and the code points at its environment without one."""


@cache
def toolchain() -> str:
    """All that machine code depends on, apart from its source."""
    # A batch sets the number of threads, which no kernel uses.
    names = sorted(name for name in os.environ if name.startswith("NUMBA_") and name != "NUMBA_NUM_THREADS")
    options = [(name, os.environ[name]) for name in names]
    processor = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return repr(
        (
            sys.version,
            np.__version__,
            llvmlite.__version__,
            numba_release.build(),
            processor,
            options,
            _UNPICKLE,
        )
    )


@cache
def unpickler_image() -> bytes:
    """Kept with each kernel, because compiling it at every start would bring 20 MB of LLVM into memory."""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(reloc="static", codemodel="large")
    return cast(bytes, machine.emit_object(llvm.parse_assembly(_UNPICKLE)))


def link(
    function: Any, images: list[bytes], entry_symbol: str, environment_symbol: str, constants: list[Any]
) -> Callable[..., Any]:
    builder = llvm.JITLibraryBuilder().add_jit_library(_RUNTIME).add_current_process()
    for image in images:
        builder.add_object_img(image)
    builder.export_symbol(entry_symbol).export_symbol(environment_symbol)
    with _lock:
        library = builder.link(_linker(), f"kernel {next(_numbers)}")
        functions = _extension("_dynfunc")
    environment = functions.Environment(function.__globals__)
    environment.consts[:] = constants
    ctypes.c_void_p.from_address(library[environment_symbol]).value = id(environment)
    _linked.append((library, environment))
    module = sys.modules[function.__module__]
    entry = functions.make_function(module, function.__name__, "", library[entry_symbol], environment, ())
    return cast(Callable[..., Any], entry)


@cache
def _linker() -> Any:
    """One that knows the functions of numba's runtime, under the names that numba gives them."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    memory = _extension("core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()
    addresses = {f"numba_{name}": address for name, address in _extension("_helperlib").c_helpers.items()}
    for name, address in memory.c_helpers.items():
        addresses[name if name.startswith("_") else f"NRT_{name}"] = address
    del addresses["numba_unpickle"]
    builder = llvm.JITLibraryBuilder()
    for name, address in (addresses | {"loads": id(_loads)}).items():
        builder.import_symbol(name, address)
    linker = llvm.create_lljit_compiler(suppress_errors=True)
    _linked.append(builder.link(linker, _RUNTIME))
    return linker


@cache
def _extension(name: str) -> ModuleType:
    """One of numba's C modules, without the package around it. A later `import numba` shares its state."""
    folder = numba_release.folder().joinpath(*name.split(".")[:-1])
    spec = importlib.machinery.PathFinder.find_spec(f"numba.{name}", [str(folder)])
    assert spec is not None
    return sys.modules.get(spec.name) or importlib.util.module_from_spec(spec)
