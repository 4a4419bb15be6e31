"""Up to four rank-one outcomes of a qubit, on one ancilla and with the fewest CZ gates.

Pair the outcomes. By the cosine-sine decomposition the isometry is [U₀·C·W; U₁·S·W]: after W on
the signal, one CZ lets the signal weight the ancilla's choice of pair (C and S), and another lets
the ancilla choose the signal's basis (U₀ or U₁). The second is not needed if the bases differ only
by a rotation about z, as for three outcomes or a tetrahedron, and the first is not needed if C ∝ 1.
The angles are computed directly, because generic synthesis rounds small ones away. For the
decomposition see ``scipy.linalg.cossin``; it is done for each of the 24 orders of the outcomes.
"""

from collections.abc import Iterator
from itertools import islice, permutations

import numpy as np
import scipy
from qiskit import QuantumCircuit

from .._support import ROUND_OFF, Array, ComplexArray
from ..quantum_info import dagger
from .alignment import align
from .dilation import Dilation, as_unitary, padded_rows
from .measurement_circuit import MeasurementCircuit

# Pairs of unitaries on the signal and on the ancilla, with a CZ between one pair and the next.
Layers = list[tuple[Array, Array]]

_IDENTITY = np.eye(2)


def qubit_circuits(dilation: Dilation, *, every: bool) -> Iterator[MeasurementCircuit]:
    """One circuit for each assignment of outcomes to bit strings that needs the fewest CZ gates.

    Unless ``every``, the first row stays at 00. The other circuits differ from those by X gates.
    """
    rows, outcome_map = dilation
    if len(rows) == 2:
        return (
            _circuit([(rows[[i, j]], _IDENTITY)], (outcome_map[i], outcome_map[j]) * 2)
            for i, j in ((0, 1), (1, 0))
        )
    unitary = as_unitary(padded_rows(rows, 2))
    best: dict[tuple[int, ...], Layers] = {}
    for order in islice(permutations(range(4)), None if every else 6):
        # With three rows, the spare bit string means the same as the other one of its pair.
        outcomes = tuple(
            outcome_map[i if i < len(outcome_map) else order[slot ^ 1]]
            for slot, i in enumerate(order)
        )
        for layers in _attempts(unitary[list(order)], outcomes):
            if outcomes in best and len(best[outcomes]) <= len(layers):
                break
            if dilation.is_implemented_by(_isometry(layers), outcomes):
                best[outcomes] = layers
                break
    fewest = min(map(len, best.values()))
    return (
        _circuit(layers, outcomes) for outcomes, layers in best.items() if len(layers) == fewest
    )


def _circuit(layers: Layers, outcomes: tuple[int, ...]) -> MeasurementCircuit:
    """The layers as Rz, Ry and CZ gates.

    Each unitary is Rz·Ry·Rz. Its last Rz commutes with the CZ, so it is carried into the next
    layer, and at the end it is dropped, since a measurement cannot see it.
    """
    circuit = QuantumCircuit(2)
    carried = [_IDENTITY, _IDENTITY]
    for depth, layer in enumerate(layers):
        if depth:
            circuit.cz(0, 1)
        for qubit, gate in enumerate(layer):
            gate = gate @ carried[qubit]
            if qubit == 1 and depth == 0:
                # The ancilla starts in |0⟩, so only the first column counts.
                top, bottom = gate[:, 0]
                rz, ry = 0.0, 2 * np.arctan2(abs(bottom), abs(top))
                carried[1] = np.diag(np.exp(1j * np.angle([top, bottom])))
            else:
                rz, ry = _angles_to_pole(gate[0].conj())
                carried[qubit] = gate @ dagger(_ry(ry) * np.exp([-0.5j * rz, 0.5j * rz]))
            for rotate, angle in ((circuit.rz, rz), (circuit.ry, ry)):
                if abs(angle) > ROUND_OFF:
                    rotate(float(angle), qubit)
    return MeasurementCircuit(circuit, outcomes)


def _attempts(unitary: ComplexArray, outcomes: tuple[int, ...]) -> Iterator[Layers]:
    """Layers with 0, 1, 1 and 2 CZ gates. Only the last is always right."""
    (u0, u1), angles, (w, _) = scipy.linalg.cossin(unitary, p=2, q=2, separate=True)
    # The basis does not matter within a pair whose two strings mean the same.
    if outcomes[2] == outcomes[3]:
        u1 = u0
    elif outcomes[0] == outcomes[1]:
        u0 = u1
    # No CZ: the ancilla chooses the pair at random, and both pairs have the same basis.
    coin = _ry(angles.sum())
    yield [(u0 @ w, coin)]

    # Only the first CZ: the two bases differ by a rotation about z.
    ancilla = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    twist = np.angle(u1[0, 1] * u0[0, 0] * np.conj(u1[0, 0] * u0[0, 1]))
    phases, first, second = _controlled_preparation(ancilla * np.exp([[0, 0], [0, 1j * twist]]))
    yield [(phases @ w, first), (u0, second)]

    # Only the second CZ: the ancilla chooses at random between two bases.
    (before, after), _ = align(np.array([u0[0], u1[0]]).conj())
    yield [(before @ w, coin), (after, _IDENTITY)]

    phases, first, second = _controlled_preparation(ancilla)
    yield [(phases @ w, first), (before, second), (after, _IDENTITY)]


def _controlled_preparation(kets: Array) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Signal phases and the ancilla's gates around a CZ, for |s⟩|0⟩ → |s⟩|kets[s]⟩."""
    (before, after), products = align(kets)
    return np.diag((products[:, 0] * kets).sum(axis=1)), dagger(after), dagger(before)


def _isometry(layers: Layers) -> ComplexArray:
    isometry: Array = np.eye(4, 2)
    for depth, (signal, ancilla) in enumerate(layers):
        if depth:
            isometry[3] *= -1  # the CZ
        isometry = np.kron(ancilla, signal) @ isometry
    return isometry


def _ry(angle: float) -> Array:
    cos, sin = np.cos(angle / 2), np.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]])


def _angles_to_pole(ket: ComplexArray) -> tuple[float, float]:
    """The smallest Rz angle, and the Ry angle after it, that take ``ket`` to |0⟩."""
    equator = 2 * ket[0].conjugate() * ket[1]
    height = abs(ket[0]) ** 2 - abs(ket[1]) ** 2
    side = -1 if equator.real < 0 else 1
    rz = -np.angle(side * equator) if abs(equator) > ROUND_OFF else 0.0
    return float(rz), float(-np.arctan2(side * abs(equator), height))
