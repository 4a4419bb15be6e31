"""Solve a ``Program`` by the most exact method that fits it, and certify the answer.

If completeness is the only constraint, a span of two dimensions goes to the exact qubit solver, two
effects to Helstrom's formula, and anything else to the ascent in ``mixed``. Problems with
constraints, and those on which the ascent stalls, go to the interior-point method.

No method is trusted. An answer is returned only with a feasible dual point whose value is within
``MAX_CERTIFIED_GAP`` of what the effects achieve.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._support import ACCURACY, NEGLIGIBLE, ComplexArray, Progress, RealArray
from ...quantum_info import (
    MAX_CERTIFIED_GAP,
    factorize,
    from_factors,
    from_pauli,
    hermitian,
    packed,
    unit_columns,
)
from ..qubit import operator_balls, solve_qubit, uncertified
from .conditions import LinearConstraints
from .extreme import extreme_points
from .mixed import solve_mixed_states
from .newton_system import UNBOUNDED, by_cholesky, by_qr, solve_program
from .polish import polished, restore_constraints
from .program import Program
from .small_limits import rescaled
from .span import MAX_SPAN

Method: TypeAlias = Literal["auto", "exhaustive", "sdp"]

# Effects of lower rank replace the solver's only if their gap is within this.
TIGHT_GAP = 5e-11
# The solvers aim to break no constraint by more than this. ``_defect`` scales it like a gap, so a
# certified answer may break one by MAX_CERTIFIED_GAP / TIGHT_GAP times as much.
FEASIBLE = NEGLIGIBLE
# Helstrom's formula takes an eigenvalue up to this as a tie, which goes to the likelier answer.
TIE = 1e-15
# The most entries that the interior-point method takes in the objective.
MAX_WEIGHTS = 2**20
# A QR factorisation of up to the first number of entries is quick, and is tried for a cleaner
# answer. Up to the second it takes minutes, and is the last resort for a certified one.
QUICK_QR_ENTRIES, MAX_QR_ENTRIES = 2**22, 2**26
# The steps of gradient ascent on a problem that is too large for the interior-point method.
MAX_ASCENT_STEPS = 20_000


class Solution(NamedTuple):
    """A certified optimum.

    Attributes:
        effects: Shape (K, d, d).
        gamma: The dual operator Γ.
        gap: How far the effects' value is below the dual bound.
        method: The name of the method that gave the effects.
        multipliers: The conditions' Lagrange multipliers. None if the effects are also
            optimal without the conditions.
    """

    effects: ComplexArray
    gamma: ComplexArray
    gap: float
    method: str
    multipliers: RealArray | None = None


def maximize(program: Program, method: Method = "auto") -> Solution:
    """An optimum of low rank.

    Raises:
        ValueError: If the problem is too large, or ``method="exhaustive"`` does not fit its span.
        RuntimeError: If no answer can be certified.
    """
    weights, conditions = program.weights, program.conditions
    if method != "sdp" and conditions is None and len(weights) == 1 and not weights.any():
        return Solution(np.eye(program.dim, dtype=complex)[None], weights[0], 0.0, "formula")
    # The optimum without the conditions is quick to find, and may happen to meet inequalities.
    if method == "auto" and _may_relax(program):
        relaxed = maximize(Program(weights))
        if program.infeasibility(relaxed.effects) <= FEASIBLE:
            return relaxed
    if method == "sdp" or not program.is_unconstrained:
        return _by_interior_point(program)
    if program.dim <= 2:
        return _by_qubit_solver(program, exhaustive=method == "exhaustive")
    if method == "exhaustive":
        raise ValueError(
            f'method="exhaustive" needs states that span two dimensions; these span {program.dim}. '
            "Leave method out."
        )
    if len(weights) <= 2:
        return _by_helstrom(program)
    return _by_gradient(program) or _by_interior_point(program)


def max_rank_optimum(program: Program) -> Solution:
    """The optimum of the largest ranks, which saves the search for an extreme point."""
    return _by_interior_point(program, lowest_rank=False)


def optimal_supports(program: Program) -> ComplexArray:
    """For each effect, the projector on the space in which it lies in every optimum."""
    return from_factors(unit_columns(factorize(max_rank_optimum(program).effects, ACCURACY)))


def _may_relax(program: Program) -> bool:
    """Whether the program is an unconstrained one with inequalities added, and nothing else."""
    conditions = program.conditions
    if conditions is None or program.projectors is not None:
        return False
    if isinstance(conditions, LinearConstraints) and (
        conditions.exact or conditions.shares is not None
    ):
        return False
    return bool(program.weights.any())


def _by_qubit_solver(program: Program, *, exhaustive: bool) -> Solution:
    dim = program.dim  # a span of one dimension is padded to a qubit
    weights = np.zeros((len(program.weights), 2, 2), dtype=complex)
    weights[:, :dim, :dim] = program.weights
    optimum = solve_qubit(operator_balls(weights), exhaustive=exhaustive)
    effects = np.zeros_like(weights)
    effects[list(optimum.indices)] = from_pauli(optimum.effects)
    return Solution(
        effects[:, :dim, :dim],
        optimum.gamma()[:dim, :dim],
        max(optimum.a - optimum.value, 0.0),
        "exhaustive" if exhaustive else "pivot",
    )


def _by_helstrom(program: Program) -> Solution:
    """For one or two operators: the one of smaller trace gets the space where it is the larger."""
    weights = program.weights
    heavy = int(np.einsum("jaa->j", weights).real.argmax())
    light = len(weights) - 1 - heavy
    values, vectors = np.linalg.eigh(weights[light] - weights[heavy])
    effects = np.zeros_like(weights)
    effects[light] = from_factors(vectors[:, values > TIE])
    effects[heavy] = from_factors(vectors[:, values <= TIE])
    gamma = weights[heavy] + from_factors(vectors * np.sqrt(np.maximum(values, 0)))
    return _certified(program, effects, program.feasible(packed(gamma)), "helstrom")


def _by_gradient(program: Program) -> Solution | None:
    """None for negative weights, as exclusion has, or if it stalls and there is a fallback."""
    if np.einsum("jaa->j", program.weights).real.min() < 0:
        return None
    has_fallback = program.dim <= MAX_SPAN and program.weights.size <= MAX_WEIGHTS
    with Progress("Solving"):
        # An ascent that converges mostly needs far fewer steps than this.
        max_steps = 200 + 15 * program.dim if has_fallback else MAX_ASCENT_STEPS
        effects, gamma, _ = solve_mixed_states(program.weights, max_steps)
    y = packed(gamma)
    if has_fallback and not _defect(program, effects, y) <= 4 * TIGHT_GAP:
        return None
    return _certified(program, _lowest_rank(program, effects, y), y, "gradient")


def _by_interior_point(program: Program, *, lowest_rank: bool = True) -> Solution:
    if (restated := rescaled(program)) is not None:
        solution = _by_interior_point(restated.program, lowest_rank=lowest_rank)
        assert solution.multipliers is not None
        return solution._replace(
            effects=hermitian(restated.program.unscaled(solution.effects)),
            multipliers=solution.multipliers / restated.divisors,
        )
    blocks, y = _central_optimum(program)
    if lowest_rank:
        blocks = _lowest_rank(program, blocks, y)
    return _certified(program, blocks, y, "sdp")


def _central_optimum(program: Program) -> tuple[ComplexArray, RealArray]:
    """The interior-point method's blocks without their noise, and a feasible dual point."""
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
    qr_entries = program.objective.size * len(program.target)
    is_qr_quick = qr_entries <= QUICK_QR_ENTRIES
    attempts = []
    for factorise in (by_cholesky, by_qr):
        with Progress("Solving"):
            noisy, y = solve_program(program, factorise, refine=not is_qr_quick)
        y = program.feasible(y)
        for blocks in polished(program, noisy):
            if _is_tight(program, blocks, y):
                return blocks, y
            attempts.append((blocks, y))
        if qr_entries > MAX_QR_ENTRIES or program.target @ y < UNBOUNDED:
            break
        if not is_qr_quick and any(_defect(program, *a) <= MAX_CERTIFIED_GAP for a in attempts):
            break
    return min(attempts, key=lambda attempt: _defect(program, *attempt), default=(noisy, y))


def _lowest_rank(program: Program, blocks: ComplexArray, y: RealArray) -> ComplexArray:
    """The first extreme point that is as good as ``blocks``, or else those."""
    candidates = (restore_constraints(program, f) for f in extreme_points(program, blocks))
    return next((extreme for extreme in candidates if _is_tight(program, extreme, y)), blocks)


def _is_tight(program: Program, blocks: ComplexArray, y: RealArray) -> bool:
    """Whether the blocks are optimal with a wide margin to what is certified."""
    if not _defect(program, blocks, y) <= TIGHT_GAP:
        return False
    if not program.is_unconstrained:
        return True
    # check_optimality tests Helstrom's conditions, which is stricter than the gap.
    gamma = hermitian((program.weights @ blocks).sum(axis=0))
    return bool(np.linalg.eigvalsh(gamma - program.weights).min() >= -MAX_CERTIFIED_GAP / 2)


def _defect(program: Program, blocks: ComplexArray, y: RealArray) -> float:
    """The larger of the gap and the infeasibility, scaled so that FEASIBLE weighs as TIGHT_GAP."""
    effects = blocks[: len(program.weights)]
    gap = abs(program.target @ y - program.value(effects))
    # Unlike the built-in max, NumPy's passes a NaN on.
    return float(np.max([gap, program.infeasibility(effects) * TIGHT_GAP / FEASIBLE]))


def _certified(program: Program, blocks: ComplexArray, y: RealArray, method: str) -> Solution:
    effects = blocks[: len(program.weights)]
    defect = _defect(program, effects, y)
    if not defect <= MAX_CERTIFIED_GAP:
        raise uncertified(defect, MAX_CERTIFIED_GAP)
    gap = max(float(program.target @ y) - program.value(effects), 0.0)
    multipliers = None if program.conditions is None else y[program.dim**2 :]
    return Solution(effects, program.gamma(y), gap, method, multipliers)
