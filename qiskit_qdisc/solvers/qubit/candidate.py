"""The paper's Γ for a subset of states that the user chooses, whether or not it is the optimal one.

In the notation of ``kernel``, which also cites the paper, Γ = (a + b·σ)/2 solves the constraints
|b − cⱼ|² = (a − pⱼ)² for every j in the subset, with b = Σ λⱼcⱼ and Σ λⱼ = 1. That takes one
quadratic equation. Unlike ``kernel.candidate``, this module keeps negative weights λⱼ, so that the
unphysical branches of the paper's formulas can be followed.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._support import ROUND_OFF, ComplexArray, Displayed, Report, Table, read_only, whole_number
from ...quantum_info import PriorsLike, StatesLike, as_ensemble, from_pauli
from .kernel import Balls, Vector, edge, largest_first, offset, reach, solve_c2
from .pivoting import MAX_QUBIT_GAP, farthest
from .solve import ensemble_balls, padded


def gamma_candidate(
    states: StatesLike, priors: PriorsLike | None = None, *, subset: Iterable[int]
) -> GammaCandidate:
    """Construct Γ on the assumption that exactly the qubit states in ``subset`` are identified.

    Args:
        states: An :class:`Ensemble` of qubit states, or anything that one accepts.
        priors: One probability per state. By default equal, or those of the ensemble.
        subset: The indices of one to four states.

    Returns:
        Γ and its trace, and whether it is physical and optimal.

    Raises:
        TypeError: If ``subset`` is not a collection of integers.
        ValueError: If the states are not those of a qubit, ``subset`` does not name one to four
            of them, or the paper's constraints have no finite real solution for it.

    Example:
        The unphysical branch in the paper's figure promises more than the optimum, 0.746410:

        >>> ensemble = library.mirror_symmetric(2 * np.pi / 3, 0.4)
        >>> candidate = gamma_candidate(ensemble, subset=(0, 1, 2))
        >>> round(candidate.success_probability, 6), candidate.physical
        (0.8, False)
    """
    ensemble = as_ensemble(states, priors)
    balls = ensemble_balls(ensemble, "gamma_candidate")
    members = _read_subset(subset, len(ensemble))
    root = _solve(balls, members)
    optimal = root.physical and farthest(balls, root.b)[0] <= root.a + MAX_QUBIT_GAP
    gamma = read_only(from_pauli((root.a, *root.b)) / 2)
    return GammaCandidate(members, gamma, root.a, root.physical, optimal)


@dataclass(frozen=True, eq=False, repr=False)
class GammaCandidate(Displayed):
    """What :func:`gamma_candidate` constructed.

    Attributes:
        subset: The states that were assumed to be identified.
        gamma: Γ, shape (2, 2).
        success_probability: Tr Γ, also where no measurement achieves it.
        physical: Whether a measurement belongs to Γ: none of its weights is negative.
        optimal: Whether it is physical and Γ ≥ pⱼρⱼ holds for all states, in the subset or not.
    """

    subset: tuple[int, ...]
    gamma: ComplexArray
    success_probability: float
    physical: bool
    optimal: bool

    def _report_(self) -> Report:
        rows = [
            ("Tr Γ", f"{self.success_probability:.12g}"),
            ("physical", "yes" if self.physical else "no: no measurement achieves it"),
            ("optimal", "yes" if self.optimal else "no"),
        ]
        return [f"Candidate Γ for states {self.subset}", Table((), rows)]


# A solution Γ = (a + b·σ)/2 of the constraints, and whether a measurement belongs to it.
class _Root(NamedTuple):
    a: float
    b: Vector
    physical: bool


def _read_subset(subset: Iterable[int], count: int) -> tuple[int, ...]:
    if isinstance(subset, str) or not isinstance(subset, Iterable):
        raise TypeError(f"subset must be a list of state indices such as (0, 2), not {subset!r}.")
    members = tuple(whole_number(j, "An index in subset", least=0) for j in subset)
    if not 1 <= len(members) <= 4 or len(set(members)) < len(members) or max(members) >= count:
        raise ValueError(
            f"subset must name one to four different states from 0 to {count - 1}, not {members}."
        )
    return members


def _solve(balls: Balls, members: tuple[int, ...]) -> _Root:
    """Γ for any subset, preferring a physical one.

    Where the cⱼ are affinely dependent, as those of BB84 are, the kernel cannot take them all. Γ is
    then solved for on each largest independent part, and must satisfy the other members too.
    """
    edges = np.array([edge(balls, members[0], j)[1:] for j in members])
    scale = max(balls[0][j] for j in members)
    rank = int(np.linalg.matrix_rank(edges, tol=ROUND_OFF * scale))
    roots = []
    for part in combinations(members, rank + 1):
        root = _root(balls, part)
        if root is not None and all(
            abs(root.a - reach(balls, j, root.b)) <= MAX_QUBIT_GAP for j in members if j not in part
        ):
            roots.append(root)
    if not roots:
        raise ValueError(
            f"The constraints of states {members} have no finite real solution for Γ, so these "
            "cannot be the identified states. Try another subset, or ask optimal_povm."
        )
    return max(roots, key=lambda root: root.physical)


def _root(balls: Balls, members: tuple[int, ...]) -> _Root | None:
    """Γ for independent states, or None if the quadratic has no finite real root."""
    p, x, y, z = balls
    subset = largest_first(p, padded(members))
    origin = subset[0]
    if len(members) == 1:
        return _Root(p[origin], (x[origin], y[origin], z[origin]), True)
    roots = []
    for other_root in (False, True):
        r, l1, l2, l3 = solve_c2(balls, subset, other_root)
        weights = (1 - l1 - l2 - l3, l1, l2, l3)
        if np.isfinite(weights).all():
            dx, dy, dz = offset(balls, subset, weights)
            b = (x[origin] + dx, y[origin] + dy, z[origin] + dz)
            roots.append(_Root(p[origin] + r, b, min(r, *weights) >= -MAX_QUBIT_GAP))
            if r >= 0:
                return roots[-1]
    # Neither root has a ≥ p₀. The paper needs Γ⁻¹, and in its example one root is Γ = 0, so take
    # the root with the larger |det Γ|.
    return max(roots, key=lambda root: abs(root.a**2 - np.dot(root.b, root.b)), default=None)
