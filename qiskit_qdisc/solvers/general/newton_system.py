"""A ``Program`` as a problem for the interior-point method: its start and its Newton system.

With R the scaling of the current point, let 𝒜(X) = constraints(R·X·R†). The dual constraints hold
from the start, so dZ = 𝒜*(dy). Given T = dX + dZ, the Newton system therefore asks for the dy with

    𝒜(T − 𝒜*(dy)) = target − constraints(X).

For K blocks of order d, y has about d² entries. ``by_cholesky`` factorises in O(K·d⁴ + d⁶), and
``by_qr``, which is more accurate, in O(K·d⁶). Where that is too dear, conjugate gradients make up
for the digits that Cholesky's factor loses near a degenerate optimum.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from ..._support import ACCURACY, Array, ComplexArray, RealArray
from ...quantum_info import dagger, hermitian, packed, unpacked
from .block_arrow import block_arrow_solver
from .conditions import PositiveTranspose
from .interior_point import Cone, NewtonSolver, cholesky_solver, follow_central_path
from .program import Program
from .refinement import Factorisation, refined

# No effects achieve less, so a dual value below this shows that the conditions cannot be met.
UNBOUNDED = -2.0


def solve_program(
    program: Program,
    factorise: Callable[[Program, ComplexArray], Factorisation],
    *,
    refine: bool = False,
) -> tuple[ComplexArray, RealArray]:
    """The best blocks and dual vector that the method reaches. The caller certifies them.

    With ``refine``, the last Newton steps are improved by conjugate gradients until those fail.
    """

    def linearise(cones: list[Cone], y: RealArray) -> tuple[float, NewtonSolver]:
        (cone,) = cones
        residual = program.target - program.constraints(cone.primal)
        # Factorising is most of a step's cost, so it waits until a step is really taken.
        factorisation = cache(lambda: factorise(program, cone.scaling))
        is_near_end = (cone.spectrum**2).mean() <= ACCURACY

        def excess_of(dx: Array) -> RealArray:
            return program.constraints(cone.scaling @ dx @ dagger(cone.scaling)) - residual

        def solve(totals: list[Array]) -> tuple[list[Array], RealArray]:
            nonlocal refine
            if program.target @ y < UNBOUNDED:
                raise np.linalg.LinAlgError("the conditions cannot be met")
            (dx,) = totals
            dy: RealArray = np.zeros(len(y))
            # Near the end the system is ill conditioned, and a second pass mends the first.
            for _ in range(2 if is_near_end else 1):
                dz, correction = factorisation()(excess_of(dx))
                dx = dx - dz
                dy += correction
            if refine and is_near_end:
                better = refined(dx, dy, excess_of, factorisation())
                refine = better is not None
                dx, dy = better or (dx, dy)
            return [dx], dy

        return abs(residual @ y) + abs(residual).max(), solve

    # Start from a blind guess, and from a dual point that is strictly feasible.
    y = program.interior()
    blocks = np.broadcast_to(np.eye(program.dim) / len(program.weights), program.objective.shape)
    start = Cone(blocks.astype(complex), program.adjoint(y) - program.objective)
    # Without constraints, check_optimality tests Helstrom's conditions, which ask for X·Z = 0.
    (end,), y = follow_central_path(linearise, [start], y, end_centred=program.is_unconstrained)
    return hermitian(program.confine(end.primal)), y


def by_cholesky(program: Program, scaling: ComplexArray) -> Factorisation:
    """Factorise the Schur complement 𝒜𝒜*."""
    metric = scaling @ dagger(scaling)
    if isinstance(program.conditions, PositiveTranspose):
        inverse = block_arrow_solver(program.conditions, metric)
    else:
        inverse = cholesky_solver(program.schur_complement(metric))

    def solve(vector: RealArray) -> tuple[ComplexArray, RealArray]:
        dy = inverse(vector)
        return hermitian(dagger(scaling) @ program.adjoint(dy) @ scaling), dy

    return solve


def by_qr(program: Program, scaling: ComplexArray) -> Factorisation:
    """Factorise 𝒜* itself, whose condition number is the square root of that of 𝒜𝒜*."""
    matrix = np.column_stack(
        [
            packed(dagger(scaling) @ program.adjoint(unit) @ scaling).ravel()
            for unit in np.eye(len(program.target))
        ]
    )
    q, r = np.linalg.qr(matrix)

    def solve(vector: RealArray) -> tuple[ComplexArray, RealArray]:
        rotated = scipy.linalg.solve_triangular(r, vector, trans="T", check_finite=False)
        dz = unpacked((q @ rotated).reshape(len(scaling), -1))
        return dz, scipy.linalg.solve_triangular(r, rotated, check_finite=False)

    return solve
