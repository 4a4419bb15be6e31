"""The form of the circuits that are searched, and their derivatives, for many circuits at once.

Every qubit begins with Rz and Ry. Each two-qubit gate is a CZ, followed by Rz and Ry on both of its
qubits. A third rotation would add nothing, since an Rz passes through a CZ and a measurement cannot
see it. So n qubits and k gates take P = 2n + 4k angles. Qiskit's approximate compiler builds on
similar units: see L. Madden and A. Simonetto, "Best approximate quantum compiling problems",
arXiv:2106.05649.

The derivatives are exact, by forward-mode differentiation: each gate acts on the m input columns
and on their derivatives so far, and adds those by its angles. That costs O(P²·2ⁿ·m) for a circuit.
"""

from functools import cache
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit

from ..._support import ROUND_OFF, ComplexArray, IntArray, RealArray
from ...quantum_info import qubits_for
from .compiled import compiled_propagation

Edge: TypeAlias = tuple[int, int]

# The generators −iY/2 and −iZ/2 of the rotations, the second as its diagonal.
_Y_GENERATOR = np.array([[0, -0.5], [0.5, 0]])
_Z_GENERATOR = np.array([-0.5j, 0.5j])


class Ansatz(NamedTuple):
    """One circuit of this form.

    Attributes:
        edges: The qubits of each CZ, in the order of the circuit.
        angles: Shape (2n + 4k,), pairs of an Rz and an Ry angle: one pair for each qubit, and then
            one for each end of each edge.
    """

    edges: tuple[Edge, ...]
    angles: RealArray

    @property
    def width(self) -> int:
        return len(self.angles) // 2 - 2 * len(self.edges)

    def gates(self) -> QuantumCircuit:
        """The circuit, with its angles taken into [−π, π) and no rotations by 0."""
        circuit = QuantumCircuit(self.width)
        angles = iter((self.angles + np.pi) % (2 * np.pi) - np.pi)
        for layer, qubits in enumerate([range(self.width), *self.edges]):
            if layer > 0:
                circuit.cz(*qubits)
            for qubit, rotate in product(qubits, (circuit.rz, circuit.ry)):
                if abs(angle := next(angles)) > ROUND_OFF:
                    rotate(float(angle), qubit)
        return circuit


def propagate(inputs: ComplexArray, edges: IntArray, angles: RealArray) -> ComplexArray:
    """What each of S circuits makes of ``inputs``, and the derivative of that by each angle.

    Args:
        inputs: Columns, shape (2ⁿ, m).
        edges: Shape (S, k, 2).
        angles: Shape (S, P).

    Returns:
        Shape (S, 2ⁿ, 1 + P, m): the output columns, and then their derivatives.
    """
    rows, columns = inputs.shape
    starts = len(angles)
    if (kernel := compiled_propagation()) is not None:
        state = np.zeros((starts, rows, 1 + angles.shape[1], columns), dtype=complex)
        state[:, :, 0] = inputs
        kernel(
            np.ascontiguousarray(edges, dtype=np.int64),
            np.ascontiguousarray(angles),
            state.reshape(starts, rows, -1).view(float),
            2 * columns,
        )
        return state

    width = qubits_for(rows)
    rotations = _rotations(angles.reshape(starts, -1, 2))
    state = np.broadcast_to(inputs, (starts, rows, columns))
    for qubit in range(width):
        state = state.reshape(starts, -1, 2, 2**qubit, state.shape[-1])
        state = _apply(state, rotations[:, qubit, None], columns)

    # Each CZ with its rotations as a 4 × 4 matrix, followed by its derivatives by the four angles.
    first = rotations[:, width::2, [0, 1, 2, 0, 0]]
    second = rotations[:, width + 1 :: 2, [0, 0, 0, 1, 2]]
    blocks = np.einsum("skdab,skdce->skdcaeb", first, second).reshape(starts, -1, 5, 4, 4)
    blocks = blocks * [1, 1, 1, -1]
    # The rows stay in the order that suited the last gate, which spares rearranging them twice.
    # ``position`` says where each basis state is.
    orders, positions = _row_orders(width)
    each = np.arange(starts)[:, None]
    position = np.broadcast_to(np.arange(rows), (starts, rows))
    for gate, (a, b) in enumerate(edges.transpose(1, 2, 0)):
        state = state[each, position[each, orders[a, b]]].reshape(starts, 1, 4, rows // 4, -1)
        state = _apply(state, blocks[:, gate, None], columns)
        position = positions[a, b]
    return state[each, position].reshape(starts, rows, -1, columns)


def _apply(state: ComplexArray, gates: ComplexArray, columns: int) -> ComplexArray:
    """Apply a gate, and append what its D derivatives make of the first ``columns`` columns.

    Args:
        state: Shape (S, outer, size, inner, W), with the 2ⁿ rows split so that the gate acts on
            the axis ``size``.
        gates: Shape (S, 1, 1 + D, size, size), the gate and its derivatives.
        columns: The number m of input columns.

    Returns:
        Shape (S, 2ⁿ, W + D·m).
    """
    starts, outer, size, inner, _ = state.shape
    rows = outer * size * inner
    moved = gates[:, :, 0] @ state.reshape(starts, outer, size, -1)
    values = state[..., :columns].reshape(starts, outer, 1, size, -1)
    new = (gates[:, :, 1:] @ values).reshape(starts, outer, -1, size, inner, columns)
    new = new.transpose(0, 1, 3, 4, 2, 5).reshape(starts, rows, -1)
    return np.concatenate([moved.reshape(starts, rows, -1), new], axis=-1)


def _rotations(angles: RealArray) -> ComplexArray:
    """Ry·Rz and its two derivatives, shape (…, 3, 2, 2), from pairs of angles, shape (…, 2)."""
    cos, sin = np.cos(angles[..., 1] / 2), np.sin(angles[..., 1] / 2)
    ry = np.stack([cos, -sin, sin, cos], axis=-1).reshape(*cos.shape, 2, 2)
    gate = ry * np.exp(angles[..., :1, None] * _Z_GENERATOR)
    return np.stack([gate, gate * _Z_GENERATOR, _Y_GENERATOR @ gate], axis=-3)


@cache
def _row_orders(width: int) -> tuple[IntArray, IntArray]:
    """For each pair of qubits, the rows sorted by those two bits, and the inverse permutation."""
    bits = np.arange(2**width) >> np.arange(width)[:, None] & 1
    orders = np.argsort(bits[:, None] + 2 * bits[None], axis=2, kind="stable")
    return orders, np.argsort(orders, axis=2)
