"""A backend's noise as quantum channels, computed only for the gates and qubits in use.

A channel on n qubits is a superoperator of shape (4ⁿ, 4ⁿ), in Qiskit's column-stacking convention.
A qubit's readout errors are the pair P(read 1 | 0), P(read 0 | 1).

``SimulatorNoise`` reads the channels from an Aer noise model. ``CalibratedNoise`` builds them from
calibration data by the formulas of Aer's device model (``qiskit_aer.noise.device``): a gate on
d = 2ⁿ dimensions is followed by depolarisation, ρ → (1 − p) ρ + p I/d, and by thermal relaxation
for the gate's duration. With F the average gate fidelity of the relaxation alone,

    p = d (F − (1 − e)) / (d F − 1)

makes the average error of the two together equal to the reported error e.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from qiskit.circuit import Instruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Kraus, Pauli, SuperOp
from qiskit.transpiler import Target

from .._support import ComplexArray
from ..circuits import readout_matrix

Qubits = tuple[int, ...]

STANDARD_GATES = get_standard_gate_name_mapping()
_SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
# An idle time of up to two one-qubit pulses is lost among the errors of the pulses, and is ignored.
# The excess over 2 keeps rounding from deciding about exactly two.
_MAX_IGNORED_PULSES = 2.01


class Noise:
    """The errors of gates, idle qubits and readout. This base class is the model without any."""

    def __init__(self) -> None:
        self._channels: dict[tuple[str, Qubits], ComplexArray | None] = {}

    def channel(self, name: str, qubits: Qubits) -> ComplexArray | None:
        """The error that follows a gate or precedes a measurement, or None if there is none."""
        if (name, qubits) not in self._channels:
            self._channels[name, qubits] = self._compute_channel(name, qubits)
        return self._channels[name, qubits]

    def _compute_channel(self, name: str, qubits: Qubits) -> ComplexArray | None:
        return None

    def readout(self, qubit: int) -> tuple[float, float]:
        return 0.0, 0.0

    def delay_seconds(self, operation: Instruction) -> float:
        """The length of a delay in which qubits relax, and 0 for any other instruction."""
        return 0.0

    def idle_times(
        self, steps: Sequence[tuple[str, Qubits]], delays: Sequence[float]
    ) -> list[list[float]]:
        """For each step of a circuit and each of its qubits, the seconds of relaxation after it.

        Args:
            steps: Each instruction's name and physical qubits.
            delays: Each instruction's ``delay_seconds``.
        """
        return [[delay] * len(qubits) for (_, qubits), delay in zip(steps, delays, strict=True)]

    def relaxation(self, qubit: int, seconds: float) -> ComplexArray:
        """The channel of a qubit that is idle for so long."""
        return np.eye(4, dtype=complex)

    def about_qubit(self, qubit: int) -> dict[str, Any]:
        """What a saved result records about a qubit."""
        return {"readout_errors": list(self.readout(qubit))}

    def about_gate(self, name: str, qubits: Qubits) -> dict[str, Any]:
        """What a saved result records about a gate."""
        channel = self.channel(name, qubits)
        return {"error": 0.0 if channel is None else 1 - _average_fidelity(channel)}


class CalibratedNoise(Noise):
    """The noise that a backend's calibration implies; the module's docstring has the formulas.

    Args:
        target: It gives the gates' errors and durations, and the qubits' T1 and T2. A missing
            error is taken as the device's median for that instruction.
        properties: IBM's ``BackendProperties``, or None. Only these tell the two readout errors
            apart; without them both equal the error of the measurement.
        simulated: Whether the backend is a simulator, which differs from hardware in two ways.
            Its qubits relax only in explicit delays, and not while they wait for others. And if
            the calibration lists the measurement among the gates, it applies that error twice,
            as a gate's and as readout.

    Attributes:
        has_data: Whether the backend reports any error at all.
    """

    def __init__(self, target: Target, properties: Any, *, simulated: bool) -> None:
        super().__init__()
        self._target = target
        self._simulated = simulated
        self._medians = {name: _median_error(target, name) for name in target.operation_names}
        self._readouts = {}
        for qubit, entries in enumerate(getattr(properties, "qubits", None) or ()):
            values = {entry.name: _reported(entry, "value") for entry in entries}
            up, down = values.get("prob_meas1_prep0"), values.get("prob_meas0_prep1")
            if up is not None and down is not None:
                self._readouts[qubit] = (up, down)
        if simulated and properties:
            for qubit in (gate.qubits[0] for gate in properties.gates if gate.gate == "measure"):
                # Entries 0 and 3 of a stacked density matrix are the two populations.
                flips = self._gate_channel("measure", (qubit,))[::3, ::3].real
                combined = readout_matrix([self.readout(qubit)]) @ flips
                self._readouts[qubit] = (float(combined[1, 0]), float(combined[0, 1]))
        self.has_data = any(self._medians.values()) or bool(self._readouts)

    def error(self, name: str, qubits: Qubits) -> float:
        """The average error of an instruction."""
        error = _reported(self._target[name].get(qubits), "error")
        return self._medians[name] if error is None else error

    def readout(self, qubit: int) -> tuple[float, float]:
        return self._readouts.get(qubit) or (self.error("measure", (qubit,)),) * 2

    def _compute_channel(self, name: str, qubits: Qubits) -> ComplexArray | None:
        if name in ("measure", "barrier", "delay"):
            return None
        channel = self._gate_channel(name, qubits)
        return None if np.array_equal(channel, np.eye(len(channel))) else channel

    def _gate_channel(self, name: str, qubits: Qubits) -> ComplexArray:
        decays = [SuperOp(self.relaxation(q, self._duration(name, qubits))) for q in qubits]
        relaxation: ComplexArray = reduce(SuperOp.expand, decays).data
        dim = 2 ** len(qubits)
        fidelity = _average_fidelity(relaxation)
        # No channel has an average error above d/(d + 1), or a strength p above d²/(d² − 1).
        unexplained = min(self.error(name, qubits), dim / (dim + 1)) - (1 - fidelity)
        if unexplained <= 0:
            return relaxation
        strength = min(dim * unexplained / (dim * fidelity - 1), dim**2 / (dim**2 - 1))
        fully_mixing = np.outer(np.eye(dim), np.eye(dim)) / dim
        return np.asarray(relaxation @ ((1 - strength) * np.eye(dim**2) + strength * fully_mixing))

    def about_qubit(self, qubit: int) -> dict[str, Any]:
        return super().about_qubit(qubit) | self._lifetimes(qubit)

    def about_gate(self, name: str, qubits: Qubits) -> dict[str, Any]:
        return {"error": self.error(name, qubits), "duration": self._duration(name, qubits)}

    # The seconds that an instruction takes, or 0 if that is not known.
    def _duration(self, name: str, qubits: Qubits) -> float:
        properties = self._target[name].get(qubits) if name in self._target else None
        return _reported(properties, "duration") or 0.0

    # The seconds `t1` and `t2`, each None unless it is known and finite.
    def _lifetimes(self, qubit: int) -> dict[str, float | None]:
        properties = self._target.qubit_properties[qubit] if self._target.qubit_properties else None
        times = {name: _reported(properties, name) for name in ("t1", "t2")}
        return {name: None if time in (0, np.inf) else time for name, time in times.items()}

    def relaxation(self, qubit: int, seconds: float) -> ComplexArray:
        t1, t2 = (time or np.inf for time in self._lifetimes(qubit).values())
        survival = np.exp(-seconds / t1)
        coherence = np.exp(-seconds / min(t2, 2 * t1))  # a T2 above 2 T1 is not physical
        matrix = np.diag([1, coherence, coherence, survival]).astype(complex)
        matrix[0, 3] = 1 - survival
        return matrix

    def delay_seconds(self, operation: Instruction) -> float:
        if operation.name != "delay":
            return 0.0
        # The one other unit is dt, the device's clock period.
        unit = _SECONDS_PER_UNIT.get(operation.unit, self._target.dt or 0.0)
        return float(operation.params[0] * unit)

    def idle_times(
        self, steps: Sequence[tuple[str, Qubits]], delays: Sequence[float]
    ) -> list[list[float]]:
        idle = super().idle_times(steps, delays)
        if self._simulated:
            return idle
        # IBM's devices run each gate as late as possible, and measure all qubits together. So the
        # circuit is scheduled backwards, and these times are seconds before the measurement.
        next_start: dict[int, float] = defaultdict(float)
        lengths = [0.0 if name == "measure" else self._duration(name, q) for name, q in steps]
        pulse = max((t for t, (_, q) in zip(lengths, steps, strict=True) if len(q) == 1), default=0)
        for index, (name, qubits) in reversed(list(enumerate(steps))):
            synchronised = list(next_start) if name == "barrier" else qubits
            end = max((next_start[qubit] for qubit in synchronised), default=0)
            for position, qubit in enumerate(qubits):
                gap = end - next_start[qubit]
                if gap > _MAX_IGNORED_PULSES * pulse:
                    idle[index][position] += gap
                next_start[qubit] = end + lengths[index] + delays[index]
        return idle


class SimulatorNoise(Noise):
    """The noise of an ``AerSimulator``, read from its ``NoiseModel``."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        # By instruction and qubits; an error without qubits is for all that have no other.
        self._errors: dict[tuple[str, Qubits], dict[str, Any]] = {}
        for error in model.to_dict()["errors"]:
            names = ["readout"] if error["type"] == "roerror" else error["operations"]
            for qubits in error.get("gate_qubits", [()]):
                self._errors |= {(name, tuple(qubits)): error for name in names}

    def _error_of(self, name: str, qubits: Qubits) -> dict[str, Any] | None:
        return self._errors.get((name, qubits)) or self._errors.get((name, ()))

    def readout(self, qubit: int) -> tuple[float, float]:
        error = self._error_of("readout", (qubit,)) or {"probabilities": np.eye(2)}
        return float(error["probabilities"][0][1]), float(error["probabilities"][1][0])

    def _compute_channel(self, name: str, qubits: Qubits) -> ComplexArray | None:
        error = self._error_of(name, qubits)
        if error is None or name == "barrier":
            return None
        if "superop" not in error:  # stored with the error, since one may serve every qubit
            error["superop"] = _error_channel(error, len(qubits))
        return np.asarray(error["superop"])


def _average_fidelity(channel: ComplexArray) -> float:
    dim = np.sqrt(len(channel))
    return float((np.trace(channel).real / dim + 1) / (dim + 1))


def _median_error(target: Target, name: str) -> float:
    # An error of 1 marks a gate that is out of service, and says nothing about the others.
    errors = (_reported(properties, "error") for properties in target[name].values())
    return float(np.median([e for e in errors if e is not None and e < 1] or [0.0]))


# A field of a calibration record, or None if it is missing, negative or NaN.
def _reported(record: object, field: str) -> float | None:
    value = getattr(record, field, None)
    return float(value) if isinstance(value, int | float) and value >= 0 else None


# The channel of one error of `NoiseModel.to_dict`, which is a mixture of short circuits.
def _error_channel(error: dict[str, Any], width: int) -> ComplexArray:
    if error["type"] == "plerror":
        from qiskit_aer.noise import PauliLindbladError  # slow to import, and rarely needed

        generators = [steps[0]["params"][0] for steps in error["instructions"]]
        error = PauliLindbladError(generators, error["rates"]).to_quantum_error().to_dict()
    total = np.zeros((4**width, 4**width), dtype=complex)
    for probability, steps in zip(error["probabilities"], error["instructions"], strict=True):
        term = SuperOp(np.eye(4**width))
        for step in steps:
            term = term.compose(_step_channel(step), step["qubits"])
        total += probability * term.data
    return total


def _step_channel(step: dict[str, Any]) -> SuperOp:
    name, params = step["name"], step.get("params", [])
    if name in ("kraus", "unitary"):
        return SuperOp(Kraus(list(params)))
    if name == "pauli":
        return SuperOp(Kraus([Pauli(params[0]).to_matrix()]))
    if name in STANDARD_GATES:
        return SuperOp(STANDARD_GATES[name].base_class(*params))
    raise ValueError(
        f"The noise model has an error made of {name!r}, which cannot be predicted. "
        "Give that error as a Kraus channel."
    )
