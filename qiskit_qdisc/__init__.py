"""Tell quantum states apart: the optimal measurement, its circuit, and the experiment.

The names in ``__all__`` are the public interface. The subpackages are internal.
"""

from . import library
from ._version import __version__
from .circuits import circuit_povm, decode_counts, naimark_circuit
from .experiment import Experiment, Sweep, Tomography, analyze, noise_aware_povm
from .protocols import OptimalProbe, cheapest_povm, optimal_probe
from .quantum_info import (
    POVM,
    Ensemble,
    LocalPOVM,
    OptimalPOVM,
    POVMLike,
    PriorsLike,
    StateLike,
    StatesLike,
    StrategyPOVM,
)
from .results import Estimate, ExperimentResult, SweepResult, TomographyResult
from .solvers import GammaCandidate, gamma_candidate
from .strategies import (
    BatchResult,
    ClosedForm,
    OptimalityReport,
    check_optimality,
    chernoff_exponent,
    closed_form,
    constrained_povm,
    copies_needed,
    error_by_copies,
    exclusion_povm,
    fixed_inconclusive_povm,
    local_povm,
    max_confidence_povm,
    minimax_povm,
    optimal_batch,
    optimal_povm,
    ppt_povm,
    pretty_good_povm,
    projective_povm,
    unambiguous_povm,
)
from .visualization import plot_bloch, plot_enclosing_ball, plot_prior_map, plot_result

__all__ = [
    "POVM",
    "BatchResult",
    "ClosedForm",
    "Ensemble",
    "Estimate",
    "Experiment",
    "ExperimentResult",
    "GammaCandidate",
    "LocalPOVM",
    "OptimalPOVM",
    "OptimalProbe",
    "OptimalityReport",
    "POVMLike",
    "PriorsLike",
    "StateLike",
    "StatesLike",
    "StrategyPOVM",
    "Sweep",
    "SweepResult",
    "Tomography",
    "TomographyResult",
    "__version__",
    "analyze",
    "cheapest_povm",
    "check_optimality",
    "chernoff_exponent",
    "circuit_povm",
    "closed_form",
    "constrained_povm",
    "copies_needed",
    "decode_counts",
    "error_by_copies",
    "exclusion_povm",
    "fixed_inconclusive_povm",
    "gamma_candidate",
    "library",
    "local_povm",
    "max_confidence_povm",
    "minimax_povm",
    "naimark_circuit",
    "noise_aware_povm",
    "optimal_batch",
    "optimal_povm",
    "optimal_probe",
    "plot_bloch",
    "plot_enclosing_ball",
    "plot_prior_map",
    "plot_result",
    "ppt_povm",
    "pretty_good_povm",
    "projective_povm",
    "unambiguous_povm",
]
