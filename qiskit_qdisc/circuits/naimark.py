"""A POVM as a circuit."""

from __future__ import annotations

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from ..quantum_info import POVM, POVMLike, StrategyPOVM, as_povm, measurement_of, qubits_for
from .coupling import CouplingLike, directed, read_coupling
from .decoding import SIGNAL, DecodingKey
from .dilation import dilate
from .measurement_circuit import MeasurementCircuit
from .shortest import SynthesisTask, shortest_circuits

# The name of the classical register, under which a sampler returns the shots.
REGISTER = "outcome"


def naimark_circuit(
    povm: POVMLike,
    *,
    measure: bool = True,
    coupling_map: CouplingLike | None = None,
    search: bool = True,
) -> QuantumCircuit:
    """A circuit of standard gates that performs ``povm``, with its effects right to 1e-9.

    The signal qubits come first, then the ancillas, which must start in 0. Qubit i is measured into
    bit i. A qubit POVM of up to four rank-one outcomes always gives two qubits, with no two-qubit
    gate for one or two outcomes, one for three or for a tetrahedron, and at most two for any four.
    Other POVMs take the fewest qubits that hold the sum of their effects' ranks, up to 7. Their
    gates come from a search, which takes seconds and is done once for each POVM.

    Args:
        povm: A :class:`POVM` or its effects.
        measure: Whether to end with the measurements.
        coupling_map: The pairs of the circuit's own qubits that gates may join. By default all.
        search: With False, the gates come from Qiskit's synthesis: quickly, but many more
            of them.

    Returns:
        The circuit. Its ``metadata`` tells :func:`decode_counts` what each bit string means.
        An :class:`Experiment` may run an equivalent circuit with other meanings, so read its shots
        with :meth:`Experiment.decode`.

    Raises:
        TypeError: If ``coupling_map`` is neither a ``CouplingMap`` nor a list of pairs.
        ValueError: If the effects are no POVM, the circuit would need more than 7 qubits, or the
            coupling map does not join the qubits that need gates.

    Example:
        >>> circuit = naimark_circuit(optimal_povm(library.trine()))
        >>> circuit.num_qubits, circuit.num_nonlocal_gates()
        (2, 1)
    """
    povm = as_povm(povm)
    coupling, directions = read_coupling(coupling_map)
    signals = qubits_for(povm.dim)
    measurement = stored_circuit(povm)
    if measurement is None or not measurement.fits(coupling):
        task = SynthesisTask.on_full_space(dilate(povm))
        measurement = shortest_circuits(task, coupling, search=search)[0]
    gates, outcomes = measurement.embedded(range(measurement.width), max(measurement.width, 2))
    gates = directed(gates, directions)
    circuit = QuantumCircuit(QuantumRegister(signals, SIGNAL), name="naimark")
    if gates.num_qubits > signals:
        circuit.add_register(QuantumRegister(gates.num_qubits - signals, "ancilla"))
    circuit.compose(gates, inplace=True)
    if measure:
        circuit.add_register(ClassicalRegister(gates.num_qubits, REGISTER))
        circuit.measure(circuit.qubits, circuit.clbits)
    circuit.metadata = DecodingKey(outcomes, len(povm), povm.dim).as_metadata()
    return circuit


def stored_circuit(povm: POVM) -> MeasurementCircuit | None:
    """The circuit that a POVM carries with it, as those from ``cheapest_povm`` do, or None."""
    stored = measurement_of(povm).circuit if isinstance(povm, StrategyPOVM) else None
    return None if stored is None else MeasurementCircuit(stored.gates(), stored.outcomes)


def stored_qubits(povm: POVM) -> tuple[int, ...]:
    """The physical qubits that a POVM's stored circuit was chosen for, if any."""
    stored = measurement_of(povm).circuit if isinstance(povm, StrategyPOVM) else None
    return () if stored is None else stored.qubits
