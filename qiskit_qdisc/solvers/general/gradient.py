"""Minimum-error discrimination of mixed states by gradient ascent, at O(N·r·d²) a step.

The problem is to maximise Σ Tr(Aⱼπⱼ) over POVMs, for N positive d × d matrices Aⱼ of rank up to r.
Write πⱼ = Vⱼ†Vⱼ. The effects are then positive, and they sum to the identity if the Vⱼ, stacked,
are an isometry. The array ``rows``, of shape (N, r, d), holds the Vⱼ. With Γ the Hermitian part of
Σ πⱼAⱼ, the value is Tr Γ, and the gradient of −Tr Γ/2 along the isometries is Vⱼ·(Γ − Aⱼ).

The method is L-BFGS (Liu and Nocedal, Math. Program. 45, 503, 1989), and after each step the rows
are replaced by the nearest isometry. Near the optimum the curvature for effect j is mostly Γ − Aⱼ,
so the inverse of that is the preconditioner. On a small span Newton's method with that curvature is
quicker, at O(N·d⁴ + d⁶) a step, and is tried first. Both stop when the gradient is small enough for
a gap of ``TARGET_GAP``, or when their steps are used up.
"""

from collections import deque

import numpy as np

from ..._support import NEGLIGIBLE, ROUND_OFF, ComplexArray
from ...quantum_info import (
    complete,
    dagger,
    factorize,
    from_factors,
    hermitian,
    nearest_isometry,
    packed,
    sandwich_matrix,
    spectral_factors,
    unpacked,
)

# Well below the certified gap, because the gradient only estimates the gap.
TARGET_GAP = 2e-11
# Steps of the power iteration Vⱼ ← Vⱼ·(Aⱼ + shift), which bring the start near the optimum.
WARM_STEPS = 5
MAX_NEWTON_SPAN = 20
NEWTON_STEPS = 40
# How many earlier steps L-BFGS remembers.
MEMORY = 6
# The preconditioner is computed afresh after so many steps.
REFRESH = 10
# Added to the preconditioner's curvature, in units of Γ's mean eigenvalue.
DAMPING = 0.08
# An eigenvalue of Γ − Aⱼ, or of an effect, that is below this is on its way to zero.
VANISHING = 1e-7
# A step may lose this much for each dimension, which is the round-off in Tr Γ.
ALLOWED_LOSS = 1e-15
# A step, or a squared singular value, that is this much smaller than 1 is too small to work with.
MIN_SCALE = 1e-6


class _Point:
    """An isometry, with Γ and the gradient there."""

    def __init__(self, rows: ComplexArray, weights: ComplexArray) -> None:
        images = rows @ weights
        stacked = rows.reshape(-1, rows.shape[2])
        self.rows = rows
        self.gamma = hermitian(dagger(stacked) @ images.reshape(stacked.shape))
        self.gradient: ComplexArray = (stacked @ self.gamma).reshape(rows.shape) - images
        self.estimated_gap = np.sqrt(_inner(self.gradient, self.gradient) * len(self.gamma))


def ascend(weights: ComplexArray, max_steps: int) -> ComplexArray:
    """The best effects reached for the Aⱼ, shape (N, d, d). The caller certifies them."""
    count, dim, _ = weights.shape
    values, vectors = np.linalg.eigh(weights)
    rows = dagger(spectral_factors(values, vectors, ROUND_OFF * values.max(axis=1, keepdims=True)))
    # An optimal effect needs no more rank than its Aⱼ has, but an isometry needs d rows in all.
    rows = np.pad(rows, ((0, 0), (0, max(-(-dim // count) - rows.shape[1], 0)), (0, 0)))
    for _ in range(WARM_STEPS):
        rows = _isometry(rows @ weights + 0.02 * values.max() * rows)
    point = _Point(rows, weights)

    for _ in range(NEWTON_STEPS):
        if dim > MAX_NEWTON_SPAN or point.estimated_gap < TARGET_GAP:
            break
        point = _line_search(point, _newton_direction(point, weights), weights)

    history: deque[tuple[ComplexArray, ComplexArray, float]] = deque(maxlen=MEMORY)
    next_trimming = 2 * REFRESH  # before that, a row that looks dead may still be needed
    for step in range(max_steps):
        if point.estimated_gap < TARGET_GAP:
            break
        if step % REFRESH == 0:
            inverse = _inverse_curvature(point, weights, DAMPING * np.trace(point.gamma).real / dim)
        if step == next_trimming:
            # Rows vanish early or never, and looking for them costs as much as a refresh.
            next_trimming *= 2
            trimmed = _trimmed(point.rows)
            if trimmed is not point.rows:
                point = _Point(trimmed, weights)
                history.clear()
        moved = _line_search(point, _lbfgs_direction(point.gradient, inverse, history), weights)
        s, y = moved.rows - point.rows, moved.gradient - point.gradient
        curvature = _inner(s, y)
        if curvature > 0:
            history.append((s, y, curvature))
        point = moved
    # What is left of a vanishing row would count as rank.
    return complete(factorize(from_factors(dagger(point.rows)), NEGLIGIBLE))


def _inner(left: ComplexArray, right: ComplexArray) -> float:
    return float(np.vdot(left, right).real)


def _line_search(point: _Point, direction: ComplexArray, weights: ComplexArray) -> _Point:
    """Step against ``direction``, and shorten the step until it loses nothing."""
    length = 1.0
    while True:
        moved = _Point(_isometry(point.rows - length * direction), weights)
        loss = np.trace(point.gamma - moved.gamma).real
        if loss < ALLOWED_LOSS * len(point.gamma) or length < MIN_SCALE:
            return moved
        length /= 3


def _inverse_curvature(point: _Point, weights: ComplexArray, damping: float) -> ComplexArray:
    """The matrices (|Γ − Aⱼ| + damping)⁻¹."""
    values, axes = np.linalg.eigh(point.gamma - weights)
    return np.asarray((axes / (abs(values) + damping)[:, None, :]) @ dagger(axes))


def _newton_direction(point: _Point, weights: ComplexArray) -> ComplexArray:
    """Newton's direction, with the change of Γ that keeps the rows an isometry to first order."""
    # The damping shrinks with the gradient, so that the last steps converge quickly.
    damping = 0.3 * point.estimated_gap / len(point.gamma) + VANISHING
    inverse = _inverse_curvature(point, weights, damping)
    effects = dagger(point.rows) @ point.rows
    unconstrained = point.gradient @ inverse
    system = sandwich_matrix(np.concatenate([effects, inverse]), np.concatenate([inverse, effects]))
    excess = packed(2 * hermitian((dagger(point.rows) @ unconstrained).sum(axis=0)))
    # Not SciPy's Cholesky: its BLAS threads would compete with NumPy's, at ten times the cost.
    return np.asarray(
        unconstrained - point.rows @ unpacked(np.linalg.solve(system, excess)) @ inverse
    )


def _lbfgs_direction(
    gradient: ComplexArray,
    inverse: ComplexArray,
    history: deque[tuple[ComplexArray, ComplexArray, float]],
) -> ComplexArray:
    """The two-loop recursion, over earlier steps s, their changes y of the gradient, and ⟨s, y⟩."""
    if not history:
        return np.asarray(0.2 * gradient @ inverse)  # a short first step, whose scale is unknown
    direction = gradient.copy()
    alphas = []
    for s, y, curvature in reversed(history):
        alphas.append(_inner(s, direction) / curvature)
        direction -= alphas[-1] * y
    _, y, curvature = history[-1]
    direction = curvature / _inner(y, y @ inverse) * (direction @ inverse)
    for s, y, curvature in history:
        direction += (alphas.pop() - _inner(y, direction) / curvature) * s
    return direction


def _isometry(rows: ComplexArray) -> ComplexArray:
    """The nearest isometry, V·(V†V)^(−½), by the cheapest method that is accurate."""
    stacked = rows.reshape(-1, rows.shape[2])
    excess = dagger(stacked) @ stacked - np.eye(rows.shape[2])
    if _inner(excess, excess) < 10 * NEGLIGIBLE:  # the series' third term is then below round-off
        return np.reshape(stacked - stacked @ (excess / 2 - 0.375 * excess @ excess), rows.shape)
    values, vectors = np.linalg.eigh(excess)
    if 1 + values[0] < MIN_SCALE:
        return nearest_isometry(stacked).reshape(rows.shape)
    return np.reshape(stacked @ (vectors / np.sqrt(1 + values) @ dagger(vectors)), rows.shape)


def _trimmed(rows: ComplexArray) -> ComplexArray:
    """The same effects with fewer rows, if enough rows have vanished to pay for a restart.

    The start has as many rows as the states have rank, but optimal effects mostly have far less,
    and a step costs in proportion. Two spare rows let an effect grow again.
    """
    values, vectors = np.linalg.eigh(rows @ dagger(rows))
    needed = int((values > VANISHING).sum(axis=1).max()) + 2
    if needed > 0.7 * rows.shape[1]:
        return rows
    return _isometry(dagger(vectors[:, :, -needed:]) @ rows)
