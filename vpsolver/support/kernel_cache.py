"""Numba's cache on disk, where it may be read-only, damaged or out of room."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any


def load(compiled: Any, signature: tuple[Any, ...]) -> bool:
    """Load a kernel from the disk without starting the compiler, and say whether that worked.

    Numba's public way first imports all that it can compile, which takes as long as the rest of a
    small solve. This way is private to Numba, so on any failure the public one takes over.
    """
    from numba.core.compiler_lock import global_compiler_lock

    with suppress(Exception), global_compiler_lock:
        for place in _caches(compiled):
            with suppress(Exception):
                found = place._load_overload(signature, compiled.targetctx)
                if found is not None:
                    compiled.add_overload(found)
                    return True
    return False


def compile_and_keep(compiled: Any, signature: tuple[Any, ...]) -> Exception | None:
    """Compile a kernel whatever the state of the cache, and return what kept it off the disk."""
    try:
        try:
            compiled.compile(signature)
        except Exception:
            if compiled.signatures:  # It was compiled, so saving it failed.
                raise
            compiled.recompile()  # This empties the kernel's index, and so forgets a damaged file.
            compiled.compile(signature)
    except OSError as error:
        compiled._cache.disable()
        compiled.compile(signature)
        return error
    return None


def _caches(compiled: Any) -> Iterator[Any]:
    """Yield a kernel's cache, and then those that Numba passed over since they are read-only."""
    yield compiled._cache
    for reader in _readers():
        try:
            place = reader(compiled.py_func)
        except RuntimeError:  # There is no such folder, as when NUMBA_CACHE_DIR is not set.
            continue
        if place.cache_path == compiled.stats.cache_path:
            return
        yield place


@cache
def _readers() -> list[type]:
    """Return a class of cache for each of Numba's folders, in its order, that does not write."""
    from numba.core.caching import FunctionCache

    readers = []
    for locator in FunctionCache._impl_class._locator_classes:
        unchecked = type("Locator", (locator,), {"ensure_cache_path": lambda self: None})
        core = type("Impl", (FunctionCache._impl_class,), {"_locator_classes": [unchecked]})
        readers.append(type("Reader", (FunctionCache,), {"_impl_class": core}))
    return readers
