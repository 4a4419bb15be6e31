"""Maximise Σ Tr(Aⱼπⱼ) over the effects' factors, at O(N·d³) a step.

The factors' rows, stacked, are an isometry, and L-BFGS moves it. At the optimum the curvature of
effect j is mostly Γ − Aⱼ, so the inverse of that is the preconditioner. On a small span Newton's
method is quicker: it solves for the change of Γ that keeps the rows an isometry.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ..._support import ComplexArray, RealArray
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

TARGET_GAP = 2e-11
MEMORY, REFRESH, WARM_STEPS = 6, 10, 5
# Added to the curvature, in units of Γ's mean eigenvalue.
DAMPING = 0.08
MAX_NEWTON_SPAN, NEWTON_STEPS = 20, 40


def ascend(weights: ComplexArray, max_steps: int) -> ComplexArray:
    """Effects for positive ``weights``, as good as these steps get them. The caller certifies."""
    dim = weights.shape[1]
    values, vectors = np.linalg.eigh(weights)
    floor = 1e-14 * values.max(axis=1, keepdims=True)
    rows = dagger(spectral_factors(values, vectors, floor))
    if (lacking := -(-dim // len(rows)) - rows.shape[1]) > 0:  # an isometry needs d rows in all
        rows = np.pad(rows, ((0, 0), (0, lacking), (0, 0)))
    for _ in range(WARM_STEPS):
        rows = _isometry(rows @ weights + 0.02 * values.max() * rows)
    gradient, gamma = _gradient(rows, weights)
    for _ in range(NEWTON_STEPS if dim <= MAX_NEWTON_SPAN else 0):
        size = np.vdot(gradient, gradient).real
        if size < TARGET_GAP**2 / dim:
            return _effects(rows)
        direction = _newton_direction(rows, gradient, gamma - weights, 0.3 * np.sqrt(size / dim))
        rows, gradient, gamma = _moved(rows, direction, gamma, weights)
    history = _History()
    for step in range(max_steps):
        if step % REFRESH == 0:
            slack, axes = np.linalg.eigh(gamma - weights)
            level = np.trace(gamma).real / dim
            inverse = (axes / (abs(slack) + DAMPING * level)[:, None, :]) @ dagger(axes)
            if (trimmed := _trimmed(rows, step)) is not None:
                rows, history = trimmed, _History()
                gradient, gamma = _gradient(rows, weights)
        size = np.vdot(gradient, gradient).real
        if size < TARGET_GAP**2 / dim:
            break
        moved, new_gradient, gamma = _moved(
            rows, history.direction(gradient, inverse), gamma, weights
        )
        history.add(moved - rows, new_gradient - gradient)
        rows, gradient = moved, new_gradient
    return _effects(rows)


def _effects(rows: ComplexArray) -> ComplexArray:
    # What is left of a vanishing row would count as rank.
    return complete(factorize(from_factors(dagger(rows)), 1e-12))


def _moved(
    rows: ComplexArray, direction: ComplexArray, gamma: ComplexArray, weights: ComplexArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The rows after a step that loses nothing, with their gradient and Γ."""
    length = 1.0
    while True:
        moved = _isometry(rows - length * direction)
        gradient, new_gamma = _gradient(moved, weights)
        if np.trace(new_gamma - gamma).real > -1e-15 * len(gamma) or length < 1e-6:
            return moved, gradient, new_gamma
        length /= 3


def _newton_direction(
    rows: ComplexArray, gradient: ComplexArray, slacks: ComplexArray, damping: float
) -> ComplexArray:
    values, axes = np.linalg.eigh(slacks)
    inverse = (axes / (abs(values) + damping + 1e-7)[:, None, :]) @ dagger(axes)
    effects, unconstrained = dagger(rows) @ rows, gradient @ inverse
    system = sandwich_matrix(np.concatenate([effects, inverse]), np.concatenate([inverse, effects]))
    excess = packed(2 * hermitian((dagger(rows) @ unconstrained).sum(axis=0)))
    # Not SciPy's Cholesky: its BLAS threads would compete with NumPy's, at ten times the cost.
    change = unpacked(np.linalg.solve(system, excess))
    return np.asarray(unconstrained - rows @ change @ inverse)


class _History:
    """The last few steps and changes of the gradient, as real vectors."""

    def __init__(self) -> None:
        self._pairs: deque[tuple[RealArray, RealArray, float]] = deque(maxlen=MEMORY)

    def add(self, step: ComplexArray, change: ComplexArray) -> None:
        s, y = step.view(float).ravel(), change.view(float).ravel()
        if (product := float(s @ y)) > 0:
            self._pairs.append((s, y, product))

    def direction(self, gradient: ComplexArray, inverse: ComplexArray) -> ComplexArray:
        def conditioned(vector: RealArray) -> RealArray:
            product: ComplexArray = vector.view(complex).reshape(gradient.shape) @ inverse
            return product.view(float).ravel()

        vector, shares = gradient.view(float).ravel().copy(), []
        for s, y, product in reversed(self._pairs):
            shares.append(s.dot(vector) / product)
            vector -= shares[-1] * y
        scale = 0.2
        if self._pairs:
            _, y, product = self._pairs[-1]
            scale = product / y.dot(conditioned(y))
        vector = scale * conditioned(vector)
        for (s, y, product), share in zip(self._pairs, reversed(shares), strict=True):
            vector += (share - y.dot(vector) / product) * s
        return vector.view(complex).reshape(gradient.shape)


def _gradient(rows: ComplexArray, weights: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Of the loss along the isometries, and Γ."""
    images, flat = rows @ weights, rows.reshape(-1, rows.shape[2])
    gamma = hermitian(dagger(flat) @ images.reshape(flat.shape))
    return (flat @ gamma).reshape(rows.shape) - images, gamma


def _isometry(rows: ComplexArray) -> ComplexArray:
    """The nearest one."""
    flat = rows.reshape(-1, rows.shape[2])
    excess = dagger(flat) @ flat
    excess.flat[:: len(excess) + 1] -= 1
    if np.vdot(excess, excess).real < 1e-11:  # the series of the inverse root is then exact
        return (flat - flat @ (excess / 2 - 0.375 * excess @ excess)).reshape(rows.shape)
    values, vectors = np.linalg.eigh(excess)
    if values[0] < 1e-6 - 1:
        return nearest_isometry(flat).reshape(rows.shape)
    return np.reshape(flat @ (vectors / np.sqrt(1 + values) @ dagger(vectors)), rows.shape)


def _trimmed(rows: ComplexArray, step: int) -> ComplexArray | None:
    """Without the rows that have died out, if that makes large steps much cheaper."""
    if rows.shape[2] < 24 or step not in (2 * REFRESH, 4 * REFRESH):
        return None
    values, vectors = np.linalg.eigh(rows @ dagger(rows))
    kept = int((values > 1e-7).sum(axis=1).max()) + 2
    if kept > 0.7 * rows.shape[1]:
        return None
    return _isometry(dagger(vectors[:, :, -kept:]) @ rows)
