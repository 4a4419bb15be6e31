"""The Γ⁻¹ engine for two dimensions: the kernel, pivoting, candidates and the rows of a batch.

Pickles of release 0.1 name ``QubitSolution`` at this path.
"""

from .batch_input import BatchInput, BatchPriors, read_batch
from .batch_rows import solve_rows
from .candidate import GammaCandidate, gamma_candidate
from .compilation import compiled_rows
from .pivoting import CERTIFIED, MAX_TIED
from .solve import QubitSolution, ensemble_balls, operator_balls, solve_qubit, uncertified

__all__ = [
    "CERTIFIED",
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
