"""Exact outcome probabilities of small circuits under noise, for many preparations at once.

The method is density-matrix simulation. Each gate U acts as ρ → E(U ρ U†), where E is its error
channel, and idle qubits then relax. The probability of the bit string b is ⟨b|ρ|b⟩ at the end.
Readout errors are left to the caller. On n qubits, a k-qubit gate costs 4ⁿ⁺ᵏ operations a state.

A stack of r states has the shape (r, 2, ..., 2), with 2n axes of length 2: the bits of the column
index and then those of the row index, each with the highest qubit first. Flattening a state thus
stacks its columns, as Qiskit's superoperators expect.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.quantum_info import Operator, SuperOp

from .._support import BoolArray, ComplexArray, RealArray
from ..circuits import PreparationBatch, bound_value, qubit_indices
from .noise import Noise, Qubits

_IDENTITY: ComplexArray = np.eye(4, dtype=complex)


class _Step(NamedTuple):
    """One instruction of a circuit, on k qubits.

    Attributes:
        wires: Its qubits' indices in the circuit.
        ideal: Its superoperator without noise, (4ᵏ, 4ᵏ), or one for each row of parameters.
        delay: Its length in seconds if it is a delay.
    """

    name: str
    wires: Qubits
    ideal: ComplexArray
    delay: float


class Predictor:
    """Simulates circuits under ``noise``. It caches them by identity, so they must not change."""

    def __init__(self, noise: Noise | None) -> None:
        self._noise = noise or Noise()
        # Each entry keeps its circuit alive, so that no other circuit can get the same id.
        self._compiled: dict[tuple[int, bytes], tuple[QuantumCircuit, list[_Step]]] = {}

    def prepared(
        self,
        circuits: Sequence[QuantumCircuit],
        batches: Sequence[PreparationBatch],
        qubits: Qubits,
        wanted: BoolArray,
    ) -> ComplexArray:
        """The stack of states that some preparations leave.

        Args:
            circuits: For each batch, its circuit in the gates to simulate.
            batches: They give each circuit's parameter values, and the indices of its states.
            qubits: The physical qubits that the circuits run on.
            wanted: A mask over the states of all batches, for those to return.
        """
        states = ground_states(len(wanted), len(qubits))
        for circuit, batch in zip(circuits, batches, strict=True):
            chosen = wanted[batch.rows]
            if chosen.any():
                rows = batch.rows[chosen]
                states[rows] = self._evolved(states[rows], circuit, batch.angles[chosen], qubits)
        return states[wanted]

    def before_readout(
        self, states: ComplexArray, circuit: QuantumCircuit, qubits: Qubits
    ) -> RealArray:
        """P(bit string | state) after ``circuit``, of shape (r, 2ⁿ). Qubit i gives bit i."""
        states = self._evolved(states, circuit, np.empty((1, 0)), qubits)
        matrices = states.reshape(len(states), 2 ** len(qubits), -1)
        return np.diagonal(matrices, axis1=1, axis2=2).real.clip(0, 1)

    def _evolved(
        self, states: ComplexArray, circuit: QuantumCircuit, angles: RealArray, qubits: Qubits
    ) -> ComplexArray:
        steps = self._steps(circuit, angles)
        physical = [(step.name, tuple(qubits[wire] for wire in step.wires)) for step in steps]
        idle_times = self._noise.idle_times(physical, [step.delay for step in steps])
        # Multiplying 4 × 4 matrices is far cheaper than applying each to the states. So a qubit's
        # channels are collected until a two-qubit gate, or the end, needs them.
        pending: dict[int, ComplexArray] = defaultdict(lambda: _IDENTITY)
        for step, instruction, idle in zip(steps, physical, idle_times, strict=True):
            error = self._noise.channel(*instruction)
            channel = step.ideal if error is None else error @ step.ideal
            if len(step.wires) == 1:
                pending[step.wires[0]] = channel @ pending[step.wires[0]]
            else:
                for wire in filter(pending.__contains__, step.wires):
                    states = _apply(pending.pop(wire), (wire,), states)
                states = _apply(channel, step.wires, states)
            for wire, seconds in zip(step.wires, idle, strict=True):
                if seconds:
                    pending[wire] = self._noise.relaxation(qubits[wire], seconds) @ pending[wire]
        for wire, channel in pending.items():
            states = _apply(channel, (wire,), states)
        return states

    def _steps(self, circuit: QuantumCircuit, angles: RealArray) -> list[_Step]:
        key = id(circuit), angles.tobytes()
        if key not in self._compiled:
            bindings = [dict(zip(circuit.parameters, row, strict=True)) for row in angles.tolist()]
            # A measurement circuit starts at a barrier, after which a qubit may be idle.
            steps = [_Step("barrier", (q,), _IDENTITY, 0.0) for q in range(circuit.num_qubits)]
            steps += [
                _Step(
                    step.name,
                    qubit_indices(circuit, step),
                    _superoperator(step.operation, bindings),
                    self._noise.delay_seconds(step.operation),
                )
                for step in circuit.data
                if step.name != "barrier"
            ]
            self._compiled[key] = circuit, steps
        return self._compiled[key][1]


def ground_states(count: int, width: int) -> ComplexArray:
    """A stack of ``count`` states |0...0⟩⟨0...0| of ``width`` qubits."""
    states = np.eye(1, 4**width, dtype=complex).repeat(count, axis=0)
    return states.reshape(count, *[2] * (2 * width))


# The ideal channel of an instruction; if it has parameters, one for each binding of them.
def _superoperator(gate: Instruction, bindings: list[dict[Any, float]]) -> ComplexArray:
    if gate.name in ("measure", "delay"):
        return _IDENTITY
    if gate.name == "reset":
        return np.asarray(SuperOp(gate).data)
    if gate.is_parameterized():
        rows = [[bound_value(p, binding) for p in gate.params] for binding in bindings]
        unitaries = np.array([gate.base_class(*row).to_matrix() for row in rows])
    else:
        unitaries = Operator(gate).data[None]
    # The superoperator of ρ → U ρ U† is Ū ⊗ U. Qiskit's SuperOp would be slower.
    products: ComplexArray = np.einsum("rab,rcd->racbd", unitaries.conj(), unitaries)
    return products.reshape(len(unitaries), unitaries.shape[1] ** 2, -1)


# The stack of states after a channel on `wires`, or after one channel for each state.
def _apply(channel: ComplexArray, wires: Qubits, states: ComplexArray) -> ComplexArray:
    width = (states.ndim - 1) // 2
    acted_on = [last - wire for last in (width, 2 * width) for wire in reversed(wires)]
    order = [0, *acted_on, *(axis for axis in range(1, states.ndim) if axis not in acted_on)]
    flat = states.transpose(order).reshape(len(states), 4 ** len(wires), -1)
    return (channel @ flat).reshape(states.shape).transpose(np.argsort(order))
