"""What an experiment needs to know about a backend: its kind, its working parts and its noise."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from functools import partial
from itertools import combinations, permutations
from typing import Any

from qiskit.circuit import Instruction
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from .._support import warn
from ..circuits import Edges
from .backend_kinds import (
    AER_SIMULATOR,
    GENERIC_FAKE,
    IBM_FAKE,
    is_instance,
    is_real_ibm,
    runs_on_qiskit,
)
from .gate_set import GateSet, Shape, has_layout
from .noise import STANDARD_GATES, CalibratedNoise, Noise, Qubits, SimulatorNoise
from .providers import provider_of

# A gate or a readout that errs this often carries no information, and is called dead.
DEAD = 0.5
# The seconds between two shots, for a backend that does not state them.
DEFAULT_REP_DELAY = 250e-6


class Device:
    """A backend as it was calibrated when the experiment was built. None means ideal Aer.

    Attributes:
        is_real_ibm: Whether it is IBM's hardware.
        is_fake: Whether it is a simulated device, IBM's or a ``GenericBackendV2``.
        is_aer: Whether it is an ``AerSimulator``.
        is_third_party: Whether it is none of these three, and so is run through ``backend.run``.
        has_ibm_limits: Whether IBM's limits on a job apply, as they also do to IBM's fakes.
        target, keeps_qubits, keeps_measurement_fixed, qubit_names, has_transpiler_stages: What its
            ``Provider`` says.
        rep_delay: The seconds between two shots.
        calibration: The errors that the backend reports, which are 0 if it reports none.
        noise: The model for predictions and simulations, or None if no noise is known.
        measures_readout: Whether its jobs include circuits that measure the readout errors.
        is_ideal: Whether it is known to have no noise.
        has_layout: Whether it matters on which qubits a circuit runs. If not, the next three
            attributes are empty.
        qubit_errors: For each working qubit, the error of its worst one-qubit gate.
        edge_errors: For each working pair of qubits, the error of its best two-qubit gate.
        neighbours: For each qubit, those that a working edge joins it to.
        usual_edges: A cache for ``coupling_of``: by width, the edges that circuits are built for.
        gates: The gates that circuits are compiled to.
    """

    def __init__(self, backend: BackendV2 | None) -> None:
        if backend is None:
            from qiskit_aer import AerSimulator  # slow to import, and not needed for solving

            backend = AerSimulator()
        if not isinstance(backend, BackendV2):
            raise TypeError(
                f"backend must be a Qiskit BackendV2, not {backend!r:.60}. Pass an instance, like "
                "FakeManilaV2() or service.backend(name); a sampler goes to run(sampler)."
            )
        self.backend = backend
        self.name: str = backend.name
        self.is_real_ibm = is_real_ibm(backend)
        self.is_fake = is_instance(backend, IBM_FAKE, GENERIC_FAKE)
        self.is_aer = is_instance(backend, AER_SIMULATOR)
        self.is_third_party = not (self.is_aer or self.is_fake or self.is_real_ibm)
        self.has_ibm_limits = self.is_real_ibm or is_instance(backend, IBM_FAKE)
        if self.is_real_ibm:
            _refresh_calibration(backend)
        provider = provider_of(backend)
        self.target = provider.target
        self.keeps_qubits = provider.keeps_qubits
        self.keeps_measurement_fixed = provider.keeps_measurement_fixed
        self.qubit_names = provider.qubit_names()
        self.has_transpiler_stages = self.is_third_party and provider.has_transpiler_stages
        self._can_pickle_backend = provider.can_be_pickled

        configuration = backend.configuration() if self.has_ibm_limits else None
        self.rep_delay = getattr(configuration, "default_rep_delay", None) or DEFAULT_REP_DELAY
        properties = backend.properties() if self.has_ibm_limits else None
        self._date = getattr(properties, "last_update_date", None)
        self.calibration = CalibratedNoise(
            self.target, properties, simulated=self.is_fake or self.is_aer
        )
        self.noise = self._noise_model()
        self.measures_readout = self.noise is not None or self.is_real_ibm
        self.is_ideal = self.noise is None and runs_on_qiskit(backend)

        self.has_layout = has_layout(self.target)
        self.gates = GateSet(self.target)
        if self.is_aer and self.noise is None and {"rz", "sx"} <= set(self.gates.one_qubit):
            # The user may run these circuits on another sampler, which likely knows this basis.
            self.gates.one_qubit = ["rz", "sx"]
        self.qubit_errors: dict[int, float] = {}
        self.edge_errors: dict[frozenset[int], float] = {}
        self.neighbours: dict[int, set[int]] = defaultdict(set)
        self.usual_edges: dict[int, Edges] = {}
        if self.has_layout:
            self._find_working_parts()

    def __getstate__(self) -> dict[str, Any]:
        # A real backend refers to the user's account, which must not end up in a pickle.
        return {**vars(self), "backend": self.backend if self._can_pickle_backend else None}

    def names_of(self, groups: Collection[Qubits]) -> tuple[tuple[str, ...], ...] | None:
        """What the device calls the qubits of each group; None if it uses their indices."""
        names = self.qubit_names
        if names is None:
            return None
        return tuple(tuple(names[qubit] for qubit in group) for group in groups)

    def shape(self, qubits: Qubits) -> Shape:
        """The working gates on ``qubits``. Groups of one shape can share a transpiled circuit."""
        indices = range(len(qubits))
        gates: list[tuple[str, Qubits]] = [(n, (a,)) for n in self.gates.one_qubit for a in indices]
        for pair in combinations(indices, 2):
            couplings = [(n, where) for n in self.gates.two_qubit for where in (pair, pair[::-1])]
            if not self.has_layout:
                # A simulator offers every gate. If its noise model names some, the user means
                # those: any other would bypass the noise.
                noisy = [
                    (name, (a, b))
                    for name, (a, b) in couplings
                    if self.noise and self.noise.channel(name, (qubits[a], qubits[b])) is not None
                ]
                couplings = noisy or [gate for gate in couplings if gate[0] == "cx"] or couplings
            gates += couplings
        return tuple(
            (name, where)
            for name, where in gates
            if not self.has_layout or self._works(name, tuple(qubits[i] for i in where))
        )

    def availability(self, names: Collection[str], qubits: Qubits) -> tuple[bool, ...]:
        """Whether the target has each named instruction, on each of ``qubits`` and each pair."""
        if not self.has_layout:
            return ()  # all qubits have the same
        places = [*permutations(qubits, 1), *permutations(qubits, 2)]
        return tuple(self.target.instruction_supported(n, where) for n in names for where in places)

    def snapshot(self, instructions: Collection[tuple[str, Qubits]]) -> dict[str, Any] | None:
        """The calibration of these instructions and their qubits for JSON; None without noise."""
        if self.noise is None:
            return None
        qubits = sorted({qubit for _, where in instructions for qubit in where})
        return {
            "date": self._date.isoformat() if isinstance(self._date, datetime) else None,
            "qubits": [{"qubit": qubit, **self.noise.about_qubit(qubit)} for qubit in qubits],
            "gates": [
                {"gate": name, "qubits": list(where), **self.noise.about_gate(name, where)}
                for name, where in sorted(instructions)
                if name not in ("barrier", "measure", "delay")
            ],
        }

    def supports(self, operation: Instruction, qubits: Qubits) -> bool:
        """Whether an instruction can run on these physical qubits without being translated."""
        # A user's gate may have the name of a standard gate and yet do something else.
        standard = STANDARD_GATES.get(operation.name)
        if standard is None or operation.base_class is not standard.base_class or len(qubits) > 2:
            return False
        if operation.name == "delay" and not self.is_third_party:
            return True
        where = qubits if self.has_layout else None
        # Qiskit 2.0 ignores the qubits if it is asked about parameters too, so it is asked twice.
        is_supported = partial(self.target.instruction_supported, operation.name, where)
        return bool(is_supported() and is_supported(parameters=operation.params))

    def _noise_model(self) -> Noise | None:
        if not self.is_aer:
            return self.calibration if self.calibration.has_data else None
        # Aer simulates only its noise model, whatever errors its target lists.
        model = self.backend.options.noise_model
        return None if model is None or model.is_ideal() else SimulatorNoise(model)

    def _works(self, name: str, qubits: Qubits) -> bool:
        return (
            self.target.instruction_supported(name, qubits)
            and self.calibration.error(name, qubits) < DEAD
        )

    def _find_working_parts(self) -> None:
        for qubit in range(self.target.num_qubits):
            error = max(self.calibration.error(name, (qubit,)) for name in self.gates.one_qubit)
            readable = self._works("measure", (qubit,)) and sum(self.calibration.readout(qubit)) < 1
            if readable and error < DEAD:
                self.qubit_errors[qubit] = error
        for name in self.gates.two_qubit:
            pairs = self.target[name]
            if None in pairs:  # a target's way to say that the gate acts on any pair
                pairs = permutations(self.qubit_errors, 2)
            for pair in pairs:
                if self.qubit_errors.keys() >= set(pair) and self._works(name, pair):
                    edge = frozenset(pair)
                    self.edge_errors[edge] = min(
                        self.calibration.error(name, pair), self.edge_errors.get(edge, 1.0)
                    )
                    self.neighbours[pair[0]].add(pair[1])
                    self.neighbours[pair[1]].add(pair[0])


# Update one of IBM's backends, which otherwise keeps the calibration that it first saw.
def _refresh_calibration(backend: BackendV2) -> None:
    try:
        cached = backend.properties()
        latest = backend.properties(refresh=True)
        # Rebuilding the target takes seconds, so it is done only if something has changed.
        if latest is not None and (cached is None or cached.to_dict() != latest.to_dict()):
            backend.refresh()
    except (QiskitError, OSError) as error:
        warn(
            f"The calibration of {backend.name} could not be refreshed ({type(error).__name__}), "
            "so an older one is used. Check the connection, and build the experiment again."
        )
