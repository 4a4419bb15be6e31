"""Read whatever Qiskit and Aer call a channel."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Choi, Operator

from ..._support import ComplexArray
from ..aliases import ChannelLike
from ..linalg import check_entries, dagger, hermitian, spectral_factors
from .repair import SILENT, check_finite
from .states import check_plain_circuit


def kraus_operators(
    channel: ChannelLike, dim: int | None, name: str = "The channel"
) -> ComplexArray:
    """The Kraus operators of a trace-preserving channel, on dimension ``dim`` if that is known."""
    if isinstance(channel, QuantumCircuit):
        check_plain_circuit(channel, name)
        size = 2**channel.num_qubits
        _check_input(size, dim or size)
        check_entries((size, size), "The circuit's matrix", "Evolve each Statevector instead")
    try:
        operators = _convert(channel, name)
    except (QiskitError, TypeError) as error:
        which = "" if dim else f"{name}: "
        raise TypeError(
            f"{which}{type(channel).__name__} is not a channel. Pass a Qiskit channel, operator, "
            "gate or "
            "circuit, an Aer error, a unitary matrix, or a list of Kraus matrices."
        ) from error
    check_finite(operators, lambda _: name)
    _check_input(size := operators.shape[2], dim or size)
    defect = abs((dagger(operators) @ operators).sum(axis=0) - np.eye(size)).max()
    if defect > SILENT:
        raise ValueError(
            f"{name} does not preserve the trace (off by {defect:.2g}). "
            "Pass a unitary, or a complete set of Kraus operators."
        )
    return operators


def _check_input(expected: int, dim: int) -> None:
    if expected != dim:
        raise ValueError(
            f"The channel acts on dimension {expected}, but the states have dimension {dim}. "
            "Widen it with its tensor or expand method, or pass one that fits."
        )


def _convert(channel: Any, name: str) -> ComplexArray:
    if isinstance(channel, list | tuple | np.ndarray) and np.ndim(channel) in (2, 3):
        return np.array(channel, dtype=complex, ndmin=3)
    if hasattr(channel, "to_quantumchannel"):
        channel = channel.to_quantumchannel()
    try:
        return np.array([Operator(channel).data])
    except QiskitError:
        choi = Choi(channel)
    # Qiskit's own conversion to Kraus form drops eigenvalues below 1e-8.
    check_finite(choi.data, lambda _: name)
    values, vectors = np.linalg.eigh(hermitian(choi.data))
    if values[0] < -SILENT or abs(choi.data - dagger(choi.data)).max() > SILENT:
        raise ValueError(f"{name} is not completely positive. Pass a physical channel.")
    return spectral_factors(values, vectors, 1e-14).T.reshape(-1, *choi.dim).swapaxes(1, 2)
