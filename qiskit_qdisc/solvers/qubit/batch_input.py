"""Read the arguments of ``optimal_batch`` into arrays of density matrices and of priors.

The leading axes of the two broadcast against each other, and each index into them is a *row*: one
ensemble. The broadcast is expanded only a chunk of rows at a time, so a million priors for one set
of states do not repeat the states a million times.
"""

import numbers
from collections.abc import Iterable, Mapping
from math import prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.quantum_info import StabilizerState

from ..._support import Array, ComplexArray, RealArray
from ...quantum_info import (
    MAX_ROUNDING,
    Ensemble,
    PriorsLike,
    Repairs,
    StateNames,
    StatesLike,
    check_count,
    checked,
    list_priors,
    read_ensemble,
    read_labelled,
    read_numbers,
    read_table,
    row_names,
    warn_of_classes,
)

# Inputs up to this size are copied, so that the result does not depend on the caller's arrays.
COPIED_BYTES = 2**22

Labels: TypeAlias = tuple[str, ...] | None
BatchPriors: TypeAlias = ArrayLike | PriorsLike | Iterable[PriorsLike] | Mapping[Any, ArrayLike]


class BatchInput(NamedTuple):
    """States (…, N, 2, 2) and priors (…, N) whose leading axes broadcast to ``shape``.

    ``labels`` are those of the N states, if all rows have the same.
    """

    states: Array
    priors: Array
    shape: tuple[int, ...]
    labels: Labels

    def chunk(self, start: int, stop: int) -> tuple[RealArray, RealArray]:
        """The states and priors of consecutive rows, as the flat arrays that ``solve_rows`` takes.

        An input that is the same in all rows is returned only once.
        """
        states = np.ascontiguousarray(self._rows(self.states, 3, start, stop), dtype=complex)
        priors = np.ascontiguousarray(self._rows(self.priors, 1, start, stop), dtype=float)
        return states.reshape(-1).view(float), priors.reshape(-1)

    def row(self, index: tuple[int, ...]) -> tuple[ComplexArray, RealArray]:
        """The states (N, 2, 2) and priors (N,) of one ensemble."""
        return self._take(self.states, 3, index), self._take(self.priors, 1, index)

    # In these two, ``core`` is the number of trailing axes that belong to one row.
    def _take(self, array: Array, core: int, index: tuple[Any, ...]) -> Array:
        return np.asarray(np.broadcast_to(array, self.shape + array.shape[-core:])[index])

    def _rows(self, array: Array, core: int, start: int, stop: int) -> Array:
        stored = prod(array.shape[:-core])
        if stored == 1:
            return array
        if stored == prod(self.shape) and array.flags.c_contiguous:
            return array.reshape(stored, -1)[start:stop]
        return self._take(array, core, np.unravel_index(np.arange(start, stop), self.shape))


def read_batch(
    states: StatesLike | Iterable[StatesLike], priors: BatchPriors | None, repairs: Repairs
) -> BatchInput:
    """Read the arguments and check their shapes. ``solve_rows`` checks the numbers, row by row."""
    matrices, weights, labelings = _read_states(states, repairs)
    count = matrices.shape[-3]
    labels = labelings[0] if len(set(labelings)) == 1 else None
    if len(set(labelings)) > 1 and (read_labelled(priors) or read_table(priors)):
        weights = _priors_by_label(priors, count, labelings)
    elif priors is not None:
        listed = list_priors(priors, StateNames(count, labels, row_names(states)))
        if isinstance(priors, Mapping):
            listed = np.stack(np.broadcast_arrays(*listed), axis=-1)
        weights = read_numbers(listed, "priors")
    if weights.dtype.kind == "c":
        raise ValueError("The priors are complex. Pass real probabilities, such as priors.real.")
    if weights.shape[-1:] != (count,):
        raise ValueError(
            f"priors has shape {weights.shape}, but each ensemble has {count} states. "
            "Put the states along its last axis."
        )
    try:
        shape = np.broadcast_shapes(matrices.shape[:-3], weights.shape[:-1])
    except ValueError:
        raise ValueError(
            f"A stack of states {matrices.shape[:-3]} does not broadcast against a stack of priors "
            f"{weights.shape[:-1]}. For every combination, add an axis: states[:, None]."
        ) from None
    return BatchInput(_compact(matrices, 3), _compact(weights, 1), shape, labels)


def _read_states(states: Any, repairs: Repairs) -> tuple[ComplexArray, RealArray, list[Labels]]:
    """The matrices (…, N, 2, 2), the default priors, and the labels of each listed ensemble."""
    if isinstance(states, list | tuple) and states and all(map(_is_ensemble, states)):
        ensembles = [read_ensemble(item, None, None, repairs) for item in states]
        for k, ensemble in enumerate(ensembles):
            checked(warn_of_classes(ensemble)).qubits(f"optimal_batch (ensemble {k})")
            if len(ensemble) != len(ensembles[0]):
                raise ValueError(
                    f"Ensemble {k} has {len(ensemble)} states, but ensemble 0 has "
                    f"{len(ensembles[0])}. Pad the smaller ones with states of zero prior."
                )
        return (
            np.array([ensemble.matrices for ensemble in ensembles]),
            np.array([ensemble.priors for ensemble in ensembles]),
            [checked(ensemble).labels for ensemble in ensembles],
        )
    labelled = read_labelled(states)
    kets = _stacked_kets(states)
    if kets is not None:
        states = kets[..., :, None] * kets[..., None, :].conj()
    if _depth(states) >= 4:
        matrices = read_numbers(states, "states")
        if matrices.shape[-2:] != (2, 2):
            raise ValueError(
                f"states has shape {matrices.shape}, but optimal_batch takes qubit density "
                "matrices (…, N, 2, 2). For other dimensions call optimal_povm in a loop."
            )
        check_count(matrices.shape[-3])
        axis = None if labelled is None else labelled.axes[matrices.ndim - 3]
        labels = tuple(axis.names) if axis and axis.is_named else None
        return matrices, np.full(matrices.shape[-3], 1 / matrices.shape[-3]), [labels]
    try:
        ensemble = read_ensemble(states, None, None, repairs)
    except (ValueError, TypeError) as error:
        raise type(error)(
            f"{error} (states was read as one ensemble. For many, pass density matrices of shape "
            "(…, N, 2, 2), kets of shape (…, N, 2), or a list of Ensemble objects.)"
        ) from None
    checked(warn_of_classes(ensemble)).qubits("optimal_batch")
    return ensemble.matrices, ensemble.priors, [checked(ensemble).labels]


def _priors_by_label(priors: Any, count: int, labelings: list[Labels]) -> Array:
    """Labelled priors for ensembles that are labelled differently, in the order of each."""
    rows = [
        read_numbers(list_priors(priors, StateNames(count, labels)), "priors")
        for labels in labelings
    ]
    if rows[0].ndim != 1:
        raise ValueError(
            "The ensembles are labelled differently, so a table of priors cannot follow them all. "
            "Give them the same labels in the same order, or pass the priors as an array."
        )
    return np.array(rows)


def _is_ensemble(item: object) -> bool:
    """Whether an item of ``states`` can only be a whole set of states."""
    if isinstance(item, list | tuple):
        return any(isinstance(state, str | QuantumCircuit | StabilizerState) for state in item)
    if isinstance(item, Mapping):  # a dict of numbers is one row of a table of states
        return not any(isinstance(value, numbers.Number) for value in item.values())
    return isinstance(item, Ensemble)


def _stacked_kets(states: Any) -> Array | None:
    """``states`` as an array (…, N, 2) if it is many ensembles of kets, and otherwise None."""
    if _depth(states) < 3:
        return None
    try:
        array = read_numbers(states, "states")
    except (ValueError, TypeError):  # the reader of the other forms words the error
        return None
    if array.ndim > 3 and array.shape[-2:] == (2, 1):  # column vectors
        return array[..., 0]
    if array.shape[-1] != 2 or not array.size or array.shape[1:] == (1, 2):
        return None
    if array.shape[-2] != 2:
        return array
    # A 2 × 2 block is either two kets or one density matrix. Kets have length 1, and the two rows
    # of a density matrix never both do. The median over the first few blocks decides, so that one
    # faulty matrix does not pass for kets.
    rows = np.linalg.norm(array[(slice(4),) * (array.ndim - 2)], axis=-1)
    return array if np.median(abs(rows - 1).max(axis=-1)) <= MAX_ROUNDING else None


def _depth(value: Any) -> int:
    """The number of axes of nested lists and arrays, judged by their first items."""
    if isinstance(value, list | tuple):
        return 1 + _depth(value[0]) if value else 1
    return np.ndim(value) if hasattr(value, "__array__") and not isinstance(value, Mapping) else 0


def _compact(array: Array, core: int) -> Array:
    """Undo a broadcast that the caller made, and copy what is small."""
    distinct = array[tuple(slice(None if step else 1) for step in array.strides[:-core])]
    return distinct.copy() if distinct.nbytes <= COPIED_BYTES else distinct
