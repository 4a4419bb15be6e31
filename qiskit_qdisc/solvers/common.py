"""Steps that several strategies share."""

from __future__ import annotations

import numpy as np

from .._support import ComplexArray, RealArray
from ..quantum_info import Ensemble, Measurement, Strategy, StrategyPOVM
from .general import Program, Solution, Span, maximize

# States are taken as dependent in a direction where their amplitude is below this.
DEPENDENT = 1e-10


def with_zero(blocks: ComplexArray) -> ComplexArray:
    """Room for an inconclusive effect."""
    return np.concatenate([blocks, np.zeros_like(blocks[:1])])


def embedded_povm(
    ensemble: Ensemble,
    strategy: Strategy,
    span: Span,
    solution: Solution,
    *,
    confidences: RealArray | None = None,
    reason: str | None = None,
) -> StrategyPOVM:
    """A solution on the span as a measurement of the whole space."""
    effects = span.embedded(solution.effects, len(ensemble) if strategy.may_abstain else None)
    measurement = Measurement(effects, ensemble, strategy, solution.method, solution.gap)
    return StrategyPOVM(measurement._replace(confidences=confidences, reason=reason))


def whiten(span: Span, priors: RealArray) -> tuple[ComplexArray, RealArray, ComplexArray]:
    """With ρ = U·s²·U† on its support: U, s, and factors of s⁻¹·U†·pⱼρⱼ·U·s⁻¹.

    The factors come straight from an SVD, so they are complete however small s gets.
    """
    count, dim, rank = span.factors.shape
    weighted = (np.sqrt(priors)[:, None, None] * span.factors).swapaxes(0, 1).reshape(dim, -1)
    vectors, values, rows = np.linalg.svd(weighted, full_matrices=False)
    kept = values > DEPENDENT
    rows = rows[kept] * weighted.any(axis=0)
    return vectors[:, kept], values[kept], rows.reshape(-1, count, rank).swapaxes(0, 1)


def solve_confined(span: Span, weights: ComplexArray, projectors: ComplexArray) -> Solution:
    """Maximise over answers in their subspaces, with a free inconclusive effect at the end."""
    possible = np.append(projectors.any(axis=(1, 2)) & (span.priors > 0), True)
    identity = np.eye(span.dim, dtype=complex)[None]
    effects = np.zeros((len(possible), span.dim, span.dim), dtype=complex)
    if not possible[:-1].any():
        effects[-1] = identity
        return Solution(effects, 0 * identity[0], 0.0, "formula")
    projectors = np.concatenate([projectors, identity])
    solution = maximize(Program(with_zero(weights)[possible], projectors[possible]))
    effects[possible] = solution.effects
    return solution._replace(effects=effects)
