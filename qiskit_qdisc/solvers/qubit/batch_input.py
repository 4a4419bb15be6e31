"""The inputs of a batch, broadcast against each other but never expanded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.quantum_info import StabilizerState

from ..._support import Array, ComplexArray, RealArray
from ...quantum_info import (
    ROUNDING,
    Ensemble,
    PriorsLike,
    Repairs,
    StatesLike,
    as_table,
    check_count,
    checked,
    list_priors,
    read_ensemble,
    read_numbers,
    row_names,
)

# Inputs up to this size are copied, so that the result does not depend on the caller's arrays.
COPIED_BYTES = 2**22

Labels: TypeAlias = tuple[str, ...] | None
BatchPriors: TypeAlias = ArrayLike | PriorsLike | Iterable[PriorsLike] | Mapping[Any, ArrayLike]


class BatchInput(NamedTuple):
    """States (…, N, 2, 2) and priors (…, N) whose leading axes broadcast to ``shape``."""

    states: Array
    priors: Array
    shape: tuple[int, ...]
    labels: tuple[str, ...] | None

    def chunk(self, start: int, stop: int) -> tuple[RealArray, RealArray]:
        """Rows of the flattened batch as flat float arrays; a single row where all are alike."""
        states = np.ascontiguousarray(self._rows(self.states, 3, start, stop), dtype=complex)
        priors = np.ascontiguousarray(self._rows(self.priors, 1, start, stop), dtype=float)
        return states.reshape(-1).view(float), priors.reshape(-1)

    def row(self, index: tuple[int, ...]) -> tuple[ComplexArray, RealArray]:
        """The states and priors of one ensemble."""
        return self._spread(self.states, 3)[index], self._spread(self.priors, 1)[index]

    def _spread(self, array: Array, core: int) -> Array:
        return np.broadcast_to(array, self.shape + array.shape[-core:])

    def _rows(self, array: Array, core: int, start: int, stop: int) -> Array:
        held = prod(array.shape[:-core])
        if held == 1:
            return array
        if held == prod(self.shape) and array.flags.c_contiguous:
            return array.reshape(held, -1)[start:stop]
        rows: Array = self._spread(array, core)[
            np.unravel_index(np.arange(start, stop), self.shape)
        ]
        return rows


def read_batch(
    states: StatesLike | Iterable[StatesLike], priors: BatchPriors | None, repairs: Repairs
) -> BatchInput:
    """Check the shapes. The kernel checks the numbers, row by row."""
    matrices, own_priors, labels = _read_states(states, repairs)
    count = matrices.shape[-3]
    weights = own_priors
    if isinstance(labels, list):
        weights, labels = _by_own_labels(priors, count, labels, own_priors), None
    elif priors is not None:
        listed = list_priors(priors, count, labels, row_names(states))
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
    return BatchInput(_held(matrices, 3), _held(weights, 1), shape, labels)


def _read_states(
    states: Any, repairs: Repairs
) -> tuple[ComplexArray, RealArray, Labels | list[Labels]]:
    listed = isinstance(states, list | tuple) and len(states) > 0
    if listed and all(map(_is_ensemble, states)):
        states = [read_ensemble(item, None, None, repairs) for item in states]
        for k, item in enumerate(states):
            checked(item).qubits(f"optimal_batch (ensemble {k})")
            if len(item) != len(states[0]):
                raise ValueError(
                    f"Ensemble {k} has {len(item)} states, but ensemble 0 has {len(states[0])}. "
                    "Pad the smaller ones with states of zero prior."
                )
        shared = {checked(item).labels for item in states}
        labels = shared.pop() if len(shared) == 1 else [checked(item).labels for item in states]
        return np.array([e.matrices for e in states]), np.array([e.priors for e in states]), labels
    if (kets := _stacked_kets(states)) is not None:
        states = kets[..., :, None] * kets[..., None, :].conj()
    if _depth(states) >= 4:
        matrices = read_numbers(states, "states")
        if matrices.shape[-2:] != (2, 2):
            raise ValueError(
                f"states has shape {matrices.shape}, but optimal_batch takes qubit density "
                "matrices (…, N, 2, 2). For other dimensions call optimal_povm in a loop."
            )
        check_count(matrices.shape[-3])
        return matrices, np.full(matrices.shape[-3], 1 / matrices.shape[-3]), None
    try:
        ensemble = read_ensemble(states, None, None, repairs)
    except (ValueError, TypeError) as error:
        raise type(error)(
            f"{error} (states was read as one ensemble. For many, pass density matrices of shape "
            "(…, N, 2, 2), kets of shape (…, N, 2), or a list of Ensemble objects.)"
        ) from None
    checked(ensemble).qubits("optimal_batch")
    return ensemble.matrices, ensemble.priors, checked(ensemble).labels


def _by_own_labels(priors: Any, count: int, labels: list[Labels], own: RealArray) -> Array:
    """Priors for ensembles that are labelled differently, each in its own order."""
    if priors is None:
        return own
    if not (isinstance(priors, Mapping) or as_table(priors) is not None):
        return read_numbers(list_priors(priors, count, None), "priors")
    rows = [read_numbers(list_priors(priors, count, names), "priors") for names in labels]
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
    return isinstance(item, Ensemble | Mapping)


def _stacked_kets(states: Any) -> Array | None:
    """``states``, if it is many ensembles of kets. No density matrix has two rows of length 1."""
    if _depth(states) < 3:
        return None
    try:
        array = read_numbers(states, "states")
    except (ValueError, TypeError):
        return None
    if array.ndim > 3 and array.shape[-2:] == (2, 1):
        return array[..., 0]
    if array.shape[-1] != 2 or not array.size or array.shape[1:] == (1, 2):
        return None
    first = array[(0,) * (array.ndim - 2)]
    if len(first) != 2:
        return array
    # One faulty matrix must not pass for kets, so the other ensembles get a say.
    rows = np.linalg.norm(array[(slice(4),) * (array.ndim - 2)], axis=-1)
    return array if np.median(abs(rows - 1).max(axis=-1)) <= ROUNDING else None


def _depth(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + _depth(value[0]) if value else 1
    return np.ndim(value) if hasattr(value, "__array__") and not isinstance(value, Mapping) else 0


def _held(array: Array, core: int) -> Array:
    """Undo a broadcast that the caller made, and copy what is small."""
    distinct = array[tuple(slice(None if step else 1) for step in array.strides[:-core])]
    return distinct.copy() if distinct.nbytes <= COPIED_BYTES else distinct
