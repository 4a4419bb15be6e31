"""Bounds on a measurement's errors as a semidefinite program, and why some cannot be met.

The program maximises the success Σ pⱼ·Tr(ρⱼπⱼ), with an inconclusive effect. Each bound is linear
in the effects. One that leaves some room, such as an error of at most 0.01, is a row of
``LinearConstraints``. One that is at its extreme, such as no error at all, has no finite Lagrange
multiplier that could certify it. It confines the effect to a subspace instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support import ACCURACY, NEGLIGIBLE, BoolArray, ComplexArray, RealArray
from ..quantum_info import Ensemble, checked, dagger, from_factors, side_by_side
from .general import MAX_SPAN, LinearConstraints, Program, check_constraint_size, max_rank_optimum
from .rounding import FINEST_TOLERANCE, RankTolerance, default_tolerance, truncated_span
from .strategy import SolvableStrategy, StrategyProblem, with_inconclusive
from .subspaces import confident_subspaces

# A projector that is this near to the identity confines nothing.
SAME_PROJECTOR = ACCURACY
# A floor on a confidence that leaves less room than this is the likely cause if the solver fails.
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

    @property
    def least_cap(self) -> float:
        """The tightest limit on the probability of some error."""
        return min(self.max_error, *self.max_false_alarm, 1 - max(self.min_success))

    @property
    def depend_on_ranks(self) -> bool:
        """Whether one is at its extreme, and so forbids some error altogether."""
        return self.least_cap == 0 or 1 in self.min_confidence


class _Row(NamedTuple):
    """The constraint Σₖ Tr(operatorsₖ·πₖ) + share·t ≤ limit of ``LinearConstraints``."""

    operators: ComplexArray
    limit: float
    share: float = 0.0


class BoundedProblem:
    """The bounds as a semidefinite program for one ensemble, and why some cannot be met."""

    def __init__(
        self,
        strategy: SolvableStrategy,
        bounds: Bounds | None,
        tolerance: RankTolerance | None,
        ensemble: Ensemble,
    ) -> None:
        if bounds is None:
            raise strategy.unknown("bounds")
        self._strategy, self._ensemble, self._max_error = strategy, ensemble, bounds.max_error
        self._min_success = np.array(bounds.min_success)
        self._min_confidence = np.array(bounds.min_confidence)
        self._max_false_alarm = np.array(bounds.max_false_alarm)

        self._tolerance = FINEST_TOLERANCE
        if bounds.depend_on_ranks:
            self._tolerance = tolerance or default_tolerance(ensemble)
        floors = (*bounds.min_success, *bounds.min_confidence)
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
        room = self._best_confidence - self._min_confidence
        if ((room > 0) & (room < LITTLE_ROOM)).any():
            return ValueError(
                "min_confidence is within 1e-8 of the highest possible, which is too near to be "
                "certified. Use max_confidence_povm, or leave more room."
            )
        return None

    def _listed(self, which: BoolArray, values: RealArray) -> str:
        """The first few of some states' values, in words."""
        label = checked(self._ensemble).label
        parts = [
            f"{rounded_down(values[j])} for {label(j)!r}"
            for j in np.flatnonzero(which)[:8].tolist()
        ]
        return ", ".join(parts) + (" and so on" if which.sum() > 8 else "")


def rounded_down(best: float) -> str:
    """The best possible bound, printed so that the user can ask for it."""
    return f"{np.floor(max(best, 0) * round(1 / PRINTED_STEP)) * PRINTED_STEP:.6f}"
