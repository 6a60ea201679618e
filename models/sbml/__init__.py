"""SBML in and out."""

from models.sbml.document import MAX_SBML_BYTES, looks_like_sbml
from models.sbml.reading import Imported, read_sbml
from models.sbml.writing import WITHOUT_MEMORY, write_sbml

__all__ = ["MAX_SBML_BYTES", "WITHOUT_MEMORY", "Imported", "looks_like_sbml", "read_sbml", "write_sbml"]
