"""Our packages `models`, `solvers` and `dashboard` have names that a user's own files may have too."""

import sys
from importlib.util import find_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]


def require_ours(*packages: str) -> None:
    """Finds out without importing them, so that the user's file is not run."""
    for name in packages:
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        origin = Path(spec.origin).resolve() if spec and spec.origin else None
        if origin != _ROOT / name / "__init__.py" and (spec or name in sys.modules):
            culprit = origin.parent if origin and origin.stem == "__init__" else origin or f"another “{name}”"
            raise ImportError(
                f"{culprit} shadows fracepi’s own package “{name}”: rename it, or use fracepi from another folder "
                "and an environment of its own.",
                name=name,
            )
