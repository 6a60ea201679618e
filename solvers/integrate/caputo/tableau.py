"""Five-stage Radau IIA (order 9), in the eigenbasis of its matrix, where the stages decouple."""

import numpy as np
from numpy.polynomial import Legendre

STAGES = 5

_nodes = np.sort((Legendre.basis(STAGES) - Legendre.basis(STAGES - 1)).roots().real + 1) / 2
_nodes[-1] = 1
NODES = np.concatenate([[0.0], _nodes])  # the start of a step, then its stages

_powers = np.arange(STAGES)
_matrix = (_nodes[:, None] ** (_powers + 1) / (_powers + 1)) @ np.linalg.inv(_nodes[:, None] ** _powers)
_values, _vectors = np.linalg.eig(_matrix)
_kept = _values.imag >= 0  # one of each conjugate pair is enough

EIGENVALUES = np.ascontiguousarray(_values[_kept], dtype=complex)
TO_EIGEN = np.ascontiguousarray(np.linalg.inv(_vectors)[_kept], dtype=complex)
FROM_EIGEN = np.ascontiguousarray(_vectors[:, _kept] * np.where(_values[_kept].imag > 0, 2, 1), dtype=complex)

# Values at NODES → coefficients of 1, s, …, s⁵ of the polynomial through them.
TO_POWERS = np.ascontiguousarray(np.linalg.inv(NODES[:, None] ** np.arange(STAGES + 1)))
