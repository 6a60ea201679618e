"""SBML in and out."""

from models.sbml.document import MAX_SBML_BYTES as MAX_SBML_BYTES
from models.sbml.document import looks_like_sbml as looks_like_sbml
from models.sbml.reading import Imported as Imported
from models.sbml.reading import read_sbml as read_sbml
from models.sbml.writing import WITHOUT_MEMORY as WITHOUT_MEMORY
from models.sbml.writing import write_sbml as write_sbml
