"""Prepare every signal with one parametrised circuit, so that it is transpiled only once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from .._support import ComplexArray, IntArray, RealArray
from ..circuits import align, control, qubits_for
from ..quantum_info import Ensemble, checked, squared_norms

MAX_PREPARATIONS = 4096
# An eigenstate this rare is not worth a circuit: no number of shots would show it.
NEGLIGIBLE_WEIGHT = 1e-10


class Preparations(NamedTuple):
    """The pure states to send: each state's eigenstates, with their eigenvalues as weights."""

    circuit: QuantumCircuit
    angles: RealArray
    """The circuit's parameters, one row per pure state."""
    states: IntArray
    weights: RealArray


def prepare(ensemble: Ensemble) -> Preparations:
    """Split the states of ``ensemble``, embedded in whole qubits, into pure ones."""
    factors = checked(ensemble).states.factors
    weights = squared_norms(factors)
    weights[weights < NEGLIGIBLE_WEIGHT] = 0
    states, columns = np.nonzero(weights)
    if len(states) > MAX_PREPARATIONS:
        raise ValueError(
            f"These states have {len(states):,} eigenstates to prepare; an experiment takes "
            f"at most {MAX_PREPARATIONS:,}. Use fewer states."
        )
    width = qubits_for(ensemble.dim)
    kets = np.pad(factors[states, :, columns], ((0, 0), (0, 2**width - ensemble.dim)))
    shares = (weights / weights.sum(axis=1, keepdims=True))[states, columns]
    separated = [_separate(ket) for ket in kets]
    if all(separated):
        circuit = QuantumCircuit(width)
        parameters = ParameterVector("angle", 2 * width)
        for qubit in range(width):
            circuit.u(parameters[2 * qubit], parameters[2 * qubit + 1], 0, qubit)
        angles = [[angle for part in parts for angle in _angles(part)] for parts in separated]
    else:
        circuit, angles = _circuit(width), [_angles(ket) for ket in kets]
    return Preparations(circuit, np.array(angles), states, shares)


def _separate(ket: ComplexArray) -> list[ComplexArray]:
    """The state of each qubit, lowest first, or nothing if some are entangled."""
    parts = []
    while len(ket) > 2:
        left, values, right = np.linalg.svd(ket.reshape(-1, 2), full_matrices=False)
        if values[1] > NEGLIGIBLE_WEIGHT * values[0]:
            return []
        parts.append(right[0])
        ket = left[:, 0]
    return [*parts, ket]


def _circuit(width: int) -> QuantumCircuit:
    """Qubits from the last to the first, each set according to those before: 2ⁿ − n − 1 CZ."""
    circuit = QuantumCircuit(width)
    angles = iter(ParameterVector("angle", 3 * (2**width - 1) - width))
    for qubit in reversed(range(width)):
        circuit.u(next(angles), next(angles), 0, qubit)
        for gap in range(2 ** (width - 1 - qubit) - 1):
            circuit.cz(qubit + 1 + control(gap), qubit)
            circuit.u(next(angles), next(angles), next(angles), qubit)
    return circuit


def _angles(ket: ComplexArray) -> list[float]:
    """Take ``ket`` to |0…0⟩ one qubit at a time; the inverse of that prepares it."""
    angles: list[float] = []
    while len(ket) > 1:
        pairs = ket.reshape(-1, 2)
        norms = np.linalg.norm(pairs, axis=1, keepdims=True)
        gates, products = align(np.where(norms > 1e-100, pairs / np.maximum(norms, 1e-100), [1, 0]))
        ket = (products[:, 0] * pairs).sum(axis=1)
        own: list[float] = []
        for gate in reversed(gates):
            top, bottom = gate[0].conj()
            theta, phases = 2 * np.arctan2(abs(bottom), abs(top)), np.angle([top, bottom])
            own += [theta, phases[1] - phases[0], -phases.sum()][: 3 if own else 2]
        angles = own + angles
    return angles
