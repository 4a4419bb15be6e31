"""The one building block of the hand-made circuits: turn a qubit to |0⟩, whatever its controls say.

A CZ reflects its target's Bloch vector about the z axis. Two vectors whose bisector lies along z
are therefore merged by one CZ, and 2ᵏ vectors by 2ᵏ − 1.
"""

from __future__ import annotations

import numpy as np

from .._support import Array, ComplexArray

_Z = np.array([1, -1])


def align(kets: Array) -> tuple[list[Array], ComplexArray]:
    """Gates that take ``kets[c]`` to |0⟩, up to a phase, when the control qubits hold c.

    Args:
        kets: Unit vectors, shape (2ᵏ, 2).

    Returns:
        2ᵏ single-qubit unitaries, with a CZ from ``control(i)`` between the i-th and the next,
        and their product for each c, shape (2ᵏ, 2, 2).
    """
    if len(kets) == 1:
        a, b = kets[0]
        gate = np.array([[a.conjugate(), b.conjugate()], [-b, a]])
        return [gate], gate[None]
    low, high = np.split(kets, 2)
    overlaps = (low.conj() * high).sum(axis=1, keepdims=True)
    # With the phases matched, the sum is never shorter than √2.
    bisectors = low + high * np.exp(-1j * np.angle(overlaps))
    before, first = align(bisectors / np.linalg.norm(bisectors, axis=1, keepdims=True))
    after, second = align(np.einsum("cab,cb->ca", first, low))
    return before + after, np.concatenate([second @ first, (second * _Z) @ first])


def control(gap: int) -> int:
    """The bit of c that controls the CZ after gate ``gap``: 0, 1, 0, 2, 0, 1, 0, ..."""
    return ((gap + 1) & -(gap + 1)).bit_length() - 1
