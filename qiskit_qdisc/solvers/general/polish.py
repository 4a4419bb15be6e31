"""Take an interior-point answer to the boundary, where the optimum is.

Its effects have full rank, mostly of solver noise, and every rank costs the circuit room. So the
small eigenvalues are dropped and the constraints restored, on factors, which keeps the ranks.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..._support import ComplexArray, RealArray
from ...quantum_info import from_factors, hermitian, spectral_factors
from .program import Program

# Noise is near the gap, or near its square root where the optimum is degenerate.
NOISE_LEVELS = (1e-4, 1e-6, 1e-8, 1e-10, 0.0)
NEWTON_STEPS = 12


def polished(program: Program, blocks: ComplexArray) -> Iterator[ComplexArray]:
    """Versions of ``blocks``, lowest rank first, of which the caller takes one that certifies."""
    values, vectors = np.linalg.eigh(blocks)
    tried = 0
    for level in NOISE_LEVELS:
        rank = int(np.count_nonzero(values > level))
        if rank > tried and rank >= program.dim:
            tried = rank
            yield restore_constraints(program, spectral_factors(values, vectors, level))


def restore_constraints(program: Program, factors: ComplexArray) -> ComplexArray:
    """Newton's method, moving each factor F by the least G·F that mends the residual."""
    if program.projectors is not None:
        count = len(program.projectors)
        factors = np.concatenate([program.projectors @ factors[:count], factors[count:]])
    blocks = from_factors(factors)
    residual = program.target - program.constraints(blocks)

    def response(y: RealArray) -> RealArray:
        return program.constraints(2 * hermitian(program.adjoint(y) @ blocks)) + 1e-14 * y

    operator = LinearOperator((len(residual),) * 2, matvec=response, dtype=float)
    for _ in range(NEWTON_STEPS):
        if not 1e-15 < abs(residual).max() < 0.1:
            break
        y, _ = cg(operator, residual, rtol=1e-7, atol=2e-16, maxiter=200)
        factors = factors + program.adjoint(y) @ factors
        moved = from_factors(factors)
        left = program.target - program.constraints(moved)
        if not abs(left).max() < abs(residual).max():
            break
        blocks, residual = moved, left
    return blocks
