"""A POVM as a circuit."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from .._support import Progress
from ..quantum_info import POVM, POVMLike, as_povm
from .decoding import SIGNAL, Key
from .dilation import dilate, qubits_for
from .generic_synthesis import synthesize
from .qubit_synthesis import cheapest_plans, plan_gates

REGISTER = "outcome"


def naimark_circuit(povm: POVMLike, *, measure: bool = True) -> QuantumCircuit:
    """A circuit of standard gates that performs ``povm``, with its effects right to 1e-9.

    The signal qubits come first, then the ancillas, which must start in 0. Qubit i is measured into
    bit i. A qubit POVM of up to four rank-one outcomes always gives two qubits, with no two-qubit
    gate for one or two outcomes, one for three or for a tetrahedron, and at most two for any four.
    Other POVMs take the fewest qubits that hold the sum of their effects' ranks, up to 7.

    Args:
        povm: A :class:`POVM` or its effects.
        measure: Whether to end with the measurements.

    Returns:
        The circuit. Its ``metadata`` tells :func:`decode_counts` what each bit string means.
        An :class:`Experiment` may run an equivalent circuit with other meanings, so read its shots
        with :meth:`Experiment.decode`.

    Example:
        >>> circuit = naimark_circuit(optimal_povm(library.trine()))
        >>> circuit.num_qubits, circuit.num_nonlocal_gates()
        (2, 1)
    """
    povm = as_povm(povm)
    gates, outcomes = next(equivalent_circuits(povm))
    signals = qubits_for(povm.dim)
    circuit = QuantumCircuit(QuantumRegister(signals, SIGNAL), name="naimark")
    if gates.num_qubits > signals:
        circuit.add_register(QuantumRegister(gates.num_qubits - signals, "ancilla"))
    circuit.compose(gates, inplace=True)
    if measure:
        circuit.add_register(ClassicalRegister(gates.num_qubits, REGISTER))
        circuit.measure(circuit.qubits, circuit.clbits)
    circuit.metadata = Key(outcomes, len(povm), povm.dim).as_metadata()
    return circuit


def equivalent_circuits(povm: POVM) -> Iterator[tuple[QuantumCircuit, tuple[int, ...]]]:
    """Equally cheap gates for ``povm``, each with the effect that each bit string means."""
    dilation = dilate(povm)
    if len(set(dilation.owners)) == 1:
        width = max(2, qubits_for(povm.dim))
        yield QuantumCircuit(width), dilation.owners[:1] * 2**width
    elif povm.dim == 2 and len(dilation.rows) <= 4:
        yield from ((plan_gates(plan), plan.outcomes) for plan in cheapest_plans(dilation))
    else:
        with Progress("Building the circuit"):
            found = synthesize(dilation)
        yield found
