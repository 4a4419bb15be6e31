"""The most successful measurement within bounds on its errors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from .._support import (
    ROUND_OFF,
    SAVED_TOLERANCE,
    RealArray,
    counted,
    real_number,
    require,
)
from ..quantum_info import (
    Ensemble,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    amended,
    as_ensemble,
    checked,
    names_of,
    some_in_order,
)
from ..solvers import (
    FINEST_TOLERANCE,
    UNRESOLVED_ANSWER,
    BoundedProblem,
    Bounds,
    CopiesReduction,
    RankTolerance,
    SolvableStrategy,
    SpanTooLargeError,
    StrategyProblem,
    as_binary_test,
    solve_with_ranks,
    warn_if_cap_is_unresolved,
)


@dataclass(frozen=True)
class Constrained(SolvableStrategy):
    """Maximise Σ pⱼ·Tr(ρⱼπⱼ) within ``bounds``.

    ``rank_tolerance`` says what counts as zero in the states, for bounds that forbid an error.
    """

    bounds: Bounds | None = None
    rank_tolerance: RankTolerance | None = None

    name = "constrained"
    excludes = False
    may_abstain = True
    is_constrained = True
    copies = CopiesReduction.OVERLAPS
    commands = ("max-error=P",)

    @classmethod
    def from_command(cls, ensemble: Ensemble, *numbers: float) -> Self:
        return cls(_read_bounds(ensemble, *numbers))

    def check_saved(self, ensemble: Ensemble, given: RealArray, true: RealArray) -> None:
        if self.bounds is None:
            return
        bounds = _read_bounds(ensemble, *astuple(self.bounds))
        given, true = given[: len(ensemble)], true[: len(ensemble)]
        breaches = np.hstack(
            [
                (given - true).sum() - bounds.max_error,
                ensemble.priors * bounds.min_success - true,
                given * bounds.min_confidence - true,
                given - true - (1 - ensemble.priors) * bounds.max_false_alarm,
            ]
        )
        # For rounded states, the bounds may hold only once the rounding errors are dropped.
        is_rounded = checked(ensemble).precision > ROUND_OFF
        is_truncated = self.rank_tolerance not in (None, FINEST_TOLERANCE)
        require(
            is_rounded or is_truncated or breaches.max() < SAVED_TOLERANCE,
            "its effects break its bounds",
        )

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        return BoundedProblem(self, self.bounds, self.rank_tolerance, ensemble).as_program()

    def solve_in_full(self, ensemble: Ensemble) -> StrategyPOVM:
        if self.bounds is None:
            raise self.unknown("bounds")
        if self.bounds.depend_on_ranks:
            with _advice_for_two_states(ensemble):
                solve = partial(Constrained._solve_program, ensemble=ensemble)
                return solve_with_ranks(self, ensemble, solve)
        povm = as_binary_test(self, self.bounds, ensemble)
        if povm is None:
            with _advice_for_two_states(ensemble):
                povm = self._solve_program(ensemble)
        warn_if_cap_is_unresolved(self.bounds.least_cap, povm)
        return povm

    def _solve_program(self, ensemble: Ensemble) -> StrategyPOVM:
        problem = BoundedProblem(self, self.bounds, self.rank_tolerance, ensemble)
        reason = problem.unreachable_confidences()
        try:
            povm = problem.as_program().solve()
        except RuntimeError as failure:
            raise problem.refusal() or failure from None
        if reason is None and not povm.identified:
            reason = "No answer can be given within these bounds. Allow a small error."
            if self.bounds is not None and not self.bounds.depend_on_ranks:
                reason = (
                    f"Within these bounds every answer is rarer than {UNRESOLVED_ANSWER:g}, and so "
                    "counts as never given. Loosen the bounds."
                )
        return amended(povm, reason=reason)


@contextmanager
def _advice_for_two_states(ensemble: Ensemble) -> Iterator[None]:
    """If the general solver refuses two states for their size, say which bounds would be taken."""
    try:
        yield
    except SpanTooLargeError as error:
        if len(ensemble) != 2:
            raise
        raise SpanTooLargeError(
            f"{error} Or bound one state alone, by a cap above 0 or a floor below 1, as in "
            "max_false_alarm=[None, 0.01]. Such a test takes far larger states."
        ) from None


def constrained_povm(
    states: StatesLike,
    priors: PriorsLike | None = None,
    *,
    max_error: float | None = None,
    min_success: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
    min_confidence: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
    max_false_alarm: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
    tolerance: float | None = None,
) -> StrategyPOVM:
    """The most successful measurement that keeps some bounds.

    The last three bounds are each one number for all states, a list with ``None`` for a state
    without a bound, or a dict by label.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        max_error: The most that the total probability of a false answer may be.
        min_success: A floor on P(answer j | state j).
        min_confidence: A floor on P(state j | answer j). An answer that cannot be so sure is never
            given, and ``reason`` says so.
        max_false_alarm: A cap on P(answer j | not state j), as in a Neyman-Pearson test.
        tolerance: As in :func:`unambiguous_povm`. It matters only if a cap is 0 or a floor is 1.

    Returns:
        The measurement, with one effect for each state and a last, inconclusive one.

    Raises:
        ValueError: If the bounds cannot be met. The message gives the best that can.

    Example:
        >>> povm = constrained_povm(["0", "+"], max_error=0.05)
        >>> round(povm.success_probability, 6), round(povm.error_probability, 6)
        (0.584923, 0.05)
    """
    ensemble = as_ensemble(states, priors)
    bounds = _read_bounds(ensemble, max_error, min_success, min_confidence, max_false_alarm)
    return Constrained(bounds, RankTolerance.from_argument(tolerance)).solve(ensemble)


def _read_bounds(
    ensemble: Ensemble,
    max_error: object = None,
    min_success: object = None,
    min_confidence: object = None,
    max_false_alarm: object = None,
) -> Bounds:
    return Bounds(
        _read_bound(max_error, "max_error", absent=1.0),
        _per_state(min_success, "min_success", ensemble, absent=0.0),
        _per_state(min_confidence, "min_confidence", ensemble, absent=0.0),
        _per_state(max_false_alarm, "max_false_alarm", ensemble, absent=1.0),
    )


def _read_bound(value: object, name: str, *, absent: float) -> float:
    return absent if value is None else real_number(value, name, low=0, high=1)


def _per_state(given: Any, name: str, ensemble: Ensemble, *, absent: float) -> tuple[float, ...]:
    """One bound for each state, from a number, a list, or any labelled form."""
    given = some_in_order(given, names_of(ensemble), name)
    if isinstance(given, str) or not np.iterable(given):
        return (_read_bound(given, name, absent=absent),) * len(ensemble)
    values = list(given)
    if len(values) != len(ensemble):
        raise ValueError(
            f"{name} has {counted(len(values), 'entry', 'entries')} for "
            f"{counted(len(ensemble), 'state')}. Give one number for all, or one for each state "
            "with None for no bound."
        )
    return tuple(
        _read_bound(value, f"{name}[{j}]", absent=absent) for j, value in enumerate(values)
    )
