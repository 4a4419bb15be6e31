"""A primal-dual interior-point method for ``Program``.

It is Mehrotra's predictor-corrector under Nesterov-Todd scaling. All blocks are one stacked array,
and a step costs one Cholesky factorisation of order d². The iterate is held as R and Λ, with
X = R·Λ·R† and Z = R⁻†·Λ·R⁻¹, which stays accurate as X and Z become singular.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._support import Array, ComplexArray, RealArray
from ...quantum_info import dagger, from_factors, hermitian, traces
from .newton_system import Projection
from .program import Program

MAX_STEPS = 80
TARGET_GAP = 1e-11
STEP_FRACTION = 0.98
# The relative spread of Λ on the central path, and how many steps may fail to improve at the end.
CENTRED = 1e-3
PATIENCE = 5
# No effects achieve less, so a dual point below this shows that the conditions cannot be met.
UNBOUNDED = -2.0


def interior_point(
    program: Program, factorise: Callable[[Program, ComplexArray], Projection]
) -> tuple[ComplexArray, RealArray]:
    """The best blocks and dual vector that were reached. The caller certifies them."""
    count, dim = len(program.weights), program.dim
    y = program.interior()
    start: Array = np.broadcast_to(np.eye(dim, dtype=complex) / count, program.objective.shape)
    scaling, spectrum = _rescale(start, program.adjoint(y) - program.objective)

    best, least_error, stalled = (start, y), np.inf, 0
    for _ in range(MAX_STEPS):
        blocks = from_factors(scaling * np.sqrt(spectrum)[:, None, :])
        residual = program.target - program.constraints(blocks)
        error = (spectrum**2).sum() + abs(residual @ y) + abs(residual).max()
        arrived = error < TARGET_GAP
        stalled = 0 if error < 0.9 * least_error or error > 1e-9 else stalled + 1
        if arrived or error < least_error:
            best, least_error = (blocks, y), error
        # Off the central path, Helstrom's conditions hold only to the square root of the gap.
        centred = np.ptp(spectrum) < CENTRED * spectrum.max()
        if program.target @ y < UNBOUNDED:
            break
        if (arrived and (centred or not program.is_unconstrained)) or stalled > PATIENCE:
            break
        try:
            project = factorise(program, scaling)
            primal, dual, dy = _step(program, project, spectrum, residual, centre=arrived)
            correction, spectrum = _rescale(primal, dual)
        except np.linalg.LinAlgError:
            break
        scaling, y = scaling @ correction, y + dy
    return hermitian(program.confine(best[0])), best[1]


def _rescale(primal: ComplexArray, dual: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """R and the diagonal of Λ for positive definite X and Z."""
    lower = np.linalg.cholesky(primal)
    # Near the central path this product is well conditioned, so eigh does as well as an SVD.
    squares, vectors = np.linalg.eigh(dagger(lower) @ dual @ lower)
    if not squares.min() > 0:
        raise np.linalg.LinAlgError("the iterate left the cone")
    return lower @ vectors / squares[:, None, :] ** 0.25, np.sqrt(squares)


def _step(
    program: Program, project: Projection, spectrum: RealArray, residual: RealArray, *, centre: bool
) -> tuple[ComplexArray, ComplexArray, RealArray]:
    """The next X and Z in scaled coordinates, and the change in y."""
    identity = np.eye(program.dim)
    point = spectrum[:, :, None] * identity
    inverse_roots = 1 / np.sqrt(spectrum[:, :, None] * spectrum[:, None, :])

    def direction(total: Array, passes: int) -> tuple[ComplexArray, ComplexArray, RealArray]:
        """Split ``total`` into dX + dZ; each further pass refines against round-off."""
        dx, dy = total, np.zeros(len(residual))
        for _ in range(passes):
            dx, change = project(dx, residual)
            dy = dy + change
        return dx, total - dx, dy

    def room(change: ComplexArray, fraction: float) -> float:
        relative = change * inverse_roots
        if abs(relative).sum(axis=2).max() <= fraction:  # bounds every eigenvalue, cheaply
            return 1.0
        least = np.linalg.eigvalsh(relative)[:, 0].min()
        return float(fraction / max(-least, fraction))

    mu = (spectrum**2).mean()
    aim, fraction = mu * identity - point**2, STEP_FRACTION
    if not centre:
        dx, dz, _ = direction(-point, 1)
        # Here dX + dZ = −Λ, so one spectrum tells how far both can go.
        values = np.linalg.eigvalsh(dx * inverse_roots)
        primal_step, dual_step = 1 / max(-values.min(), 1), 1 / max(1 + values.max(), 1)
        shorter = min(primal_step, dual_step)
        predicted = traces(point + primal_step * dx, point + dual_step * dz).mean() / program.dim
        shrink = np.clip(predicted / mu, 0, 1) ** max(1.0, 3 * shorter**2)
        goal = max(shrink * mu, TARGET_GAP / 4 / spectrum.size)
        # After a short predictor step, its full second-order term would throw the iterate far out.
        aim = (
            goal * identity - point**2 - min(1.0, 4 * primal_step * dual_step) * hermitian(dx @ dz)
        )
        fraction = 0.9 + (STEP_FRACTION - 0.9) * shorter
    total = 2 * aim / (spectrum[:, :, None] + spectrum[:, None, :])
    dx, dz, dy = direction(total, 1 if mu > 1e-9 else 2)
    primal_step, dual_step = room(dx, fraction), room(dz, fraction)
    return point + primal_step * dx, point + dual_step * dz, dual_step * dy
