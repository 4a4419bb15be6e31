"""The best sizes for N effects yⱼ·|uⱼ⟩⟨uⱼ| whose directions uⱼ are given.

Unambiguous and maximum-confidence discrimination of pure states have this form:

    maximise Σ cⱼyⱼ  over  y ≥ 0  with  Σ yⱼ|uⱼ⟩⟨uⱼ| ≤ 1.

Its dual minimises Tr X over X ≥ 0 and surpluses s ≥ 0 with ⟨uⱼ|X|uⱼ⟩ − sⱼ = cⱼ. That is the form
which the interior-point method takes, with two cones, X and s, and the sizes as its dual vector.
The Newton system has order N, where that of a ``Program`` has order d², so a step costs O(N³ + d³).
"""

import numpy as np

from ..._support import Array, ComplexArray, RealArray
from ...quantum_info import dagger, hermitian
from .interior_point import TARGET_GAP, Cone, NewtonSolver, cholesky_solver, follow_central_path

# The method leaves a small positive size where the optimum has none. A larger one is always real.
MAX_NOISE_SIZE = 1e-7


def maximize_rank_one(directions: ComplexArray, gains: RealArray) -> tuple[RealArray, float]:
    """Solve the problem above.

    Args:
        directions: The uⱼ as unit columns, shape (d, N).
        gains: The cⱼ, shape (N,).

    Returns:
        Feasible sizes yⱼ, and how far their value is below a bound that holds for all sizes.
    """

    def linearise(cones: list[Cone], sizes: RealArray) -> tuple[float, NewtonSolver]:
        operator, surplus = cones
        # In scaled coordinates the constraints read ⟨vⱼ|X|vⱼ⟩ − wⱼsⱼ = cⱼ.
        v = dagger(operator.scaling[0]) @ directions
        w = surplus.scaling.ravel() ** 2
        residual = gains - operator.spectrum[0] @ abs(v) ** 2 + surplus.primal.ravel()
        inverse = cholesky_solver(abs(dagger(v) @ v) ** 2 + np.diag(w**2))

        def solve(totals: list[Array]) -> tuple[list[Array], RealArray]:
            dy = inverse(residual - _expectations(totals[0][0], v) + w * totals[1].ravel())
            dx = totals[0] + hermitian(v * dy @ dagger(v))
            return [dx, totals[1] - (w * dy)[:, None, None]], dy

        return abs(residual @ sizes) + np.maximum(residual, 0).sum(), solve

    # Start with both problems strictly feasible: the effects fill half of the identity at most.
    identity = np.eye(len(directions), dtype=complex)[None]
    sizes = np.full(len(gains), 0.5 / np.linalg.norm(directions, 2) ** 2)
    cones = [
        Cone(2 * gains.max() * identity, identity - directions * sizes @ dagger(directions)),
        Cone((2 * gains.max() - gains)[:, None, None], sizes[:, None, None]),
    ]
    # The optimum is at least the largest gain. If that is tiny, keep nine digits of it.
    target = TARGET_GAP * min(1.0, 100 * gains.max())
    (operator, surplus), sizes = follow_central_path(linearise, cones, sizes, target)

    # X is positive by its form. Adding multiples of the |uⱼ⟩⟨uⱼ| would mend any other constraint.
    shortfalls = np.maximum(gains - _expectations(operator.primal[0], directions), 0)
    bound = np.trace(operator.primal[0]).real + shortfalls.sum()
    # At the optimum, either a size or its surplus is zero. Drop the sizes that are on their way to
    # zero and gain nothing, so that no answer is given which is only the method's noise.
    vanishing = sizes < np.minimum(surplus.primal.ravel() / gains.max(), MAX_NOISE_SIZE)
    worthless = gains * sizes < abs(bound - gains @ sizes) + TARGET_GAP
    sizes = np.where(vanishing & worthless, 0.0, sizes)
    sizes /= max(np.linalg.norm(directions * np.sqrt(sizes), 2) ** 2, 1.0)
    return sizes, float(abs(bound - gains @ sizes))


def _expectations(matrix: ComplexArray, kets: ComplexArray) -> RealArray:
    return np.asarray((kets.conj() * (matrix @ kets)).sum(axis=0).real)
