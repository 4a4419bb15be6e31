"""Read a circuit's instructions by the indices of their qubits."""

from typing import Any

from qiskit.circuit import CircuitInstruction, ParameterExpression, QuantumCircuit


def qubit_indices(circuit: QuantumCircuit, instruction: CircuitInstruction) -> tuple[int, ...]:
    """The qubits that one of a circuit's instructions acts on."""
    return tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)


def split_measurements(
    circuit: QuantumCircuit,
) -> tuple[list[tuple[Any, tuple[int, ...]]], dict[int, int]]:
    """A circuit's gates with their qubits, and the qubit that is measured into each bit.

    Barriers and delays are skipped. Raises a ``ValueError`` unless the rest is gates and then
    measurements.
    """
    gates, measured = [], {}
    for instruction in circuit.data:
        qubits = qubit_indices(circuit, instruction)
        if instruction.name in ("barrier", "delay"):
            continue
        if instruction.name == "measure":
            measured[circuit.find_bit(instruction.clbits[0]).index] = qubits[0]
        elif (
            instruction.clbits or instruction.name == "reset" or set(qubits) & {*measured.values()}
        ):
            raise ValueError(
                f"The circuit's {instruction.name} on qubits {qubits} is not a gate before the "
                "measurement. Remove it."
            )
        else:
            gates.append((instruction.operation, qubits))
    return gates, measured


def as_rotations(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each U gate as Rz, Ry and Rz, since standard OpenQASM 2 has no ``u``."""
    spelled = QuantumCircuit(circuit.num_qubits)
    for gate, qubits in split_measurements(circuit)[0]:
        if gate.name == "u":
            theta, phi, lam = gate.params
            for rotate, angle in ((spelled.rz, lam), (spelled.ry, theta), (spelled.rz, phi)):
                if angle != 0:
                    rotate(angle, qubits[0])
        else:
            spelled.append(gate, qubits)
    return spelled


def bound_value(parameter: Any, binding: dict[Any, float]) -> float:
    """A gate's angle, once the circuit's parameters have the values in ``binding``."""
    if isinstance(parameter, ParameterExpression):
        parameter = parameter.bind({name: binding[name] for name in parameter.parameters})
    return float(parameter)
