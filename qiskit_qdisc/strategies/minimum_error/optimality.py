"""Helstrom's conditions on anyone's measurement."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from ..._support import (
    MAX_ROWS,
    ComplexArray,
    Displayed,
    Progress,
    RealArray,
    Report,
    Table,
    real_number,
)
from ...quantum_info import (
    CopiesEffects,
    EffectStore,
    FactorEffects,
    Measurement,
    POVMLike,
    PriorsLike,
    StatesLike,
    as_povm,
    as_strategy,
    checked,
    dagger,
    from_factors,
    hermitian,
    measurement_of,
    side_by_side,
    states_for,
    store_of_factors,
)
from ...solvers import MAX_FORMULA_SPAN, column_space
from ..unsolved import Custom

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
    measurement = as_strategy(povm, states_for(povm.dim, states, priors), Custom())
    with Progress("check_optimality"):
        h1, h3, raised = _defects(measurement_of(measurement), atol)
    optimal = not (h1 > atol).any()
    violations = [
        Violation(name, j, float(amounts[j]))
        for name, amounts in (() if optimal else (("H1", h1), ("H3", h3)))
        for j in np.flatnonzero(amounts > atol).tolist()
    ]
    success, held = measurement.success_probability, checked(measurement.ensemble)
    labels = tuple(held.label(violation.state) for violation in violations[:MAX_ROWS])
    bound = min(1.0, success + raised)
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


def _defects(measurement: Measurement, atol: float) -> tuple[RealArray, RealArray, float]:
    """How far each state is from H1, and from H3 if H1 fails; and by how much Γ must be raised."""
    effects, ensemble = measurement[:2]
    states = checked(ensemble).states
    sectors = effects.sectors_of(states) if isinstance(effects, CopiesEffects) else None
    if sectors is None or np.sum([weights for weights, _ in sectors], axis=0).min() < 1 - 1e-12:
        return _on_span(effects, np.sqrt(ensemble.priors)[:, None, None] * states.factors, atol)
    assert isinstance(effects, CopiesEffects)
    found = [
        _on_span(
            part,
            np.sqrt(ensemble.priors * weights)[:, None, None] * store_of_factors(factors).factors,
            atol,
        )
        for part, (weights, factors) in zip(effects.parts, sectors, strict=True)
    ]
    h1, h3, raised = zip(*found, strict=True)
    return np.max(h1, axis=0), np.max(h3, axis=0), sum(raised)


def _on_span(
    effects: EffectStore, factors: ComplexArray, atol: float
) -> tuple[RealArray, RealArray, float]:
    """``factors`` are those of the pⱼρⱼ."""
    named = [k for k in effects.indices if k < len(factors)]
    images = np.zeros_like(factors[named])
    for slot, j in enumerate(named):
        images[slot] = effects.apply(slot, factors[j])
    basis = column_space(
        np.hstack([side_by_side(factors), side_by_side(images)]), 2 * MAX_FORMULA_SPAN, 1e-15
    )
    if not basis.size:
        return np.zeros(len(factors)), np.zeros(len(factors)), 0.0
    inside, images = (_in_basis(basis, stack) for stack in (factors, images))
    gamma = hermitian(np.tensordot(inside[named], images.conj(), ((0, 2), (0, 2))))
    worst, total = _deficits(gamma, inside)
    h3 = np.zeros(len(factors))
    for slot, j in enumerate(named if worst.max() > atol else ()):
        own = effects.columns(slot) if isinstance(effects, FactorEffects) else None
        if own is None:
            product = effects.apply(slot, basis @ (gamma - from_factors(inside[j])))
        else:
            seen = dagger(own) @ basis
            product = np.linalg.qr(own, "r") @ (seen @ gamma - seen @ inside[j] @ dagger(inside[j]))
        h3[j] = np.linalg.norm(product, 2)
    # Two ways to raise Γ until H1 holds: by a multiple of 1, or by each missing part.
    return worst, h3, min(len(gamma) * float(worst.max()), total)


def _in_basis(basis: ComplexArray, factors: ComplexArray) -> ComplexArray:
    return np.tensordot(factors, basis.conj(), (1, 0)).swapaxes(1, 2)


def _deficits(gamma: ComplexArray, factors: ComplexArray) -> tuple[RealArray, float]:
    """The most negative eigenvalue of each Γ − pⱼρⱼ, and a bound on the trace that Γ lacks."""
    if factors.shape[2] > 1 or len(gamma) <= 16:
        chunks = np.array_split(factors, ceil(len(factors) * gamma.size / 2**22))
        values = np.concatenate(
            [np.linalg.eigvalsh(gamma - from_factors(c)) for c in chunks if len(c)]
        )
        return np.maximum(-values[:, 0], 0), float(np.maximum(-values, 0).sum())
    # For a ket it is the least δ with ⟨B|(Γ + δ)⁻¹|B⟩ ≤ 1: the paper's criterion, by bisection.
    values, axes = np.linalg.eigh(gamma)
    weights, floor = abs(factors[:, :, 0] @ axes.conj()) ** 2, max(-values[0], 0.0)
    low, high = np.full(len(factors), np.log(1e-18)), np.zeros(len(factors))
    for _ in range(32):
        middle = (low + high) / 2
        enough = (weights / (values + floor + np.exp(middle)[:, None])).sum(axis=1) <= 1
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    worst = floor + np.exp(high)
    return worst, float(worst.sum() + np.maximum(-values, 0).sum())
