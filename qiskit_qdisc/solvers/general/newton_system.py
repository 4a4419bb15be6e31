"""The linear system of one interior-point step, factorised in a fast way or a careful one.

With R the scaling, let 𝒜(X) = constraints(R·X·R†). Given X and a residual, the system asks for the
dy at which X − 𝒜*(dy) is mapped to that residual.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf, dpotrs

from ..._support import ComplexArray, RealArray
from ...quantum_info import dagger, hermitian, packed, unpacked
from .program import Program

Projection = Callable[[ComplexArray, RealArray], tuple[ComplexArray, RealArray]]
"""From X and the residual to X − 𝒜*(dy) and dy."""

MAX_QR_ENTRIES = 2**22


def by_cholesky(program: Program, scaling: ComplexArray) -> Projection:
    """Factorise the Schur complement 𝒜𝒜*, a matrix of order d²."""
    adjoint = dagger(scaling)
    factor = _damped_cholesky(program.schur_complement(scaling @ adjoint))

    def project(blocks: ComplexArray, residual: RealArray) -> tuple[ComplexArray, RealArray]:
        excess = program.constraints(scaling @ blocks @ adjoint) - residual
        dy, _ = dpotrs(factor, excess, lower=False)
        return blocks - hermitian(adjoint @ program.adjoint(dy) @ scaling), dy

    return project


def by_qr(program: Program, scaling: ComplexArray) -> Projection:
    """Factorise 𝒜* itself: N times the work, for the square root of the condition number."""
    adjoint = dagger(scaling)
    columns = [
        packed(adjoint @ program.adjoint(y) @ scaling).ravel() for y in np.eye(len(program.target))
    ]
    matrix = np.array(columns).T
    if program.free is not None:  # no constraint fixes these parts of y
        matrix = np.vstack([matrix, program.free * abs(matrix).max()])
    q, r = np.linalg.qr(matrix)
    q = q[: scaling.size]

    def project(blocks: ComplexArray, residual: RealArray) -> tuple[ComplexArray, RealArray]:
        excess = program.constraints(scaling @ blocks @ adjoint) - residual
        step = solve_triangular(r, excess, trans="T", check_finite=False)
        return blocks - unpacked((q @ step).reshape(len(blocks), -1)), solve_triangular(
            r, step, check_finite=False
        )

    return project


def _damped_cholesky(matrix: RealArray) -> RealArray:
    diagonal = matrix.diagonal().copy()
    for damping in (0.0, 1e-14, 1e-11, 1e-8):
        np.fill_diagonal(matrix, diagonal * (1 + damping))
        # LAPACK's own routines keep the factor in its layout; cho_solve would copy it every time.
        factor, failed = dpotrf(matrix.T, lower=False, clean=False)
        if not failed:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("the Schur complement is singular")
