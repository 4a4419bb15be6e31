"""Restate a program with tiny caps, such as an error of at most 1e-12, in variables of order 1.

A cap Σ Tr(Bₖπₖ) ≤ ε with positive Bₖ leaves an effect almost no room where Bₖ is large, and the
Lagrange multiplier grows as ε falls. Round-off then spoils the certificate. So put

    πₖ = Tₖ·Xₖ·Tₖ   with   Tₖ = (1 + Bₖ/ε)^(−½).

Completeness becomes Σ Tₖ·Xₖ·Tₖ = 1. The cap becomes Σ Tr(Cₖ·Xₖ) ≤ 1 with Cₖ = 1 − Tₖ², whose
eigenvalues lie between 0 and 1 however small ε is. As ε → 0, Tₖ tends to the projector on the
kernel of Bₖ. Several caps share one Tₖ, for the sum of their Bₖ/ε. This takes one
eigendecomposition for each cap and effect, and one SVD for each effect.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support import ComplexArray, RealArray
from ...quantum_info import dagger, factorize, from_factors, svd
from .conditions import LinearConstraints
from .program import Program, Rescaling

# A cap is tiny if it is below this share of its operators' size.
TINY_LIMIT = 1e-5
# A cap below this share of its operators' size, which is 1 for a state, is raised to it. That is a
# million times less than the round-off of any probability, and changes an optimum by about its
# root.
LEAST_LIMIT = 1e-22
# An operator's eigenvalues up to this share of its size are the round-off of zeros.
NULL_EIGENVALUE = 2e-15


class Rescaled(NamedTuple):
    """A program in the variables Xₖ, and the factor by which each constraint was divided."""

    program: Program
    divisors: RealArray


def rescaled(program: Program) -> Rescaled | None:
    """The program in the new variables, or None if it has no tiny cap."""
    conditions = program.conditions
    if not isinstance(conditions, LinearConstraints) or conditions.exact or program.rescaling:
        return None
    sizes = np.linalg.norm(conditions.operators, axis=(2, 3)).max(axis=1)
    is_tiny = (conditions.limits > 0) & (conditions.limits < TINY_LIMIT * sizes)
    if conditions.shares is not None:
        is_tiny &= conditions.shares == 0
    for row in np.flatnonzero(is_tiny):
        lowest = np.linalg.eigvalsh(conditions.operators[row]).min()
        is_tiny[row] = lowest > -NULL_EIGENVALUE * sizes[row]
    if not is_tiny.any():
        return None

    divisors = np.where(is_tiny, np.maximum(conditions.limits, LEAST_LIMIT * sizes), 1.0)
    # The product Tₖ·Bₖ·Tₖ/ε would magnify the round-off in Bₖ, so the Cₖ come from factors.
    factors = [
        factorize(program.confine(conditions.operators[row] / sizes[row]), NULL_EIGENVALUE)
        * np.sqrt(sizes[row] / divisors[row])
        for row in np.flatnonzero(is_tiny)
    ]
    scalings, scaled_factors = _whitened(np.concatenate(factors, axis=2))
    operators = scalings @ conditions.operators @ scalings
    ends = np.cumsum([factor.shape[2] for factor in factors])[:-1]
    operators[is_tiny] = [from_factors(part) for part in np.split(scaled_factors, ends, axis=2)]
    limits = np.where(is_tiny, 1.0, conditions.limits)
    restated = replace(
        program,
        weights=scalings @ program.weights @ scalings,
        conditions=replace(conditions, operators=operators, limits=limits),
        rescaling=Rescaling(scalings, is_tiny),
    )
    return Rescaled(restated, divisors)


def _whitened(factors: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """T = (1 + G·G†)^(−½) and T·G, for a stack of factors G."""
    axes, values, rows = svd(factors)
    shrinking = 1 / np.hypot(1, values)[:, None, :]
    scalings = np.eye(factors.shape[1]) + (axes * (shrinking - 1)) @ dagger(axes)
    return scalings, np.asarray((axes * (shrinking * values[:, None, :])) @ rows, dtype=complex)
