"""Starting one of our functions in a fresh Python."""

import sys
from collections.abc import Callable


def python_command(function: Callable[..., object], *arguments: str) -> list[str]:
    """The new process finds modules where this one does. `multiprocessing` would also run the main script again."""
    search = [str(folder) for folder in sys.path]
    call = f"from {function.__module__} import {function.__name__} as start; start(*sys.argv[1:])"
    return [sys.executable, "-c", f"import sys; sys.path[:] = {search!a}; {call}", *arguments]
