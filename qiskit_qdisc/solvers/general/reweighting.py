"""The Γ⁻¹ method for pure states in any dimension.

With the columns Bⱼ = √pⱼ·ψⱼ, the condition Γ ≥ pⱼρⱼ reads tⱼ = Bⱼ†Γ⁻¹Bⱼ ≤ 1, so one factorisation
checks all states. The optimum is the square-root measurement of the states under some weights q:
Γ = (Σ qⱼBⱼBⱼ†)^½. Those maximise the concave 2·Tr Γ − Σ qⱼ, whose gradient is t − 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import dpstrf

from ..._support import ComplexArray, RealArray
from ...quantum_info import MAX_CERTIFIED_GAP, dagger, from_factors, hermitian, squared_norms

TARGET = 1e-13
FIXED_POINT_STEPS, MEMORY, NEWTON_STEPS = 40, 8, 100
# Added to Γ, so that directions of round-off need no exact inverse.
FLOOR = 1e-15
MAX_NEWTON_STATES = 4096


class Weighed(NamedTuple):
    """A square-root measurement with its certificate."""

    columns: ComplexArray
    """One for each state; zero where it is never the answer."""
    gamma: ComplexArray
    gap: float
    mismatch: float
    """Between Γ and Σ pⱼρⱼπⱼ. It bounds what ``check_optimality`` finds, which the gap does not."""

    @property
    def error(self) -> float:
        return max(self.gap, self.mismatch)


class _Root(NamedTuple):
    """Γ for some weights."""

    axes: ComplexArray
    values: RealArray
    states: ComplexArray
    """The Bⱼ along the axes."""

    @property
    def reaches(self) -> RealArray:
        reaches: RealArray = (1 / (self.values + FLOOR)) @ abs(self.states) ** 2
        return reaches


def solve_pure_states(states: ComplexArray) -> Weighed:
    """The best that is reached for the columns Bⱼ, which span their space. The caller judges it."""
    best = _measured(states, _by_fixed_point(states))
    if (best.gap > 100 * TARGET or best.error > MAX_CERTIFIED_GAP / 2) and states.shape[
        1
    ] <= MAX_NEWTON_STATES:
        for weights in _by_newton(states):
            if (found := _measured(states, weights)).error < best.error or (
                best.gap > MAX_CERTIFIED_GAP / 2 > found.gap
            ):
                best = found
            if best.error <= MAX_CERTIFIED_GAP / 10:
                break
    return best


def _root(states: ComplexArray, weights: RealArray, *, quick: bool = False) -> _Root:
    scaled = states * np.sqrt(weights)
    if quick:
        squares, axes = np.linalg.eigh(scaled @ dagger(scaled))
        if squares[0] > 1e-9 * squares[-1]:
            return _Root(axes, np.sqrt(squares), dagger(axes) @ states)
    axes, values, _ = np.linalg.svd(scaled, full_matrices=False)
    return _Root(axes, values, dagger(axes) @ states)


def _measured(states: ComplexArray, weights: RealArray) -> Weighed:
    axes, values, rows = np.linalg.svd(states * np.sqrt(weights), full_matrices=False)
    columns = axes @ rows * (weights > 0)
    overlaps = np.einsum("aj,aj->j", states.conj(), columns)
    success = float((abs(overlaps) ** 2).sum())
    reaches = _Root(axes, values, dagger(axes) @ states).reaches
    gamma = from_factors(axes * np.sqrt(values + FLOOR))
    # Two ways to make it feasible: scale it, or add the part of each state that it lacks.
    lacking = from_factors(states * np.sqrt(1 - 1 / np.maximum(reaches, 1)))
    gamma = min(gamma * max(reaches.max(), 1), gamma + lacking, key=lambda g: np.trace(g).real)
    mismatch = float(np.linalg.norm(gamma - hermitian(states * overlaps @ dagger(columns))))
    return Weighed(columns, gamma, abs(float(np.trace(gamma).real) - success), mismatch)


def _by_fixed_point(states: ComplexArray) -> RealArray:
    """Iterate q ← q·t², with Anderson's acceleration. It stalls if some weights belong at zero."""
    priors = squared_norms(states)
    best = logs = np.log(priors)
    least, history = np.inf, list[tuple[RealArray, RealArray]]()
    for step in range(FIXED_POINT_STEPS):
        change = 2 * np.log(np.maximum(_root(states, np.exp(logs), quick=True).reaches, 1e-100))
        error = float(priors @ abs(change))
        if error < least:
            best, least = logs, error
        elif least < 100 * TARGET:
            break
        if error < TARGET or (step >= 10 and least > 10.0 ** (-step / 3)):
            break
        history = [*history[-MEMORY:], (logs + change, change)]
        images, changes = (np.diff(column, axis=0).T for column in zip(*history, strict=True))
        mixing = (
            np.linalg.lstsq(changes, change, rcond=1e-12)[0] if len(history) > 1 else np.empty(0)
        )
        logs = np.clip(logs + change - images @ mixing, logs - 8, np.minimum(logs + 8, 0))
    weights: RealArray = np.exp(best)
    return weights


def _by_newton(states: ComplexArray) -> Iterator[RealArray]:
    """A primal-dual interior-point method on q ≥ 0: its weights without the vanishing, then all."""
    priors = squared_norms(states)
    weights, slacks, ones = priors.copy(), np.ones(len(priors)), np.ones(len(priors))
    for _ in range(NEWTON_STEPS):
        root = _root(states, weights)
        excess, products = root.reaches - 1, weights * slacks
        if products.sum() < TARGET and priors @ np.maximum(excess, 0) < 100 * TARGET:
            break
        # In units of each weight, in which the matrix is well scaled.
        system = _curvature(root, weights) + np.diag(products)
        scale = 1 / np.sqrt(system.diagonal())
        try:
            factor = cho_factor(scale[:, None] * system * scale + 1e-14 * np.eye(len(scale)))
        except (np.linalg.LinAlgError, ValueError):
            break
        aim, step, dual = 0 * ones, ones, ones
        for corrected in (False, True):
            step = scale * cho_solve(factor, scale * (weights * excess + aim))
            dual = aim / products - 1 - step
            if not corrected:
                left = products @ (
                    (1 + _max_step(step, 1) * step) * (1 + _max_step(dual, 1) * dual)
                )
                wrong = float(weights @ abs(excess + slacks))
                goal = max(
                    (left / products.sum()) ** 2 * products.sum(), min(wrong, products.sum()) / 20
                )
                aim = max(goal, TARGET / 10) * priors / priors.sum()
        weights, slacks = (
            weights * (1 + _max_step(step, 0.95) * step),
            slacks * (1 + _max_step(dual, 0.95) * dual),
        )
    yield np.where(weights / priors < slacks, 0, weights)
    yield weights


def _max_step(relative: RealArray, fraction: float) -> float:
    return fraction / max(-float(relative.min()), fraction)


def _curvature(root: _Root, weights: RealArray) -> RealArray:
    """−qⱼ·qₖ·∂tⱼ/∂qₖ. It sums over pairs of axes with 1/(γₐ + γᵦ), a kernel of low rank."""
    values = root.values + FLOOR
    scaled = root.states * np.sqrt(weights) / values[:, None] ** 0.75
    roots = np.sqrt(values)
    upper, order, rank, _ = dpstrf(np.outer(roots, roots) / (values[:, None] + values), tol=1e-9)
    curvature = np.zeros((len(weights),) * 2)
    for term in np.triu(upper)[:rank, np.argsort(order)]:
        curvature += abs(dagger(scaled) * term @ scaled) ** 2
    return curvature
