"""Compile small circuits to the native gates of a group of physical qubits.

Qubit i of a compiled circuit stands for the group's i-th qubit. Groups that offer the same gates
have the same ``Shape``, and share one compiled circuit.
"""

from collections.abc import Hashable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, Instruction
from qiskit.circuit.library import RXGate
from qiskit.transpiler import (
    CouplingError,
    CouplingMap,
    PassManager,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from .._support import RealArray
from ..circuits import qubit_indices
from .device import Device
from .gate_set import Shape
from .groups import edges_at, uncoupled
from .noise import Qubits
from .prediction import Predictor, ground_states

# With more two-qubit gates than this, a pulse more or less is lost among their errors.
MAX_TUNED_ENTANGLERS = 2


class Halves(NamedTuple):
    """A native circuit before and after its barrier."""

    preparation: QuantumCircuit
    measurement: QuantumCircuit


class Transpiler:
    """Compiles circuits for one device. It caches them by identity, so they must not change."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.calibration_flips = cache(self._calibration_flips)
        self._shape = cache(device.shape)
        self._pipeline = cache(self._build_pipeline)
        # Each entry keeps its source circuit alive, so that no other circuit can get the same id.
        self._native: dict[Hashable, tuple[QuantumCircuit, list[Halves]]] = {}
        self._verbatim: dict[Hashable, tuple[QuantumCircuit, QuantumCircuit]] = {}

    def native(self, circuit: QuantumCircuit, group: Qubits, *, tune: bool = True) -> list[Halves]:
        """Equivalent forms of a circuit in the gates of ``group``, each cut at its one barrier.

        With ``tune``, a form with fewer pulses is sought, and comes first. The other is kept,
        since moving pulses changes what can decay during a long gate, and may do harm.
        """
        key = self._shape(group), id(circuit), tune
        if key not in self._native:
            # Levels above 1 would round small entangling angles away.
            forms = self.compile(circuit, group, level=1, tune=tune)
            self._native[key] = circuit, list(map(_cut_at_barrier, forms))
        return self._native[key][1]

    def verbatim(self, circuit: QuantumCircuit, group: Qubits) -> QuantumCircuit:
        """A user's circuit, with each gate translated alone so that none can cancel another."""
        # The shape lists only the gates that circuits are compiled to. The user's other gates may
        # exist on some of a device's qubits and not on others.
        available = self.device.availability(circuit.count_ops(), group)
        key = self._shape(group), edges_at(self.device, group), available, id(circuit)
        if key not in self._verbatim:
            # A provider's transpiler stages would merge gates that no barrier separates.
            needs_barriers = self.device.has_transpiler_stages
            result = QuantumCircuit(len(group), len(group))
            for step in circuit.data:
                wires = qubit_indices(circuit, step)
                physical = tuple(group[wire] for wire in wires)
                if step.name == "barrier" or self.device.supports(step.operation, physical):
                    result.append(step.operation, wires)
                elif not isinstance(step.operation, Gate):
                    raise ValueError(
                        f"A preparation has a {step.name}, which {self.device.name} does not "
                        "support. Prepare the states with gates alone."
                    )
                else:
                    routed = self._routed(step.operation, wires, group)
                    (native,) = self.compile(routed, group, level=0, tune=False)
                    result.compose(native, inplace=True)
                if needs_barriers:
                    result.barrier(wires)
            self._verbatim[key] = circuit, result
        return self._verbatim[key][1]

    def _calibration_flips(self, group: Qubits) -> RealArray | None:
        """How often gate errors flip a bit in the readout calibrations, before it is read.

        The shape is (qubits, 2), by the prepared value. Without noise the result is None.
        """
        if self.device.noise is None:
            return None
        predictor = Predictor(self.device.noise)
        width = len(group)
        bits = (np.arange(2**width)[:, None] >> np.arange(width)) & 1  # by bit string and qubit
        flips = []
        for bit in (0, 1):
            circuit = readout_calibration(group, self.device, bit)
            (probabilities,) = predictor.before_readout(ground_states(1, width), circuit, group)
            flips.append(probabilities @ (bits != bit))
        return np.array(flips).T.clip(0, 1)

    # One gate, between swaps that bring its qubits together and then put them back.
    def _routed(self, gate: Instruction, wires: Qubits, group: Qubits) -> QuantumCircuit:
        path = list(wires)
        if len(wires) == 2:
            graph = CouplingMap(edges_at(self.device, group))
            graph.make_symmetric()
            try:
                path = list(graph.shortest_undirected_path(*wires))
            except (CouplingError, IndexError):
                raise uncoupled(self.device, [group]) from None
        swaps = QuantumCircuit(len(group))
        for pair in pairwise(path[:-1]):
            swaps.swap(*pair)
        return swaps.compose(gate, path[-2:]).compose(swaps.reverse_ops())

    def _build_pipeline(self, shape: Shape, width: int, level: int) -> tuple[Target, PassManager]:
        target = self.device.gates.target_for(shape, width)
        return target, generate_preset_pass_manager(
            optimization_level=level,
            target=target,
            initial_layout=list(range(width)),
            seed_transpiler=0,
        )

    def compile(
        self, circuit: QuantumCircuit, group: Qubits, *, level: int, tune: bool
    ) -> list[QuantumCircuit]:
        """The forms that ``native`` describes, at an optimisation level, uncut and not cached."""
        target, pass_manager = self._pipeline(self._shape(group), len(group), level)
        try:
            native = pass_manager.run(circuit)
        except TranspilerError as error:
            raise ValueError(
                f"The gates of {self.device.name} cannot express this circuit. Choose a backend "
                "with arbitrary single-qubit rotations and an entangling gate."
            ) from error
        shortest = native
        if tune and self.device.has_layout and native.num_nonlocal_gates() <= MAX_TUNED_ENTANGLERS:
            shortest = _with_fewer_pulses(native, target)
        forms = [native] if shortest is native else [shortest, native]
        return [self.device.gates.without_placeholders(form, target) for form in forms]


def _cut_at_barrier(circuit: QuantumCircuit) -> Halves:
    cut = [step.name for step in circuit.data].index("barrier")
    halves = (
        QuantumCircuit.from_instructions(steps, qubits=circuit.qubits, clbits=circuit.clbits)
        for steps in (circuit.data[:cut], circuit.data[cut + 1 :])
    )
    width = circuit.num_qubits
    return Halves(*(QuantumCircuit(width, width).compose(half, copy=False) for half in halves))


def _with_fewer_pulses(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """An equivalent circuit with fewer gates other than RZ, or else ``circuit`` itself.

    A rotation about x commutes with CX and ECR on their second qubit. So RX(θ) may be put before
    such a gate and RX(−θ) after it, where each may cancel against its neighbours.
    """
    merge = Optimize1qGatesDecomposition(target=target)
    allowed = {*target.operation_names, "barrier"}
    for entangler in range(sum(step.name in ("cx", "ecr") for step in circuit.data)):
        index = [i for i, step in enumerate(circuit.data) if step.name in ("cx", "ecr")][entangler]
        qubit = circuit.data[index].qubits[1:]
        trials = [circuit]
        for angle in (np.pi / 2, np.pi, -np.pi / 2):
            trial = circuit.copy()
            trial.data.insert(index + 1, CircuitInstruction(RXGate(-angle), qubit))
            trial.data.insert(index, CircuitInstruction(RXGate(angle), qubit))
            trials.append(merge(trial))
        native = [trial for trial in trials if trial.count_ops().keys() <= allowed]
        circuit = min(native, key=lambda trial: sum(step.name != "rz" for step in trial.data))
    return circuit


def readout_calibration(group: Qubits, device: Device, bit: int) -> QuantumCircuit:
    """A native circuit that sets a group's qubits to ``bit``, and reads them."""
    width = len(group)
    circuit = QuantumCircuit(width, width)
    if bit:
        circuit.x(range(width))
        shape = device.shape(group)
        if any(("x", (qubit,)) not in shape for qubit in range(width)):
            (circuit,) = Transpiler(device).compile(circuit, group, level=1, tune=False)
    circuit.barrier()
    circuit.measure(range(width), range(width))
    return circuit
