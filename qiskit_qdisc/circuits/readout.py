"""How bits are misread. Readout errors are the pair P(read 1 | 0), P(read 0 | 1)."""

from collections.abc import Iterable

import numpy as np

from .._support import RealArray


def readout_matrix(errors: Iterable[Iterable[float]]) -> RealArray:
    """At [r, s], P(r is read | the qubits are in s), from each bit's errors, lowest first."""
    matrix = np.ones((1, 1))
    for up, down in errors:
        bit = np.array([[1 - up, down], [up, 1 - down]])
        # This is np.kron(bit, matrix), without that function's overhead.
        matrix = (bit[:, None, :, None] * matrix[:, None, :]).reshape(2 * len(matrix), -1)
    return matrix
