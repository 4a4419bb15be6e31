"""The ways to hold Γ, and the check that a Γ which was read from a file proves what it claims.

Γ certifies a measurement of minimum error: if Γ ≥ pⱼρⱼ for every state j, then no measurement
succeeds more often than Tr Γ.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from .._support import ACCURACY, SAVED_TOLERANCE, ComplexArray, RealArray, amplitudes, require
from .copies_effects import CopiesEffects
from .effect_stores import EffectStore, basis_from_plain
from .linalg import dagger, hermitian
from .measurement import Certificate
from .reduction import Reduction
from .state_stores import CheckedEnsemble


class SpanOperator(NamedTuple):
    """Γ as a ``matrix`` on the span of the columns of ``basis``, or on the whole space for None."""

    matrix: ComplexArray
    basis: ComplexArray | None = None

    def gamma(self) -> ComplexArray:
        if self.basis is None:
            return self.matrix.copy()
        return hermitian(self.basis @ self.matrix @ dagger(self.basis))


class CopiesOperator(NamedTuple):
    """Γ as one matrix for each sector of many copies, each summed over the sector's repeats."""

    reduction: Reduction
    matrices: Sequence[ComplexArray]

    def gamma(self) -> ComplexArray:
        blocks = [matrix / self.reduction.multiplicity(s) for s, matrix in enumerate(self.matrices)]
        return hermitian(self.reduction.lifted(blocks, None))


def read_certificate(
    data: Mapping[str, Any], effects: EffectStore, ensemble: CheckedEnsemble, bound: float
) -> Certificate:
    """Γ from plain data, checked to prove the ``bound``."""
    matrices = [amplitudes(matrix, "gamma") for matrix in data["matrices"]]
    trace = sum(np.trace(matrix).real for matrix in matrices)
    require(abs(trace - bound) < SAVED_TOLERANCE, "its Γ does not prove its success")
    priors = np.asarray(ensemble.priors)
    if not isinstance(effects, CopiesEffects):
        (matrix,) = matrices
        basis = basis_from_plain(data["basis"], len(matrix))
        _check_feasible(matrix, basis, priors, ensemble.states.factors)
        return SpanOperator(matrix, basis)
    sectors = effects.sectors_of(ensemble.states) or []
    covered = sum(float(priors @ sector.weights) for sector in sectors)
    require(covered > 1 - SAVED_TOLERANCE, "its sectors do not hold its states")
    for matrix, sector in zip(matrices, sectors, strict=True):
        # A sector of dimension 1 may have been solved as a qubit, so its matrix can be larger.
        first_levels = np.eye(sector.factors.shape[1], len(matrix), dtype=complex)
        _check_feasible(matrix, None, priors * sector.weights, first_levels.T @ sector.factors)
    return CopiesOperator(effects.reduction, matrices)


def _check_feasible(
    matrix: ComplexArray, basis: ComplexArray | None, priors: RealArray, factors: ComplexArray
) -> None:
    """Require Γ + ε ≥ pⱼρⱼ for all j, with Γ = basis·matrix·basis† and ε = ``ACCURACY``.

    With pⱼρⱼ = F·F†, that holds exactly if the largest eigenvalue of F†(Γ + ε)⁻¹F is at most 1. So
    one Cholesky factorisation serves all the states.
    """
    damage = "its Γ is not above every pρ, so it proves nothing"
    require(abs(matrix - dagger(matrix)).max() < SAVED_TOLERANCE, damage)
    weighted = np.sqrt(priors)[:, None, None] * factors
    inside = weighted if basis is None else dagger(basis) @ weighted
    try:
        lower = np.linalg.cholesky(matrix + ACCURACY * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        raise ValueError(damage) from None
    whitened = scipy.linalg.solve_triangular(lower, np.eye(len(lower)), lower=True) @ inside
    products = dagger(whitened) @ whitened
    if basis is not None:
        outside = weighted - basis @ inside
        products += dagger(outside) @ outside / ACCURACY
    require(np.linalg.eigvalsh(products).max() <= 1, damage)
