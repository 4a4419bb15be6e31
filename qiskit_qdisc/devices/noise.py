"""A backend's noise, worked out only for the gates and qubits that are asked about.

Channels are superoperators in Qiskit's column-stacking convention. Readout errors are the pair
P(read 1 | 0), P(read 0 | 1).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from qiskit.circuit import Instruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Kraus, Pauli, SuperOp
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel, PauliLindbladError

from .._support import Array, ComplexArray
from ..circuits import readout_matrix
from ..quantum_info import kraus_operators

Qubits = tuple[int, ...]

_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


class Noise(ABC):
    """What follows each gate, precedes each measurement, and garbles each bit that is read."""

    def __init__(self) -> None:
        self._channels: dict[tuple[str, Qubits], ComplexArray | None] = {}
        self._instructions: dict[tuple[str, Qubits], Instruction | None] = {}

    def channel(self, name: str, qubits: Qubits) -> ComplexArray | None:
        """The error of one instruction, or None if it has none."""
        if (name, qubits) not in self._channels:
            self._channels[name, qubits] = self._channel(name, qubits)
        return self._channels[name, qubits]

    @abstractmethod
    def _channel(self, name: str, qubits: Qubits) -> ComplexArray | None: ...

    @abstractmethod
    def readout(self, qubit: int) -> tuple[float, float]:
        """The two readout errors of a qubit."""

    def waits(
        self, steps: Sequence[tuple[str, Qubits]], delays: Sequence[float]
    ) -> list[list[float]] | None:
        """For each step and each of its qubits, the seconds after it in which the qubit decays.

        Args:
            steps: Each instruction's name and qubits.
            delays: Its length if it is a delay, and otherwise 0.
        """
        return None

    def seconds(self, delay: Instruction) -> float:
        """The length of a delay."""
        return 0.0

    def relaxation(self, qubit: int, seconds: float) -> ComplexArray:
        """What happens to a qubit that is left alone."""
        return np.eye(4, dtype=complex)

    def about_qubit(self, qubit: int) -> dict[str, Any]:
        return {"readout_errors": list(self.readout(qubit))}

    def about_gate(self, name: str, qubits: Qubits) -> dict[str, Any]:
        channel, dim = self.channel(name, qubits), 2 ** len(qubits)
        return {
            "error": 0.0
            if channel is None
            else float(dim - np.trace(channel).real / dim) / (dim + 1)
        }

    def kraus(self, name: str, qubits: Qubits) -> Instruction | None:
        """``channel`` as an instruction for Aer."""
        if (name, qubits) not in self._instructions:
            channel, instruction = self.channel(name, qubits), None
            if channel is not None:
                instruction = as_kraus(channel)
            self._instructions[name, qubits] = instruction
        return self._instructions[name, qubits]


class CalibratedNoise(Noise):
    """The model that Aer builds from calibration data, with readout errors in both directions.

    A gate relaxes its qubits for its duration, and depolarises them by as much as it takes to reach
    its reported error. A missing error is taken as the device's median for that instruction.

    Some calibrations list the measurement among the gates. A fake device then simulates its error
    as a gate's and again as readout. That is followed here if the device is ``simulated``, but not
    for a real one, where it would count one error twice. Likewise a real qubit decays while it
    waits for others, and a simulated one only in an explicit delay.
    """

    def __init__(self, target: Target, properties: Any, *, simulated: bool) -> None:
        super().__init__()
        self._target, self._simulated = target, simulated
        self._medians = {
            name: float(np.median(errors))
            for name in target.operation_names
            if (
                errors := [
                    e
                    for q in target[name]
                    if (e := reported_error(target, name, q)) is not None and e < 1
                ]
            )
        }
        self._readouts = {}
        for qubit, entries in enumerate(getattr(properties, "qubits", None) or ()):
            values = {entry.name: _known(entry.value) for entry in entries}
            up, down = values.get("prob_meas1_prep0"), values.get("prob_meas0_prep1")
            if up is not None and down is not None:
                self._readouts[qubit] = (up, down)
        for gate in properties.gates if simulated and properties else ():
            if gate.gate == "measure":
                qubit = gate.qubits[0]
                flips = self._gate_channel("measure", (qubit,))[::3, ::3].real
                both = readout_matrix([self.readout(qubit)]) @ flips
                self._readouts[qubit] = (float(both[1, 0]), float(both[0, 1]))

    @property
    def has_data(self) -> bool:
        return any(self._medians.values()) or bool(self._readouts)

    def error(self, name: str, qubits: Qubits) -> float:
        """The average error of an instruction."""
        error = reported_error(self._target, name, qubits)
        return self._medians.get(name, 0.0) if error is None else error

    def readout(self, qubit: int) -> tuple[float, float]:
        return self._readouts.get(qubit) or (self.error("measure", (qubit,)),) * 2

    def _channel(self, name: str, qubits: Qubits) -> ComplexArray | None:
        if name in ("measure", "barrier", "delay"):
            return None
        channel = self._gate_channel(name, qubits)
        return None if np.array_equal(channel, np.eye(len(channel))) else channel

    def _gate_channel(self, name: str, qubits: Qubits) -> ComplexArray:
        error = self.error(name, qubits)
        decays = [SuperOp(self.relaxation(q, self.duration(name, qubits))) for q in qubits]
        relaxation: ComplexArray = reduce(SuperOp.expand, decays).data
        dim = 2 ** len(qubits)
        fidelity = (np.trace(relaxation).real / dim + 1) / (dim + 1)
        unexplained = min(error, dim / (dim + 1)) - (1 - fidelity)
        if unexplained <= 0:
            return relaxation
        strength = min(dim * unexplained / (dim * fidelity - 1), dim**2 / (dim**2 - 1))
        mixing = np.outer(np.eye(dim), np.eye(dim)) / dim
        channel: ComplexArray = relaxation @ ((1 - strength) * np.eye(dim**2) + strength * mixing)
        return channel

    def about_qubit(self, qubit: int) -> dict[str, Any]:
        t1, t2 = (seconds if seconds < np.inf else None for seconds in self.lifetimes(qubit))
        return {**super().about_qubit(qubit), "t1": t1, "t2": t2}

    def about_gate(self, name: str, qubits: Qubits) -> dict[str, Any]:
        return {"error": self.error(name, qubits), "duration": self.duration(name, qubits)}

    def duration(self, name: str, qubits: Qubits) -> float:
        """The seconds that an instruction takes, or 0 if that is not known."""
        known = self._target[name].get(qubits) if name in self._target else None
        return _known(getattr(known, "duration", None)) or 0.0

    def lifetimes(self, qubit: int) -> tuple[float, float]:
        """T1 and T2, infinite where they are not known."""
        known = self._target.qubit_properties[qubit] if self._target.qubit_properties else None
        t1, t2 = (_known(getattr(known, name, None)) or np.inf for name in ("t1", "t2"))
        return t1, t2

    def relaxation(self, qubit: int, seconds: float) -> ComplexArray:
        t1, t2 = self.lifetimes(qubit)
        survival, coherence = np.exp(-seconds / t1), np.exp(-seconds / min(t2, 2 * t1))
        matrix = np.diag([1, coherence, coherence, survival]).astype(complex)
        matrix[0, 3] = 1 - survival
        return matrix

    def seconds(self, delay: Instruction) -> float:
        return float(delay.params[0] * _UNITS.get(delay.unit, self._target.dt or 0.0))

    def waits(
        self, steps: Sequence[tuple[str, Qubits]], delays: Sequence[float]
    ) -> list[list[float]]:
        """Everything runs as late as it can, as on IBM's devices."""
        waits = [[delay] * len(qubits) for (_, qubits), delay in zip(steps, delays, strict=True)]
        if self._simulated:
            return waits
        # Counted back from the end, at which all qubits are measured together.
        busy_from: dict[int, float] = defaultdict(float)
        lengths = [0.0 if name == "measure" else self.duration(name, q) for name, q in steps]
        pulse = max((t for t, (_, q) in zip(lengths, steps, strict=True) if len(q) == 1), default=0)
        for index, (name, qubits) in reversed(list(enumerate(steps))):
            end = max(
                busy_from.values() if name == "barrier" else [busy_from[q] for q in qubits],
                default=0,
            )
            for place, qubit in enumerate(qubits):
                # A wait of a pulse or two is lost among the pulses' own errors.
                gap = end - busy_from[qubit]
                waits[index][place] += gap if gap > 2.01 * pulse else 0.0
                busy_from[qubit] = end + lengths[index] + delays[index]
        return waits


class SimulatorNoise(Noise):
    """The noise model of a user's ``AerSimulator``."""

    def __init__(self, model: NoiseModel) -> None:
        super().__init__()
        self._errors: dict[tuple[str, Qubits | None], dict[str, Any]] = {}
        for error in model.to_dict()["errors"]:
            for name in ["readout"] if error["type"] == "roerror" else error["operations"]:
                for qubits in error.get("gate_qubits", [None]):
                    self._errors[name, None if qubits is None else tuple(qubits)] = error

    def _find(self, name: str, qubits: Qubits) -> dict[str, Any] | None:
        return self._errors.get((name, qubits)) or self._errors.get((name, None))

    def readout(self, qubit: int) -> tuple[float, float]:
        error = self._find("readout", (qubit,))
        if error is None:
            return 0.0, 0.0
        return float(error["probabilities"][0][1]), float(error["probabilities"][1][0])

    def _channel(self, name: str, qubits: Qubits) -> ComplexArray | None:
        error = None if name == "barrier" else self._find(name, qubits)
        if error is None:
            return None
        if "superop" not in error:  # one error may serve every qubit
            error["superop"] = _error_channel(error, len(qubits))
        return np.asarray(error["superop"])


def as_kraus(channel: ComplexArray) -> Instruction:
    """A superoperator as an instruction for Aer."""
    superoperator = SuperOp(channel)
    # Aer misreads an array that is not contiguous.
    matrices = np.ascontiguousarray(kraus_operators(superoperator, superoperator.dim[0]))
    return Instruction("kraus", superoperator.num_qubits, 0, list(matrices))


def reported_error(target: Target, name: str, qubits: Qubits) -> float | None:
    """The error that a target lists for an instruction, if it lists a usable one."""
    return _known(getattr(target[name].get(qubits), "error", None))


def _known(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and value >= 0 else None


def _error_channel(error: dict[str, Any], width: int) -> Array:
    """One entry of ``NoiseModel.to_dict``."""
    if error["type"] == "plerror":
        generators = [steps[0]["params"][0] for steps in error["instructions"]]
        error = PauliLindbladError(generators, error["rates"]).to_quantum_error().to_dict()
    standard, total = get_standard_gate_name_mapping(), np.zeros((4**width,) * 2, dtype=complex)
    for probability, steps in zip(error["probabilities"], error["instructions"], strict=True):
        term = SuperOp(np.eye(4**width))
        for step in steps:
            term = term.compose(_step_channel(step, standard), step["qubits"])
        total += probability * term.data
    return total


def _step_channel(step: dict[str, Any], standard: dict[str, Any]) -> SuperOp:
    name, params = step["name"], step.get("params", [])
    if name in ("kraus", "unitary"):
        return SuperOp(Kraus(list(params)))
    if name == "pauli":
        return SuperOp(Kraus([Pauli(params[0]).to_matrix()]))
    if name not in standard:
        raise ValueError(
            f"The noise model has an error made of {name!r}, which cannot be predicted. "
            "Give that error as a Kraus channel."
        )
    return SuperOp(standard[name].base_class(*params))
