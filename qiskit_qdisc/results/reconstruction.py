"""Detector tomography: the likeliest POVM for a table of counts, and its fidelity to an ideal one.

If the probe state ρⱼ gave outcome k in nⱼₖ shots, the estimate solves

    maximise Σ nⱼₖ·log Tr(ρⱼEₖ)  over  Eₖ ≥ 0  with  Σ Eₖ = 1

(Fiurášek, Phys. Rev. A 64, 024102, 2001). The solvers' interior-point method does that in about a
dozen steps, each O(K·d⁶) for K outcomes in dimension d. It stops when the log-likelihood per shot
is within 1e-11 of its maximum.

Throughout, ``states`` has shape (J, d, d), ``counts`` (J, K) and ``effects`` (K, d, d). Hermitian
matrices are ``packed`` into real vectors of length d², so that Born's rule is a matrix product.
"""

import numpy as np

from .._support import NEGLIGIBLE, ROUND_OFF, Array, ComplexArray, IntArray, RealArray
from ..quantum_info import complete, dagger, factorize, from_factors, packed, unpacked
from ..solvers import Cone, NewtonSolver, follow_central_path
from .statistics import Z95

# The largest dimension in which a POVM is reconstructed, since the cost grows as its sixth power.
MAX_DIM = 16
# Probe states that reach a direction with less than this amplitude tell nothing about it.
MIN_SENSITIVITY = 1e-8


def fixes_a_povm(states: ComplexArray) -> bool:
    """Whether the states span all Hermitian matrices, so that their statistics fix any POVM."""
    return bool(np.linalg.matrix_rank(packed(states), MIN_SENSITIVITY) == states.shape[1] ** 2)


def likeliest_effects(states: ComplexArray, counts: IntArray) -> ComplexArray:
    """The maximum-likelihood POVM."""
    dim = states.shape[1]
    born = packed(states)
    frequencies = counts.T / counts.sum()
    basis = unpacked(np.eye(dim**2))

    # The one cone holds the effects, and y is the packed multiplier of Σ Eₖ = 1.
    def linearise(cones: list[Cone], y: RealArray) -> tuple[float, NewtonSolver]:
        (cone,) = cones
        # A packed change in scaled coordinates, times its frame, is the packed change of Eₖ.
        frames = packed(cone.scaling[:, None] @ basis @ dagger(cone.scaling)[:, None])
        scaled_states = frames @ born.T
        probabilities = packed(cone.primal) @ born.T
        gradients = (frequencies / probabilities) @ born
        residuals = np.einsum("kab,kb->ka", frames, gradients - y) + packed(cone.point)
        missing = packed(np.eye(dim) - cone.primal.sum(axis=0))
        curvatures = scaled_states * (frequencies / probabilities**2)[:, None] @ scaled_states.mT

        def solve(totals: list[Array]) -> tuple[list[Array], RealArray]:
            steps, dy = _maximize_quadratic(
                packed(totals[0]) + residuals, curvatures + np.eye(dim**2), frames, missing
            )
            return [unpacked(steps)], dy

        return abs(residuals).max() * cone.spectrum.max() + abs(missing).max(), solve

    # Start from a blind guess. The multiplier has trace 1 at the optimum; start at twice that.
    identities = np.tile(np.eye(dim, dtype=complex), (len(frequencies), 1, 1))
    start = Cone(identities / len(identities), identities / dim)
    (end,), _ = follow_central_path(linearise, [start], 2 * packed(identities[0]) / dim)
    return complete(factorize(end.primal, 0.0))


def fidelity_with(ideal: ComplexArray, effects: ComplexArray) -> tuple[float, ComplexArray]:
    """(Σₖ Tr √(√Eₖ Fₖ √Eₖ) / d)² for the ideal Eₖ and the effects Fₖ, and its gradient in Fₖ."""
    dim = ideal.shape[1]
    roots = factorize(ideal, NEGLIGIBLE)
    values, vectors = np.linalg.eigh(dagger(roots) @ effects @ roots)
    overlap = float(np.sqrt(values[values > ROUND_OFF]).sum()) / dim
    # Where an Fₖ vanishes and its Eₖ does not, the square root is infinitely steep. A very large
    # slope stands for that, so that the interval becomes wide.
    inverse_roots = np.maximum(values, ROUND_OFF) ** -0.5
    gradient = overlap / dim * from_factors(roots @ vectors * np.sqrt(inverse_roots)[:, None, :])
    return min(overlap**2, 1.0), gradient


def interval_of_fidelity(
    ideal: ComplexArray, effects: ComplexArray, states: ComplexArray, counts: IntArray
) -> tuple[float, float]:
    """The 95 % interval of the fidelity of the likeliest ``effects``, by linear error propagation.

    Positivity biases the likeliest effects where they have small eigenvalues. So the interval is
    centred on the weighted least-squares fit, which has no such bias, and is then widened until it
    also contains the fidelity of ``effects``.
    """
    fidelity, gradient = fidelity_with(ideal, effects)
    born = packed(states)
    shots = counts.sum(axis=1)
    probabilities = packed(effects) @ born.T
    # These are inverse variances. One imagined shot keeps them finite if an outcome is never seen.
    weights = (shots + 1) / (probabilities + 1 / shots)
    information = born.T * weights[:, None] @ born
    identities = np.broadcast_to(np.eye(born.shape[1]), information.shape)
    # The gradient times the fit's covariance, which allows only changes that sum to zero.
    response, _ = _maximize_quadratic(packed(gradient), information, identities)
    centre = fidelity + np.vdot(response, (weights * (counts.T / shots - probabilities)) @ born)
    half_width = Z95 * np.sqrt(max(float(np.vdot(response, packed(gradient))), 0.0))
    return (
        float(np.clip(centre - half_width, 0, fidelity)),
        float(np.clip(centre + half_width, fidelity, 1)),
    )


def _maximize_quadratic(
    gradients: RealArray, hessians: RealArray, frames: RealArray, total: RealArray | float = 0.0
) -> tuple[RealArray, RealArray]:
    """Maximise Σ (gₖ·xₖ − xₖ·Hₖ·xₖ/2) with Σ xₖ·frameₖ = ``total``.

    The gₖ have shape (K, n), and the Hₖ and the frames (K, n, n).

    Returns:
        The xₖ, and the constraint's Lagrange multiplier.
    """
    solved = np.linalg.solve(hessians, np.concatenate([gradients[:, :, None], frames], axis=2))
    unconstrained, responses = solved[:, :, 0], solved[:, :, 1:]
    excess = np.einsum("ka,kab->b", unconstrained, frames) - total
    multiplier = np.linalg.solve((frames.mT @ responses).sum(axis=0), excess)
    return unconstrained - responses @ multiplier, multiplier
