"""Minimum-error discrimination in two dimensions, by the Γ⁻¹ method of Weir, Barnett and Croke.

``kernel`` constructs Γ and the measurement for a given subset of the states, and ``pivoting`` finds
the optimal subset. ``solve`` runs them on one ensemble, ``batch_input`` and ``batch_rows`` on many,
and ``candidate`` on a subset that the user chooses.

Pickles of release 0.1 name ``QubitSolution`` at this path.
"""

from .batch_input import BatchInput, BatchPriors, read_batch
from .batch_rows import compiled_rows, solve_rows
from .candidate import GammaCandidate, gamma_candidate
from .pivoting import MAX_QUBIT_GAP, MAX_TIED
from .solve import QubitSolution, ensemble_balls, operator_balls, solve_qubit, uncertified

__all__ = [
    "MAX_QUBIT_GAP",
    "MAX_TIED",
    "BatchInput",
    "BatchPriors",
    "GammaCandidate",
    "QubitSolution",
    "compiled_rows",
    "ensemble_balls",
    "gamma_candidate",
    "operator_balls",
    "read_batch",
    "solve_qubit",
    "solve_rows",
    "uncertified",
]
