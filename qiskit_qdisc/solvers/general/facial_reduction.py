"""Facial reduction: find the supports within which some positive matrices must stay.

Let Xᵦ(x) = Σᵢ xᵢ·Cᵦᵢ be a few matrices that depend linearly on x, and must all be positive. If no x
makes them all positive definite, there are positive Yᵦ = Gᵦ·Gᵦ†, not all zero, with

    Σᵦ Tr(Cᵦᵢ·Yᵦ) = 0  for every i,   and so   Xᵦ(x)·Gᵦ = 0  for every feasible x.

They are said to *expose* a face of the cone, and are the multipliers of the program that maximises
the least eigenvalue of the Xᵦ. The interior-point method leaves x and the Yᵦ inexact, so both
equations are then solved by the Gauss-Newton method. Nothing is cut off unless they hold.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from ..._support import ACCURACY, NEGLIGIBLE, ROUND_OFF, ComplexArray, RealArray
from ...quantum_info import svd
from .matrix_inequalities import Inequality, MatrixInequalities

# The gap at which the interior-point method stops. Going further would let round-off steer it.
ROUGH_GAP = 1e-11
# An eigenvector of Y is no noise if Y is this many times larger there than X. Where the optimum is
# degenerate, both tend to 0 alike. If the first choice cannot be polished, the next is tried.
CLEAR_RATIOS = (1e2, 1e5, 1e8)
# Where the solution is a double root, each step only halves the distance to it.
MAX_POLISHING_STEPS = 40
# The equations hold if their residual is below this. An earlier reduction may have left as much.
EXPOSED_RESIDUAL = 1e-10


def unexposed_supports(coefficients: Sequence[ComplexArray]) -> list[ComplexArray] | None:
    """For each Xᵦ, orthonormal columns outside which it must vanish; None if none are found.

    Args:
        coefficients: The Cᵦᵢ, one stack of shape (k, m, m) for each b. The first stack's members
            are orthonormal.
    """
    # The last variable is the least eigenvalue. The trace of the first matrix is at most 1.
    inequalities = [
        Inequality(0 * c[0], np.concatenate([c, -np.eye(c.shape[1])[None]])) for c in coefficients
    ]
    first_traces = np.append(np.einsum("kaa->k", coefficients[0]), 0)
    trace_limit = Inequality(np.ones((1, 1), dtype=complex), -first_traces[:, None, None])
    problem = MatrixInequalities(np.eye(len(first_traces))[-1], [*inequalities, trace_limit])
    x, multipliers = problem.solve(ROUGH_GAP, end_centred=True)
    if x[-1] > ACCURACY:
        return None
    for ratio in CLEAR_RATIOS:
        pairs = zip(multipliers, inequalities, strict=False)
        factors = [_clear_factor(y, inequality.at(x), ratio) for y, inequality in pairs]
        polished = _polished(coefficients, x[:-1], factors)
        if polished is not None:
            return list(map(_complement, polished, factors))
    return None


def _clear_factor(multiplier: ComplexArray, matrix: ComplexArray, ratio: float) -> ComplexArray:
    """The factor of the part of Y that is ``ratio`` times larger than X."""
    values, vectors = np.linalg.eigh(multiplier)
    others = abs((vectors.conj() * (matrix @ vectors)).sum(axis=0))
    is_clear = values > ratio * others
    return np.asarray(vectors[:, is_clear] * np.sqrt(values[is_clear]))


def _complement(polished: ComplexArray, rough: ComplexArray) -> ComplexArray:
    """All that is orthogonal to a factor. A direction that polishing shrank away is not counted."""
    vectors, values, _ = svd(polished, full_matrices=True)
    lengths_before = np.sort(np.linalg.norm(rough, axis=0))[::-1]
    has_survived = values > lengths_before / 3  # polishing changes a true one far less
    return vectors[:, np.count_nonzero(np.logical_and.accumulate(has_survived)) :]


def _polished(
    coefficients: Sequence[ComplexArray], x: RealArray, factors: list[ComplexArray]
) -> list[ComplexArray] | None:
    """Gᵦ near ``factors`` that meet the equations, with an x near this one; None if none do."""
    ends = np.cumsum([factor.size for factor in factors])[:-1]
    shapes = [factor.shape for factor in factors]
    g = np.concatenate([factor.ravel() for factor in factors]).view(float)
    if not g.any():
        return None
    best, least = factors, np.inf
    for _ in range(MAX_POLISHING_STEPS):
        g = g / np.linalg.norm(g)
        factors = list(map(np.reshape, np.split(g.view(complex), ends), shapes))
        pairs = list(zip(coefficients, factors, strict=True))
        # Row i holds the Cᵦᵢ·Gᵦ. The two equations are products·g = 0 and x·products = 0.
        products = np.hstack([(c @ f).reshape(len(c), f.size) for c, f in pairs]).view(float)
        residual = np.concatenate([products @ g, x @ products])
        size = float(np.linalg.norm(residual))
        if size < least:
            best, least = factors, size
        if size < ROUND_OFF / 10:
            break
        times_x = [np.kron(np.tensordot(x, c, 1), np.eye(f.shape[1])) for c, f in pairs]
        by_g = np.vstack([2 * products, _as_real_map(scipy.linalg.block_diag(*times_x))])
        by_g -= np.outer(by_g @ g, g)  # shrinking the factors would lower the residual too
        by_x = np.vstack([np.zeros((len(x), len(x))), products.T])
        step = np.linalg.lstsq(np.hstack([by_g, by_x]), residual, rcond=NEGLIGIBLE)[0]
        g, x = g - step[: len(g)], x - step[len(g) :]
    return best if least < EXPOSED_RESIDUAL else None


def _as_real_map(matrix: ComplexArray) -> RealArray:
    """A complex matrix as it acts on vectors whose real and imaginary parts alternate."""
    return np.asarray(np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, [[0, -1], [1, 0]]))
