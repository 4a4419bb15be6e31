"""Bounds on a measurement's errors as a ``Program``, and why some cannot be met."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support import BoolArray, ComplexArray, RealArray
from ..quantum_info import CONSTRAINED, Ensemble, checked, dagger, from_factors, side_by_side
from .confidence import confident_subspaces
from .general import (
    DEPENDENT,
    MAX_SPAN,
    LinearConstraints,
    Program,
    check_constraint_size,
    max_rank_optimum,
)
from .posed import StrategyProblem, with_zero
from .rounding import RankTolerance, shown_cut, without_faint_directions

# A floor this near to the highest confidence asks for exactly that.
AT_THE_TOP = 1e-12


class Limits(NamedTuple):
    """The user's bounds as plain values, with one that cannot bind where there is none."""

    max_error: float
    min_success: list[float]
    min_confidence: list[float]
    max_false_alarm: list[float]


class Bounded:
    """The bounds as subspaces where they are absolute, and else as ``LinearConstraints``.

    An absolute bound, such as no error at all, has no finite multiplier that could prove it.
    """

    def __init__(self, ensemble: Ensemble, limits: Limits) -> None:
        self._ensemble, self._limits, count = ensemble, limits, len(ensemble)
        self._floors, self._sureness, self._caps = map(np.array, limits[1:])
        figures = np.count_nonzero([self._floors, self._sureness, self._caps - 1]) + 1
        absolute = 0 in (limits.max_error, *self._caps) or 1 in (*self._floors, *self._sureness)
        self._cut = shown_cut(ensemble) if absolute else RankTolerance(0.0, DEPENDENT)
        self._span = without_faint_directions(
            ensemble, self._cut, np.ones(count, dtype=bool), MAX_SPAN
        )
        check_constraint_size(int(figures), count + 1, self._span.dim)
        self._highest: RealArray = np.ones(count)
        self._surest = self._span.factors
        if self._sureness.any():
            self._highest, self._surest = confident_subspaces(
                self._span, ensemble.priors, self._cut, certain=False
            )

    def pose(self, *, for_the_floors: bool = False) -> StrategyProblem:
        """The problem, or that of the largest factor on ``min_success`` that can be met."""
        weights = with_zero(self._span.weighted_states())
        projectors = np.array([self._room(k, for_the_floors) for k in range(len(weights))])
        rows = [*self._error_rows(weights[:-1]), *self._success_rows(for_the_floors)]
        kept = np.asarray(projectors.any(axis=(1, 2)))
        kept[-1], figures = True, None
        if rows:
            operators, limits, shares = map(np.array, zip(*rows, strict=True))
            figures = LinearConstraints(
                operators[:, kept], limits, shares if for_the_floors else None
            )
        confined = abs(projectors[kept] - np.eye(self._span.dim)).max() > 1e-9
        program = Program(
            weights[kept] * (not for_the_floors), projectors[kept] if confined else None, figures
        )
        return StrategyProblem(
            self._ensemble,
            CONSTRAINED,
            self._span,
            program,
            np.flatnonzero(kept),
            self._limits._asdict(),
        )

    def _others(self, k: int) -> RealArray:
        """How likely each state is, given that it is not state k."""
        others = np.arange(len(self._ensemble)) != k
        weights = self._ensemble.priors * others
        return np.asarray(
            weights / weights.sum() if weights.any() else others / max(others.sum(), 1)
        )

    def _room(self, k: int, for_the_floors: bool) -> ComplexArray:
        """The projector on where effect k may lie."""
        factors, priors = self._span.factors, self._ensemble.priors
        shunned = (self._floors == 1) & (not for_the_floors)
        columns = []
        if k < len(priors):
            shunned |= (priors > 0) & (self._limits.max_error == 0)
            shunned |= (self._others(k) > 0) & (self._caps[k] == 0)
            shunned[k] = False
            if self._at_the_top[k]:
                sent = side_by_side(factors[priors > 0])
                allowed = self._surest[k] * (not self._too_sure[k])
                columns.append(sent - allowed @ (dagger(allowed) @ sent))
        if shunned.any():
            columns.append(side_by_side(factors[shunned]))
        if not columns:
            return np.eye(self._span.dim, dtype=complex)
        return self._span.orthogonal_to(np.hstack(columns), self._cut.amplitude)

    @cached_property
    def _at_the_top(self) -> BoolArray:
        return np.asarray((self._sureness > 0) & (self._sureness >= self._highest - AT_THE_TOP))

    @cached_property
    def _too_sure(self) -> BoolArray:
        return self._sureness > self._highest + max(AT_THE_TOP, self._cut.amplitude**2)

    def _row(
        self, answers: int | BoolArray, operator: ComplexArray, limit: float
    ) -> tuple[ComplexArray, float, float]:
        """Σ Tr(operator·πₖ) ≤ limit, in units of its root, which keep a small limit accurate."""
        scale = np.sqrt(limit) or 1.0
        operators = np.zeros((len(self._ensemble) + 1, *operator.shape[-2:]), dtype=complex)
        operators[answers] = operator / scale
        return operators, limit / scale, 0.0

    def _error_rows(self, weights: ComplexArray) -> Iterator[tuple[ComplexArray, float, float]]:
        count, average, states = len(weights), weights.sum(axis=0), from_factors(self._span.factors)
        if 0 < self._limits.max_error < 1:
            yield self._row(np.arange(count + 1) < count, average - weights, self._limits.max_error)
        for k in range(count):
            if 0 < self._caps[k] < 1:
                yield self._row(k, np.tensordot(self._others(k), states, 1), self._caps[k])
            if self._sureness[k] > 0 and not self._at_the_top[k]:
                scale = np.sqrt(self._highest[k] - self._sureness[k])
                yield self._row(k, (self._sureness[k] * average - weights[k]) / scale, 0.0)

    def _success_rows(self, for_the_floors: bool) -> Iterator[tuple[ComplexArray, float, float]]:
        for k in np.flatnonzero(self._floors).tolist():
            state, floor = from_factors(self._span.factors[k]), self._floors[k]
            if for_the_floors:
                yield self._row(k, -state, 0.0)[0], 0.0, floor
            elif floor < 1:
                yield self._row(np.arange(len(self._floors) + 1) != k, state, 1 - floor)

    def answers_never_given(self) -> str | None:
        """Those that cannot be as sure as asked. If that is all, the bound is refused."""
        lacking = np.flatnonzero(self._too_sure).tolist()
        best = self._listed(lacking, self._highest)
        if self._too_sure[self._ensemble.priors > 0].all() or self._floors[lacking].any():
            raise ValueError(
                f"min_confidence cannot be met: the highest possible is {best}. Lower it, or use "
                "max_confidence_povm."
            )
        return f"Never given, since the highest confidence is only {best}." if lacking else None

    def refusal(self) -> ValueError | None:
        """Why the bounds could not be certified, if they are to blame."""
        if self._floors.any():
            program = self.pose(for_the_floors=True).program
            share = program.value(max_rank_optimum(program).effects)
            if share < 1 + 1e-6:
                best = self._listed(
                    np.flatnonzero(self._floors).tolist(), share * self._floors - 1e-9
                )
                fault = "cannot be met" if share < 1 else "is too near its limit to be certified"
                return ValueError(
                    f"min_success {fault}. With the floors in these proportions and any other "
                    f"bounds kept, the best is {best}. Lower it to that, or loosen another bound."
                )
        margins = np.array(
            [
                self._limits.max_error,
                *self._caps,
                *(1 - self._floors),
                *(self._highest - self._sureness),
            ]
        )
        if ((margins > 0) & (margins < 1e-8)).any():
            return ValueError(
                "A bound is within 1e-8 of its extreme, which is too near to be certified. Pass "
                "the "
                "extreme itself, such as max_error=0, or leave more room."
            )
        return None

    def _listed(self, which: list[int], values: RealArray) -> str:
        """Rounded down, so that the figures can be asked for."""
        label, shown = checked(self._ensemble).label, np.floor(np.maximum(values, 0) * 1e6) / 1e6
        parts = [f"{shown[j]:.6f} for {label(j)!r}" for j in which[:8]]
        return ", ".join(parts) + " and so on" * (len(which) > 8)
