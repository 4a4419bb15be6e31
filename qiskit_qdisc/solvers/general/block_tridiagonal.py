"""Solve a positive definite system that is block tridiagonal, by a Cholesky factor in blocks.

For n diagonal blocks of order m this takes O(n·m³) operations, where the whole matrix would take n²
times more.
"""

from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import scipy

from ..._support import RealArray
from .interior_point import cholesky_factor


class BlockTridiagonal(NamedTuple):
    """A symmetric matrix, by its blocks on the diagonal and those just below them."""

    diagonal: list[RealArray]
    below: list[RealArray]

    def lower_half(self) -> RealArray:
        """The whole matrix, without the blocks above the diagonal."""
        matrix: RealArray = scipy.linalg.block_diag(*self.diagonal)
        for end, block in zip(accumulate(map(len, self.diagonal)), self.below, strict=False):
            matrix[end : end + len(block), end - block.shape[1] : end] = block
        return matrix

    def solver(self) -> Callable[[RealArray], RealArray]:
        """The map b → matrix⁻¹·b. It may change the diagonal blocks."""
        blas = scipy.linalg.blas
        # The factor U with UᵀU = matrix has ``uppers`` on its diagonal, and ``couplings`` above.
        uppers, couplings = [cholesky_factor(self.diagonal[0])], []
        for diagonal, below in zip(self.diagonal[1:], self.below, strict=True):
            couplings.append(blas.dtrsm(1.0, uppers[-1], below.T, trans_a=True))
            diagonal -= couplings[-1].T @ couplings[-1]
            uppers.append(cholesky_factor(diagonal))
        ends = list(accumulate(map(len, uppers)))[:-1]

        def solve(vector: RealArray) -> RealArray:
            parts = np.split(vector, ends)
            for k, upper in enumerate(uppers):
                known = couplings[k - 1].T @ parts[k - 1] if k else 0.0
                parts[k] = blas.dtrsv(upper, parts[k] - known, trans=True)
            for k in reversed(range(len(uppers))):
                known = couplings[k] @ parts[k + 1] if k < len(couplings) else 0.0
                parts[k] = blas.dtrsv(uppers[k], parts[k] - known)
            return np.concatenate(parts)

        return solve
