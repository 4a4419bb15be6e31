"""The circuits that are searched, and their derivatives, for many starts at once.

Every qubit begins with Rz and Ry. Each two-qubit gate is a CZ, followed by Rz and Ry on both of its
qubits. The measurement cannot see a last Rz, so n qubits and k gates take 2n + 4k angles.
"""

from __future__ import annotations

from functools import cache
from itertools import chain
from math import pi
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit

from ..._support import ComplexArray, IntArray, RealArray
from ...quantum_info import qubits_for
from .compiled import compiled_propagation

Edge: TypeAlias = tuple[int, int]

_NO_ANGLE = 1e-14
_Y, _Z = np.array([[0, -0.5], [0.5, 0]]), np.array([-0.5j, 0.5j])


class Ansatz(NamedTuple):
    """One circuit of the template."""

    edges: tuple[Edge, ...]
    angles: RealArray

    @property
    def width(self) -> int:
        return len(self.angles) // 2 - 2 * len(self.edges)

    def gates(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.width)
        turns = (self.angles.reshape(-1, 2) + pi) % (2 * pi) - pi
        for place, qubit in enumerate(chain(range(self.width), *self.edges)):
            gate, second = divmod(place - self.width, 2)
            if gate >= 0 and not second:
                circuit.cz(*self.edges[gate])
            for rotate, angle in zip((circuit.rz, circuit.ry), turns[place], strict=True):
                if abs(angle) > _NO_ANGLE:
                    rotate(float(angle), qubit)
        return circuit


def propagate(inputs: ComplexArray, edges: IntArray, angles: RealArray) -> ComplexArray:
    """What the circuits make of ``inputs``, and its derivative by each angle.

    Args:
        inputs: Columns, shape (2ⁿ, m).
        edges: Shape (starts, k, 2).
        angles: Shape (starts, 2n + 4k).

    Returns:
        Shape (starts, 2ⁿ, 1 + angles, m): the columns, and then their derivatives.
    """
    if (compiled := compiled_propagation()) is not None:
        return compiled(inputs, edges, angles)
    (rows, columns), starts = inputs.shape, len(angles)
    width = qubits_for(rows)
    turns = _rotations(angles.reshape(starts, -1, 2))
    state = np.broadcast_to(inputs, (starts, rows, columns))
    for qubit in range(width):
        state = _advance(
            state.reshape(starts, -1, 2, 2**qubit, state.shape[-1]), turns[:, qubit, None], columns
        )
        state = state.reshape(starts, rows, -1)

    first, second = turns[:, width::2], turns[:, width + 1 :: 2]
    pairs = np.einsum(
        "skdab,skdce->skdcaeb", first[:, :, [0, 1, 2, 0, 0]], second[:, :, [0, 0, 0, 1, 2]]
    )
    blocks = pairs.reshape(starts, -1, 5, 4, 4) * [1, 1, 1, -1]
    # The rows are kept in the order that suited the last gate, which spares a copy for each.
    orders, places = _orders(width)
    each, place = np.arange(starts)[:, None], np.broadcast_to(np.arange(rows), (starts, rows))
    for gate in range(edges.shape[1]):
        a, b = edges[:, gate].T
        state = state[each, place[each, orders[a, b]]].reshape(starts, 1, 4, rows // 4, -1)
        state = _advance(state, blocks[:, gate, None], columns).reshape(starts, rows, -1)
        place = places[a, b]
    result: ComplexArray = state[each, place].reshape(starts, rows, -1, columns)
    return result


def _advance(state: ComplexArray, gates: ComplexArray, columns: int) -> ComplexArray:
    """Apply a gate along axis 2, and append what its derivatives make of the first columns."""
    starts, outer, size, inner, _ = state.shape
    moved = gates[:, :, 0] @ state.reshape(starts, outer, size, -1)
    values = state[..., :columns].reshape(starts, outer, 1, size, -1)
    new = (gates[:, :, 1:] @ values).reshape(starts, outer, -1, size, inner, columns)
    new = new.transpose(0, 1, 3, 4, 2, 5).reshape(starts, outer, size, inner, -1)
    return np.concatenate([moved.reshape(state.shape), new], axis=-1)


def _rotations(angles: RealArray) -> ComplexArray:
    """Ry·Rz and its two derivatives, shape (…, 3, 2, 2)."""
    cos, sin = np.cos(angles[..., 1] / 2), np.sin(angles[..., 1] / 2)
    tilt = np.stack([cos, -sin, sin, cos], axis=-1).reshape(*cos.shape, 2, 2)
    gate = tilt * np.exp(angles[..., :1, None] * _Z)
    return np.stack([gate, gate * _Z, _Y @ gate], axis=-3)


@cache
def _orders(width: int) -> tuple[IntArray, IntArray]:
    """For each pair of qubits, the rows sorted by those two bits, and the inverse of that."""
    bits = np.arange(2**width) >> np.arange(width)[:, None] & 1
    orders = np.argsort(bits[:, None] + 2 * bits[None], axis=2, kind="stable")
    return orders, np.argsort(orders, axis=2)
