"""The kind of POVM that carries its Γ, the ways to hold Γ, and the check of a Γ from a file.

Γ certifies a measurement of minimum error: if Γ ≥ pⱼρⱼ for every state j, then no measurement
succeeds more often than Tr Γ.

Pickles name ``OptimalPOVM`` in this module.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.linalg import solve_triangular

from .._support import (
    ACCURACY,
    SAVED_TOLERANCE,
    ComplexArray,
    RealArray,
    amplitudes,
    from_plain,
    read_only,
    require,
)
from .copies_effects import CopiesEffects
from .effect_stores import EffectStore, basis_from_plain
from .ensemble import checked
from .linalg import check_entries, dagger, hermitian
from .measurement import Certificate, measurement_from_dict
from .povm import effect_store
from .reduction import Reduction
from .state_stores import CheckedEnsemble
from .strategy import StrategyPOVM, measurement_of

# Helstrom's formula replaces the summed error where 4·p₀·p₁·|⟨ψ₀|ψ₁⟩|² is below this. Above it
# the sum has enough digits, and the formula's square root would lose some as the states meet.
SMALL_OVERLAP = 0.1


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
        blocks = [matrix / self.reduction.repeats(s) for s, matrix in enumerate(self.matrices)]
        return hermitian(self.reduction.lifted(blocks, None))


class OptimalPOVM(StrategyPOVM):
    """A :class:`StrategyPOVM` of minimum error, with its certificate.

    ``gamma`` satisfies Γ ≥ pⱼρⱼ for every j, so no measurement succeeds more often than Tr Γ.
    """

    _kind = "optimal"

    @property
    def gap(self) -> float:
        """Tr Γ minus the success probability."""
        return cast(float, super().gap)

    @cached_property
    def gamma(self) -> ComplexArray:
        """The Lagrange operator Γ, shape (d, d)."""
        check_entries((self.dim, self.dim), "Γ", "gap reports the certificate without it")
        return read_only(cast(Certificate, measurement_of(self).certificate).gamma())

    @property
    def error_probability(self) -> float:
        """The probability of a false answer. For two pure states it keeps its digits near 0."""
        states = checked(self.ensemble).states
        # A searched circuit is only within the gap of the optimum, which a tiny error would show.
        if self.method != "search" and states.count == len(self.identified) == 2 and states.is_pure:
            product = 4 * self.ensemble.priors.prod() * states.squared_overlap()
            if product < SMALL_OVERLAP:
                # This is (1 − √(1 − product))/2, in the form that has no cancellation.
                return float(product / (2 + 2 * np.sqrt(1 - product)))
        return super().error_probability

    def _to_dict_(self) -> dict[str, Any]:
        certificate = cast(Certificate, measurement_of(self).certificate)
        if isinstance(certificate, CopiesOperator):
            gamma: dict[str, Any] = {"matrices": list(certificate.matrices), "basis": None}
        elif isinstance(certificate, SpanOperator):
            gamma = {"matrices": [certificate.matrix], "basis": certificate.basis}
        else:
            gamma = {"matrices": [certificate.gamma()], "basis": None}
        return {**super()._to_dict_(), "gamma": gamma}

    def _restore_(self, data: dict[str, Any]) -> None:
        povm = StrategyPOVM(measurement_from_dict(data))
        require(povm.strategy == "minimum error", "only minimum error has a Γ")
        bound = povm.success_probability + from_plain(float, povm.gap, "gap")
        certificate = _read_certificate(
            data["gamma"], effect_store(povm), checked(povm.ensemble), bound
        )
        OptimalPOVM.__init__(self, measurement_of(povm)._replace(certificate=certificate))


def _read_certificate(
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
    whitened = solve_triangular(lower, np.eye(len(lower)), lower=True) @ inside
    products = dagger(whitened) @ whitened
    if basis is not None:
        outside = weighted - basis @ inside
        products += dagger(outside) @ outside / ACCURACY
    require(np.linalg.eigvalsh(products).max() <= 1, damage)
