"""L-BFGS-B hands its tiny solves to OpenBLAS's threads. On a busy machine, waiting for them is most of a search."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _thread_count() -> tuple[Any, Any] | None:
    """Its getter and setter in the OpenBLAS of SciPy's wheels. Any other BLAS is left as it is."""
    from scipy.linalg import cython_lapack

    try:
        library = ctypes.CDLL(cython_lapack.__file__)
        return library.scipy_openblas_get_num_threads, library.scipy_openblas_set_num_threads
    except (OSError, AttributeError):
        return None


@contextmanager
def one_blas_thread() -> Iterator[None]:
    access = _thread_count()
    before = access[0]() if access else 1
    if access is None or before == 1:
        yield
        return
    access[1](1)
    try:
        yield
    finally:
        access[1](before)
