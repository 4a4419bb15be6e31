"""Turn whatever Qiskit and Aer call a channel into checked Kraus operators."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Choi, Operator

from ..._support import ROUND_OFF, ComplexArray
from ..aliases import ChannelLike
from ..linalg import check_entries, dagger, hermitian, spectral_factors
from .repair import SILENT_DEFECT, check_finite
from .states import check_bound_unmeasured


def kraus_operators(
    channel: ChannelLike, dim: int | None, name: str = "The channel"
) -> ComplexArray:
    """The Kraus operators of a trace-preserving channel, shape (count, output dim, input dim).

    Args:
        channel: In any of the accepted forms.
        dim: The dimension of the states that it must act on, if that is known.
        name: What messages call the channel.
    """
    if isinstance(channel, QuantumCircuit):
        # A circuit is small where its matrix is huge, so it is checked before the conversion.
        check_bound_unmeasured(channel, name)
        _check_dimension(2**channel.num_qubits, dim)
        check_entries(
            (2**channel.num_qubits,) * 2, "The circuit's matrix", "Evolve each Statevector instead"
        )
    try:
        operators = _to_kraus(channel, name)
    except (QiskitError, TypeError) as error:
        prefix = "" if dim else f"{name}: "
        raise TypeError(
            f"{prefix}{type(channel).__name__} is not a channel. Pass a Qiskit channel, operator, "
            "gate or circuit, an Aer error, a unitary matrix, or a list of Kraus matrices."
        ) from error
    check_finite(operators, lambda _: name)
    _check_dimension(operators.shape[2], dim)
    defect = abs((dagger(operators) @ operators).sum(axis=0) - np.eye(operators.shape[2])).max()
    if defect > SILENT_DEFECT:
        raise ValueError(
            f"{name} does not preserve the trace (off by {defect:.2g}). "
            "Pass a unitary, or a complete set of Kraus operators."
        )
    return operators


def _check_dimension(channel_dim: int, states_dim: int | None) -> None:
    if states_dim not in (None, channel_dim):
        raise ValueError(
            f"The channel acts on dimension {channel_dim}, but the states have dimension "
            f"{states_dim}. Widen it with its tensor or expand method, or pass one that fits."
        )


def _to_kraus(channel: Any, name: str) -> ComplexArray:
    if isinstance(channel, list | tuple | np.ndarray) and np.ndim(channel) in (2, 3):
        return np.array(channel, dtype=complex, ndmin=3)
    if hasattr(channel, "to_quantumchannel"):  # one of Aer's errors
        channel = channel.to_quantumchannel()
    try:
        return np.array([Operator(channel).data])
    except QiskitError:  # it has more than one Kraus operator
        choi = Choi(channel)
    # The Kraus operators are the columns of a factor of the Choi matrix. Qiskit's conversion is not
    # used, because it drops the eigenvalues below 1e-8.
    check_finite(choi.data, lambda _: name)
    values, vectors = np.linalg.eigh(hermitian(choi.data))
    if values[0] < -SILENT_DEFECT or abs(choi.data - dagger(choi.data)).max() > SILENT_DEFECT:
        raise ValueError(f"{name} is not completely positive. Pass a physical channel.")
    return spectral_factors(values, vectors, ROUND_OFF).T.reshape(-1, *choi.dim).swapaxes(1, 2)
