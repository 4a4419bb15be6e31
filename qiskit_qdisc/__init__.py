"""Tell quantum states apart: the optimal measurement, its circuit, and the experiment.

The names in ``__all__`` are the public interface. The subpackages are internal.
"""

from . import library
from ._version import __version__
from .circuits.decoding import circuit_povm, decode_counts
from .circuits.naimark import naimark_circuit
from .experiment.experiment import Experiment
from .experiment.noise_aware import noise_aware_povm
from .experiment.result import Estimate, ExperimentResult, analyze
from .quantum_info.ensemble import Ensemble
from .quantum_info.povm import POVM
from .quantum_info.strategy import StrategyPOVM
from .solvers.batch import BatchResult, optimal_batch
from .solvers.candidate import GammaCandidate, gamma_candidate
from .solvers.closed_form import ClosedForm, closed_form
from .solvers.minimum_error import OptimalPOVM, optimal_povm
from .solvers.optimality import OptimalityReport, check_optimality
from .solvers.strategies import (
    exclusion_povm,
    fixed_inconclusive_povm,
    max_confidence_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from .visualization.ball import plot_enclosing_ball
from .visualization.comparison import plot_result
from .visualization.prior_map import plot_prior_map
from .visualization.sphere import plot_bloch

__all__ = [
    "POVM",
    "BatchResult",
    "ClosedForm",
    "Ensemble",
    "Estimate",
    "Experiment",
    "ExperimentResult",
    "GammaCandidate",
    "OptimalPOVM",
    "OptimalityReport",
    "StrategyPOVM",
    "__version__",
    "analyze",
    "check_optimality",
    "circuit_povm",
    "closed_form",
    "decode_counts",
    "exclusion_povm",
    "fixed_inconclusive_povm",
    "gamma_candidate",
    "library",
    "max_confidence_povm",
    "naimark_circuit",
    "noise_aware_povm",
    "optimal_batch",
    "optimal_povm",
    "plot_bloch",
    "plot_enclosing_ball",
    "plot_prior_map",
    "plot_result",
    "pretty_good_povm",
    "unambiguous_povm",
]
