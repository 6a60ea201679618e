"""How kernels are compiled, and where the machine code is kept between starts."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, config
from numba.core.dispatcher import Dispatcher

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the result on disk."""
    usual = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{name}" for name in ("_Chosen", "_InTree", "_UserWide"))
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_LOCATOR_CLASSES = usual


def routine(function: _Function) -> _Function:
    """Compile a function that only kernels call. It may not allocate: it skips reference counting.

    Pass flags as `np.bool_(True)`: for a bare literal, Numba compiles one more copy of the routine.
    """
    return cast(_Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def _sources(function: Callable[..., Any], found: set[str]) -> set[str]:
    """The function's file, and those of the compiled functions that its module imports."""
    path = inspect.getfile(function)
    if path not in found:
        found.add(path)
        for value in function.__globals__.values():
            if isinstance(value, Dispatcher):
                _sources(value.py_func, found)
    return found


class _Stamped:
    """Numba watches only a kernel's own file, so an upgrade of a routine elsewhere would run stale code."""

    def __init__(self, function: Callable[..., Any], path: str) -> None:
        super().__init__(function, path)  # type: ignore[call-arg]
        sources = sorted(_sources(function, {__file__}))
        self._stamp = hashlib.sha256(b"".join(Path(source).read_bytes() for source in sources)).digest()

    def get_source_stamp(self) -> bytes:
        return self._stamp


class _Chosen(_Stamped, caching.UserProvidedCacheLocator):
    def ensure_cache_path(self) -> None:
        # A folder filled when the image was built stays usable on a read-only file system.
        if not any(Path(self.get_cache_path()).glob("*.nbi")):
            super().ensure_cache_path()


class _InTree(_Stamped, caching.InTreeCacheLocator):
    pass


class _UserWide(_Stamped, caching.UserWideCacheLocator):
    pass
