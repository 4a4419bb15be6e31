"""The measurement that names the state correctly most often."""

from __future__ import annotations

from functools import cached_property
from typing import cast, get_args

from .._support import ComplexArray, Progress, read_only
from ..quantum_info import (
    MINIMUM_ERROR,
    Measurement,
    PauliEffects,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    check_entries,
    dagger,
    hermitian,
    measurement_of,
)
from .general import MAX_FORMULA_SPAN, MAX_SPAN, Method, Program, maximize, restrict
from .qubit import ensemble_balls, solve_qubit

METHODS = get_args(Method)


def optimal_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, method: Method = "auto"
) -> OptimalPOVM:
    """The measurement that maximises Σ pⱼ·Tr(ρⱼπⱼ), with the proof that it does.

    States that span two dimensions are solved by the Γ⁻¹ method of Weir, Barnett and Croke and
    certified to 1e-12; of several optimal measurements, one with the fewest outcomes is returned.
    Two states of a larger span are solved by Helstrom's formula, and all else by an
    interior-point method that is certified to 1e-9.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        method: ``"auto"``; ``"exhaustive"`` for the paper's search over all subsets of up to 48
            states; or ``"sdp"`` to force the interior-point method.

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
        found = solve_qubit(balls, exhaustive=method == "exhaustive")
        effects = PauliEffects(found.indices, found.effects, len(balls[0]))
        name, gap = "pivot" if method == "auto" else method, max(found.a - found.value, 0.0)
        return OptimalPOVM(
            Measurement(effects, ensemble, MINIMUM_ERROR, name, gap, found.value, found.gamma)
        )
    by_formula = len(ensemble) <= 2 and method == "auto"
    with Progress("optimal_povm"):
        span = restrict(ensemble, MAX_FORMULA_SPAN if by_formula else MAX_SPAN)
        solution = maximize(Program(span.weighted_states()), method)
    return OptimalPOVM(
        Measurement(
            span.embedded(solution.effects),
            ensemble,
            MINIMUM_ERROR,
            solution.method,
            solution.gap,
            gamma=solution.gamma.copy,
        )
    )


class OptimalPOVM(StrategyPOVM):
    """A :class:`StrategyPOVM` of minimum error, with its certificate.

    ``gamma`` satisfies Γ ≥ pⱼρⱼ for every j, so no measurement succeeds more often than Tr Γ.
    """

    @property
    def gap(self) -> float:
        """Tr Γ minus the success probability."""
        return cast(float, super().gap)

    @cached_property
    def gamma(self) -> ComplexArray:
        """The Lagrange operator Γ, shape (d, d)."""
        measurement = measurement_of(self)
        assert measurement.gamma is not None
        gamma, basis = measurement.gamma(), measurement.effects.blocks.basis
        check_entries((self.dim, self.dim), "Γ", "gap reports the certificate without it")
        return read_only(gamma if basis is None else hermitian(basis @ gamma @ dagger(basis)))
