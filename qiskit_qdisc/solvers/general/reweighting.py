"""Minimum-error discrimination of N pure states in any dimension d, by the Γ⁻¹ method.

The method is that of Weir, Barnett and Croke, as in ``qubit``. With the columns Bⱼ = √pⱼ·ψⱼ, the
condition Γ ≥ pⱼρⱼ reads tⱼ = Bⱼ†Γ⁻¹Bⱼ ≤ 1, so one factorisation checks all states. The optimum is
the square-root measurement of the states under some weights q, which has Γ = (Σ qⱼBⱼBⱼ†)^½. Those
weights solve

    maximise 2·Tr Γ(q) − Σ qⱼ  over  q ≥ 0,

a concave problem whose gradient is t − 1. Two methods are tried in turn.

1. The iteration of ``ascent``, whose weights Xⱼ are here the roots of the qⱼ, at O(N·d²) a step. It
   stops when Σ pⱼ·|tⱼ − 1| is below ``ASCENT_GAP``, or when it converges slowly, as it does if
   some weights belong at zero.
2. The interior-point method, at O(N³) a step. SciPy's L-BFGS-B is no substitute: it stops with
   errors of 1e-10 to 1e-5, and far larger ones for nearly dependent states.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy

from ..._support import ACCURACY, ComplexArray, RealArray
from ...quantum_info import (
    MAX_CERTIFIED_GAP,
    dagger,
    from_factors,
    hermitian,
    squared_norms,
    svd,
)
from .ascent import ascend
from .interior_point import TARGET_GAP, Cone, NewtonSolver, cholesky_solver, follow_central_path

# The error that the interior-point method aims for. Round-off may stop it anywhere between it and
# TARGET_GAP.
TARGET = 1e-13
ASCENT_STEPS = 40
# The gap at which the ascent stops. Each further digit would cost two more steps.
ASCENT_GAP = 5e-11
# No weight is taken to have less curvature than this, which limits the length of its steps.
MIN_CURVATURE = 0.1
# Added to Γ's eigenvalues, so that directions which are only round-off need no exact inverse.
REGULARISATION = 1e-15
# The interior-point method keeps several N × N matrices.
MAX_INTERIOR_STATES = 4096


class SquareRootMeasurement(NamedTuple):
    """The square-root measurement for some weights, with its certificate.

    Attributes:
        columns: Shape (d, N). Effect j is column j times its adjoint, and may be zero.
        gamma: A Γ that is at least every pⱼρⱼ.
        gap: Tr Γ less the success probability.
        mismatch: The distance between Γ and Σ pⱼρⱼπⱼ. It bounds the violations that
            ``check_optimality`` finds, which the gap does not.
    """

    columns: ComplexArray
    gamma: ComplexArray
    gap: float
    mismatch: float

    @property
    def error(self) -> float:
        return max(self.gap, self.mismatch)


def solve_pure_states(states: ComplexArray) -> SquareRootMeasurement:
    """The best measurement reached for the columns Bⱼ, shape (d, N), which must have rank d.

    The caller decides whether its gap and mismatch are small enough.
    """
    best = _measurement(states, _by_ascent(states))
    converged = best.gap <= ASCENT_GAP and best.error <= MAX_CERTIFIED_GAP / 2
    if converged or states.shape[1] > MAX_INTERIOR_STATES:
        return best
    for weights in _by_interior_point(states):
        candidate = _measurement(states, weights)
        # The gap alone decides whether an answer is certified, so it outranks the mismatch.
        alone_certified = candidate.gap < MAX_CERTIFIED_GAP / 2 < best.gap
        if candidate.error < best.error or alone_certified:
            best = candidate
        if best.error <= MAX_CERTIFIED_GAP / 10:
            break
    return best


def _ratios(states: ComplexArray, axes: ComplexArray, values: RealArray) -> RealArray:
    """The tⱼ, for the Γ with these eigenvectors and eigenvalues."""
    return np.asarray((1 / (values + REGULARISATION)) @ abs(dagger(axes) @ states) ** 2)


def _measurement(states: ComplexArray, weights: RealArray) -> SquareRootMeasurement:
    axes, values, rows = svd(states * np.sqrt(weights))
    columns = np.where(weights > 0, axes @ rows, 0)
    overlaps = np.einsum("aj,aj->j", states.conj(), columns)
    # There are two ways to make Γ feasible: scale it, or add the part of each state that it lacks.
    gamma = from_factors(axes * np.sqrt(values + REGULARISATION))
    ratios = np.maximum(_ratios(states, axes, values), 1)
    lacking = from_factors(states * np.sqrt(1 - 1 / ratios))
    gamma = min(gamma * ratios.max(), gamma + lacking, key=lambda g: np.trace(g).real)
    return SquareRootMeasurement(
        columns,
        gamma,
        gap=float(abs(np.trace(gamma).real - (abs(overlaps) ** 2).sum())),
        mismatch=float(np.linalg.norm(gamma - hermitian(states * overlaps @ dagger(columns)))),
    )


def _by_ascent(states: ComplexArray) -> RealArray:
    """The best weights qⱼ = |Xⱼ|² that the iteration of ``ascent`` reaches."""
    lengths = np.sqrt(squared_norms(states))
    # One plain step from the priors, which are the weights for orthogonal states.
    squares, axes = np.linalg.eigh(from_factors(states * lengths))
    values = np.sqrt(np.maximum(squares, REGULARISATION * squares[-1]))
    overlaps = abs(dagger(axes) @ states) ** 2
    ratios = (1 / values) @ overlaps
    best, least_error = lengths * ratios, np.inf
    # This bounds the Hessian's diagonal where t = 1, since 1/(γₐ + γᵦ) ≤ 1/(2√(γₐγᵦ)).
    curvatures = np.clip((lengths * (values**-1.5 @ overlaps)) ** 2 / ratios, MIN_CURVATURE, 1)
    points = ascend(
        states.T[:, :, None], best.astype(complex)[:, None, None], curvatures[:, None, None]
    )
    for step, point in enumerate(islice(points, ASCENT_STEPS)):
        weights, gradient = point.weights.real.ravel(), point.gradient.real.ravel()
        # The gradient is Xⱼ·(tⱼ − 1). A tⱼ above 1 adds to the gap, however small its weight is.
        excess = np.divide(gradient, weights, out=np.zeros(len(weights)), where=weights != 0)
        error = float(lengths**2 @ abs(excess))
        if error < least_error:
            best, least_error = weights, error
        # Below a digit in three steps, the interior-point method is the quicker way.
        too_slow = step >= 10 and least_error > 10.0 ** (-step / 3)
        if error < ASCENT_GAP or too_slow:
            break
    return np.asarray(best**2)


def _by_interior_point(states: ComplexArray) -> tuple[RealArray, RealArray]:
    """The weights with those that are vanishing set to zero, and the weights as they are.

    The one cone holds the qⱼ and their dual slacks, which at the optimum are 1 − tⱼ. There are no
    linear constraints, so the dual vector is empty. The cone's ``spectrum`` λⱼ is the root of qⱼ
    times its slack. The Newton solver is given the sum of the scaled changes in the two, and
    returns the change in qⱼ.
    """

    def linearise(cones: list[Cone], y: RealArray) -> tuple[float, NewtonSolver]:
        weights, spectrum = cones[0].primal.ravel(), cones[0].spectrum.ravel()
        axes, values, _ = svd(states * np.sqrt(weights))
        excess = _ratios(states, axes, values) - 1
        # The scaled coordinates measure qⱼ in units of qⱼ/λⱼ, and its slack is λⱼ²/qⱼ.
        residual = weights / spectrum * excess + spectrum
        curvature = _curvature(dagger(axes) @ states * np.sqrt(weights), values + REGULARISATION)
        inverse = cholesky_solver(curvature / np.outer(spectrum, spectrum) + np.eye(len(weights)))
        # The residual overlooks a tⱼ far above 1 if its weight is tiny, but the certificate does
        # not. So that counts too, in such a way that it has to fall to TARGET_GAP.
        return (
            float(spectrum @ abs(residual) + priors @ np.maximum(excess, 0) * TARGET / TARGET_GAP),
            lambda totals: ([inverse(totals[0].ravel() + residual)[:, None, None]], y),
        )

    priors = squared_norms(states)
    start = Cone(priors[:, None, None], np.ones((len(priors), 1, 1)))
    # On a path weighted by the priors, rare states are resolved as well as common ones.
    (end,), _ = follow_central_path(
        linearise, [start], np.empty(0), TARGET, path_weights=start.primal / priors.mean()
    )
    weights = end.primal.ravel()
    slacks = end.spectrum.ravel() ** 2 / weights
    return np.where(weights / priors < slacks, 0, weights), weights


def _curvature(weighted: ComplexArray, values: RealArray) -> RealArray:
    """The matrix −qⱼ·qₖ·∂tⱼ/∂qₖ, from the √qⱼ·Bⱼ in Γ's eigenbasis and Γ's eigenvalues γ.

    It is a sum over pairs of eigenvectors, with the kernel 1/(γₐ·γᵦ·(γₐ + γᵦ)). That is
    (γₐ·γᵦ)^(−3/2), which goes into the four vectors, times √(γₐ·γᵦ)/(γₐ + γᵦ). The latter has a
    low numerical rank, so its pivoted Cholesky factor turns the sum into a few matrix products.
    """
    scaled = weighted / values[:, None] ** 0.75
    kernel = np.sqrt(np.outer(values, values)) / (values[:, None] + values)
    upper, order, rank, _ = scipy.linalg.lapack.dpstrf(kernel, tol=ACCURACY)
    terms = np.triu(upper)[:rank, np.argsort(order)]
    return np.asarray(sum(abs(dagger(scaled) * term @ scaled) ** 2 for term in terms))
