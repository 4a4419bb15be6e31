"""How bits are misread. Readout errors are the pair P(read 1 | 0), P(read 0 | 1)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._support import RealArray


def readout_matrix(errors: Iterable[Iterable[float]]) -> RealArray:
    """P(string read | string held), from the two errors of each bit, lowest bit first."""
    matrix = np.ones((1, 1))
    for up, down in errors:
        bit = np.array([[1 - up, down], [up, 1 - down]])
        matrix = (bit[:, None, :, None] * matrix[:, None, :]).reshape(2 * len(matrix), -1)
    return matrix
