"""The most successful measurement within bounds on its errors.

The program maximises the success Σ pⱼ·Tr(ρⱼπⱼ), with an inconclusive effect. Each bound is linear
in the effects. One that leaves some room, such as an error of at most 0.01, is a row of
``LinearConstraints``. One that is at its extreme, such as no error at all, has no finite Lagrange
multiplier that could certify it. It confines the effect to a subspace instead.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from .._support import (
    ACCURACY,
    NEGLIGIBLE,
    BoolArray,
    ComplexArray,
    RealArray,
    counted,
    real_number,
)
from ..quantum_info import (
    Ensemble,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    amended,
    as_ensemble,
    checked,
    dagger,
    from_factors,
    side_by_side,
)
from ..solvers import (
    FINEST_TOLERANCE,
    MAX_SPAN,
    CopiesReduction,
    LinearConstraints,
    Program,
    SolvableStrategy,
    StrategyProblem,
    check_constraint_size,
    confident_subspaces,
    default_tolerance,
    max_rank_optimum,
    truncated_span,
    with_inconclusive,
)

# A projector that is this near to the identity confines nothing.
SAME_PROJECTOR = ACCURACY
# A bound that leaves less room than this is the likely cause if the solver fails.
LITTLE_ROOM = 1e-8
# Messages give the best possible bounds to this step, rounded down so that they can be asked for.
PRINTED_STEP = 1e-6


@dataclass(frozen=True)
class Bounds:
    """The arguments of ``constrained_povm``, with one entry for each state in the last three.

    Where the user gave no bound, there is one that cannot bind: 0 for a floor, and 1 for a cap.
    """

    max_error: float
    min_success: tuple[float, ...]
    min_confidence: tuple[float, ...]
    max_false_alarm: tuple[float, ...]


@dataclass(frozen=True)
class Constrained(SolvableStrategy):
    """Maximise Σ pⱼ·Tr(ρⱼπⱼ) within ``bounds``."""

    bounds: Bounds | None = None

    name = "constrained"
    excludes = False
    may_abstain = True
    is_constrained = True
    copies = CopiesReduction.OVERLAPS
    commands = ("max-error=P",)

    @classmethod
    def from_command(cls, ensemble: Ensemble, *numbers: float) -> Self:
        return cls(_read_bounds(ensemble, *numbers))

    def check_fits(self, ensemble: Ensemble) -> None:
        if self.bounds is not None:
            _read_bounds(ensemble, *astuple(self.bounds))

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        return _BoundedProblem(self, ensemble).as_program()

    def solve_in_full(self, ensemble: Ensemble) -> StrategyPOVM:
        problem = _BoundedProblem(self, ensemble)
        reason = problem.unreachable_confidences()
        try:
            povm = problem.as_program().solve()
        except RuntimeError as failure:
            raise problem.refusal() or failure from None
        if reason is None and not povm.identified:
            reason = "No answer can be given within these bounds. Allow a small error."
        return amended(povm, reason=reason)


def constrained_povm(
    states: StatesLike,
    priors: PriorsLike | None = None,
    *,
    max_error: float | None = None,
    min_success: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
    min_confidence: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
    max_false_alarm: float | Iterable[float | None] | Mapping[Any, float | None] | None = None,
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
    return Constrained(bounds).solve(ensemble)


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
    """One bound for each state, from a number, a list, or a dict or ``Series`` by label."""
    if hasattr(given, "items") and hasattr(given, "keys"):
        by_label = {str(key): value for key, value in given.items()}
        if unknown := sorted(by_label.keys() - set(ensemble.labels)):
            raise ValueError(
                f"{name} names {unknown[0]!r}, which is no state. Use the labels, such as "
                f"{ensemble.labels[0]!r}, or a list."
            )
        given = [by_label.get(label) for label in ensemble.labels]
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


class _Row(NamedTuple):
    """The constraint Σₖ Tr(operatorsₖ·πₖ) + share·t ≤ limit of ``LinearConstraints``."""

    operators: ComplexArray
    limit: float
    share: float = 0.0


class _BoundedProblem:
    """The bounds as a semidefinite program for one ensemble, and why some cannot be met."""

    def __init__(self, strategy: Constrained, ensemble: Ensemble) -> None:
        bounds = strategy.bounds
        if bounds is None:
            raise strategy.unknown("bounds")
        self._strategy, self._ensemble, self._max_error = strategy, ensemble, bounds.max_error
        self._min_success = np.array(bounds.min_success)
        self._min_confidence = np.array(bounds.min_confidence)
        self._max_false_alarm = np.array(bounds.max_false_alarm)

        # Only a bound at its extreme depends on the ranks of the states.
        caps = (bounds.max_error, *bounds.max_false_alarm)
        floors = (*bounds.min_success, *bounds.min_confidence)
        self._tolerance = (
            default_tolerance(ensemble) if 0 in caps or 1 in floors else FINEST_TOLERANCE
        )
        self._span = truncated_span(ensemble, self._tolerance, max_pure_span=MAX_SPAN)
        rows = 1 + np.count_nonzero(floors) + np.count_nonzero(self._max_false_alarm < 1)
        check_constraint_size(int(rows), len(ensemble) + 1, self._span.dim)

        self._best_confidence: RealArray = np.ones(len(ensemble))
        if self._min_confidence.any():
            self._best_confidence, self._most_confident = confident_subspaces(
                self._span, ensemble.priors, self._tolerance, certain=False
            )
        excess = self._min_confidence - self._best_confidence
        self._asks_best_confidence = (self._min_confidence > 0) & (excess >= -NEGLIGIBLE)
        self._asks_too_much = excess > max(NEGLIGIBLE, self._tolerance.amplitude**2)

    def as_program(self) -> StrategyProblem:
        """The problem for the general solver."""
        count, states = len(self._ensemble), from_factors(self._span.factors)
        # A floor on success is stated as a cap on all other answers, which is accurate near 1.
        rows = [
            self._row(np.arange(count + 1) != k, states[k], 1 - floor)
            for k, floor in enumerate(self._min_success)
            if 0 < floor < 1
        ]
        weights = with_inconclusive(self._span.weighted_states())
        return self._assembled(weights, rows, always_named=self._min_success == 1)

    def _largest_multiple_of_floors(self) -> float:
        """The largest t for which the floors t·min_success can be met, with the other bounds."""
        states = from_factors(self._span.factors)
        rows = [
            self._row(k, -states[k], 0.0)._replace(share=floor)
            for k, floor in enumerate(self._min_success)
            if floor > 0
        ]
        no_weights = np.zeros_like(with_inconclusive(states))
        program = self._assembled(no_weights, rows, np.zeros(len(states), dtype=bool)).program
        return program.value(max_rank_optimum(program).effects)

    def _assembled(
        self, weights: ComplexArray, success_rows: list[_Row], always_named: BoolArray
    ) -> StrategyProblem:
        """A program with the bounds on errors, without the answers that have nowhere to lie."""
        projectors = np.array(
            [self._allowed_subspace(k, always_named) for k in range(len(weights))]
        )
        answers = np.append(np.flatnonzero(projectors[:-1].any(axis=(1, 2))), len(self._ensemble))
        constraints = None
        if rows := [*self._error_rows(), *success_rows]:
            operators, limits, shares = map(np.array, zip(*rows, strict=True))
            constraints = LinearConstraints(
                operators[:, answers], limits, shares if shares.any() else None
            )
        confines = abs(projectors[answers] - np.eye(self._span.dim)).max() > SAME_PROJECTOR
        program = Program(weights[answers], projectors[answers] if confines else None, constraints)
        return StrategyProblem(self._strategy, self._ensemble, self._span, program, answers)

    def _allowed_subspace(self, answer: int, always_named: BoolArray) -> ComplexArray:
        """The projector on where an answer's effect may lie, given the bounds at their extremes."""
        factors, is_sent = self._span.factors, self._ensemble.priors > 0
        # The states that must never get this answer.
        barred = always_named.copy()
        forbidden = []
        if answer < len(self._ensemble):
            if self._max_error == 0:
                barred |= is_sent
            if self._max_false_alarm[answer] == 0:
                barred |= self._priors_without(answer) > 0
            barred[answer] = False
            sent = side_by_side(factors[is_sent])
            if self._asks_too_much[answer]:
                forbidden.append(sent)
            elif self._asks_best_confidence[answer]:
                best = self._most_confident[answer]
                forbidden.append(sent - best @ (dagger(best) @ sent))
        if barred.any():
            forbidden.append(side_by_side(factors[barred]))
        if not forbidden:
            return np.eye(self._span.dim, dtype=complex)
        return self._span.orthogonal_to(np.hstack(forbidden), self._tolerance.amplitude)

    def _priors_without(self, k: int) -> RealArray:
        """How likely each state is, given that it is not state k; equal if none is ever sent."""
        others = np.arange(len(self._ensemble)) != k
        weights = self._ensemble.priors * others
        return np.asarray(
            weights / weights.sum() if weights.any() else others / max(others.sum(), 1)
        )

    def _error_rows(self) -> Iterator[_Row]:
        """The bounds on the total error, the false alarms and the confidences that leave room."""
        weights, states = self._span.weighted_states(), from_factors(self._span.factors)
        average = weights.sum(axis=0)
        if 0 < self._max_error < 1:
            yield self._row(slice(-1), average - weights, self._max_error)
        for k, (cap, floor) in enumerate(
            zip(self._max_false_alarm, self._min_confidence, strict=True)
        ):
            if 0 < cap < 1:
                yield self._row(k, np.tensordot(self._priors_without(k), states, 1), cap)
            if floor > 0 and not self._asks_best_confidence[k]:
                # P(state k and answer k) ≥ floor·P(answer k), in units of the root of its room.
                room = self._best_confidence[k] - floor
                yield self._row(k, (floor * average - weights[k]) / np.sqrt(room), 0.0)

    def _row(self, answers: int | slice | BoolArray, operator: ComplexArray, limit: float) -> _Row:
        """Σ Tr(operator·πₖ) ≤ limit over some answers, in units of √limit for accuracy."""
        scale = np.sqrt(limit) or 1.0
        operators = np.zeros((len(self._ensemble) + 1, *operator.shape[-2:]), dtype=complex)
        operators[answers] = operator / scale
        return _Row(operators, limit / scale)

    def unreachable_confidences(self) -> str | None:
        """A note on the answers that cannot be as sure as asked, and so are never given.

        Raises:
            ValueError: If that leaves no answer, or one of them has a floor on its success.
        """
        silenced = self._asks_too_much
        best = self._listed(silenced, self._best_confidence)
        if silenced[self._ensemble.priors > 0].all() or self._min_success[silenced].any():
            raise ValueError(
                f"min_confidence cannot be met: the highest possible is {best}. Lower it, or use "
                "max_confidence_povm."
            )
        return f"Never given, since the highest confidence is only {best}." if best else None

    def refusal(self) -> ValueError | None:
        """After the solver has failed: the error for the user, if the bounds are to blame."""
        if self._min_success.any():
            multiple = self._largest_multiple_of_floors()
            if multiple < 1 + PRINTED_STEP:
                best = self._listed(self._min_success > 0, multiple * self._min_success - ACCURACY)
                fault = "cannot be met" if multiple < 1 else "is too near its limit to be certified"
                return ValueError(
                    f"min_success {fault}. With the floors in these proportions and any other "
                    f"bounds kept, the best is {best}. Lower it to that, or loosen another bound."
                )
        room = np.hstack(
            [
                self._max_error,
                self._max_false_alarm,
                1 - self._min_success,
                self._best_confidence - self._min_confidence,
            ]
        )
        if ((room > 0) & (room < LITTLE_ROOM)).any():
            return ValueError(
                "A bound is within 1e-8 of its extreme, which is too near to be certified. Pass "
                "the extreme itself, such as max_error=0, or leave more room."
            )
        return None

    def _listed(self, which: BoolArray, values: RealArray) -> str:
        """The first few of some states' values, in words."""
        rounded = np.floor(np.maximum(values, 0) * round(1 / PRINTED_STEP)) * PRINTED_STEP
        label = checked(self._ensemble).label
        parts = [f"{rounded[j]:.6f} for {label(j)!r}" for j in np.flatnonzero(which)[:8].tolist()]
        return ", ".join(parts) + (" and so on" if which.sum() > 8 else "")
