"""Minimum error for mixed states: run the iteration of ``ascent`` until it is certified.

The problem is to maximise Σ Tr(Aⱼπⱼ) over POVMs, for N positive d × d matrices Aⱼ. For any effects,
let Γ₀ be the Hermitian part of Σ Aⱼπⱼ. Then

    Γ = Γ₀ + Σ (Aⱼ − Γ₀)₊

lies above every Aⱼ, where ( )₊ keeps the positive eigenvalues. Tr Γ₀ is what the effects achieve,
so the trace of what was added is their gap. That costs N eigendecompositions, so it is worked out
only when the gradient suggests that it is small enough.
"""

from typing import NamedTuple

import numpy as np

from ..._support import NEGLIGIBLE, ROUND_OFF, ComplexArray
from ...quantum_info import dagger, from_factors, hermitian, spectral_factors
from .ascent import Point, ascend, polar_blocks
from .newton_ascent import MAX_NEWTON_SPAN, ascend_by_newton

# Well below the certified gap, which leaves room for lowering the effects' ranks afterwards.
TARGET_GAP = 2e-11
# The gap is first worked out when the gradient's norm falls below this.
FIRST_CHECK = 3e-10
# An eigenvalue of an effect that is below this is on its way to zero.
VANISHING = 1e-7
# The step at which vanished columns are dropped. Before it, one that looks dead may be needed.
TRIMMING_STEP = 20


class Ascended(NamedTuple):
    """Effects of shape (N, d, d), a Γ above every Aⱼ, and Tr Γ less what the effects achieve."""

    effects: ComplexArray
    gamma: ComplexArray
    gap: float


def solve_mixed_states(operators: ComplexArray, max_steps: int) -> Ascended:
    """The best effects reached for the Aⱼ, shape (N, d, d). The caller judges their gap."""
    count, dim, _ = operators.shape
    if dim <= MAX_NEWTON_SPAN and (effects := ascend_by_newton(operators)) is not None:
        result = _certified(operators, effects)
        if result.gap < TARGET_GAP:
            return result
    values, vectors = np.linalg.eigh(operators)
    factors = spectral_factors(values, vectors, ROUND_OFF * values.max(axis=1, keepdims=True))
    # An optimal effect needs no more rank than its Aⱼ has, but all together need the rank d.
    columns = max(factors.shape[2], -(-dim // count))
    # These weights give the pretty good measurement.
    start = np.tile(np.eye(factors.shape[2], columns, dtype=complex), (count, 1, 1))
    # One plain step comes first. So far from the optimum, the curvature would mislead L-BFGS.
    roots, _ = polar_blocks(factors @ start)
    points = ascend(factors, dagger(factors) @ roots)

    next_check = FIRST_CHECK
    for step in range(max_steps):
        point = next(points)
        slope = np.linalg.norm(point.gradient)
        if slope < next_check:
            result = _certified(operators, _effects_at(point, factors))
            if result.gap < TARGET_GAP:
                return result
            next_check = slope * np.clip(TARGET_GAP / result.gap, 0.03, 0.5)
        if step == TRIMMING_STEP and (trimmed := _trimmed(point)) is not None:
            points = ascend(factors, trimmed)
    return _certified(operators, _effects_at(point, factors))


def _effects_at(point: Point, factors: ComplexArray) -> ComplexArray:
    roots, _ = polar_blocks(factors @ point.weights, exact=True)
    # What is left of a vanishing column would count as rank.
    values, vectors = np.linalg.eigh(dagger(roots) @ roots)
    roots, _ = polar_blocks(roots @ (vectors * (values > NEGLIGIBLE)[:, None, :]), exact=True)
    return from_factors(roots)


def _certified(operators: ComplexArray, effects: ComplexArray) -> Ascended:
    achieved = hermitian((operators @ effects).sum(axis=0))
    lacking = from_factors(spectral_factors(*np.linalg.eigh(operators - achieved), 0.0)).sum(axis=0)
    return Ascended(effects, achieved + lacking, float(np.trace(lacking).real))


def _trimmed(point: Point) -> ComplexArray | None:
    """The weights with fewer columns, if enough have vanished to pay for a restart.

    The start has as many columns as the states have rank, but optimal effects mostly have far
    less, and a step costs in proportion. Two spare columns let an effect grow again.
    """
    values, vectors = np.linalg.eigh(dagger(point.roots) @ point.roots)
    needed = int((values > VANISHING).sum(axis=1).max()) + 2
    if needed > 0.7 * values.shape[1]:
        return None
    return np.asarray(point.weights @ vectors[:, :, -needed:])
