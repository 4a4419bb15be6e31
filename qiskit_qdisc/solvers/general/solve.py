"""Solve a ``Program`` by the most exact method that fits it."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._support import ComplexArray, Progress, RealArray
from ...quantum_info import (
    MAX_CERTIFIED_GAP,
    factorize,
    from_factors,
    from_pauli,
    hermitian,
    packed,
)
from ..qubit import operator_balls, solve_qubit, uncertified
from .conditions import LinearConstraints
from .extreme import SUPPORT, extreme_points, supports_of
from .gradient import ascend
from .newton_system import UNBOUNDED, by_cholesky, by_qr, solve_program
from .polish import polished, restore_constraints
from .program import Program
from .span import MAX_SPAN

Method: TypeAlias = Literal["auto", "exhaustive", "sdp"]

# A lower rank is taken only if it costs no more than this.
POLISHED = 5e-11
FEASIBLE = 1e-12
MAX_WEIGHTS = 2**20
MAX_QR_ENTRIES = 2**22


class Solution(NamedTuple):
    """Certified effects, the dual operator Γ, and the gap between the two."""

    effects: ComplexArray
    gamma: ComplexArray
    gap: float
    method: str
    multipliers: RealArray | None = None
    """Of the conditions, unless the optimum is that without them."""


def maximize(program: Program, method: Method = "auto") -> Solution:
    """The optimum of ``program``, or a ``RuntimeError`` if it cannot be proved."""
    if (
        len(program.weights) == 1
        and program.conditions is None
        and method != "sdp"
        and not program.weights.any()
    ):
        return Solution(
            np.eye(program.dim, dtype=complex)[None], program.weights[0], 0.0, "formula"
        )
    if method == "auto" and (unconditional := _without_conditions(program)) is not None:
        return unconditional
    if method == "sdp" or not program.is_unconstrained:
        return _general(program)
    if program.dim <= 2:
        return _gamma_inverse(program, exhaustive=method == "exhaustive")
    if method == "exhaustive":
        raise ValueError(
            f'method="exhaustive" needs states that span two dimensions; these span {program.dim}. '
            "Leave method out."
        )
    if len(program.weights) <= 2:
        return _helstrom(program)
    return _by_gradient(program) or _general(program)


def _without_conditions(program: Program) -> Solution | None:
    """The plain optimum, which is quick to find, if it happens to meet the conditions."""
    conditions = program.conditions
    if conditions is None or program.projectors is not None or not program.weights.any():
        return None
    if isinstance(conditions, LinearConstraints) and conditions.exact:
        return None
    solution = maximize(Program(program.weights))
    return solution if program.infeasibility(solution.effects) <= FEASIBLE else None


def _gamma_inverse(program: Program, *, exhaustive: bool) -> Solution:
    dim = program.dim
    weights = np.pad(program.weights, ((0, 0), (0, 2 - dim), (0, 2 - dim)))
    found = solve_qubit(operator_balls(weights), exhaustive=exhaustive)
    effects = np.zeros_like(weights)
    effects[list(found.indices)] = from_pauli(found.effects)
    return Solution(
        effects[:, :dim, :dim],
        found.gamma()[:dim, :dim],
        max(found.a - found.value, 0.0),
        "exhaustive" if exhaustive else "pivot",
    )


def _helstrom(program: Program) -> Solution:
    """Project on where the lighter of two operators exceeds the heavier."""
    weights = program.weights
    heavy = int(np.einsum("jaa->j", weights).real.argmax())
    light = len(weights) - 1 - heavy
    values, vectors = np.linalg.eigh(weights[light] - weights[heavy])
    wins = values > 1e-15
    effects = np.zeros_like(weights)
    effects[light] = from_factors(vectors[:, wins])
    effects[heavy] = from_factors(vectors[:, ~wins])
    gamma = weights[heavy] + from_factors(vectors * np.sqrt(np.maximum(values, 0)))
    y = program.feasible(packed(gamma))
    return _certified(program, effects, y, "helstrom")


def _by_gradient(program: Program) -> Solution | None:
    """None if the weights are not positive, or if it stalls and the interior-point method fits."""
    if np.einsum("jaa->j", program.weights).real.min() < 0:
        return None
    only_hope = not fits_interior_point(len(program.weights), program.dim)
    with Progress("Solving"):
        effects = ascend(program.weights, 20_000 if only_hope else 200 + 15 * program.dim)
    gamma = hermitian((program.weights @ effects).sum(axis=0))
    y = program.feasible(packed(gamma))
    if not (only_hope or _defect(program, effects, y) <= 4 * POLISHED):
        return None
    return _at_a_corner(program, effects, y, "gradient")


def fits_interior_point(count: int, dim: int) -> bool:
    """Whether that method takes so many effects on such a span."""
    return dim <= MAX_SPAN and count * dim**2 <= MAX_WEIGHTS


def _general(program: Program) -> Solution:
    return _at_a_corner(program, *_middle(program), "sdp")


def _at_a_corner(program: Program, blocks: ComplexArray, y: RealArray, method: str) -> Solution:
    for factors in extreme_points(program, blocks):
        if _is_tight(program, corner := restore_constraints(program, factors), y):
            return _certified(program, corner, y, method)
    return _certified(program, blocks, y, method)


def max_rank_optimum(program: Program) -> Solution:
    """The optimum of the largest ranks, which saves the search for a corner."""
    return _certified(program, *_middle(program), "sdp")


def optimal_supports(program: Program) -> ComplexArray:
    """For each effect, the projector on all that it may hold in any optimum."""
    return from_factors(
        supports_of(factorize(_middle(program)[0][: len(program.weights)], SUPPORT))
    )


def _middle(program: Program) -> tuple[ComplexArray, RealArray]:
    """The interior-point answer without its noise, and a feasible dual point."""
    if program.dim > MAX_SPAN:
        raise ValueError(
            f"The states span {program.dim} dimensions, and this problem takes up to {MAX_SPAN}. "
            "Use fewer states, fewer copies or states of lower rank."
        )
    if program.weights.size > MAX_WEIGHTS:
        raise ValueError(
            f"The general solver takes at most {MAX_WEIGHTS // program.dim**2:,} effects on a span "
            f"of dimension {program.dim}, not {len(program.weights):,}. Use fewer states."
        )
    attempts = []
    for factorise in (by_cholesky, by_qr):
        with Progress("Solving"):
            rough, y = solve_program(program, factorise)
        y = program.feasible(y)
        for blocks in polished(program, rough):
            if _is_tight(program, blocks, y):
                return blocks, y
            attempts.append((_defect(program, blocks, y), blocks, y))
        if rough.size * len(y) > MAX_QR_ENTRIES or program.target @ y < UNBOUNDED:
            break
    _, blocks, y = min(attempts, key=lambda attempt: attempt[0], default=(0, rough, y))
    return blocks, y


def _is_tight(program: Program, effects: ComplexArray, y: RealArray) -> bool:
    return (
        _defect(program, effects, y) <= POLISHED
        and _helstrom_violation(program, effects) <= MAX_CERTIFIED_GAP / 2
    )


def _helstrom_violation(program: Program, effects: ComplexArray) -> float:
    """What ``check_optimality`` would find, which is stricter than the gap."""
    if not program.is_unconstrained:
        return 0.0
    gamma = hermitian((program.weights @ effects).sum(axis=0))
    return float(-np.linalg.eigvalsh(gamma - program.weights).min())


def _defect(program: Program, blocks: ComplexArray, y: RealArray) -> float:
    effects = blocks[: len(program.weights)]
    gap = abs(program.target @ y - program.value(effects))
    return float(np.max([gap, program.infeasibility(effects) * POLISHED / FEASIBLE]))


def _certified(program: Program, blocks: ComplexArray, y: RealArray, method: str) -> Solution:
    effects = blocks[: len(program.weights)]
    defect = _defect(program, effects, y)
    if not defect <= MAX_CERTIFIED_GAP:
        raise uncertified(defect, MAX_CERTIFIED_GAP)
    gap = max(float(program.target @ y) - program.value(effects), 0.0)
    return Solution(effects, program.gamma(y), gap, method, y[program.dim**2 :])
