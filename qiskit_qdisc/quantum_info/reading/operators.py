"""Read the two kinds of complete sets of operators: effects and Kraus operators.

``read_effects`` gives positive matrices with ΣₖEₖ = 1, and repairs rounded ones.
``kraus_operators`` turns whatever Qiskit and Aer call a channel into matrices with ΣₖKₖ†·Kₖ = 1.
"""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Choi, Operator

from ..._support import ROUND_OFF, ComplexArray
from ..aliases import ChannelLike, POVMLike, StatesLike
from ..linalg import check_entries, complete, dagger, hermitian, spectral_factors
from .repair import NOISE_MARGIN, SILENT, Repairs, anti_hermitian_norms, check_finite, noise_floor
from .states import check_plain_circuit, list_states, read_numbers, read_state


def read_effects(effects: POVMLike) -> ComplexArray:
    """Valid effects, shape (K, d, d). Rounded ones are repaired, with one warning."""
    if hasattr(effects, "povm"):
        raise TypeError(
            f"{type(effects).__name__} is not a POVM. Pass its .povm, and to an Experiment any "
            ".preparations too."
        )
    if isinstance(effects, str | Mapping | Set | QuantumCircuit) or not isinstance(
        effects, Iterable
    ):
        raise TypeError(
            f"A POVM is a list of effects, not {type(effects).__name__}. "
            "Pass square matrices, or the result of optimal_povm(states)."
        )
    effects = list(effects)
    if not effects:
        raise ValueError("The POVM is empty. Give at least one effect.")
    if any(isinstance(effect, str) for effect in effects):
        raise TypeError("These effects are labels, not matrices. Use POVM.from_kets(labels).")
    arrays = [read_numbers(effect, f"effect {k}") for k, effect in enumerate(effects)]
    for k, array in enumerate(arrays):
        if array.ndim != 2 or array.shape != (len(arrays[0]),) * 2 or len(array) < 2:
            raise ValueError(
                f"effect {k} has shape {array.shape}. Pass a list of square matrices of one size, "
                "at least 2 × 2; kets go to POVM.from_kets."
            )
    matrices = np.array(arrays, dtype=complex)
    name = "effect {}".format
    check_finite(matrices, name)

    repairs = Repairs(remedy="Effects are Hermitian, positive, and sum to the identity.")
    repairs.judge(
        anti_hermitian_norms(matrices), "effect {} is not Hermitian".format, "symmetrised"
    )
    matrices = hermitian(matrices)
    values, vectors = np.linalg.eigh(matrices)
    repairs.judge_positive(values[:, 0], name)
    sum_error = abs(np.linalg.eigvalsh(matrices.sum(axis=0)) - 1).max(keepdims=True)
    repairs.judge(sum_error, lambda _: "the effects do not sum to the identity", "rescaled")
    repairs.report()

    defect = max(sum_error[0], -values.min())
    floor = max(ROUND_OFF, *(noise_floor(array.dtype) for array in arrays))
    if defect <= ROUND_OFF and floor == ROUND_OFF:
        return matrices
    # Eigenvalues as small as the errors are noise, and a higher rank would cost the circuit gates.
    return complete(
        spectral_factors(values, vectors, np.clip(NOISE_MARGIN * defect, floor, SILENT))
    )


def effects_from_kets(kets: StatesLike) -> list[ComplexArray]:
    """The matrices |v⟩⟨v|, for ``read_effects`` to check. The kets are not normalised."""
    items, _ = list_states(kets)
    vectors = [read_state(ket, f"ket {k}") for k, ket in enumerate(items)]
    for k, vector in enumerate(vectors):
        if vector.ndim != 1:
            raise ValueError(f"ket {k} is a matrix. Pass matrices to POVM(effects).")
    check_entries((len(vectors), len(vectors[0]), len(vectors[0])), "These effects")
    return [np.outer(vector, vector.conj()) for vector in vectors]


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
        check_plain_circuit(channel, name)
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
    if defect > SILENT:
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
    if values[0] < -SILENT or abs(choi.data - dagger(choi.data)).max() > SILENT:
        raise ValueError(f"{name} is not completely positive. Pass a physical channel.")
    return spectral_factors(values, vectors, ROUND_OFF).T.reshape(-1, *choi.dim).swapaxes(1, 2)
