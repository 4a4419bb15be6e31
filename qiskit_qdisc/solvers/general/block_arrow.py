"""Solve the Newton system of a PPT problem through its block-arrow structure.

The unknowns are Γ and one multiplier Yⱼ for each effect, each with d² entries. The equations of
effect j involve only Γ and Yⱼ. Let Eⱼ and Fⱼ be the maps H → W·H·W for the Nesterov-Todd
scaling matrices W (the *metrics*) of the effect and of its partial transpose, let P be the partial
transpose, and write zⱼ = P·Yⱼ. Then

    Σ Eⱼ·(Γ − zⱼ) = b₀   and   Dⱼ·zⱼ − Eⱼ·Γ = P·bⱼ,   with  Dⱼ = Eⱼ + P·Fⱼ·P.

Eliminating each zⱼ leaves one system for Γ, with the matrix Σ (Eⱼ − Eⱼ·Dⱼ⁻¹·Eⱼ). For N effects that
takes O(N·d⁶) operations and O(N·d⁴) memory, where the whole matrix would take N² and N times more.
"""

from collections.abc import Callable

import numpy as np
import scipy

from ..._support import ComplexArray, RealArray
from ...quantum_info import sandwich_matrix
from .conditions import PositiveTranspose
from .interior_point import cholesky_factor, cholesky_solver


def block_arrow_solver(
    conditions: PositiveTranspose, metric: ComplexArray
) -> Callable[[RealArray], RealArray]:
    """The map from (b₀, b₁, ...) to (Γ, Y₁, ...), for ``metric`` of shape (2N, d, d).

    The first N metrics are those of the effects, and the others those of their partial transposes.
    """
    blas, order = scipy.linalg.blas, conditions.permutation
    reduced = np.zeros((len(order),) * 2, order="F")
    # For each effect, the U with Dⱼ = UᵀU, and U⁻ᵀ·Eⱼ.
    eliminated = []
    for effect, slack in zip(*np.split(metric[:, None], 2), strict=True):
        coupling = sandwich_matrix(effect, effect)
        upper = cholesky_factor(coupling + sandwich_matrix(slack, slack)[np.ix_(order, order)])
        # Eⱼ is symmetric, and its transpose has the memory layout that BLAS wants.
        reduced += coupling.T
        half = blas.dtrsm(1.0, upper, coupling.T, trans_a=True, overwrite_b=True)
        reduced = blas.dsyrk(-1.0, half, 1.0, reduced, trans=True, overwrite_c=True)
        eliminated.append((upper, half))
    solve_for_gamma = cholesky_solver(reduced.T)

    def solve(vector: RealArray) -> RealArray:
        total, *rows = vector.reshape(-1, len(order))
        forwards = []
        for (upper, half), row in zip(eliminated, rows, strict=True):
            forwards.append(blas.dtrsv(upper, row[order], trans=True))
            total = total + blas.dgemv(1.0, half, forwards[-1], trans=True)
        gamma = solve_for_gamma(total)
        multipliers = [
            blas.dtrsv(upper, forward + blas.dgemv(1.0, half, gamma))[order]
            for (upper, half), forward in zip(eliminated, forwards, strict=True)
        ]
        return np.concatenate([gamma, *multipliers])

    return solve
