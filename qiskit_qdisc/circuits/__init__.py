"""From a POVM to gates and back, however the POVM was found.

Imports: ``quantum_info``.
"""

from .blueprint import (
    Blueprint,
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
from .decoding import Key, by_effect, circuit_povm, decode_counts, histogram, read_key
from .dilation import TooWideError, check_width, dilate, effects_of, padded_rows, qubits_for
from .instructions import bound_value, qubit_indices, split_measurements
from .naimark import REGISTER, naimark_circuit, own_circuit, own_qubits
from .preparation import NEGLIGIBLE_WEIGHT, Batch, are_products, prepare_alike, prepare_on
from .readout import readout_matrix
from .search import Effort, Explorer, Fit, Goal, Sketch, fit, propagate
from .shortest import Task, as_blueprint, immediate_circuits, improve, shortest_circuits

__all__ = [
    "NEGLIGIBLE_WEIGHT",
    "REGISTER",
    "Batch",
    "Blueprint",
    "Coupling",
    "CouplingLike",
    "Edges",
    "Effort",
    "Explorer",
    "Fit",
    "Goal",
    "Key",
    "Sketch",
    "Task",
    "TooWideError",
    "UncoupledError",
    "all_pairs",
    "are_products",
    "as_blueprint",
    "bound_value",
    "by_effect",
    "check_width",
    "circuit_povm",
    "decode_counts",
    "dilate",
    "effects_of",
    "fit",
    "fixed_coupling",
    "histogram",
    "immediate_circuits",
    "improve",
    "is_connected",
    "line",
    "naimark_circuit",
    "own_circuit",
    "own_qubits",
    "padded_rows",
    "prepare_alike",
    "prepare_on",
    "propagate",
    "qubit_indices",
    "qubits_for",
    "read_coupling",
    "read_key",
    "readout_matrix",
    "shortest_circuits",
    "split_measurements",
    "used_edges",
]
