"""The primal-dual interior-point method that all the convex solvers of the package share.

It solves

    maximise f(X)  over  X ≥ 0  with  𝒜(X) = b,

for a concave f and a linear 𝒜, where X consists of Hermitian blocks. At the optimum, a dual vector
y and a dual slack Z ≥ 0 satisfy Z = 𝒜*(y) − ∇f(X) and X·Z = 0. The method follows the *central
path* X·Z = μ·1 towards μ = 0. This module knows only X and Z. A problem supplies f, 𝒜 and b through
one function, which linearises its equations at a point (see ``Linearise``).

The method is Mehrotra's predictor-corrector with Nesterov-Todd scaling, as in SDPT3 (Toh, Todd and
Tütüncü, 1999, doi:10.1080/10556789908805762). A step costs one factorisation of the problem's
Newton system, two solves with it, and four eigendecompositions of each block.

It stops when the duality gap Tr(X·Z) and the infeasibility together are below a target, when
round-off ends the progress, or after ``MAX_STEPS``. It returns the best point that it has seen and
proves nothing about it: callers check their answers themselves.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy

from ..._support import ACCURACY, ROUND_OFF, Array, RealArray
from ...quantum_info import dagger, from_factors, hermitian

MAX_STEPS = 80
# The default target. It leaves two digits of the certified gap for the clean-up that follows.
TARGET_GAP = 1e-11
# A step covers a fraction of the way to the boundary: the first of these if the predictor was
# blocked at once, and the second if it could go all the way.
STEP_FRACTIONS = (0.9, 0.98)
# A point counts as on the central path if the relative spread of Λ is below this.
CENTRED = 1e-3
# Once the error is below ACCURACY, so many steps in a row may fail to cut it by a tenth.
PATIENCE = 5
# Relative additions to the diagonal of a Newton system that round-off has made indefinite.
DAMPINGS = (0.0, ROUND_OFF, 1e-11, 1e-8)


class Cone:
    """K blocks of X and of Z, all of one order d, in Nesterov-Todd form.

    That form is X = R·Λ·R† and Z = R⁻†·Λ·R⁻¹ with a diagonal Λ, and stays accurate as X and Z
    become singular. In the *scaled coordinates* R⁻¹·X·R⁻† and R†·Z·R, both are Λ. Non-negative
    numbers are blocks of order 1.

    Args:
        primal: X, positive definite, shape (K, d, d).
        dual: Z, likewise.
        frame: The R in whose scaled coordinates the two are given, if any.

    Attributes:
        scaling: R, shape (K, d, d).
        spectrum: The diagonal of Λ, shape (K, d).
        point: Λ, shape (K, d, d).
        primal: X, in the problem's coordinates.
        relative: A change times this, entry by entry, is Λ^(−½)·change·Λ^(−½).
    """

    def __init__(self, primal: Array, dual: Array, frame: Array | None = None) -> None:
        lower: Array = np.linalg.cholesky(primal)
        # Near the central path this product is well conditioned, so eigh does as well as an SVD.
        squares, vectors = np.linalg.eigh(dagger(lower) @ dual @ lower)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("the iterate left the cone")
        scaling = lower @ vectors / squares[:, None, :] ** 0.25
        self.scaling: Array = scaling if frame is None else frame @ scaling
        self.spectrum: RealArray = np.sqrt(squares)
        self.point: Array = self.spectrum[:, :, None] * np.eye(squares.shape[1])
        self.primal: Array = from_factors(self.scaling * np.sqrt(self.spectrum)[:, None, :])
        self.relative = 1 / np.sqrt(self.spectrum[:, :, None] * self.spectrum[:, None, :])

    def max_step(self, change: Array, fraction: float) -> float:
        """The length, at most 1, that takes Λ this fraction of the way to the cone's boundary."""
        relative = change * self.relative
        if abs(relative).sum(axis=2).max() <= fraction:  # bounds every eigenvalue, cheaply
            return 1.0
        return float(fraction / max(-np.linalg.eigvalsh(relative).min(), fraction))

    def total_change(self, mu: RealArray | float, second_order: Array | float = 0.0) -> Array:
        """The dX + dZ that solves (Λ + dX)·(Λ + dZ) = μ·1, given an estimate of dX·dZ."""
        shortfall = mu * np.eye(self.spectrum.shape[1]) - self.point**2 - second_order
        return np.asarray(2 * shortfall / (self.spectrum[:, :, None] + self.spectrum[:, None, :]))


# A problem's Newton system at one point. It is given dX + dZ for each cone, and returns the dX of
# each cone and the dy with which the problem's equations hold to first order. All dX and dZ are in
# scaled coordinates.
NewtonSolver = Callable[[list[Array]], tuple[list[Array], RealArray]]

# A problem. It is given the cones and y, and returns how far they are from meeting its equations,
# in units of the objective, and its Newton system there. A LinAlgError ends the method.
Linearise = Callable[[list[Cone], RealArray], tuple[float, NewtonSolver]]


def follow_central_path(
    linearise: Linearise,
    cones: list[Cone],
    y: RealArray,
    target: float = TARGET_GAP,
    *,
    end_centred: bool = False,
    path_weights: RealArray | float = 1.0,
) -> tuple[list[Cone], RealArray]:
    """Follow the central path from a starting point, which need not meet the equations.

    Args:
        linearise: The problem.
        cones: X and Z at the start.
        y: The dual vector at the start.
        target: The sum of duality gap and infeasibility at which to stop.
        end_centred: Whether to go on from there until the point is on the central path. Off the
            path, X·Z is only as small as the square root of the gap. Centring ends after
            ``PATIENCE`` steps in any case, and does not follow ``path_weights``.
        path_weights: Numbers w of mean 1 and shape (K, 1, 1), to follow X·Z = μ·w instead. They
            suit a problem with one cone whose blocks differ by orders of magnitude.

    Returns:
        The cones and y of the last point below the target, or else of the point of least error.
    """
    best = cones, y
    least_error = np.inf
    stalled_steps = 0
    with suppress(np.linalg.LinAlgError):
        for _ in range(MAX_STEPS):
            infeasibility, solve = linearise(cones, y)
            spectrum = np.concatenate([cone.spectrum.ravel() for cone in cones])
            error = float(spectrum @ spectrum) + infeasibility
            stalled_steps += 1
            if error < 0.9 * least_error or error > ACCURACY:
                stalled_steps = 0
            if error < max(target, least_error):
                best, least_error = (cones, y), error
            may_end = not end_centred or np.ptp(spectrum) < CENTRED * spectrum.max()
            if (error < target and may_end) or stalled_steps > PATIENCE:
                break
            if error < target:
                totals = [cone.total_change(float(np.mean(spectrum**2))) for cone in cones]
                fraction = STEP_FRACTIONS[1]
            else:
                totals, fraction = _predictor(cones, solve, spectrum, target, path_weights)

            # X and Z each go as far along Newton's direction as they can.
            changes, dy = solve(totals)
            moves = [
                (c, dx, total - dx) for c, dx, total in zip(cones, changes, totals, strict=True)
            ]
            primal_step = min(cone.max_step(dx, fraction) for cone, dx, _ in moves)
            dual_step = min(cone.max_step(dz, fraction) for cone, _, dz in moves)
            cones = [
                Cone(cone.point + primal_step * dx, cone.point + dual_step * dz, cone.scaling)
                for cone, dx, dz in moves
            ]
            y = y + dual_step * dy
    return best


def _predictor(
    cones: list[Cone],
    solve: NewtonSolver,
    spectrum: RealArray,
    target: float,
    path_weights: RealArray | float,
) -> tuple[list[Array], float]:
    """Try a step to μ = 0, and choose from it the real step's dX + dZ and its fraction."""
    changes, _ = solve([-cone.point for cone in cones])
    trial = [(cone, dx, -cone.point - dx) for cone, dx in zip(cones, changes, strict=True)]
    # Here dX + dZ = −Λ, so the eigenvalues for dX tell how far both can go.
    values = np.concatenate([np.linalg.eigvalsh(dx * c.relative).ravel() for c, dx, _ in trial])
    primal_step = 1 / max(-float(values.min()), 1)
    dual_step = 1 / max(1 + float(values.max()), 1)
    shorter = min(primal_step, dual_step)

    # The further the trial gets, the smaller the next μ. Aiming far below the target gap would
    # only spoil the conditioning.
    gap = float(spectrum @ spectrum)
    trial_gap = sum(
        np.vdot(cone.point + primal_step * dx, cone.point + dual_step * dz).real
        for cone, dx, dz in trial
    )
    centring = min(abs(float(trial_gap)) / gap, 1.0) ** max(1.0, 3 * shorter**2)
    mu = path_weights * max(centring * gap, target / 4) / len(spectrum)
    # After a short trial step, its full second-order term would throw the iterate far out.
    trust = min(1.0, 4 * primal_step * dual_step)
    totals = [cone.total_change(mu, trust * hermitian(dx @ dz)) for cone, dx, dz in trial]
    return totals, (1 - shorter) * STEP_FRACTIONS[0] + shorter * STEP_FRACTIONS[1]


def cholesky_factor(matrix: RealArray) -> RealArray:
    """A U with UᵀU = ``matrix``, in the upper triangle of an array in LAPACK's layout.

    It reads the lower triangle, and may change the diagonal.
    """
    diagonal = matrix.diagonal().copy()
    for damping in DAMPINGS:
        np.fill_diagonal(matrix, diagonal * (1 + damping))
        factor, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=False, clean=False)
        if not failed:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("the Newton system is singular")


def cholesky_solver(matrix: RealArray) -> Callable[[RealArray], RealArray]:
    """The map b → matrix⁻¹·b, from ``cholesky_factor``. cho_solve would copy that every time."""
    factor = cholesky_factor(matrix)
    return lambda vector: scipy.linalg.lapack.dpotrs(factor, vector, lower=False)[0]
