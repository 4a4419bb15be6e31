"""The circuits that ran, as plain values."""

from __future__ import annotations

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterExpression
from qiskit.circuit.library import get_standard_gate_name_mapping

from .._support import IntArray, RealArray
from ..circuits import bound_value, qubit_indices
from .design import Design


def record_circuit(circuit: QuantumCircuit, angles: RealArray, rows: IntArray) -> dict[str, Any]:
    """A copy's circuit for some preparations. An angle that differs among them is a list."""
    bindings = [dict(zip(circuit.parameters, row, strict=True)) for row in angles.tolist()]
    steps = []
    for step in circuit.data:
        values = [
            [bound_value(angle, binding) for binding in bindings]
            if isinstance(angle, ParameterExpression)
            else float(angle)
            for angle in step.params
        ]
        unit = [step.operation.unit] if step.name == "delay" else []
        steps.append([step.name, list(qubit_indices(circuit, step)), values, *unit])
    return {"rows": rows.tolist(), "steps": steps}


def recorded_circuits(design: Design) -> list[QuantumCircuit] | None:
    """For each preparation, the circuit of all copies on the physical qubits."""
    if design.data.get("circuits") is None:
        return None
    width, standard = max(map(max, design.qubits)) + 1, get_standard_gate_name_mapping()
    circuits = [QuantumCircuit(width, design.width * len(design.qubits)) for _ in design.states]
    for index, (copy, group) in enumerate(zip(design.data["copies"], design.qubits, strict=True)):
        for record in design.data["circuits"][copy["circuits"]]:
            for place, row in enumerate(record["rows"]):
                for name, wires, values, *unit in record["steps"]:
                    angles = [
                        value[place] if isinstance(value, list) else value for value in values
                    ]
                    qubits = [group[wire] for wire in wires]
                    if name == "measure":
                        circuits[row].measure(qubits, [index * design.width + wires[0]])
                    elif name == "barrier":
                        circuits[row].barrier(qubits)
                    elif name == "delay":
                        circuits[row].delay(
                            int(angles[0]) if unit == ["dt"] else angles[0], qubits, *unit
                        )
                    else:
                        known = name in standard
                        circuits[row].append(
                            standard[name].base_class(*angles)
                            if known
                            else Gate(name, len(wires), angles),
                            qubits,
                        )
    return circuits
