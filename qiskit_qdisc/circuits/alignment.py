"""A step of closed-form circuits: turn a qubit to |0⟩, whatever its controls hold."""

import numpy as np

from .._support import Array, ComplexArray
from ..quantum_info import unit_rows


def align(kets: Array) -> tuple[list[Array], ComplexArray]:
    """Gates that take ``kets[c]`` to |0⟩, up to a phase, when the control qubits hold c.

    This is a uniformly controlled one-qubit gate, up to a diagonal: see V. Bergholm et al.,
    "Quantum circuits with uniformly controlled one-qubit gates", Phys. Rev. A 71, 052330 (2005). A
    CZ reflects its target's Bloch vector about the z axis. Two vectors whose bisector lies along z
    are therefore merged by one CZ, and by recursion 2ᵏ vectors by 2ᵏ − 1. The angles are in closed
    form.

    Args:
        kets: Unit vectors, shape (2ᵏ, 2).

    Returns:
        2ᵏ single-qubit unitaries, and for each c the product of all the gates, shape (2ᵏ, 2, 2).
        Before unitary i > 0 comes a CZ from the control that is the lowest set bit of i.
    """
    if len(kets) == 1:
        a, b = kets[0]
        gate = np.array([[a.conjugate(), b.conjugate()], [-b, a]])
        return [gate], gate[None]
    low, high = np.split(kets, 2)
    overlaps = (low.conj() * high).sum(axis=1, keepdims=True)
    # With the phases matched, the sum is never shorter than √2.
    bisectors = low + high * np.exp(-1j * np.angle(overlaps))
    before, first = align(unit_rows(bisectors))
    after, second = align(np.einsum("cab,cb->ca", first, low))
    return before + after, np.concatenate([second @ first, (second * [1, -1]) @ first])
