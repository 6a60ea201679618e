"""L-BFGS-B hands its tiny solves to the BLAS's threads. On a busy machine, waiting for them is most of a search."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # only a library that is loaded is found

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    return _pools().limit(limits=1, user_api="blas")
