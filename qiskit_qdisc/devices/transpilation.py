"""Compile small circuits to the native gates of a group of qubits, once for each shape of group."""

from __future__ import annotations

from math import pi
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RXGate
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from .device import Device, Shape, shape_target
from .noise import Qubits

# In longer circuits a pulse more or less is lost among the errors of the two-qubit gates.
MAX_TUNED_ENTANGLERS = 2


class Transpiler:
    """Qubit i of a result stands for the group's i-th qubit. Circuits are known by their names."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._tools: dict[Shape, tuple[Target, Any]] = {}
        self._native: dict[tuple[Shape, str], list[QuantumCircuit]] = {}

    def native(self, circuits: list[QuantumCircuit], group: Qubits) -> list[list[QuantumCircuit]]:
        """For each circuit, its equivalent forms in the working gates of ``group``."""
        shape = self._device.shape(group)
        if shape not in self._tools:
            target = shape_target(shape, len(group))
            # Higher levels round small entangling angles away.
            self._tools[shape] = (
                target,
                generate_preset_pass_manager(
                    optimization_level=1,
                    target=target,
                    initial_layout=list(range(len(group))),
                    seed_transpiler=0,
                ),
            )
        for circuit in circuits:
            if (shape, circuit.name) not in self._native:
                forms = self._compile(circuit, *self._tools[shape])
                for index, form in enumerate(forms):
                    form.name = f"native{len(self._native)}_{index}"
                self._native[shape, circuit.name] = forms
        return [self._native[shape, circuit.name] for circuit in circuits]

    def _compile(
        self, circuit: QuantumCircuit, target: Target, pass_manager: Any
    ) -> list[QuantumCircuit]:
        try:
            native = pass_manager.run(circuit)
        except TranspilerError as error:
            raise ValueError(
                f"The gates of {self._device.name} cannot express this circuit. Choose a backend "
                "with arbitrary single-qubit rotations and an entangling gate."
            ) from error
        if not self._device.has_layout or native.num_nonlocal_gates() > MAX_TUNED_ENTANGLERS:
            return [native]
        # The shorter form is not always better: it changes what can decay during a long gate.
        shorter = _fewer_pulses(native, target)
        return [native] if shorter is native else [shorter, native]


def _fewer_pulses(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Slide quarter turns about x through the targets of CX and ECR, where that saves pulses."""
    merge = Optimize1qGatesDecomposition(target=target)
    for entangler in range(len(_slidable(circuit))):
        at, trials = _slidable(circuit)[entangler], [circuit]
        qubit = circuit.data[at].qubits[1:]
        for angle in (pi / 2, pi, -pi / 2):
            trial = circuit.copy()
            trial.data.insert(at + 1, CircuitInstruction(RXGate(-angle), qubit))
            trial.data.insert(at, CircuitInstruction(RXGate(angle), qubit))
            trials.append(merge(trial))
        native = [t for t in trials if t.count_ops().keys() <= {*target.operation_names, "barrier"}]
        circuit = min(native, key=lambda trial: sum(step.name != "rz" for step in trial.data))
    return circuit


def _slidable(circuit: QuantumCircuit) -> list[int]:
    return [at for at, step in enumerate(circuit.data) if step.name in ("cx", "ecr")]
