"""From a POVM to gates and back, however the POVM was found.

Start at ``naimark.py``, the public entry, and ``shortest.py``, which chooses among the ways to
build a circuit. ``preparation.py`` builds the circuits for the states.

Imports: ``quantum_info``.
"""

from .coupling import (
    Coupling,
    CouplingLike,
    Edges,
    UncoupledError,
    all_pairs,
    fixed_coupling,
    is_connected,
    line,
    read_coupling,
    used_edges,
)
from .decoding import DecodingKey, by_effect, circuit_povm, decode_counts, histogram, read_key
from .dilation import TooWideError, check_width, dilate, padded_rows
from .generic_synthesis import unitary_circuit
from .instructions import bound_value, qubit_indices, split_measurements
from .measurement_circuit import MeasurementCircuit
from .naimark import REGISTER, naimark_circuit, stored_circuit, stored_qubits
from .preparation import (
    NEGLIGIBLE_WEIGHT,
    PreparationBatch,
    are_products,
    prepare_on,
)
from .readout import readout_matrix
from .search import Ansatz, AnsatzSearch, Fit, SearchTarget, StoppingRule, fit, propagate
from .shortest import (
    SynthesisTask,
    analytic_circuits,
    as_measurement_circuit,
    search_or_construct,
    shortest_circuits,
)

__all__ = [
    "NEGLIGIBLE_WEIGHT",
    "REGISTER",
    "Ansatz",
    "AnsatzSearch",
    "Coupling",
    "CouplingLike",
    "DecodingKey",
    "Edges",
    "Fit",
    "MeasurementCircuit",
    "PreparationBatch",
    "SearchTarget",
    "StoppingRule",
    "SynthesisTask",
    "TooWideError",
    "UncoupledError",
    "all_pairs",
    "analytic_circuits",
    "are_products",
    "as_measurement_circuit",
    "bound_value",
    "by_effect",
    "check_width",
    "circuit_povm",
    "decode_counts",
    "dilate",
    "fit",
    "fixed_coupling",
    "histogram",
    "is_connected",
    "line",
    "naimark_circuit",
    "padded_rows",
    "prepare_on",
    "propagate",
    "qubit_indices",
    "read_coupling",
    "read_key",
    "readout_matrix",
    "search_or_construct",
    "shortest_circuits",
    "split_measurements",
    "stored_circuit",
    "stored_qubits",
    "unitary_circuit",
    "used_edges",
]
