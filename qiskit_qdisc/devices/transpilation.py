"""Compile small circuits to the native gates of a group of qubits, once for each shape of group."""

from __future__ import annotations

from collections.abc import Sequence
from math import pi
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RXGate
from qiskit.providers import BackendV2
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from .device import Device, has_layout
from .gate_set import GateSet, Shape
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
            target = self._device.gates.target_for(shape, len(group))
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
        forms = [native]
        if self._device.has_layout and native.num_nonlocal_gates() <= MAX_TUNED_ENTANGLERS:
            # The shorter form is not always better: it changes what can decay during a long gate.
            shorter = _fewer_pulses(native, target)
            forms = forms if shorter is native else [shorter, native]
        return [self._device.gates.without_stand_ins(form, target) for form in forms]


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


def readout_calibration(
    measured: Sequence[int], group: Qubits, device: Device, bit: int
) -> QuantumCircuit:
    """A native circuit that sets a group's qubits to ``bit``, and reads ``measured`` in order."""
    width = len(group)
    circuit = QuantumCircuit(width, width)
    if bit:
        circuit.x(range(width))
        shape = device.shape(group)
        if any(("x", (qubit,)) not in shape for qubit in range(width)):
            target = device.gates.target_for(shape, width)
            circuit = transpile(
                circuit, target=target, optimization_level=1, initial_layout=list(range(width))
            )
            circuit = device.gates.without_stand_ins(circuit, target)
    circuit.barrier()
    circuit.measure(measured, range(width))
    return circuit


def finished(circuits: list[QuantumCircuit], backend: BackendV2) -> list[QuantumCircuit]:
    """Bound circuits as another provider's backend takes them: after its own transpiler stages."""
    gates = GateSet(backend.target, placed=has_layout(backend.target))
    circuits = [gates.within_bounds(circuit) for circuit in circuits]
    if not has_own_stages(backend):
        return circuits
    layout = list(range(circuits[0].num_qubits))
    return list(
        transpile(
            circuits,
            backend,
            optimization_level=1,
            initial_layout=layout,
            seed_transpiler=0,
            num_processes=1,
        )
    )


def has_own_stages(backend: BackendV2) -> bool:
    """Whether a backend asks for transpiler stages of its provider's."""
    return any(
        hasattr(backend, f"get_{stage}_stage_plugin") for stage in ("translation", "scheduling")
    )
