"""The least error for nearly orthogonal kets, to all its digits however small it is.

The other solvers certify the success to 1e-9, which says nothing of an error of 1e-20. Here the
optimum is an orthonormal basis |mᵢ⟩, and the amplitudes Xᵢⱼ = ⟨mᵢ|ψⱼ⟩ form a matrix that is close
to the identity. With G the Gram matrix of the kets and X's diagonal real, X is fixed by

    X†·X = G   and Helstrom's condition   pⱼ·Xᵢⱼ·Xⱼⱼ = pᵢ·Xᵢᵢ·Xⱼᵢ*.

For the part E of X off its diagonal, these give

    Eᵢⱼ = (G − E†·E)ᵢⱼ · pᵢXᵢᵢ/(pᵢXᵢᵢ² + pⱼXⱼⱼ²),

which is iterated from E = 0, at O(N³) a step. Nothing in it is subtracted from 1. The solution is
the optimum because the Hermitian matrix pⱼ·Xᵢⱼ·Xⱼⱼ is diagonally dominant, and so positive.
"""

import numpy as np

from .._support import ROUND_OFF, ComplexArray, RealArray

# If no ket's overlaps with all others sum to more than this, a step gains about a digit.
MAX_OVERLAP_SUM = 0.1
MAX_STEPS = 30


def nearly_orthogonal_error(gram: ComplexArray, priors: RealArray) -> float | None:
    """The least error for kets with positive priors; None if they overlap too much."""
    is_off_diagonal = ~np.eye(len(gram), dtype=bool)
    if (abs(gram) * is_off_diagonal).sum(axis=0).max() > MAX_OVERLAP_SUM:
        return None
    amplitudes = np.zeros_like(gram)
    misses = np.zeros(len(gram))  # the error probability of each ket
    for _ in range(MAX_STEPS):
        diagonal = np.sqrt(1 - misses)
        hits = priors * diagonal**2
        shares = (priors * diagonal)[:, None] / (hits[:, None] + hits) * is_off_diagonal
        amplitudes = (gram - amplitudes.conj().T @ amplitudes) * shares
        previous, misses = misses, (abs(amplitudes) ** 2).sum(axis=0)
        if abs(priors @ (misses - previous)) <= ROUND_OFF * (priors @ misses):
            return float(priors @ misses)
    return None
