"""Exact outcome probabilities of a small circuit under noise, for many preparations at once."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.quantum_info import Operator

from .._support import Array, ComplexArray, RealArray
from ..circuits import measured_qubits, read_out, split_measurements
from .noise import Noise, Qubits


class Predictor:
    """Evolves one density matrix for each row of ``angles``, the preparation's parameters."""

    def __init__(self, parameters: Any, angles: RealArray) -> None:
        self._bindings = [dict(zip(parameters, row, strict=True)) for row in angles.tolist()]
        self._superoperators: dict[tuple[Any, ...], ComplexArray] = {}
        self._programs: dict[str, tuple[list[tuple[str, Qubits, ComplexArray]], list[int]]] = {}

    def before_readout(
        self, circuit: QuantumCircuit, qubits: Qubits = (), noise: Noise | None = None
    ) -> RealArray:
        """Each row's distribution of bit strings, if ``circuit`` runs on physical ``qubits``."""
        steps, measured = self._program(circuit)
        width, rows = circuit.num_qubits, len(self._bindings)
        state = np.zeros((rows, 4**width), dtype=complex)
        state[:, 0] = 1
        state = state.reshape(rows, *[2] * (2 * width))
        for name, where, superoperator in steps:
            error = noise.channel(name, tuple(qubits[i] for i in where)) if noise else None
            state = _apply(superoperator if error is None else error @ superoperator, where, state)
        populations = np.einsum("raa->ra", state.reshape(rows, 2**width, -1)).real
        by_string: RealArray = np.clip(populations, 0, 1)[:, np.argsort(read_out(width, measured))]
        return by_string

    def readout_errors(self, circuit: QuantumCircuit, qubits: Qubits, noise: Noise) -> RealArray:
        """The two errors of each bit, if ``circuit`` runs on physical ``qubits``."""
        return np.array([noise.readout(qubits[i]) for i in self._program(circuit)[1]])

    def _program(
        self, circuit: QuantumCircuit
    ) -> tuple[list[tuple[str, Qubits, ComplexArray]], list[int]]:
        if circuit.name not in self._programs:
            gates, _ = split_measurements(circuit)
            steps = [(gate.name, where, self._superoperator(gate)) for gate, where in gates]
            measured = measured_qubits(circuit)
            steps += [("measure", (qubit,), np.eye(4, dtype=complex)) for qubit in measured]
            self._programs[circuit.name] = steps, measured
        return self._programs[circuit.name]

    def _superoperator(self, gate: Any) -> ComplexArray:
        key = (gate.name, *map(str, gate.params))
        if key not in self._superoperators:
            if gate.is_parameterized():
                bound = [[_value(p, binding) for p in gate.params] for binding in self._bindings]
                matrices = np.array([gate.base_class(*values).to_matrix() for values in bound])
            else:
                matrices = Operator(gate).data[None]
            product = np.einsum("rab,rcd->racbd", matrices.conj(), matrices)
            self._superoperators[key] = product.reshape(len(matrices), *[4**gate.num_qubits] * 2)
        return self._superoperators[key]


def _value(parameter: Any, binding: dict[Any, float]) -> float:
    if isinstance(parameter, ParameterExpression):
        parameter = parameter.bind({name: binding[name] for name in parameter.parameters})
    return float(parameter)


def _apply(superoperator: Array, where: Qubits, state: ComplexArray) -> ComplexArray:
    """``state`` has an axis for the rows, then the column bits and the row bits, highest first."""
    width = (state.ndim - 1) // 2
    acted = [side * width + width - qubit for side in (0, 1) for qubit in reversed(where)]
    order = [0, *acted, *(axis for axis in range(1, state.ndim) if axis not in acted)]
    flat = state.transpose(order).reshape(len(state), 4 ** len(where), -1)
    result: ComplexArray = (superoperator @ flat).reshape(state.shape).transpose(np.argsort(order))
    return result
