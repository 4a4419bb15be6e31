"""Up to four rank-one outcomes of a qubit, on one ancilla and with the fewest CZ gates.

Pair the outcomes. By the cosine-sine decomposition the isometry is [U₀·C·W; U₁·S·W]: after W on
the signal, one CZ lets the signal weight the ancilla's choice of pair (C and S), and another lets
the ancilla choose the signal's basis (U₀ or U₁). The second is not needed if the bases differ only
by a turn about z, as for three outcomes or a tetrahedron, and the first is not needed if C ∝ 1.
The angles are computed directly, because generic synthesis rounds small ones away.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from scipy.linalg import cossin

from .._support import Array, ComplexArray
from ..quantum_info import dagger
from .alignment import align
from .dilation import Dilation, as_unitary, padded_rows

Layers = list[tuple[Array, Array]]
"""Unitaries on the signal and on the ancilla, with a CZ between one layer and the next."""

_IDENTITY = np.eye(2)
_CZ = np.array([[1], [1], [1], [-1]])
_NO_ANGLE = 1e-14


class Plan(NamedTuple):
    """A circuit, and the effect that each of its four bit strings means."""

    layers: Layers
    outcomes: tuple[int, ...]


def cheapest_plans(dilation: Dilation, *, every: bool = True) -> list[Plan]:
    """One plan for each assignment of outcomes to bit strings that needs the fewest CZ gates.

    Unless ``every``, the first piece stays at 00. The other plans differ from those by X gates.
    """
    rows, outcome_map = dilation
    if len(rows) == 2:
        return [
            Plan([(rows[[i, j]], _IDENTITY)], (outcome_map[i], outcome_map[j]) * 2)
            for i, j in ((0, 1), (1, 0))
        ]
    padded = padded_rows(rows, 2)
    unitary = as_unitary(padded)
    plans: dict[tuple[int, ...], Plan] = {}
    for order in islice(permutations(range(4)), None if every else 6):
        # A missing fourth piece shares the meaning of its partner.
        outcomes = tuple(
            outcome_map[i if i < len(outcome_map) else order[slot ^ 1]]
            for slot, i in enumerate(order)
        )
        for layers in _attempts(unitary[list(order)], outcomes):
            if outcomes in plans and len(plans[outcomes].layers) <= len(layers):
                break
            if dilation.is_implemented_by(_isometry(layers), outcomes):
                plans[outcomes] = Plan(layers, outcomes)
                break
    fewest = min(len(plan.layers) for plan in plans.values())
    return [plan for plan in plans.values() if len(plan.layers) == fewest]


def plan_gates(plan: Plan) -> QuantumCircuit:
    """Rz, Ry and CZ gates. A turn about z passes through a CZ, and a measurement cannot see it."""
    circuit = QuantumCircuit(2)
    carried = [_IDENTITY, _IDENTITY]
    for depth, layer in enumerate(plan.layers):
        if depth:
            circuit.cz(0, 1)
        for qubit, gate in enumerate(layer):
            gate = gate @ carried[qubit]
            if qubit == 1 and depth == 0:
                top, bottom = gate[:, 0]
                turn, tilt = 0.0, 2 * np.arctan2(abs(bottom), abs(top))
                carried[1] = np.diag(np.exp(1j * np.angle([top, bottom])))
            else:
                turn, tilt = _angles_to_pole(gate[0].conj())
                carried[qubit] = gate @ dagger(_ry(tilt) * np.exp([-0.5j * turn, 0.5j * turn]))
            if abs(turn) > _NO_ANGLE:
                circuit.rz(float(turn), qubit)
            if abs(tilt) > _NO_ANGLE:
                circuit.ry(float(tilt), qubit)
    return circuit


def _attempts(unitary: ComplexArray, outcomes: tuple[int, ...]) -> Iterator[Layers]:
    """Layers with 0, 1, 1 and 2 CZ gates. Only the last is always right."""
    (u0, u1), angles, (w, _) = cossin(unitary, p=2, q=2, separate=True)
    if outcomes[2] == outcomes[3]:
        u1 = u0
    elif outcomes[0] == outcomes[1]:
        u0 = u1
    coin = _ry(angles.sum())
    yield [(u0 @ w, coin)]

    ancilla = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    turn = np.angle(u1[0, 1] * u0[0, 0] * np.conj(u1[0, 0] * u0[0, 1]))
    phases, first, second = _fork(ancilla * np.exp([[0, 0], [0, 1j * turn]]))
    yield [(phases @ w, first), (u0, second)]

    (before, after), _ = align(np.array([u0[0], u1[0]]).conj())
    yield [(before @ w, coin), (after, _IDENTITY)]

    phases, first, second = _fork(ancilla)
    yield [(phases @ w, first), (before, second), (after, _IDENTITY)]


def _fork(kets: Array) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Signal phases and the ancilla's gates around a CZ, for |s⟩|0⟩ → |s⟩|kets[s]⟩."""
    (before, after), products = align(kets)
    return np.diag((products[:, 0] * kets).sum(axis=1)), dagger(after), dagger(before)


def _isometry(layers: Layers) -> ComplexArray:
    isometry: Array = np.eye(4, 2)
    for depth, (signal, ancilla) in enumerate(layers):
        isometry = np.kron(ancilla, signal) @ (_CZ * isometry if depth else isometry)
    return isometry


def _ry(angle: float) -> Array:
    cos, sin = np.cos(angle / 2), np.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]])


def _angles_to_pole(ket: ComplexArray) -> tuple[float, float]:
    """The smallest Rz angle, and the Ry angle after it, that take ``ket`` to |0⟩."""
    equator = 2 * ket[0].conjugate() * ket[1]
    height = abs(ket[0]) ** 2 - abs(ket[1]) ** 2
    side = -1 if equator.real < 0 else 1
    turn = -np.angle(side * equator) if abs(equator) > _NO_ANGLE else 0.0
    return float(turn), float(-np.arctan2(side * abs(equator), height))
