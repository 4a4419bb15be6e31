"""What an experiment needs to know about a backend: its kind, its working parts and its noise."""

from __future__ import annotations

import sys
from collections import defaultdict
from itertools import combinations
from typing import Any

from qiskit.circuit import Gate, Measure
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from .noise import CalibratedNoise, Noise, Qubits, SimulatorNoise

# A gate or a readout that errs this often carries no information.
DEAD = 0.5
DEFAULT_REP_DELAY = 250e-6

Shape = tuple[tuple[str, Qubits], ...]
"""The instructions that a group of qubits offers, numbered within the group."""


class Device:
    """A backend as it was calibrated when the experiment was built."""

    def __init__(self, backend: BackendV2 | None) -> None:
        if backend is not None and not isinstance(backend, BackendV2):
            raise TypeError(
                f"backend must be a Qiskit BackendV2, not {backend!r:.60}. Pass an instance, like "
                "FakeManilaV2() or service.backend(name); a sampler goes to run(sampler)."
            )
        self.backend = AerSimulator() if backend is None else backend
        self.name: str = self.backend.name
        self.target: Target = self.backend.target
        self.is_real_ibm = is_ibm(backend, "qiskit_ibm_runtime", "IBMBackend")
        fake_ibm = is_ibm(backend, "qiskit_ibm_runtime.fake_provider.fake_backend", "FakeBackendV2")
        self.has_ibm_limits = self.is_real_ibm or fake_ibm
        self.is_fake = fake_ibm or isinstance(backend, GenericBackendV2)
        self.is_aer = isinstance(self.backend, AerSimulator)
        self.rep_delay: float = DEFAULT_REP_DELAY
        if self.has_ibm_limits:
            configuration = self.backend.configuration()
            self.rep_delay = getattr(configuration, "default_rep_delay", None) or DEFAULT_REP_DELAY

        properties = self.backend.properties() if self.has_ibm_limits else None
        self.calibration = CalibratedNoise(self.target, properties, simulated=fake_ibm)
        self.noise: Noise | None = self.calibration if self.calibration.has_data else None
        if self.is_aer:
            model = self.backend.options.noise_model
            self.noise = None if model is None or model.is_ideal() else SimulatorNoise(model)

        self.has_layout = has_layout(self.target)
        self._one_qubit, self._two_qubit = _native_gates(self.target, placed=self.has_layout)
        if self.is_aer and self.noise is None and {"rz", "sx"} <= set(self._one_qubit):
            # The usual basis, which a sampler of the user's own is the likeliest to know.
            self._one_qubit = ["rz", "sx"]
        self.qubit_errors: dict[int, float] = {}
        self.edge_errors: dict[frozenset[int], float] = {}
        self.neighbours: dict[int, set[int]] = defaultdict(set)
        if self.has_layout:
            self._find_working_parts()

    def __getstate__(self) -> dict[str, Any]:
        # A real backend holds its account, which must not end up in a pickle.
        return {**vars(self), "backend": None if self.is_real_ibm else self.backend}

    def shape(self, qubits: Qubits) -> Shape:
        """The working gates on ``qubits``. Groups of one shape can share a transpiled circuit."""
        local = range(len(qubits))
        offered: list[tuple[str, Qubits]] = [(n, (a,)) for n in self._one_qubit for a in local]
        for a, b in combinations(local, 2):
            ways: list[tuple[str, Qubits]] = [
                (name, pair) for name in self._two_qubit for pair in ((a, b), (b, a))
            ]
            offered += ways if self.has_layout else self._meant(ways, qubits)
        return tuple(
            (name, where)
            for name, where in offered
            if not self.has_layout or self._works(name, tuple(qubits[i] for i in where))
        )

    def _meant(self, ways: list[tuple[str, Qubits]], qubits: Qubits) -> list[tuple[str, Qubits]]:
        """Of a simulator's ways to couple two qubits: those that have noise, or else CX."""
        noisy = [
            (name, where)
            for name, where in ways
            if self.noise and self.noise.channel(name, tuple(qubits[i] for i in where)) is not None
        ]
        return noisy or [way for way in ways if way[0] == "cx"] or ways

    def _works(self, name: str, qubits: Qubits) -> bool:
        supported = self.target.instruction_supported(name, qubits)
        return supported and self.calibration.error(name, qubits) < DEAD

    def _find_working_parts(self) -> None:
        for qubit in range(self.target.num_qubits):
            errors = [self.calibration.error(name, (qubit,)) for name in self._one_qubit]
            readable = self._works("measure", (qubit,)) and sum(self.calibration.readout(qubit)) < 1
            if readable and max(errors) < DEAD:
                self.qubit_errors[qubit] = max(errors)
        for name in self._two_qubit:
            for pair in self.target[name]:
                if pair and self.qubit_errors.keys() >= set(pair) and self._works(name, pair):
                    error, edge = self.calibration.error(name, pair), frozenset(pair)
                    self.edge_errors[edge] = min(error, self.edge_errors.get(edge, 1.0))
                    self.neighbours[pair[0]].add(pair[1])
                    self.neighbours[pair[1]].add(pair[0])


def has_layout(target: Target) -> bool:
    """Whether it matters where a circuit goes. On a plain simulator all qubits are alike."""
    if target.num_qubits == 1:
        return True
    return any(len(qubits) == 2 for qubits in target.qargs or () if qubits is not None)


def is_ibm(value: object, module: str, name: str) -> bool:
    """``isinstance`` for one of IBM's classes, which has no instance unless it was imported."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def shape_target(shape: Shape, width: int) -> Target:
    """A target of just one group's qubits."""
    standard = get_standard_gate_name_mapping()
    target = Target(num_qubits=width)
    for name in dict.fromkeys(name for name, _ in shape):
        places = {where: None for other, where in shape if other == name}
        target.add_instruction(standard[name], places)
    target.add_instruction(Measure(), {(qubit,): None for qubit in range(width)})
    return target


def _native_gates(target: Target, *, placed: bool) -> tuple[list[str], list[str]]:
    """The standard one-qubit and two-qubit gates to compile to."""
    standard = get_standard_gate_name_mapping()
    names = sorted(n for n in target.operation_names if isinstance(standard.get(n), Gate))
    one = [name for name in names if standard[name].num_qubits == 1 and name != "id"]
    two = [name for name in names if standard[name].num_qubits == 2]
    if not one:
        raise ValueError("The backend has no standard single-qubit gates. Choose another.")
    entanglers = ["cx", "cz", "ecr", "rzz"]
    if placed:  # a device's fractional gates have limited angles, and resist twirling
        entanglers.remove("rzz")
        one = [name for name in one if name != "rx" or not {"rz", "sx"} <= set(one)]
    return one, [name for name in two if name in entanglers] or two
