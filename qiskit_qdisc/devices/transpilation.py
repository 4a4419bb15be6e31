"""Compile small circuits to the native gates of a group of qubits, once for each shape of group."""

from __future__ import annotations

from functools import cache
from itertools import pairwise
from math import pi
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RXGate
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    CouplingError,
    CouplingMap,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from .._support import RealArray
from ..circuits import qubit_indices
from .device import Device, has_layout
from .gate_set import GateSet, Shape
from .groups import edges_at, uncoupled
from .noise import Qubits
from .prediction import Predictor

# In longer circuits a pulse more or less is lost among the errors of the two-qubit gates.
MAX_TUNED_ENTANGLERS = 2


class Halves(NamedTuple):
    """A native circuit before and after its barrier."""

    preparation: QuantumCircuit
    measurement: QuantumCircuit


class Transpiler:
    """Qubit i of a result stands for the group's i-th qubit. Circuits are known by identity."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._shape = cache(device.shape)
        self._flips: dict[Qubits, RealArray] = {}
        self._tools: dict[tuple[Shape, int], tuple[Target, Any]] = {}
        self._native: dict[tuple[Shape, int], tuple[QuantumCircuit, list[Halves]]] = {}

    def native(self, circuit: QuantumCircuit, group: Qubits, *, tune: bool = True) -> list[Halves]:
        """Equivalent forms in the working gates of ``group``, each cut at its one barrier."""
        key = self._shape(group), id(circuit)
        if key not in self._native:
            forms = self._compile(circuit, *self._tools_for(group, 1), tune=tune)
            self._native[key] = circuit, list(map(_halves, forms))
        return self._native[key][1]

    def calibration_flips(self, group: Qubits) -> RealArray | None:
        """By bit and prepared value, how often gates spoil a readout calibration."""
        if self.device.noise is None:
            return None
        if group not in self._flips:
            predictor, width = Predictor(self.device.noise), len(group)
            start = np.eye(1, 4**width, dtype=complex).reshape(1, *[2] * (2 * width))
            bits = np.arange(2**width)[:, None] >> np.arange(width) & 1
            wrong = [
                predictor.before_readout(
                    start, readout_calibration(group, self.device, bit), group
                )[0]
                @ (bits != bit)
                for bit in (0, 1)
            ]
            self._flips[group] = np.array(wrong).T.clip(0, 1)
        return self._flips[group]

    def verbatim(self, circuit: QuantumCircuit, group: Qubits) -> QuantumCircuit:
        """Each of a user's gates translated by itself, so that none can cancel another."""
        key = self._shape(group), id(circuit)
        if key not in self._native:
            target, pass_manager = self._tools_for(group, 0)
            # A provider's own stages would merge the gates, unless barriers stand between them.
            fenced = self.device.is_foreign and has_own_stages(self.device.backend)
            result = QuantumCircuit(len(group), len(group))
            for step in circuit.data:
                wires = qubit_indices(circuit, step)
                if step.name == "barrier" or self.device.takes(
                    step.operation, tuple(group[w] for w in wires)
                ):
                    result.append(step.operation, wires)
                else:
                    alone = QuantumCircuit(len(group))
                    alone.append(step.operation, wires)
                    (native,) = self._compile(
                        self._routed(alone, group), target, pass_manager, tune=False
                    )
                    result.compose(native, inplace=True)
                if fenced:
                    result.barrier(wires)
            self._native[key] = circuit, [Halves(result, result)]
        return self._native[key][1][0].preparation

    def _routed(self, circuit: QuantumCircuit, group: Qubits) -> QuantumCircuit:
        """One gate on an edge, by swaps that leave every qubit back in its place."""
        graph = CouplingMap(edges_at(self.device, group))
        graph.make_symmetric()
        (step,), result = circuit.data, circuit.copy_empty_like()
        wires = list(qubit_indices(circuit, step))
        if len(wires) == 2:
            try:
                wires = list(graph.shortest_undirected_path(*wires))
            except (CouplingError, IndexError):
                raise uncoupled(self.device, [group]) from None
        swaps = list(pairwise(wires[:-1]))
        for pair in swaps:
            result.swap(*pair)
        result.append(step.operation, wires[-2:])
        for pair in reversed(swaps):
            result.swap(*pair)
        return result

    def _tools_for(self, group: Qubits, level: int) -> tuple[Target, Any]:
        """Levels above 1 would round small entangling angles away."""
        shape = self._shape(group)
        if (shape, level) not in self._tools:
            target = self.device.gates.target_for(shape, len(group))
            layout = list(range(len(group)))
            self._tools[shape, level] = (
                target,
                generate_preset_pass_manager(
                    optimization_level=level,
                    target=target,
                    initial_layout=layout,
                    seed_transpiler=0,
                ),
            )
        return self._tools[shape, level]

    def _compile(
        self, circuit: QuantumCircuit, target: Target, pass_manager: Any, *, tune: bool
    ) -> list[QuantumCircuit]:
        try:
            native = pass_manager.run(circuit)
        except TranspilerError as error:
            raise ValueError(
                f"The gates of {self.device.name} cannot express this circuit. Choose a backend "
                "with arbitrary single-qubit rotations and an entangling gate."
            ) from error
        forms = [native]
        if tune and self.device.has_layout and native.num_nonlocal_gates() <= MAX_TUNED_ENTANGLERS:
            # The shorter form is not always better: it changes what can decay during a long gate.
            shorter = _fewer_pulses(native, target)
            forms = forms if shorter is native else [shorter, native]
        return [self.device.gates.without_stand_ins(form, target) for form in forms]


def _halves(circuit: QuantumCircuit) -> Halves:
    cut = [step.name for step in circuit.data].index("barrier")
    before, after = (QuantumCircuit(circuit.num_qubits, circuit.num_qubits) for _ in range(2))
    for half, steps in ((before, circuit.data[:cut]), (after, circuit.data[cut + 1 :])):
        for step in steps:
            bits = [circuit.find_bit(bit).index for bit in step.clbits]
            half.append(step.operation, qubit_indices(circuit, step), bits, copy=False)
    return Halves(before, after)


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


def readout_calibration(group: Qubits, device: Device, bit: int) -> QuantumCircuit:
    """A native circuit that sets a group's qubits to ``bit``, and reads them."""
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
    circuit.measure(range(width), range(width))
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
