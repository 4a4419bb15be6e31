"""The measurements whose gate counts are promised, for the tests and the benchmark."""

from functools import reduce
from itertools import product

import numpy as np
from qiskit.quantum_info import random_unitary
from scipy.special import factorial

from qiskit_qdisc import (
    POVM,
    Ensemble,
    exclusion_povm,
    library,
    max_confidence_povm,
    optimal_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from tests.families import random_effects

GHZ_BASIS = [
    (np.eye(8)[i] + sign * np.eye(8)[7 - i]) / 2**0.5 for i in range(4) for sign in (1, -1)
]
TETRAHEDRON = library.tetrahedron().matrices / 2
ZERO_PLUS = Ensemble(["0", "+"])


def ghz(n):
    return np.eye(2**n)[[0, -1]].sum(axis=0) / 2**0.5


def w_state(n):
    return np.eye(2**n)[2 ** np.arange(n)].sum(axis=0) / n**0.5


def sic():
    """The Weyl-Heisenberg orbit of the known fiducial state in dimension 4."""
    eighth, golden = np.exp(0.25j * np.pi), ((5**0.5 - 1) / 2) ** -1.5
    fiducial = np.array(
        [1 + 1 / eighth, 1 / eighth + 1j * golden, 1 - 1 / eighth, 1 / eighth - 1j * golden]
    )
    kets = np.array(
        [np.roll(fiducial * 1j ** (b * np.arange(4)), a) for a in range(4) for b in range(4)]
    )
    kets /= np.linalg.norm(fiducial)
    assert np.allclose(abs(kets[1:] @ kets[0].conj()) ** 2, 1 / 5)
    return POVM.from_kets(kets / 2)


def coherent(qubits):
    levels, amplitudes = np.arange(2**qubits), np.exp(2j * np.pi * np.arange(3) / 3)
    return Ensemble(amplitudes[:, None] ** levels / np.sqrt(factorial(levels)), normalize=True)


def pbr():
    halves = [[np.cos(np.pi / 6), sign / 2] for sign in (1, -1)]
    return [np.kron(a, b) for a, b in product(halves, repeat=2)]


def generic(ranks, dim):
    return POVM(random_effects(np.random.default_rng(len(ranks) + dim), ranks, dim))


def local_rotation(qubits, rng):
    return reduce(np.kron, [random_unitary(2, seed=rng).data for _ in range(qubits)])


def in_line(qubits):
    return [(qubit, qubit + 1) for qubit in range(qubits - 1)]


# The POVM, its coupling map and the most two-qubit gates.
EXACT = {
    "X basis of 4 qubits": (
        lambda: POVM.from_kets(map("".join, product("+-", repeat=4))),
        in_line(4),
        0,
    ),
    "GHZ basis of 3 qubits": (lambda: POVM.from_kets(GHZ_BASIS), in_line(3), 2),
    "pretty good, six states": (lambda: pretty_good_povm(library.six_state()), in_line(3), 3),
    "8 generic outcomes of 2 qubits": (lambda: generic([1] * 8, 4), in_line(3), 10),
    "generic basis of 3 qubits": (lambda: generic([1] * 8, 8), in_line(3), 14),
    "SIC of 2 qubits": (sic, in_line(4), 26),
    "a tetrahedron on each of 2 qubits": (
        lambda: POVM([np.kron(*pair) for pair in product(TETRAHEDRON, repeat=2)]),
        None,
        2,
    ),
}
# The states, the most two-qubit gates with their preparation, and the least prediction on FakeFez.
ON_A_DEVICE = {
    '4 copies of "0", "+"': (lambda: ZERO_PLUS.copies(4), 3, 0.965),
    "3 copies of the trine": (lambda: library.trine().copies(3), 5, 0.963),
    "2 copies of the tetrahedron": (lambda: library.tetrahedron().copies(2), 1, 0.738),
    "GHZ basis, with its preparation": (lambda: Ensemble(GHZ_BASIS), 4, 0.96),
}
EQUALLY_GOOD = {
    '"++++" against "----"': (lambda: optimal_povm(["++++", "----"]), 0),
    "GHZ against W, 4 qubits": (lambda: optimal_povm([ghz(4), w_state(4)]), 0),
    'excluding "00", "01", "10", "11"': (lambda: exclusion_povm(["00", "01", "10", "11"]), 0),
    "excluding the PBR states": (lambda: exclusion_povm(pbr()), 1),
    "maximum confidence, six states": (lambda: max_confidence_povm(library.six_state()), 0),
    **{
        f"unambiguous, 3 coherent states on {n} qubits": (
            lambda n=n: unambiguous_povm(coherent(n)),
            most,
        )
        for n, most in zip(range(2, 7), (4, 5, 12, 140, 270), strict=True)
    },
}
