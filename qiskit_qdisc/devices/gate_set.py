"""Choose the gates of a target that circuits are compiled to, and respect limits on their angles.

Qiskit compiles only to gates whose angles are free. Some devices lack those, and offer restricted
gates such as RX(π/2), or RZZ(θ) for 0 ≤ θ ≤ π/2. At a quarter turn such a gate equals SX or CX up
to one-qubit rotations. Circuits are then compiled to SX or CX as a placeholder, and afterwards each
placeholder is replaced by the device's gate and those rotations.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

from numpy import linspace, pi
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Measure, Parameter
from qiskit.circuit.library import CXGate, RZGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import (
    OneQubitEulerDecomposer,
    TwoQubitBasisDecomposer,
    TwoQubitWeylDecomposition,
)
from qiskit.transpiler import Target
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from .._support import NEGLIGIBLE, ROUND_OFF
from ..circuits import split_measurements
from .noise import STANDARD_GATES, Qubits

# The gates that a group of qubits offers: each one's name, and its qubits' indices in the group.
Shape = tuple[tuple[str, Qubits], ...]

# The sets of gates into which Qiskit can decompose any one-qubit unitary.
_EULER_BASES = ["u", "u3", "r", "rz sx", "p sx", "u1 sx", "rz ry", "rz rx", "rx ry"]
# The angles at which a bounded gate is tried. They are shifted off the multiples of π/4, where
# bounds lie, so that rounding decides nothing.
_TRIAL_ANGLES = linspace(-pi, pi, 9) + 1e-3


def has_layout(target: Target) -> bool:
    """Whether it matters on which qubits a circuit runs, as it does with a coupling map."""
    return target.num_qubits == 1 or any(len(qubits or ()) == 2 for qubits in target.qargs or ())


class GateSet:
    """The gates of a target that circuits are compiled to.

    Attributes:
        one_qubit: The names of the one-qubit gates.
        two_qubit: The names of the two-qubit gates.
    """

    def __init__(self, target: Target) -> None:
        self._target = target
        # Both are by the number of qubits.
        free: dict[int, list[str]] = {1: [], 2: []}
        restricted: dict[int, list[Gate]] = {1: [], 2: []}
        for name in sorted(set(target.operation_names) - {"id"}):
            gate = target.operation_from_name(name)
            if not isinstance(gate, Gate):  # a target may list a standard gate in another form
                gate = STANDARD_GATES.get(name)
            if isinstance(gate, Gate) and gate.num_qubits in free:
                if name in STANDARD_GATES and self._is_free(name, gate):
                    free[gate.num_qubits].append(name)
                elif gate.name == name:
                    restricted[gate.num_qubits] += self._quarter_turns(gate)

        self.one_qubit = free[1]
        preferred = {"cx", "cz", "ecr", "rzz"}
        if has_layout(target):
            # On a device, the fractional gates RZZ and RX have limited angles and resist twirling.
            preferred.remove("rzz")
            if {"rz", "sx", "rx"} <= set(self.one_qubit):
                self.one_qubit.remove("rx")
        self.two_qubit = [name for name in free[2] if name in preferred] or free[2]

        self._placeholders: dict[str, Gate] = {}  # the device's gate that "sx" or "cx" stands for
        universal = any(set(basis.split()) <= set(self.one_qubit) for basis in _EULER_BASES)
        like_sx = next(filter(_is_like_sx, restricted[1]), None)
        if like_sx is not None and "rz" in self.one_qubit and not universal:
            self._placeholders["sx"] = like_sx
            self.one_qubit = ["rz", like_sx.name]
        if not self.two_qubit and (like_cx := next(filter(_is_like_cx, restricted[2]), None)):
            self._placeholders["cx"] = like_cx
            self.two_qubit = [like_cx.name]
        if not self.one_qubit:
            raise ValueError(
                "The backend has no standard single-qubit gates with free angles. Choose another, "
                "or ask its provider for one with standard gates."
            )

    def target_for(self, shape: Shape, width: int) -> Target:
        """The target of one group of qubits, with placeholders for the restricted gates."""
        placeholder = {gate.name: name for name, gate in self._placeholders.items()}
        target = Target(num_qubits=width)
        for name in dict.fromkeys(name for name, _ in shape):
            places = {where: None for other, where in shape if other == name}
            target.add_instruction(STANDARD_GATES[placeholder.get(name, name)], places)
        target.add_instruction(Measure(), {(qubit,): None for qubit in range(width)})
        return target

    def without_placeholders(self, circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
        """A circuit that was compiled to the result of ``target_for``, in the device's gates."""
        # CX goes first, because the rotations around its replacement contain SX.
        if (gate := self._placeholders.get("cx")) is not None:
            basis = [name for name in target.operation_names if name not in ("cx", "measure")]
            circuit = _replaced(circuit, "cx", _cx_from(gate, basis))
            circuit = Optimize1qGatesDecomposition(basis=basis)(circuit)
        if (gate := self._placeholders.get("sx")) is not None:
            circuit = _replaced(circuit, "sx", _sx_from(gate))
        return circuit

    def within_bounds(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """An equivalent of a bound circuit, whose one-qubit gates obey the target's bounds."""
        bounded = set(filter(self._has_bounds, self.one_qubit))
        result = circuit.copy()
        for index, step in enumerate(circuit.data):
            if step.name in bounded and (angles := self._allowed_angles(step.name, step.params)):
                result.data[index] = step.replace(operation=step.operation.base_class(*angles))
        return result

    def _has_bounds(self, name: str) -> bool:
        # Targets have had bounds on angles since Qiskit 2.2.
        return hasattr(Target, "gate_has_angle_bounds") and self._target.gate_has_angle_bounds(name)

    def _allows(self, name: str, angles: Sequence[float]) -> bool:
        return not self._has_bounds(name) or self._target.supported_angle_bound(name, list(angles))

    # Angles within the bounds that give the same one-qubit gate up to a phase, or None.
    def _allowed_angles(self, name: str, angles: Sequence[float]) -> tuple[float, ...] | None:
        forms = [[float(angle) for angle in angles]]
        if name in ("r", "u", "u3"):  # a rotation by θ is one by −θ about the opposite axis
            forms.append([-forms[0][0], *(angle + pi for angle in forms[0][1:])])
        equivalents = (
            choice
            for form in forms
            for choice in product(*[(a, a % (2 * pi), a % (2 * pi) - 2 * pi) for a in form])
        )
        return next((choice for choice in equivalents if self._allows(name, choice)), None)

    # Whether the gate can be run at any angles, if need be as an equivalent within bounds.
    def _is_free(self, name: str, gate: Gate) -> bool:
        if self._has_bounds(name):
            trials = product(_TRIAL_ANGLES, repeat=len(gate.params))
            if gate.num_qubits > 1 or not all(self._allowed_angles(name, t) for t in trials):
                return False
        return all(isinstance(angle, Parameter) for angle in gate.params)

    # The gate with each of its variable angles at 0 or ±π/2, as far as that is allowed.
    def _quarter_turns(self, gate: Gate) -> Iterator[Gate]:
        choices = [
            (0.0, pi / 2, -pi / 2) if isinstance(a, Parameter) else (a,) for a in gate.params
        ]
        for angles in product(*choices):
            # Qiskit cannot work out the matrix of every provider's gate.
            with suppress(QiskitError, TypeError):
                bound = gate.base_class(*angles) if gate.is_parameterized() else gate
                if self._allows(gate.name, angles) and Operator(bound).is_unitary():
                    yield bound


# Whether a gate is SX up to rotations about z, which is so if |⟨0|U|0⟩|² = 1/2.
def _is_like_sx(gate: Gate) -> bool:
    return bool(abs(abs(Operator(gate).data[0, 0]) ** 2 - 0.5) < NEGLIGIBLE)


# Whether a gate has the Weyl coordinates (π/4, b, 0), so that at most two of it make a CX.
def _is_like_cx(gate: Gate) -> bool:
    weyl = TwoQubitWeylDecomposition(Operator(gate).data, fidelity=None)
    return bool(abs(weyl.a - pi / 4) + abs(weyl.c) < NEGLIGIBLE)


# SX up to a phase, as `gate` between two rotations about z.
def _sx_from(gate: Gate) -> QuantumCircuit:
    _, phi, lam = OneQubitEulerDecomposer("ZYZ").angles(Operator(gate).data)
    circuit = QuantumCircuit(1)
    for part in (RZGate(pi / 2 - lam), gate, RZGate(-pi / 2 - phi)):
        if part is gate or abs(part.params[0]) > ROUND_OFF:
            circuit.append(part, [0])
    return circuit


# CX up to a phase, from the two-qubit `gate` and the one-qubit gates in `basis`.
def _cx_from(gate: Gate, basis: list[str]) -> QuantumCircuit:
    steps, _ = split_measurements(TwoQubitBasisDecomposer(gate)(CXGate().to_matrix()))
    circuit = QuantumCircuit(2)
    for operation, qubits in steps:
        native = gate
        if len(qubits) == 1:
            rotation = QuantumCircuit(1).compose(operation, [0])
            native = transpile(rotation, basis_gates=basis, optimization_level=1)
        circuit.compose(native, qubits, inplace=True)
    return circuit


def _replaced(circuit: QuantumCircuit, name: str, replacement: QuantumCircuit) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name == name:
            result.compose(replacement, step.qubits, inplace=True)
        else:
            result.append(step)
    return result
