"""Turn states, in whatever form people bring them, into arrays. ``repair`` judges the numbers."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Delay, Gate, Instruction
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, DensityMatrix, Operator, StabilizerState, Statevector

from ..._support import Array, ComplexArray
from ..linalg import check_entries
from .labelled import as_table

MAX_STATES = 10_000_000
MAX_STATE_QUBITS = 20
_QISKIT_STATES = (DensityMatrix, Statevector, StabilizerState, QuantumCircuit, Operator)
_ONE_STATE = (
    "states is a single state, but a list of states belongs here. "
    "Write [state] for one, or [first, second, ...]."
)


class AmbiguousVectorError(ValueError):
    """Real 3-vectors, with nothing to tell what they are."""


def name_state(index: int, labels: Sequence[str] | None) -> str:
    """How a message refers to a state."""
    named = labels is not None and labels[index] != f"#{index}"
    return f"state {index}" + (f" ({labels[index]!r})" if labels and named else "")


def list_states(states: Any) -> tuple[Any, tuple[str, ...] | None]:
    """The items of ``states`` as a list or a numeric array, and the labels that they suggest."""
    items: Any
    labels = None
    if (table := as_table(states)) is not None:
        items, labels = list_states(table.to_numpy())
        named = not all(isinstance(key, int) for key in table.axes[0])
        return items, tuple(map(str, table.axes[0])) if named else labels
    if isinstance(states, Mapping | list | tuple):
        check_count(len(states))
    _refuse_file_name(states, "states")
    if isinstance(states, np.ndarray) and states.dtype.kind in "iufc":
        items = np.asarray(states) if not np.ma.is_masked(states) else _unmasked(states)
        if items.ndim < 2 and items.size:
            raise ValueError(_ONE_STATE)
    elif isinstance(states, (str, *_QISKIT_STATES)) or _is_qutip(states) or _is_sympy(states):
        raise TypeError(_ONE_STATE)
    elif isinstance(states, Mapping):
        items, labels = list(states.values()), tuple(map(str, states))
    elif isinstance(states, Set) or not isinstance(states, Iterable) or _is_foreign(states):
        raise TypeError(
            f"states must be an ordered collection of states, not {_kind(states)}. "
            "Pass a list, a dict from label to state, or a stacked array."
        )
    else:
        items = list(islice(states, MAX_STATES + 1))
        check_count(len(items))
        if any(isinstance(item, str) for item in items):
            # Beside state labels, a bare index would pass for a basis state.
            names = [str(item) if isinstance(item, str) else "" for item in items]
            uses = Counter(names)
            labels = tuple(n if n and uses[n] == 1 else f"{n}#{j}" for j, n in enumerate(names))
    check_count(len(items))
    return items, labels


def check_count(count: int) -> None:
    """Refuse an ensemble that is empty or past the limit."""
    if count == 0:
        raise ValueError("states is empty. Give at least one state.")
    if count > MAX_STATES:
        raise ValueError(f"There are more states than the limit of {MAX_STATES:,}. Pass fewer.")


def read_states(
    items: Any, labels: Sequence[str] | None, *, qutrits: bool
) -> list[tuple[Sequence[int], Array]]:
    """Stack the items by kind: pairs of their indices and an (n, d) or (n, d, d) array.

    The arrays may be the caller's own, and must not be written to.
    """
    if isinstance(items, np.ndarray):
        first = _shaped(items[0], name_state(0, labels))
        stack = items.reshape(len(items), *first.shape)
        if items.ndim == 2:
            _refuse_one_matrix(stack)
        if first.shape == (3,) and stack.dtype.kind != "c" and not qutrits:
            raise AmbiguousVectorError(_ambiguous(name_state(0, labels)))
        return [(range(len(stack)), stack)]

    if all(isinstance(item, int | float | complex | np.number) for item in items):
        raise ValueError(f'{_ONE_STATE} Basis states are named by strings, as in ["0", "1"].')
    arrays = [
        item.data if type(item) is DensityMatrix else read_state(item, name_state(j, labels))
        for j, item in enumerate(items)
    ]
    dim = len(arrays[0])
    bare = [j for j, a in enumerate(arrays) if a.shape == (3,) and a.dtype.kind != "c"]
    if all(isinstance(item, list | tuple) for item in items) and all(
        a.shape == (len(arrays),) for a in arrays
    ):
        _refuse_one_matrix(np.array(arrays))
    if bare and not qutrits and len(bare) == sum(len(array) == 3 for array in arrays):
        raise AmbiguousVectorError(_ambiguous(name_state(bare[0], labels)))

    kinds: dict[tuple[int, Any], list[int]] = {}
    for j, array in enumerate(arrays):
        if len(array) != dim or dim < 2:
            _shaped(array, name_state(j, labels))
            raise ValueError(
                f"{name_state(j, labels)} has dimension {len(array)}, but {name_state(0, labels)} "
                f"has dimension {dim}. All states must belong to the same system."
            )
        kinds.setdefault((array.ndim, array.dtype), []).append(j)
    for indices in kinds.values():
        check_entries((len(indices), *arrays[indices[0]].shape), "These states")
    return [(indices, np.array([arrays[j] for j in indices])) for indices in kinds.values()]


def read_state(state: Any, name: str) -> ComplexArray:
    """One state as a ket (d,) or a matrix (d, d)."""
    _refuse_file_name(state, name)
    if isinstance(state, str):
        return _from_label(state, name)
    if isinstance(state, Clifford | Instruction):
        raise TypeError(
            f"{name} is an operation, not a state. Pass a StabilizerState or a circuit."
        )
    if isinstance(state, StabilizerState):
        state = state.clifford.to_circuit()
    if isinstance(state, QuantumCircuit):
        return _from_circuit(state, name)
    return _shaped(read_numbers(state, name), name)


def read_numbers(value: Any, name: str) -> Array:
    """Any array-like, Qiskit, QuTiP or SymPy object as a numeric array."""
    if isinstance(value, DensityMatrix | Statevector | Operator):
        return np.asarray(value.data)
    if _is_qutip(value):
        if value.type not in ("ket", "bra", "oper"):
            raise TypeError(f"{name} is a QuTiP {value.type!r}. Pass a ket or an operator.")
        return np.asarray(value.full().conj() if value.type == "bra" else value.full())
    if np.ma.is_masked(value):
        return _unmasked(value)
    if _is_foreign(value):
        raise TypeError(
            f"{name} is a {_kind(value)}, which is not read here. Pass its numbers as a NumPy "
            "array, or a Qiskit object."
        )
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length. Check its brackets.") from error
    if array.dtype.kind in "iufc":
        return array
    if array.dtype.kind == "O" and all(getattr(x, "is_commutative", True) for x in array.flat):
        symbols = {str(s) for entry in array.flat for s in getattr(entry, "free_symbols", ())}
        if symbols:
            raise ValueError(
                f"{name} holds the symbols {', '.join(sorted(symbols))}. "
                "Substitute numbers for them, or use closed_form."
            )
        if all(hasattr(x, "__complex__") or hasattr(x, "__float__") for x in array.flat):
            array = array.astype(complex)
            return array if array.imag.any() else array.real
    raise TypeError(f"{name} is not made of numbers: got {type(value).__name__} {value!r:.60}.")


def _unmasked(array: Any) -> Array:
    return np.asarray(np.ma.filled(array * 1.0, np.nan))


def _kind(value: object) -> str:
    library = type(value).__module__.partition(".")[0]
    return type(value).__name__ if library == "builtins" else f"{library} {type(value).__name__}"


def _is_foreign(value: object) -> bool:
    """Whether NumPy would unpack it as a list, though it holds another library's objects."""
    if isinstance(value, Sequence | Mapping | Iterator) or not hasattr(value, "__getitem__"):
        return False
    if hasattr(value, "__array__") or hasattr(value, "toarray") or not isinstance(value, Iterable):
        return False
    library = type(value).__module__.partition(".")[0]
    first = next(iter(value), value)
    return type(first).__module__.partition(".")[0] == library and not (
        hasattr(first, "__array__")
        or hasattr(first, "__float__")
        or isinstance(first, _QISKIT_STATES)
    )


def _refuse_file_name(value: object, name: str) -> None:
    if isinstance(value, os.PathLike) or (
        isinstance(value, str) and re.search(r"\w\.[A-Za-z]\w{1,5}$", value)
    ):
        raise (ValueError if isinstance(value, str) and name != "states" else TypeError)(
            f"{name} is the file name {os.fspath(value)!r}. Read it with Ensemble.load(path), and "
            "pass that."
        )


def _is_qutip(value: Any) -> bool:
    return hasattr(value, "full") and hasattr(value, "isket")


def _is_sympy(value: Any) -> bool:
    return getattr(value, "is_Matrix", False) is True


def _shaped(array: ComplexArray, name: str) -> ComplexArray:
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim not in (1, 2) or len(set(array.shape)) != 1:
        raise ValueError(
            f"{name} has shape {array.shape}, which is neither a ket nor a square matrix. "
            "Give one state per item; a stack of ensembles goes to optimal_batch."
        )
    if len(array) < 2:
        raise ValueError(
            f"{name} has dimension {len(array)}, and a state needs at least 2. "
            "If states is one column ket, write [state]."
        )
    return array


def _refuse_one_matrix(rows: Array) -> None:
    """Unit kets never stack up to a density matrix, so rows that do are one state."""
    if rows.shape[0] != rows.shape[1] or not abs(np.trace(rows) - 1) < 0.05:
        return
    if np.linalg.norm(rows) < 1.1 and np.allclose(rows, rows.conj().T, atol=0.05):
        raise ValueError(_ONE_STATE)


def _ambiguous(name: str) -> str:
    return (
        f"{name} is a real 3-vector, which could be a Bloch vector or a qutrit's ket. Use "
        "Ensemble.from_bloch(vectors) for Bloch vectors, or wrap each ket in Statevector(...). "
        "A matrix of overlaps goes to Ensemble.from_gram."
    )


def _check_qubits(count: int, name: str) -> None:
    if not 1 <= count <= MAX_STATE_QUBITS:
        raise ValueError(
            f"{name} has {count} qubits; states may have from 1 to {MAX_STATE_QUBITS}."
        )


def is_label(text: str) -> bool:
    """Whether ``text`` names a state in Qiskit's way."""
    return bool(text) and set(text) <= set("01+-rl")


def _from_label(label: str, name: str) -> ComplexArray:
    if not is_label(label):
        raise ValueError(
            f"{name}: {label!r} is not a state label. Use one of 0 1 + - r l for each qubit."
        )
    _check_qubits(len(label), name)
    return np.asarray(Statevector.from_label(label).data)


def check_plain_circuit(circuit: QuantumCircuit, name: str) -> None:
    """Refuse a circuit whose action is not fixed by its gates alone."""
    if any(instruction.clbits for instruction in circuit.data):
        raise ValueError(
            f"{name} is a circuit that measures or reads classical bits. Remove those "
            "instructions, for example with circuit.remove_final_measurements(inplace=False)."
        )
    if circuit.parameters:
        raise ValueError(
            f"{name} is a circuit with the unbound parameters "
            f"{', '.join(p.name for p in circuit.parameters)}. Bind them with assign_parameters."
        )


def _from_circuit(circuit: QuantumCircuit, name: str) -> Array:
    _check_qubits(circuit.num_qubits, name)
    check_plain_circuit(circuit, name)
    # A Statevector would pick one random branch of a reset.
    unitary = all(isinstance(i.operation, Gate | Barrier | Delay) for i in circuit.data)
    if not unitary:
        check_entries((2**circuit.num_qubits,) * 2, name, "Prepare it with gates alone")
    try:
        return np.asarray((Statevector if unitary else DensityMatrix)(circuit).data)
    except QiskitError as error:
        raise ValueError(
            f"{name} is a circuit that cannot be simulated ({error}). Use standard gates."
        ) from error
