"""Helstrom's conditions on anyone's measurement."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support import MAX_ROWS, ComplexArray, Displayed, Progress, Report, Table, real_number
from ..quantum_info import (
    CUSTOM,
    POVMLike,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    as_povm,
    as_strategy,
    checked,
    dagger,
    effect_store,
    from_factors,
    hermitian,
    side_by_side,
    states_for,
)
from .general import MAX_FORMULA_SPAN, column_space

CONDITIONS = {"H1": "Γ ≥ pρ", "H3": "(Γ − pρ)π = 0"}


def check_optimality(
    povm: POVMLike, states: StatesLike, priors: PriorsLike | None = None, *, atol: float = 1e-9
) -> OptimalityReport:
    """Test whether a measurement has minimum error, in any dimension.

    With Γ the Hermitian part of Σ pⱼρⱼπⱼ, the measurement is optimal exactly if the paper's
    condition H1, Γ ≥ pⱼρⱼ, holds for every j. If it fails, the report also lists where H3,
    (Γ − pⱼρⱼ)πⱼ = 0, fails.

    Args:
        povm: A :class:`POVM` or its effects, one per state and perhaps an inconclusive one.
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        atol: How far below zero an eigenvalue of Γ − pⱼρⱼ may lie.

    Example:
        >>> report = check_optimality([[[1, 0], [0, 0]], [[0, 0], [0, 1]]], ["0", "+"])
        >>> report.optimal, round(report.success_probability, 6), report.violations[0][:2]
        (False, 0.75, ('H1', 0))
    """
    atol = real_number(atol, "atol", low=0)
    povm = as_povm(povm)
    measurement = as_strategy(povm, states_for(povm.dim, states, priors), CUSTOM)
    with Progress("check_optimality"):
        basis, gamma, weighted = _lagrange_operator(measurement)
        slacks = gamma - weighted
        deficits = np.maximum(-np.linalg.eigvalsh(slacks), 0)
    violations = [
        Violation("H1", j, float(deficits[j, 0]))
        for j in np.flatnonzero(deficits[:, 0] > atol).tolist()
    ]
    optimal = not violations
    for slot, j in enumerate(() if optimal else measurement.identified):
        amount = float(np.linalg.norm(effect_store(measurement).apply(slot, basis @ slacks[j]), 2))
        if amount > atol:
            violations.append(Violation("H3", j, amount))
    # Two ways to raise Γ until H1 holds: by a multiple of 1, or by each missing part.
    raised = min(len(gamma) * deficits.max(), deficits.sum())
    success, held = measurement.success_probability, checked(measurement.ensemble)
    labels = tuple(held.label(violation.state) for violation in violations[:MAX_ROWS])
    bound = min(1.0, success + float(raised))
    return OptimalityReport(optimal, success, bound, tuple(violations), labels)


class Violation(NamedTuple):
    """One condition that fails for one state."""

    condition: str
    """``"H1"`` or ``"H3"``."""
    state: int
    """The state's index."""
    amount: float
    """The size of the negative eigenvalue (H1), or the norm of the product (H3)."""


@dataclass(frozen=True, eq=False, repr=False)
class OptimalityReport(Displayed):
    """What :func:`check_optimality` found."""

    optimal: bool
    """Whether Helstrom's conditions hold."""
    success_probability: float
    """What the measurement achieves."""
    upper_bound: float
    """A success probability that no measurement exceeds; tight for an optimal measurement."""
    violations: tuple[Violation, ...]
    """Which condition fails for which state; empty for an optimal measurement."""

    _labels: tuple[str, ...]
    """The states of the first violations."""

    def __bool__(self) -> bool:
        return self.optimal

    def _report_(self) -> Report:
        title = (
            f"{'Optimal' if self.optimal else 'Not optimal'}: success probability "
            f"{self.success_probability:.12g}, upper bound {self.upper_bound:.12g}"
        )
        rows = [
            (f"{name}: {CONDITIONS[name]}", label, f"{amount:.3g}")
            for (name, _, amount), label in zip(self.violations, self._labels, strict=False)
        ]
        header = ("condition", "fails for state", "by")
        return [title, Table(header, rows, len(self.violations))] if rows else [title]


def _lagrange_operator(povm: StrategyPOVM) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """A basis for the range of Γ and the states, and Γ and the pⱼρⱼ in that basis."""
    factors = np.sqrt(povm.ensemble.priors)[:, None, None] * checked(povm.ensemble).states.factors
    named = factors[list(povm.identified)]
    images = np.zeros_like(named)
    for slot, factor in enumerate(named):
        images[slot] = effect_store(povm).apply(slot, factor)
    columns = np.hstack([side_by_side(factors), side_by_side(images)])
    basis = column_space(columns, 2 * MAX_FORMULA_SPAN)
    inward = dagger(basis)
    gamma = hermitian(((inward @ named) @ dagger(inward @ images)).sum(axis=0))
    return basis, gamma, from_factors(inward @ factors)
