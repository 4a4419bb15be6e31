"""Turn states, in whatever form users give them, into arrays of the right shape.

``list_states`` unpacks the collection, ``read_state`` turns one item into a ket or a matrix, and
``stack_states`` does that for them all. Whether the numbers make a state is left to ``repair``.
QuTiP, SymPy and sparse matrices are recognised by their attributes, so that none is imported.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Delay, Gate, Instruction
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, DensityMatrix, Operator, StabilizerState, Statevector

from ..._support import Array, ComplexArray, warn
from ..linalg import MAX_ENTRIES, check_entries
from .alignment import listed, square_in_order
from .columns import KNOWN_COLUMNS, level_order
from .labelled import Labelled, read_labelled, read_table

MAX_STATES = 10_000_000
MAX_STATE_QUBITS = 20
# How far a matrix may be from a density matrix, and still be recognised as one in a message.
_RESEMBLANCE = 0.05
_QISKIT_STATES = (DensityMatrix, Statevector, StabilizerState, QuantumCircuit, Operator)
_ONE_STATE = (
    "states is a single state, but a list of states belongs here. "
    "Write [state] for one, or [first, second, ...]."
)
_AMBIGUOUS = (
    "is a real 3-vector, which could be a Bloch vector or a qutrit's ket. Use "
    "Ensemble.from_bloch(vectors) for Bloch vectors, or wrap each ket in Statevector(...). "
    "A matrix of overlaps goes to Ensemble.from_gram."
)


class AmbiguousVectorError(ValueError):
    """The states are real 3-vectors, which could be Bloch vectors or the kets of a qutrit."""


class StateGroup(NamedTuple):
    """Those states of an ensemble that have the same shape and the same type of number.

    Attributes:
        indices: Their positions in the ensemble.
        stack: Kets, shape (n, d), or matrices, shape (n, d, d). It may be the user's array, and
            must not be written to.
    """

    indices: Sequence[int]
    stack: Array


def name_state(index: int, labels: Sequence[str] | None) -> str:
    """How a message refers to a state: by its index, and by its label if that says more."""
    if labels is None or labels[index] == f"#{index}":
        return f"state {index}"
    return f"state {index} ({labels[index]!r})"


def list_states(states: Any) -> tuple[Any, tuple[str, ...] | None]:
    """The items of ``states`` as a list or a numeric array, and the labels that they suggest."""
    table = read_table(states)
    if table is not None and table.axes[1].is_named:
        warn(
            f"The columns {listed(table.axes[1].names)} are not known, so each row was read as one "
            f"state, in that order. If that is meant, pass the values alone. Known are: "
            f"{KNOWN_COLUMNS}."
        )
    if (labelled := table or read_labelled(states)) is not None:
        items, labels = list_states(_with_levels_in_order(labelled))
        rows = labelled.axes[0]
        return items, tuple(rows.names) if rows.is_named else labels
    if isinstance(states, np.ndarray) and states.dtype.kind in "iufc":
        if states.ndim < 2 and states.size:
            raise ValueError(_ONE_STATE)
        check_count(len(states))
        return read_numbers(states, "states"), None

    _refuse_file_name(states, "states")
    is_sympy = getattr(states, "is_Matrix", False) is True
    if isinstance(states, (str, *_QISKIT_STATES)) or is_qutip(states) or is_sympy:
        raise TypeError(_ONE_STATE)
    if isinstance(states, Set) or not isinstance(states, Iterable) or _is_foreign(states):
        raise TypeError(
            f"states must be an ordered collection of states, not {_type_name(states)}. "
            "Pass a list, a dict from label to state, or a stacked array."
        )
    items = list(islice(states, MAX_STATES + 1))  # an iterator may be endless
    check_count(len(items))
    if not any(isinstance(item, str) for item in items):
        return items, None
    # A state such as "+" is its own label. Any other or repeated one is marked "#j", because a
    # bare index would pass for a basis state.
    names = [str(item) if isinstance(item, str) else "" for item in items]
    uses = Counter(names)
    return items, tuple(n if n and uses[n] == 1 else f"{n}#{j}" for j, n in enumerate(names))


def _with_levels_in_order(stack: Labelled) -> Any:
    """The values of a stack of matrices, whose rows and columns may name levels such as V, H."""
    values = stack.values
    if len(stack.axes) == 3:
        for dimension in (1, 2):
            if order := level_order(stack.axes[dimension].names):
                values = values.take(order, dimension)
    return values


def check_count(count: int) -> None:
    """Refuse an ensemble that is empty or past the limit."""
    if count == 0:
        raise ValueError("states is empty. Give at least one state.")
    if count > MAX_STATES:
        raise ValueError(f"There are more states than the limit of {MAX_STATES:,}. Pass fewer.")


def stack_states(items: Any, labels: Sequence[str] | None, *, qutrits: bool) -> list[StateGroup]:
    """Read the items from ``list_states``, and stack those that can be checked together.

    ``qutrits`` says that real 3-vectors are kets. Otherwise they are refused as ambiguous, unless
    another item is clearly the state of a qutrit.
    """
    if isinstance(items, np.ndarray):
        first = _as_ket_or_matrix(items[0], name_state(0, labels))
        if items.ndim == 2:
            _refuse_density_matrix(items)
        if _is_real_3_vector(first) and not qutrits:
            raise AmbiguousVectorError(f"{name_state(0, labels)} {_AMBIGUOUS}")
        return [StateGroup(range(len(items)), items.reshape(len(items), *first.shape))]

    if all(isinstance(item, int | float | complex | np.number) for item in items):
        raise ValueError(f'{_ONE_STATE} Basis states are named by strings, as in ["0", "1"].')
    arrays = read_states(items, lambda j: name_state(j, labels))
    nested_lists = all(isinstance(item, list | tuple) for item in items)
    if nested_lists and all(array.shape == (len(arrays),) for array in arrays):
        _refuse_density_matrix(np.array(arrays))
    of_length_3 = [j for j, array in enumerate(arrays) if len(array) == 3]
    if of_length_3 and not qutrits and all(_is_real_3_vector(arrays[j]) for j in of_length_3):
        raise AmbiguousVectorError(f"{name_state(of_length_3[0], labels)} {_AMBIGUOUS}")

    dim = len(_as_ket_or_matrix(arrays[0], name_state(0, labels)))
    groups: dict[tuple[int, Any], list[int]] = {}
    for j, array in enumerate(arrays):
        if len(array) != dim:
            raise ValueError(
                f"{name_state(j, labels)} has dimension {len(array)}, but {name_state(0, labels)} "
                f"has dimension {dim}. All states must belong to the same system."
            )
        groups.setdefault((array.ndim, array.dtype), []).append(j)
    for indices in groups.values():
        check_entries((len(indices), *arrays[indices[0]].shape), "These states")
    return [StateGroup(js, np.array([arrays[j] for j in js])) for js in groups.values()]


def read_states(items: Sequence[Any], name: Callable[[int], str]) -> list[ComplexArray]:
    """``read_state`` for each item, within the limit on memory. Messages call item j ``name(j)``.

    A label or a circuit is tiny where its ket is huge, so the limit is checked along the way.
    """
    arrays = []
    dim = entries = 0
    for j, item in enumerate(items):
        # The commonest type needs no conversion, and skips the cost of a name.
        array = item.data if type(item) is DensityMatrix else read_state(item, name(j))
        entries += array.size
        if len(array) > dim or entries > MAX_ENTRIES:
            dim = len(array)
            shape = array.shape if entries > MAX_ENTRIES else (dim,)
            check_entries((len(items), *shape), "These states")
        arrays.append(array)
    return arrays


def subsystems_of(items: Any, labels: Sequence[str] | None) -> tuple[int, ...] | None:
    """The dimensions of the parts that the states say they have, lowest subsystem first.

    It is None if they say nothing, or if all the parts are alike, so that their order is no matter.
    """
    stated: dict[tuple[int, ...], int] = {}
    for j, item in enumerate(() if isinstance(items, np.ndarray) else items):
        if isinstance(item, DensityMatrix | Statevector):
            stated.setdefault(item.dims(), j)
        elif is_qutip(item):
            # QuTiP lists the leftmost factor of a tensor product first, and Qiskit the rightmost.
            stated.setdefault(tuple(item.dims[1 if item.type == "bra" else 0][::-1]), j)
    uneven = [dims for dims in stated if len(set(dims)) > 1]
    if len(uneven) > 1:
        first, second = (name_state(stated[dims], labels) for dims in uneven[:2])
        warn(
            f"{first} has the subsystems {uneven[0]} and {second} has {uneven[1]}, in Qiskit's "
            "order. Their amplitudes were taken as they stand. Give all states the same dims."
        )
    return tuple(map(int, uneven[0])) if len(uneven) == 1 else None


def read_state(state: Any, name: str) -> ComplexArray:
    """One state as a ket, shape (d,), or a matrix, shape (d, d). Messages call it ``name``."""
    _refuse_file_name(state, name)
    if isinstance(state, str):
        if not is_label(state):
            raise ValueError(
                f"{name}: {state!r} is not a state label. Use one of 0 1 + - r l for each qubit."
            )
        _check_qubits(len(state), name)
        return np.asarray(Statevector.from_label(state).data)
    if isinstance(state, Clifford | Instruction):
        raise TypeError(
            f"{name} is an operation, not a state. Pass a StabilizerState or a circuit."
        )
    if isinstance(state, StabilizerState):
        state = state.clifford.to_circuit()
    if isinstance(state, QuantumCircuit):
        return _from_circuit(state, name)
    if (labelled := read_labelled(state)) is not None and len(labelled.axes) == 2:
        state, levels = square_in_order(state, name)
        if levels and len(set(np.shape(state))) == 1 and (order := level_order(levels.names)):
            state = state[np.ix_(order, order)]
    return _as_ket_or_matrix(read_numbers(state, name), name)


def read_numbers(value: Any, name: str) -> Array:
    """Any array-like, Qiskit, QuTiP or SymPy object as a numeric array. Masked entries are NaN."""
    if isinstance(value, DensityMatrix | Statevector | Operator):
        return np.asarray(value.data)
    if is_qutip(value):
        if value.type not in ("ket", "bra", "oper"):
            raise TypeError(f"{name} is a QuTiP {value.type!r}. Pass a ket or an operator.")
        return np.asarray(value.full().conj() if value.type == "bra" else value.full())
    if np.ma.is_masked(value):
        return np.asarray(np.ma.filled(value * 1.0, np.nan))
    if _is_foreign(value):
        raise TypeError(
            f"{name} is a {_type_name(value)}, which is not read here. Pass its numbers as a NumPy "
            "array, or a Qiskit object."
        )
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length. Check its brackets.") from error
    if array.dtype.kind in "iufc":
        return array
    # Python objects may be fractions or SymPy's numbers. SymPy's operators do not commute.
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


def _library_of(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def _type_name(value: object) -> str:
    return f"{_library_of(value)} {type(value).__name__}".removeprefix("builtins ")


def _is_foreign(value: object) -> bool:
    """Whether it is another library's container of that library's objects, like a Cirq circuit.

    NumPy would unpack it as a list, and fail with a message that misleads.
    """
    if isinstance(value, Sequence | Mapping | Iterator) or not hasattr(value, "__getitem__"):
        return False
    if hasattr(value, "__array__") or hasattr(value, "toarray") or not isinstance(value, Iterable):
        return False
    first = next(iter(value), value)
    numeric = hasattr(first, "__array__") or hasattr(first, "__float__")
    readable = numeric or isinstance(first, _QISKIT_STATES)
    return _library_of(first) == _library_of(value) and not readable


def is_qutip(value: Any) -> bool:
    return hasattr(value, "full") and hasattr(value, "isket")


def _is_real_3_vector(array: Array) -> bool:
    return array.shape == (3,) and array.dtype.kind != "c"


def _refuse_file_name(value: Any, name: str) -> None:
    has_suffix = isinstance(value, str) and re.search(r"\w\.[A-Za-z]\w{1,5}$", value)
    if has_suffix or isinstance(value, os.PathLike):
        # Text is a valid type for one state, but not for the collection of them.
        error = ValueError if has_suffix and name != "states" else TypeError
        raise error(
            f"{name} is the file name {os.fspath(value)!r}. Read it with Ensemble.load(path), and "
            "pass that."
        )


def _refuse_density_matrix(rows: Array) -> None:
    """Refuse one density matrix in place of a list of kets.

    The two cannot be confused: the Frobenius norm of a density matrix is at most 1, and that of
    two or more unit kets is at least √2.
    """
    if (
        rows.shape[0] == rows.shape[1]
        and abs(np.trace(rows) - 1) < _RESEMBLANCE
        and np.linalg.norm(rows) < 1 + 2 * _RESEMBLANCE
        and np.allclose(rows, rows.conj().T, atol=_RESEMBLANCE)
    ):
        raise ValueError(_ONE_STATE)


def _as_ket_or_matrix(array: ComplexArray, name: str) -> ComplexArray:
    """Flatten a row or a column, and refuse what is neither a ket nor a square matrix."""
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


def _check_qubits(count: int, name: str) -> None:
    if not 1 <= count <= MAX_STATE_QUBITS:
        raise ValueError(
            f"{name} has {count} qubits; states may have from 1 to {MAX_STATE_QUBITS}."
        )


def is_label(text: str) -> bool:
    """Whether ``text`` names a state, as for Qiskit's ``Statevector.from_label``."""
    return bool(text) and set(text) <= set("01+-rl")


def check_bound_unmeasured(circuit: QuantumCircuit, name: str) -> None:
    """Refuse a circuit that uses classical bits or has unbound parameters."""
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
    """The ket that a unitary circuit prepares, or the density matrix that any other does."""
    _check_qubits(circuit.num_qubits, name)
    check_bound_unmeasured(circuit, name)
    simulate = Statevector
    if not all(isinstance(step.operation, Gate | Barrier | Delay) for step in circuit.data):
        check_entries((2**circuit.num_qubits,) * 2, name, "Prepare it with gates alone")
        simulate = DensityMatrix  # a Statevector would pick one random branch of a reset
    try:
        return np.asarray(simulate(circuit).data)
    except QiskitError as error:
        raise ValueError(
            f"{name} is a circuit that cannot be simulated ({error}). Use standard gates."
        ) from error
