"""Exact outcome probabilities of small circuits under noise, for many preparations at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import Operator, SuperOp

from .._support import Array, BoolArray, ComplexArray, RealArray
from ..circuits import PreparationBatch, bound_value, qubit_indices
from .noise import Noise, Qubits

Step: TypeAlias = tuple[str, Qubits, ComplexArray]
"""An instruction's name, its qubits, and its ideal superoperator for each row of parameters."""

_IDLE: ComplexArray = np.eye(4, dtype=complex)


class Predictor:
    """Evolves density matrices. It remembers circuits by identity, so they must not change."""

    def __init__(self, noise: Noise | None) -> None:
        self._noise = noise
        self._superoperators: dict[tuple[Any, ...], ComplexArray] = {}
        self._programs: dict[tuple[int, bytes], tuple[QuantumCircuit, list[Step], list[float]]] = {}

    def prepared(
        self,
        circuits: Sequence[QuantumCircuit],
        batches: Sequence[PreparationBatch],
        qubits: Qubits,
        wanted: BoolArray,
    ) -> ComplexArray:
        """The ``wanted`` rows' states, when each batch's circuit has run on physical ``qubits``."""
        width = len(qubits)
        states = np.zeros((len(wanted), 4**width), dtype=complex)
        states[:, 0] = 1
        states = states.reshape(len(wanted), *[2] * (2 * width))
        for circuit, (_, angles, rows, _) in zip(circuits, batches, strict=True):
            if (mine := wanted[rows]).any():
                states[rows[mine]] = self._evolved(
                    states[rows[mine]], circuit, angles[mine], qubits
                )
        chosen: ComplexArray = states[wanted]
        return chosen

    def before_readout(
        self, states: ComplexArray, circuit: QuantumCircuit, qubits: Qubits
    ) -> RealArray:
        """Each state's distribution of bit strings. Qubit i is measured into bit i."""
        states = self._evolved(states, circuit, np.empty((1, 0)), qubits)
        populations = np.einsum("raa->ra", states.reshape(len(states), 2 ** len(qubits), -1)).real
        by_string: RealArray = np.clip(populations, 0, 1)
        return by_string

    def _evolved(
        self, states: ComplexArray, circuit: QuantumCircuit, angles: RealArray, qubits: Qubits
    ) -> ComplexArray:
        steps, delays = self._program(circuit, angles)
        noise = self._noise
        physical = [(name, tuple(qubits[i] for i in where)) for name, where, _ in steps]
        waits = None if noise is None else noise.waits(physical, delays)
        # A qubit's gates between two-qubit gates are joined first, which is far cheaper.
        pending: dict[int, ComplexArray] = {}

        def add(where: Qubits, superoperator: ComplexArray) -> None:
            nonlocal states
            if len(where) == 1:
                earlier = pending.get(where[0])
                pending[where[0]] = superoperator if earlier is None else superoperator @ earlier
                return
            for wire in where:
                if wire in pending:
                    states = _apply(pending.pop(wire), (wire,), states)
            states = _apply(superoperator, where, states)

        for index, (_, where, superoperator) in enumerate(steps):
            error = None if noise is None else noise.channel(*physical[index])
            add(where, superoperator if error is None else error @ superoperator)
            if noise is not None and waits is not None:
                for wire, seconds in zip(where, waits[index], strict=True):
                    if seconds:
                        add((wire,), noise.relaxation(qubits[wire], seconds))
        for wire, superoperator in pending.items():
            states = _apply(superoperator, (wire,), states)
        return states

    def _program(
        self, circuit: QuantumCircuit, angles: RealArray
    ) -> tuple[list[Step], list[float]]:
        key = id(circuit), angles.tobytes()
        if key not in self._programs:
            bindings = [dict(zip(circuit.parameters, row, strict=True)) for row in angles.tolist()]
            # A first step for each qubit stands for the barrier, after which it may have to wait.
            steps: list[Step] = [("barrier", (q,), _IDLE) for q in range(circuit.num_qubits)]
            delays = [0.0] * len(steps)
            for step in circuit.data:
                if step.name != "barrier":
                    passive = step.name in ("measure", "delay")
                    action = _IDLE if passive else self._superoperator(step.operation, bindings)
                    steps.append((step.name, qubit_indices(circuit, step), action))
                    delays.append(self._seconds(step.operation))
            self._programs[key] = circuit, steps, delays
        return self._programs[key][1:]

    def _seconds(self, operation: Instruction) -> float:
        if operation.name != "delay" or self._noise is None:
            return 0.0
        return self._noise.seconds(operation)

    def _superoperator(self, gate: Instruction, bindings: list[dict[Any, float]]) -> ComplexArray:
        if gate.is_parameterized():
            bound = [[bound_value(p, binding) for p in gate.params] for binding in bindings]
            return _conjugation(
                np.array([gate.base_class(*values).to_matrix() for values in bound])
            )
        key = (gate.name, *map(str, gate.params))
        if key not in self._superoperators:
            self._superoperators[key] = (
                SuperOp(gate).data
                if gate.name == "reset"
                else _conjugation(Operator(gate).data[None])
            )
        return self._superoperators[key]


def _conjugation(matrices: ComplexArray) -> ComplexArray:
    superoperators: ComplexArray = np.einsum("rab,rcd->racbd", matrices.conj(), matrices)
    return superoperators.reshape(len(matrices), *[matrices.shape[1] ** 2] * 2)


def _apply(superoperator: Array, where: Qubits, state: ComplexArray) -> ComplexArray:
    """``state`` has an axis for the rows, then the column bits and the row bits, highest first."""
    width = (state.ndim - 1) // 2
    acted = [side * width + width - qubit for side in (0, 1) for qubit in reversed(where)]
    order = [0, *acted, *(axis for axis in range(1, state.ndim) if axis not in acted)]
    flat = state.transpose(order).reshape(len(state), 4 ** len(where), -1)
    result: ComplexArray = (superoperator @ flat).reshape(state.shape).transpose(np.argsort(order))
    return result
