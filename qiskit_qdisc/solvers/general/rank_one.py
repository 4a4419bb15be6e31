"""Maximise Σ cⱼyⱼ over y ≥ 0 with Σ yⱼ|uⱼ⟩⟨uⱼ| ≤ 1: answers that each have one direction.

The general interior-point method has d² unknowns. Here there are N, at O(N³) a step. The dual
minimises Tr Z over Z ≥ 0 with ⟨uⱼ|Z|uⱼ⟩ ≥ cⱼ.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from ..._support import ComplexArray, RealArray
from ...quantum_info import dagger, hermitian, traces

MAX_STEPS = 100
TARGET_GAP = 1e-11


def maximize_rank_one(directions: ComplexArray, gains: RealArray) -> tuple[RealArray, float]:
    """The yⱼ for unit columns uⱼ, and the gap to a dual point that is checked to be feasible."""
    (dim, count), inward = directions.shape, dagger(directions)
    identity = np.eye(dim, dtype=complex)
    y = np.full(count, 0.5 / np.linalg.norm(directions, 2) ** 2)
    dual, surplus = 2 * gains.max() * identity, 2 * gains.max() - gains
    best = y, np.inf

    def along(matrix: ComplexArray) -> RealArray:
        seen: RealArray = np.einsum("ja,aj->j", inward @ matrix, directions).real
        return seen

    for _ in range(MAX_STEPS):
        rest = identity - hermitian(directions * y @ inward)
        gap = float(np.trace(dual).real + np.maximum(gains - along(dual), 0).sum() - gains @ y)
        try:
            np.linalg.cholesky(np.array([rest, dual]))
            best = (y, abs(gap)) if abs(gap) < best[1] else best
            if gap < TARGET_GAP * min(1.0, 100 * float(gains @ y)):
                break
            inverse = hermitian(np.linalg.inv(rest))
            schur = ((inward @ dual @ directions) * (inward @ inverse @ directions).T).real
            factor = cho_factor(schur + np.diag(surplus / y + 1e-15 * schur.diagonal()))
            aim, small_aim = 0 * identity, 0 * y
            for corrected in (False, True):
                dy = cho_solve(factor, gains - along(aim) + small_aim)
                d_rest = -hermitian(directions * dy @ inward)
                d_dual = hermitian(aim - dual - dual @ d_rest @ inverse)
                d_surplus = small_aim - surplus - surplus * dy / y
                fraction = 0.95 if corrected else 1.0
                primal_step = _max_step(rest, d_rest, dy / y, fraction)
                dual_step = _max_step(dual, d_dual, d_surplus / surplus, fraction)
                if not corrected:
                    now = traces(dual, rest) + surplus @ y
                    then = traces(dual + dual_step * d_dual, rest + primal_step * d_rest)
                    then += (surplus + dual_step * d_surplus) @ (y + primal_step * dy)
                    goal = now * max((then / now) ** 2, 0.01) / (dim + count)
                    aim, small_aim = (
                        hermitian((goal * identity - d_dual @ d_rest) @ inverse),
                        (goal - d_surplus * dy) / y,
                    )
        except np.linalg.LinAlgError:
            break
        y, dual, surplus = (
            y + primal_step * dy,
            dual + dual_step * d_dual,
            surplus + dual_step * d_surplus,
        )
    y, gap = best
    # An answer that is only the method's noise is never given.
    noise = (y < 1e-7) & (gains * y < gap + TARGET_GAP) & (y < surplus / gains.max())
    return y * ~noise, gap + float(gains[noise] @ y[noise])


def _max_step(
    matrix: ComplexArray, change: ComplexArray, relative: RealArray, fraction: float
) -> float:
    least = eigh(change, matrix, eigvals_only=True, subset_by_index=(0, 0))[0]
    return fraction / max(-float(least), -float(relative.min()), fraction)
