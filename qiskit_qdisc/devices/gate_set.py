"""The gates of a target that circuits are compiled to, with their fixed and bounded angles.

Qiskit compiles to gates whose angles are free. A gate that is held to certain angles is used at a
quarter turn, where it does the work of SX or of CX; that gate *stands in* for it while compiling.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from math import pi

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Measure, Parameter
from qiskit.circuit.library import CXGate, RZGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import (
    OneQubitEulerDecomposer,
    TwoQubitBasisDecomposer,
    TwoQubitWeylDecomposition,
)
from qiskit.transpiler import Target
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from ..circuits import split_measurements
from .noise import Qubits

Shape = tuple[tuple[str, Qubits], ...]
"""The instructions that a group of qubits offers, numbered within the group."""

_UNIVERSAL = ["u", "u3", "r", "rz sx", "p sx", "u1 sx", "rz ry", "rz rx", "rx ry"]


class GateSet:
    """``one_qubit`` and ``two_qubit`` are the names of the gates in use."""

    def __init__(self, target: Target, *, placed: bool) -> None:
        self._target = target
        standard = get_standard_gate_name_mapping()
        free: dict[int, list[str]] = {1: [], 2: []}
        held: list[Gate] = []
        for name in sorted(set(target.operation_names) - {"id"}):
            gate = target.operation_from_name(name)
            if isinstance(standard.get(name), Gate) and not isinstance(gate, Gate):
                gate = standard[name]
            if isinstance(gate, Gate) and gate.num_qubits in free:
                if name in standard and self._is_free(name, gate):
                    free[gate.num_qubits].append(name)
                elif gate.name == name:
                    held += self._quarter_turns(gate)
        one, two = free[1], free[2]
        entanglers = ["cx", "cz", "ecr", "rzz"]
        if placed:  # a device's fractional gates have limited angles, and resist twirling
            entanglers.remove("rzz")
            one = [name for name in one if name != "rx" or not {"rz", "sx"} <= set(one)]
        self.one_qubit, self.two_qubit = one, [name for name in two if name in entanglers] or two

        self._stand_ins: dict[str, Gate] = {}
        if "rz" in one and not any(set(names.split()) <= set(one) for names in _UNIVERSAL):
            for gate in filter(_splits_evenly, held):
                self._stand_ins["sx"], self.one_qubit = gate, ["rz", gate.name]
                break
        for gate in () if two else filter(_entangles_fully, held):
            self._stand_ins["cx"], self.two_qubit = gate, [gate.name]
            break
        if not self.one_qubit:
            raise ValueError(
                "The backend has no standard single-qubit gates with free angles. Choose another, "
                'or ask its provider for standard gates (at IonQ: gateset="qis").'
            )

    def target_for(self, shape: Shape, width: int) -> Target:
        """A target of just one group's qubits, with stand-ins for the gates that need them."""
        standard = get_standard_gate_name_mapping()
        stand_in = {gate.name: name for name, gate in self._stand_ins.items()}
        target = Target(num_qubits=width)
        for name in dict.fromkeys(name for name, _ in shape):
            places = {where: None for other, where in shape if other == name}
            target.add_instruction(standard[stand_in.get(name, name)], places)
        target.add_instruction(Measure(), {(qubit,): None for qubit in range(width)})
        return target

    def without_stand_ins(self, circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
        """``circuit``, compiled to ``target``, in the backend's real gates."""
        if (gate := self._stand_ins.get("cx")) is not None:
            names = [name for name in target.operation_names if name not in ("cx", "measure")]
            recipe = QuantumCircuit(2)
            found = TwoQubitBasisDecomposer(gate)(CXGate().to_matrix())
            for operation, qubits in split_measurements(found)[0]:
                if len(qubits) == 1:
                    alone = QuantumCircuit(1)
                    alone.append(operation, [0])
                    operation = transpile(alone, basis_gates=names, optimization_level=1)
                recipe.compose(gate if len(qubits) == 2 else operation, qubits, inplace=True)
            circuit = Optimize1qGatesDecomposition(basis=names)(_replaced(circuit, "cx", recipe))
        if (gate := self._stand_ins.get("sx")) is not None:
            _, phi, lam = OneQubitEulerDecomposer("ZYZ").angles(Operator(gate).data)
            recipe = QuantumCircuit(1)
            for part in (RZGate(pi / 2 - lam), gate, RZGate(-pi / 2 - phi)):
                if part is gate or abs(part.params[0]) > 1e-14:
                    recipe.append(part, [0])
            circuit = _replaced(circuit, "sx", recipe)
        return circuit

    def within_bounds(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A circuit without parameters, each angle turned to where the target allows it."""
        bounded = {name for name in self.one_qubit if self._has_bounds(name)}
        if not bounded:
            return circuit
        turned = circuit.copy_empty_like()
        for step in circuit.data:
            angles = self._allowed_form(step.name, step.params) if step.name in bounded else None
            gate = step.operation if angles is None else step.operation.base_class(*angles)
            turned.append(gate, step.qubits, step.clbits)
        return turned

    def _has_bounds(self, name: str) -> bool:
        ask = getattr(self._target, "gate_has_angle_bounds", None)  # new in Qiskit 2.2
        return ask is not None and bool(ask(name))

    def _allows(self, name: str, angles: Sequence[float]) -> bool:
        return not self._has_bounds(name) or self._target.supported_angle_bound(name, list(angles))

    def _allowed_form(self, name: str, angles: Sequence[float]) -> tuple[float, ...] | None:
        """Angles within the bounds that give the same one-qubit gate, up to a phase."""
        forms = [[float(angle) for angle in angles]]
        if name in ("r", "u", "u3"):
            forms.append([-forms[0][0], *(angle + pi for angle in forms[0][1:])])
        for form in forms:
            turns = [(a, a % (2 * pi), a % (2 * pi) - 2 * pi) for a in form]
            for choice in product(*turns):
                if self._allows(name, choice):
                    return choice
        return None

    def _is_free(self, name: str, gate: Gate) -> bool:
        if not all(isinstance(angle, Parameter) for angle in gate.params):
            return False
        if not self._has_bounds(name):
            return True
        trials = product(np.linspace(-pi, pi, 9) + 1e-3, repeat=len(gate.params))
        return gate.num_qubits == 1 and all(self._allowed_form(name, trial) for trial in trials)

    def _quarter_turns(self, gate: Gate) -> Iterator[Gate]:
        """The gate with each of its free angles at 0 or ±π/2, as far as that is allowed."""
        choices = [
            (0.0, pi / 2, -pi / 2) if isinstance(a, Parameter) else (a,) for a in gate.params
        ]
        for angles in product(*choices):
            # Qiskit cannot work out the matrix of every provider's gate.
            with suppress(QiskitError, TypeError):
                turn = gate.base_class(*angles) if gate.is_parameterized() else gate
                if self._allows(gate.name, angles) and Operator(turn).is_unitary():
                    yield turn


def _splits_evenly(gate: Gate) -> bool:
    return gate.num_qubits == 1 and bool(abs(abs(Operator(gate).data[0, 0]) ** 2 - 0.5) < 1e-12)


def _entangles_fully(gate: Gate) -> bool:
    if gate.num_qubits != 2:
        return False
    weyl = TwoQubitWeylDecomposition(Operator(gate).data, fidelity=None)
    return bool(abs(weyl.a - pi / 4) + abs(weyl.c) < 1e-12)


def _replaced(circuit: QuantumCircuit, name: str, recipe: QuantumCircuit) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name == name:
            result.compose(recipe, step.qubits, inplace=True)
        else:
            result.append(step)
    return result
