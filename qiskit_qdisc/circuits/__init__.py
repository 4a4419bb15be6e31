"""From a POVM to gates and back, however the POVM was found.

Imports: ``quantum_info``.
"""

from .alignment import align, control
from .decoding import Key, by_effect, circuit_povm, decode_counts, histogram, read_key, read_out
from .dilation import check_width, dilate, qubits_for
from .instructions import measured_qubits, qubit_indices, split_measurements
from .naimark import REGISTER, equivalent_circuits, naimark_circuit
from .readout import readout_matrix

__all__ = [
    "REGISTER",
    "Key",
    "align",
    "by_effect",
    "check_width",
    "circuit_povm",
    "control",
    "decode_counts",
    "dilate",
    "equivalent_circuits",
    "histogram",
    "measured_qubits",
    "naimark_circuit",
    "qubit_indices",
    "qubits_for",
    "read_key",
    "read_out",
    "readout_matrix",
    "split_measurements",
]
