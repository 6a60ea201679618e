"""What keeps a server's processes small. Most of it is for Linux, and does nothing elsewhere."""

import ctypes
import gc
import mmap
import sys
from contextlib import suppress
from pathlib import Path

_M_ARENA_MAX = -8  # from glibc's malloc.h
# A part of a track holds thousands of small objects for a moment. Full collections stay as frequent as by default.
_GC_THRESHOLDS = (10_000, 1, 2)


def own_bytes() -> int:
    """This process's resident memory that no file backs, or 0 where the system does not say."""
    try:
        _, resident, from_files = map(int, Path("/proc/self/statm").read_text().split()[:3])
    except OSError:
        return 0
    return (resident - from_files) * mmap.PAGESIZE


def prepare_to_fork() -> None:
    """A child shares its parent's memory until one of them writes to it, as a garbage collection does to all of it."""
    gc.freeze()
    gc.set_threshold(*_GC_THRESHOLDS)
    _call_glibc("mallopt", _M_ARENA_MAX, 1)  # or each thread would keep what it has freed, out of `release`'s reach


def release() -> None:
    """Give the system what has been freed, which `malloc` would keep for later."""
    _call_glibc("malloc_trim", 0)


def volunteer_for_oom_kill() -> None:
    """Have the kernel end this process, rather than its worker, when memory runs out."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _call_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            getattr(ctypes.CDLL(None), name)(*arguments)
