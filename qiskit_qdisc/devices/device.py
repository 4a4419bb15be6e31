"""What an experiment needs to know about a backend: its kind, its working parts and its noise."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from itertools import combinations, permutations
from typing import Any

from qiskit.circuit import Instruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from .._support import warn
from ..circuits import Edges
from .gate_set import GateSet, Shape
from .noise import CalibratedNoise, Noise, Qubits, SimulatorNoise
from .providers import is_fake_ibm, is_real_ibm, runs_on_qiskit

# A gate or a readout that errs this often carries no information.
DEAD = 0.5
DEFAULT_REP_DELAY = 250e-6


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
        self.is_real_ibm, fake_ibm = is_real_ibm(backend), is_fake_ibm(backend)
        if self.is_real_ibm:
            _refresh(self.backend)
        self.target: Target = self.backend.target
        self.has_ibm_limits = self.is_real_ibm or fake_ibm
        self.is_fake = fake_ibm or isinstance(backend, GenericBackendV2)
        self.is_aer = isinstance(self.backend, AerSimulator)
        self.is_foreign = not (self.is_aer or self.is_fake or self.is_real_ibm)
        """Whether it is another provider's, which is run through ``backend.run``."""
        self.rep_delay: float = DEFAULT_REP_DELAY
        if self.has_ibm_limits:
            configuration = self.backend.configuration()
            self.rep_delay = getattr(configuration, "default_rep_delay", None) or DEFAULT_REP_DELAY

        properties = self.backend.properties() if self.has_ibm_limits else None
        self.calibration = CalibratedNoise(
            self.target, properties, simulated=self.is_fake or self.is_aer
        )
        self.noise: Noise | None = self.calibration if self.calibration.has_data else None
        if self.is_aer:
            model = self.backend.options.noise_model
            self.noise = None if model is None or model.is_ideal() else SimulatorNoise(model)

        self.is_calibrated = self.noise is not None or self.is_real_ibm
        """Whether its jobs measure the readout too."""
        date = getattr(properties, "last_update_date", None)
        self._date = date.isoformat() if isinstance(date, datetime) else None
        self.is_ideal = runs_on_qiskit(self.backend) and self.noise is None
        """Whether gates are known to cost nothing."""

        self.has_layout = has_layout(self.target)
        self.gates = GateSet(self.target, placed=self.has_layout)
        self._one_qubit, self._two_qubit = self.gates.one_qubit, self.gates.two_qubit
        if self.is_aer and self.noise is None and {"rz", "sx"} <= set(self._one_qubit):
            # The usual basis, which a sampler of the user's own is the likeliest to know.
            self._one_qubit = ["rz", "sx"]
        self.qubit_errors: dict[int, float] = {}
        self.edge_errors: dict[frozenset[int], float] = {}
        self.neighbours: dict[int, set[int]] = defaultdict(set)
        self.usual_edges: dict[int, Edges] = {}
        """By width, the shape that circuits are built for, once it has been looked up."""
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

    def snapshot(self, instructions: Collection[tuple[str, Qubits]]) -> dict[str, Any] | None:
        """The calibration of these instructions and their qubits, in plain values."""
        if self.noise is None:
            return None
        qubits = sorted({qubit for _, where in instructions for qubit in where})
        gates = sorted(
            step for step in instructions if step[0] not in ("barrier", "measure", "delay")
        )
        return {
            "date": self._date,
            "qubits": [{"qubit": qubit, **self.noise.about_qubit(qubit)} for qubit in qubits],
            "gates": [
                {"gate": name, "qubits": list(where), **self.noise.about_gate(name, where)}
                for name, where in gates
            ],
        }

    def takes(self, operation: Instruction, qubits: Qubits) -> bool:
        """Whether an instruction can run as it is."""
        name = operation.name
        standard = get_standard_gate_name_mapping().get(name)
        if standard is None or operation.base_class is not standard.base_class or len(qubits) > 2:
            return False
        if name == "delay" and not self.is_foreign:
            return True
        where = qubits if self.has_layout else None
        return bool(self.target.instruction_supported(name, where, parameters=operation.params))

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
            everywhere = None in self.target[name]
            for pair in permutations(self.qubit_errors, 2) if everywhere else self.target[name]:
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


def _refresh(backend: BackendV2) -> None:
    """IBM's backend keeps its first calibration for life. Rebuilding its target takes seconds."""
    try:
        known, fresh = backend.properties(), backend.properties(refresh=True)
        if fresh is not None and (known is None or known.to_dict() != fresh.to_dict()):
            backend.refresh()
    except (QiskitError, OSError) as error:
        warn(
            f"The calibration of {backend.name} could not be refreshed ({type(error).__name__}), "
            "so an older one is used. Check the connection, and build the experiment again."
        )
