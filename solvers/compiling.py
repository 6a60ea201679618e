"""How kernels are compiled, and where the machine code is kept between starts."""

import hashlib
import inspect
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, config
from numba.core.dispatcher import Dispatcher

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PLACES = ("_Chosen", "_InTree", "_UserWide", "_Temporary")


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the result on disk."""
    usual = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{name}" for name in _PLACES)
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write, so every start compiles
        return cast(_Function, numba.njit(**_OPTIONS)(function))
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


class _Temporary(_Stamped, caching.UserWideCacheLocator):
    """For read-only packages and no writable home."""

    def get_cache_path(self) -> str:
        return str(_temporary_folder() / self.get_suitable_cache_subpath(self._py_file))


@cache
def _temporary_folder() -> Path:
    """The same one at each start if it can be. Numba runs what it finds there, so nobody else may write to it."""
    try:
        parent = Path(tempfile.gettempdir())
    except OSError:
        parent = Path("/dev/shm")  # all that a read-only container has
    if hasattr(os, "getuid"):
        folder = parent / f"fracepi-kernels-{os.getuid()}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
                return folder
    return Path(tempfile.mkdtemp(prefix="fracepi-kernels-", dir=parent))
