"""Marking the Numba kernels, and compiling them all at once.

A kernel's annotations are its signature, so all kernels can be compiled before any clock starts.
Numba notices a change to a kernel's own file only: keep a kernel's helpers in that file.
"""

import importlib
import logging
import os
import pkgutil
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, TypeAlias, TypeVar, cast, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from vpsolver.errors import SolverError
from vpsolver.support import kernel_cache
from vpsolver.support.children import can_start_python, start_child

Ints: TypeAlias = Annotated[NDArray[np.int64], "int64", 1]
IntRows: TypeAlias = Annotated[NDArray[np.int64], "int64", 2]
IntTables: TypeAlias = Annotated[NDArray[np.int64], "int64", 3]
Indices: TypeAlias = Annotated[NDArray[np.int32], "int32", 1]
IndexRows: TypeAlias = Annotated[NDArray[np.int32], "int32", 2]
Places: TypeAlias = Annotated[NDArray[np.uint32], "uint32", 1]
Flags: TypeAlias = Annotated[NDArray[np.bool_], "boolean", 1]
Floats: TypeAlias = Annotated[NDArray[np.float64], "float64", 1]
FloatRows: TypeAlias = Annotated[NDArray[np.float64], "float64", 2]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PACKAGES = ("vpsolver.backends", "vpsolver.goals", "vpsolver.graph", "vpsolver.search")
"""The packages whose files with a leading underscore hold the kernels, at any depth."""

_REMEDY = "set NUMBA_CACHE_DIR to a writable folder to keep them"
_logger = logging.getLogger("vpsolver")
_lock = threading.Lock()
_kernels: list[Any] = []


def kernel(function: _Function) -> _Function:
    """Mark a function that Python calls. It must allocate nothing.

    It frees the GIL unless its module sets ``BRIEF``. Pass it arrays of one type by keyword, since
    neither Numba nor mypy notices if two of them are swapped.
    """
    import numba

    # Handing the GIL to another thread costs more than a brief kernel takes.
    options = _options(function) | {"nogil": "BRIEF" not in function.__globals__}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        compiled = numba.njit(**options)(function)
    _kernels.append(compiled)
    return cast(_Function, compiled)


def helper(function: _Function) -> _Function:
    """Mark a function that only kernels call, and that is copied into each of them."""
    import numba

    options = _options(function) | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(_Function, numba.njit(**options)(function))


def subroutine(function: _Function) -> _Function:
    """Mark a function that kernels call without copying it in: it compiles sooner, runs slower."""
    import numba

    return cast(_Function, numba.njit(**_options(function), no_cpython_wrapper=True)(function))


def _options(function: Callable[..., Any]) -> dict[str, Any]:
    """Return Numba's options for a function.

    If its module sets ``REORDER_SUMS``, the compiler may add its floats several at a time.
    """
    reorders = "REORDER_SUMS" in function.__globals__
    fastmath = {"reassoc", "contract", "nsz"} if reorders else False
    return {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "fastmath": fastmath}


def load_kernels() -> None:
    """Load every kernel from the disk cache, or compile it and say so."""
    with _lock:
        _load()


@cache
def _load() -> None:
    """Do the work of `load_kernels`, once in a process."""
    import numba

    # As plain Python the kernels would count in other types, which overflow in other ways.
    if numba.config.DISABLE_JIT:
        raise SolverError("NUMBA_DISABLE_JIT is set, but the kernels only run compiled: unset it")
    missing = _missing()
    if not missing:
        return
    first_kernel, _ = missing[0]
    has_cache = first_kernel.stats.cache_path is not None
    outlook = "later runs reuse them" if has_cache else _REMEDY
    _logger.warning("vpsolver: compiling its kernels, in 20 to 40 s; %s", outlook)
    # A second process works from the other end of the list, and the two meet through the cache.
    partner = None
    if has_cache and len(missing) > 1 and (os.cpu_count() or 1) > 1 and can_start_python():
        with suppress(OSError):
            partner = start_child(__name__, "_assist")
    try:
        faults = [kernel_cache.compile_and_keep(*entry) for entry in missing]
    finally:
        if partner is not None:
            with partner:
                partner.kill()
    fault = next(filter(None, faults), None)
    if fault is not None:
        _logger.warning("vpsolver: the kernels were not kept (%s); %s", fault, _REMEDY)


def _assist() -> None:
    """In a second process, compile the missing kernels from the last to the first."""
    for entry in reversed(_missing()):
        kernel_cache.compile_and_keep(*entry)


def _missing() -> list[tuple[Any, tuple[Any, ...]]]:
    """Load the kernels that are on disk, and return the others with their signatures."""
    for package in _PACKAGES:
        folders = importlib.import_module(package).__path__
        for module in pkgutil.walk_packages(folders, f"{package}."):
            if module.name.rpartition(".")[2].startswith("_"):
                importlib.import_module(module.name)
    missing = []
    for compiled in _kernels:
        hints = get_type_hints(compiled.py_func, include_extras=True)
        del hints["return"]
        signature = tuple(map(_numba_type, hints.values()))
        if not kernel_cache.load(compiled, signature):
            missing.append((compiled, signature))
    return missing


def _numba_type(hint: Any) -> Any:
    """Return Numba's type for an annotation: an array alias, a named tuple or a scalar."""
    from numba import types

    if get_origin(hint) is Annotated:
        dtype, num_axes = hint.__metadata__
        return types.Array(getattr(types, dtype), num_axes, "C")
    if issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    return {int: types.int64, float: types.float64, bool: types.boolean}[hint]
