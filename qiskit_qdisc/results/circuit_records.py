"""The circuits that ran, as values that can be saved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Delay, Gate, Instruction, ParameterExpression
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError

from .._support import IntArray, RealArray, require
from ..circuits import bound_value, qubit_indices

# An instruction's name, its qubits within the replica, its angles, and the unit of a delay. An
# angle is one number, or an array with a number for each row where they differ.
Step: TypeAlias = tuple[str, tuple[int, ...], tuple[RealArray, ...], str | None]


@dataclass(frozen=True, eq=False)
class CircuitRecord:
    """One replica's circuit, for the preparations whose indices are in ``rows``."""

    rows: tuple[int, ...]
    steps: tuple[Step, ...]


def record_circuit(circuit: QuantumCircuit, angles: RealArray, rows: IntArray) -> CircuitRecord:
    """A circuit whose parameters take one row of ``angles`` for each preparation in ``rows``."""
    bindings = [dict(zip(circuit.parameters, row, strict=True)) for row in angles.tolist()]

    def values(angle: Any) -> RealArray:
        if isinstance(angle, ParameterExpression):
            return np.array([bound_value(angle, binding) for binding in bindings])
        return np.array(float(angle))

    steps = []
    for step in circuit.data:
        unit = step.operation.unit if step.name == "delay" else None
        steps.append(
            (step.name, qubit_indices(circuit, step), tuple(map(values, step.params)), unit)
        )
    return CircuitRecord(tuple(rows.tolist()), tuple(steps))


def replayed(records: Sequence[CircuitRecord], width: int) -> list[QuantumCircuit]:
    """One replica's circuit for each preparation, in order. Qubit i is measured into bit i."""
    standard = get_standard_gate_name_mapping()

    def instruction(name: str, size: int, angles: list[float], unit: str | None) -> Instruction:
        if name == "barrier":
            return Barrier(size)
        if name == "delay":
            return Delay(int(angles[0]) if unit == "dt" else angles[0], unit)
        # A provider's native gate is kept by its name alone.
        return standard[name].base_class(*angles) if name in standard else Gate(name, size, angles)

    by_row = {}
    for record in records:
        for place, row in enumerate(record.rows):
            circuit = by_row[row] = QuantumCircuit(width, width)
            for name, qubits, values, unit in record.steps:
                angles = [float(value[place] if value.ndim else value) for value in values]
                bits = qubits if name == "measure" else ()
                circuit.append(instruction(name, len(qubits), angles, unit), qubits, bits)
    return [by_row[row] for row in sorted(by_row)]


def check_records(records: Sequence[CircuitRecord], preparations: int, width: int) -> None:
    """Raise a ``ValueError`` unless ``records`` hold one sound circuit for each preparation."""
    rows = sorted(row for record in records for row in record.rows)
    require(rows == list(range(preparations)), "its circuits do not match its preparations")
    for record in records:
        for _, qubits, values, _ in record.steps:
            require(min(qubits) >= 0, "a circuit has a negative qubit")
            require({v.shape for v in values} <= {(), (len(record.rows),)}, "an angle is unsound")
    try:
        # The rows of a record differ only in their angles, so the first stands for all.
        replayed([replace(record, rows=record.rows[:1]) for record in records], width)
    except QiskitError as error:
        raise ValueError(f"a circuit is unsound ({error})") from None
