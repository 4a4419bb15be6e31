"""Tell quantum states apart: the optimal measurement, its circuit, and the experiment."""

from . import library
from ._version import __version__
from .quantum_info.ensemble import Ensemble
from .quantum_info.povm import POVM
from .quantum_info.strategy import StrategyPOVM
from .solvers.batch import BatchResult, optimal_batch
from .solvers.candidate import GammaCandidate, gamma_candidate
from .solvers.minimum_error import OptimalPOVM, optimal_povm
from .solvers.optimality import OptimalityReport, check_optimality
from .solvers.strategies import (
    exclusion_povm,
    fixed_inconclusive_povm,
    max_confidence_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from .circuits.decoding import circuit_povm, decode_counts
from .circuits.naimark import naimark_circuit
from .experiment.experiment import Experiment
from .experiment.noise_aware import noise_aware_povm
from .experiment.result import Estimate, ExperimentResult, analyze
