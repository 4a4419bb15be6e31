"""Take an interior-point answer to the boundary, where the optimum is.

Its effects have full rank, but most of their eigenvalues are solver noise, and every rank makes the
circuit larger. So the small eigenvalues are dropped. That breaks the constraints a little, and

    constraints(F·F†) = target

is then solved for the factors F of the blocks, which keeps their ranks. The method is Newton's,
with conjugate gradients for its linear system, at O(K·d³) a product for K blocks of order d. It
stops when the residual is round-off or no longer falls.
"""

from collections.abc import Iterator

import numpy as np

from ..._support import ROUND_OFF, ComplexArray, RealArray
from ...quantum_info import from_factors, hermitian, spectral_factors
from .program import Program

# Eigenvalues up to each of these are taken as noise in turn. The noise is near the duality gap, or
# near its square root where the optimum is degenerate.
NOISE_LEVELS = (1e-4, 1e-6, 1e-8, 1e-10, 0.0)
NEWTON_STEPS = 12
# Newton's method runs between these residuals. Below there is nothing to mend, and above it would
# not converge.
RESIDUAL_RANGE = (1e-15, 0.1)
# Conjugate gradients gain seven digits, so that two Newton steps reach the machine's precision.
CG_OPTIONS = {"rtol": 1e-7, "atol": 2e-16, "maxiter": 200}


def polished(program: Program, blocks: ComplexArray) -> Iterator[ComplexArray]:
    """Versions of ``blocks``, lowest rank first, of which the caller takes one that certifies."""
    values, vectors = np.linalg.eigh(blocks)
    # Levels that keep equally many eigenvalues give the same blocks.
    levels = {np.count_nonzero(values > level): level for level in NOISE_LEVELS}
    for total_rank, level in levels.items():
        if total_rank >= program.dim:  # or else the effects could not sum to the identity
            yield restore_constraints(program, spectral_factors(values, vectors, level))
    if program.projectors is not None and program.rescaling is None:
        yield _completed_by_last_effect(program, blocks)


def _completed_by_last_effect(program: Program, blocks: ComplexArray) -> ComplexArray:
    """The last effect takes what the others leave, once they are shrunk to fit in the identity.

    Newton's method stalls if the subspaces nearly coincide. But the last effect is then the
    inconclusive one, which may lie anywhere.
    """
    others = blocks[: len(program.weights) - 1]
    others = others / max(np.linalg.eigvalsh(others.sum(axis=0)).max(), 1.0)
    rest = np.eye(program.dim) - others.sum(axis=0)
    return program.blocks(np.concatenate([others, rest[None]]))


def restore_constraints(program: Program, factors: ComplexArray) -> ComplexArray:
    """Blocks near those with these factors, shape (K, d, rank), moved towards the constraints.

    If they are too far from the constraints, they come back unrepaired, so the caller must check.
    """
    # Imported here, since it is slow to import and qubit problems never need it.
    from scipy.sparse.linalg import LinearOperator, cg

    blocks = program.confine(from_factors(factors))
    residual = program.target - program.constraints(blocks)

    # The least change of the factors has the form F → F + adjoint(y)·F. This is its first-order
    # effect on the constraints, at the latest ``blocks``, with a small term that keeps the map
    # invertible.
    def response(y: RealArray) -> RealArray:
        return program.constraints(2 * hermitian(program.adjoint(y) @ blocks)) + ROUND_OFF * y

    jacobian = LinearOperator((len(residual),) * 2, matvec=response, dtype=float)
    for _ in range(NEWTON_STEPS):
        if not RESIDUAL_RANGE[0] < abs(residual).max() < RESIDUAL_RANGE[1]:
            break
        y, _ = cg(jacobian, residual, **CG_OPTIONS)
        factors = factors + program.adjoint(y) @ factors
        moved = program.confine(from_factors(factors))
        new_residual = program.target - program.constraints(moved)
        if not abs(new_residual).max() < abs(residual).max():
            break
        blocks, residual = moved, new_residual
    return blocks
