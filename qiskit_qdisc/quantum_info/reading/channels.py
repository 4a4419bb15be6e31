"""Turn whatever Qiskit, Aer and QuTiP call a channel into checked Kraus operators.

A bare matrix is read as a unitary, and a bare list of matrices as Kraus operators. The same numbers
could be another representation, such as a Pauli transfer matrix or a POVM's effects.
``other_readings`` finds those, for the hints in errors and warnings.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import isqrt
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import PTM, Chi, Choi, Operator, SuperOp

from ..._support import ROUND_OFF, ComplexArray
from ..aliases import ChannelLike
from ..linalg import check_entries, dagger, hermitian, spectral_factors
from .repair import SILENT_DEFECT, check_finite
from .states import check_bound_unmeasured, is_qutip, read_numbers

# Beyond this dimension, a bare matrix is not tried as other representations, which takes O(d³).
MAX_GUESSED_DIM = 256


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
        if dim not in (None, 2**channel.num_qubits):
            raise _wrong_dimension(2**channel.num_qubits, dim)
        check_entries(
            (2**channel.num_qubits,) * 2, "The circuit's matrix", "Evolve each Statevector instead"
        )
    try:
        operators = _to_kraus(channel, name)
    except (QiskitError, TypeError) as error:
        # Without states, the caller has several channels, and the message must say which it is.
        prefix = "" if dim else f"{name}: "
        raise TypeError(
            f"{prefix}{type(channel).__name__} is not a channel. Pass a Qiskit channel, operator, "
            "gate or circuit, an Aer error, a QuTiP operator or superoperator, a POVM, a unitary "
            "matrix, or a list of Kraus matrices."
        ) from error
    check_finite(operators, lambda _: name)
    if dim not in (None, operators.shape[2]):
        raise _wrong_dimension(operators.shape[2], dim, _hint(channel, dim))
    if (defect := _trace_defect(operators)) > SILENT_DEFECT:
        remedy = _hint(channel, dim) or "Pass a unitary, or a complete set of Kraus operators."
        raise ValueError(f"{name} does not preserve the trace (off by {defect:.2g}). {remedy}")
    return operators


def other_readings(channel: Any) -> dict[str, ComplexArray]:
    """The valid channels that bare numbers would be if they were wrapped, by what wraps them.

    Returns:
        Kraus operators under keys such as "PTM(...)". It is empty unless ``channel`` is a list or
        an array, since any other object says what it means.
    """
    if not isinstance(channel, list | tuple | np.ndarray):
        return {}
    matrices = _to_kraus(channel, "")
    size = matrices.shape[1]
    if size != matrices.shape[2] or size > MAX_GUESSED_DIM:
        return {}
    candidates: dict[str, Callable[[], ComplexArray]] = {}
    if len(matrices) > 1:
        candidates["POVM(...)"] = partial(_from_effects, matrices)
    elif isqrt(size) ** 2 == size > 1:
        [matrix] = matrices
        for kind in (Choi, PTM, SuperOp, Chi):
            candidates[f"{kind.__name__}(...)"] = partial(_from_representation, kind, matrix)
        # Many papers give the Choi matrix the trace 1, where Qiskit gives it the dimension.
        scaled = isqrt(size) * matrix
        candidates[f"Choi({isqrt(size)} * ...)"] = partial(_from_representation, Choi, scaled)
    readings = {}
    for wrapper, convert in candidates.items():
        with suppress(QiskitError, ValueError):  # it is no channel of that kind
            operators = convert()
            if len(operators) and _trace_defect(operators) <= SILENT_DEFECT:
                readings[wrapper] = operators
    return readings


def _hint(channel: Any, dim: int | None) -> str:
    """Advice on wrapping bare numbers that would then be a channel on ``dim``, or ""."""
    readings = other_readings(channel)
    wrappers = [key for key, operators in readings.items() if dim in (None, operators.shape[2])]
    if not wrappers:
        return ""
    return (
        "Bare matrices are read as a unitary or as Kraus operators. If that is not meant, say what "
        f"is: these numbers are a valid {' or '.join(wrappers)}."
    )


def _trace_defect(operators: ComplexArray) -> float:
    total = (dagger(operators) @ operators).sum(axis=0)
    return float(abs(total - np.eye(len(total))).max())


def _wrong_dimension(channel_dim: int, states_dim: int | None, hint: str = "") -> ValueError:
    remedy = hint or "Widen it with its tensor or expand method, or pass one that fits."
    return ValueError(
        f"The channel acts on dimension {channel_dim}, but the states have dimension "
        f"{states_dim}. {remedy}"
    )


def _to_kraus(channel: Any, name: str) -> ComplexArray:
    if isinstance(channel, list | tuple):
        items = [read_numbers(item, name) for item in channel]
        if len({item.shape for item in items}) > 1:
            raise ValueError(f"{name} has matrices or rows of different sizes. Make them alike.")
        channel = np.array(items)
    if isinstance(channel, np.ndarray):
        if channel.ndim not in (2, 3) or not channel.size:
            raise TypeError(f"an array of shape {channel.shape} is no channel")
        return np.array(read_numbers(channel, name), dtype=complex, ndmin=3)
    if isinstance(getattr(channel, "effects", None), np.ndarray):  # a POVM
        return _from_effects(channel.effects)
    if is_qutip(channel):
        channel = _from_qutip(channel)
    if hasattr(channel, "to_quantumchannel"):  # one of Aer's errors
        channel = channel.to_quantumchannel()
    try:
        return np.array([Operator(channel).data])
    except QiskitError:  # it has several Kraus operators, or is no channel, which Choi then says
        order = 4 ** (getattr(channel, "num_qubits", None) or 0)
        check_entries((order, order), f"{name}'s Choi matrix", "Pass its Kraus matrices")
        return _from_choi(Choi(channel), name)


def _from_qutip(channel: Any) -> Operator | SuperOp:
    if channel.type == "oper":
        return Operator(channel.full())
    if channel.type != "super":
        raise TypeError(f"a QuTiP {channel.type!r} is no channel")
    if channel.superrep == "pauli":
        raise ValueError("QuTiP cannot convert its Pauli representation. Pass PTM(channel.full()).")
    # QuTiP is loaded already, since one of its objects is here. Both libraries stack columns.
    return SuperOp(sys.modules["qutip"].to_super(channel).full())


def _from_representation(kind: Callable[[ComplexArray], Any], matrix: ComplexArray) -> ComplexArray:
    return _from_choi(Choi(kind(matrix)), "")


def _from_effects(effects: ComplexArray) -> ComplexArray:
    """A measurement as the channel whose output is its outcome: |k⟩⟨v| for each |v⟩⟨v| in πₖ."""
    values, vectors = np.linalg.eigh(hermitian(effects))
    if values.min() < -SILENT_DEFECT or abs(effects - dagger(effects)).max() > SILENT_DEFECT:
        raise ValueError("The effects are not positive.")
    kept = values > ROUND_OFF
    outcomes, _ = np.nonzero(kept)
    check_entries((len(outcomes), *effects.shape[:2]), "This POVM's channel")
    operators = np.zeros((len(outcomes), *effects.shape[:2]), dtype=complex)
    rows = np.sqrt(values[kept])[:, None] * dagger(vectors)[kept]
    operators[np.arange(len(outcomes)), outcomes] = rows
    return operators


def _from_choi(choi: Choi, name: str) -> ComplexArray:
    # The Kraus operators are the columns of a factor of the Choi matrix. Qiskit's conversion is not
    # used, because it drops the eigenvalues below 1e-8.
    check_finite(choi.data, lambda _: name)
    values, vectors = np.linalg.eigh(hermitian(choi.data))
    if values[0] < -SILENT_DEFECT or abs(choi.data - dagger(choi.data)).max() > SILENT_DEFECT:
        raise ValueError(f"{name} is not completely positive. Pass a physical channel.")
    return spectral_factors(values, vectors, ROUND_OFF).T.reshape(-1, *choi.dim).swapaxes(1, 2)
