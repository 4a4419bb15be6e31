"""Minimum error: the measurement that names the state correctly most often."""

from __future__ import annotations

from functools import partial
from typing import cast, get_args

from ..._support import Progress
from ...quantum_info import (
    Ensemble,
    Measurement,
    OptimalPOVM,
    PauliEffects,
    PriorsLike,
    StatesLike,
    as_ensemble,
)
from ...solvers import (
    MAX_FORMULA_SPAN,
    CopiesReduction,
    Method,
    Program,
    SolvableStrategy,
    StrategyProblem,
    ensemble_balls,
    minimize_error,
    restrict,
    solve_by_sectors,
    solve_qubit,
)

METHODS = get_args(Method)


class MinimumError(SolvableStrategy):
    """Maximise Σ pⱼ·Tr(ρⱼπⱼ) over all POVMs."""

    name = "minimum error"
    excludes = False
    may_abstain = False
    is_constrained = False
    commands = ("minimum-error", "min-error", "optimal")

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        span = restrict(ensemble, MAX_FORMULA_SPAN)
        return StrategyProblem(self, ensemble, span, Program(span.weighted_states()))

    def solve(self, ensemble: Ensemble) -> OptimalPOVM:
        return optimal_povm(ensemble)


# Made once, since a qubit's whole solution takes only as long as making a few objects.
MINIMUM_ERROR = MinimumError()


def optimal_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, method: Method = "auto"
) -> OptimalPOVM:
    """The measurement that maximises Σ pⱼ·Tr(ρⱼπⱼ), with the proof that it does.

    States that span two dimensions are solved exactly by the Γ⁻¹ method and certified to 1e-12; of
    several optimal measurements, one with the fewest outcomes is returned, unless more than 64
    states are tied. Larger problems are certified to 1e-9. Two states take Helstrom's formula, pure
    states a square-root measurement with optimised weights, and mixed ones a gradient ascent. If
    one of the last two stalls, an interior-point method takes over.

    The source is G. Weir, S. M. Barnett and S. Croke, "Optimal discrimination of single-qubit mixed
    states", Phys. Rev. A 96, 022312 (2017), doi:10.1103/PhysRevA.96.022312.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        method: ``"auto"``; ``"exhaustive"`` for the paper's search over all subsets of up to 48
            states; or ``"sdp"`` to force the interior-point method.

    Returns:
        The measurement, with one effect for each state, and the operator Γ that certifies it.

    Raises:
        ValueError: If the input is invalid or past a limit.
        RuntimeError: If the answer cannot be certified. A guess is never returned.

    Example:
        >>> povm = optimal_povm(["0", "+"])
        >>> round(povm.success_probability, 6), povm.gap < 1e-12
        (0.853553, True)
    """
    if method not in METHODS:
        raise ValueError(f"Unknown method {method!r}. Choose from {', '.join(map(repr, METHODS))}.")
    ensemble = as_ensemble(states, priors)
    if ensemble.dim == 2 and method != "sdp":
        balls = ensemble_balls(ensemble, "The Γ⁻¹ kernel")
        solution = solve_qubit(balls, exhaustive=method == "exhaustive")
        effects = PauliEffects(solution.indices, solution.effects, len(balls[0]))
        solver = "pivot" if method == "auto" else method
        gap = max(solution.a - solution.value, 0.0)
        return OptimalPOVM(
            Measurement(effects, ensemble, MINIMUM_ERROR, solver, gap, solution.value, solution)
        )
    # A solver that the user named is to see the whole problem, and not each sector.
    allowed = CopiesReduction.SECTORS if method == "auto" else CopiesReduction.OVERLAPS
    with Progress("Finding the minimum error measurement"):
        by_sectors = solve_by_sectors(partial(optimal_povm, method=method), ensemble, allowed)
        return cast(OptimalPOVM, by_sectors or minimize_error(MINIMUM_ERROR, method, ensemble))
