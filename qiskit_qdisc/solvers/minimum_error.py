"""The measurement that names the state correctly most often."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from .._arrays import Array, read_only
from ..quantum_info.ensemble import Ensemble, as_ensemble
from ..quantum_info.linalg import check_entries, dagger, hermitian
from ..quantum_info.povm import Blocks
from ..quantum_info.strategy import MINIMUM_ERROR, StrategyPOVM
from .core import maximize
from .program import Program
from .qubit import QubitSolution, ensemble_balls, solve_qubit
from .span import MAX_FORMULA_SPAN, MAX_SPAN, restrict

METHODS = ("auto", "exhaustive", "sdp")


def optimal_povm(states: Any, priors: Any = None, *, method: str = "auto") -> OptimalPOVM:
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
        found = solve_qubit(ensemble_balls(ensemble), exhaustive=method == "exhaustive")
        return _from_kernel(ensemble, found, "pivot" if method == "auto" else method)
    by_formula = len(ensemble) <= 2 and method == "auto"
    span = restrict(ensemble, MAX_FORMULA_SPAN if by_formula else MAX_SPAN)
    solution = maximize(Program(span.weighted_states()), method)
    return OptimalPOVM._of(
        ensemble,
        MINIMUM_ERROR,
        len(ensemble),
        span.blocks(solution.effects),
        method=solution.method,
        gap=solution.gap,
        _gamma_on_span=solution.gamma,
    )


class OptimalPOVM(StrategyPOVM):
    """A :class:`StrategyPOVM` of minimum error, with its certificate.

    ``gamma`` satisfies Γ ≥ pⱼρⱼ for every j, so no measurement succeeds more often than Tr Γ.
    """

    gap: float
    """Tr Γ minus the success probability."""

    # The kernel's answer stays in plain floats until an array is asked for.
    _found: QubitSolution

    @cached_property
    def gamma(self) -> Array:
        """The Lagrange operator Γ, shape (d, d)."""
        gamma, basis = self._gamma_on_span, self._blocks.basis
        check_entries((self.dim, self.dim), "Γ", "gap reports the certificate without it")
        return read_only(gamma if basis is None else hermitian(basis @ gamma @ dagger(basis)))

    @cached_property
    def _gamma_on_span(self) -> Array:
        return self._found.gamma()

    @cached_property
    def _blocks(self) -> Blocks:  # type: ignore[override]
        return self._found.blocks()


def _from_kernel(ensemble: Ensemble, found: QubitSolution, method: str) -> OptimalPOVM:
    povm = OptimalPOVM.__new__(OptimalPOVM)
    vars(povm).update(
        ensemble=ensemble,
        strategy=MINIMUM_ERROR,
        method=method,
        dim=2,
        identified=found.indices,
        success_probability=min(found.value, 1.0),
        gap=max(found.a - found.value, 0.0),
        _size=ensemble._size,
        _found=found,
    )
    return povm
