"""python-libsbml, which is an optional extra and slow to load."""

from types import ModuleType

from models.errors import InputError


def libsbml() -> ModuleType:
    try:
        import libsbml as library
    except ImportError:
        raise InputError("", "SBML needs the package python-libsbml: pip install 'fracepi[sbml]'") from None
    return library


def refusal(reason: str) -> InputError:
    return InputError("SBML", reason)
