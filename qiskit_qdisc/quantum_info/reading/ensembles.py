"""States, priors and labels, read together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._support import ROUND_OFF, Array, ComplexArray, Progress, RealArray
from ..aliases import NumbersLike, PriorsLike, StatesLike
from ..bloch import stacked_components
from ..linalg import (
    check_entries,
    dagger,
    hermitian,
    kets_with_gram,
    spectral_factors,
    stack_factors,
)
from ..state_stores import (
    BlochStack,
    CheckedEnsemble,
    FactorStack,
    StateStore,
    basis_name,
    store_of_factors,
)
from .labelled import as_table, list_priors, order_by_label, read_axis, row_names
from .repair import (
    ROUNDING,
    Repairs,
    bloch_from_matrices,
    check_finite,
    factors_from_matrices,
    precision_of,
    read_priors,
    unit_kets,
)
from .states import list_states, name_state, read_numbers, read_states


def check_ensemble(
    states: StatesLike | CheckedEnsemble,
    priors: PriorsLike | None,
    labels: Iterable[object] | None,
    repairs: Repairs,
    dim: int | None = None,
) -> CheckedEnsemble:
    """Read an ensemble, or give a checked one new priors or labels. The caller reports repairs.

    ``dim`` is the dimension that the caller expects, which settles what a real 3-vector is.
    """
    if isinstance(states, CheckedEnsemble):
        store, weights, suggested, precision, basis = states
        names = read_labels(labels, store.count, suggested)
    else:
        (items, suggested), basis = list_states(states), None
        names = read_labels(labels, len(items), suggested)
        with Progress("Reading the states"):
            groups = read_states(items, names, qutrits=dim == 3)
            if _looks_like_gram(groups):
                repairs.hint = " If this is a Gram matrix of overlaps, use Ensemble.from_gram."
            store = _as_store(groups, names, repairs)
        repairs.hint *= bool(repairs.notes)
        precision = max(repairs.largest, *(precision_of(stack.dtype) for _, stack in groups))
        weights = _equal_priors(store.count) if priors is None else []
    if priors is not None:
        listed = list_priors(priors, store.count, names, row_names(states))
        weights = read_priors(listed, store.count, repairs)
    return CheckedEnsemble(store, weights, names, precision, basis)


def check_bloch_vectors(
    vectors: StatesLike, priors: PriorsLike | None, labels: Iterable[object] | None
) -> CheckedEnsemble:
    """Read an ensemble of Bloch vectors, and report the repairs."""
    if (table := as_table(vectors)) is not None and table.ndim == 2:
        order = order_by_label([str(name).lower() for name in table.columns], "xyz")
        vectors = table if order is None else table.iloc[:, order]
    items, keys = list_states(vectors)
    array = read_numbers(items, "vectors")
    if array.shape != (len(items), 3) or np.any(array.imag):
        raise ValueError(
            f"Bloch vectors must form a real (N, 3) array, not {array.dtype} of shape "
            f"{array.shape}. For one vector write [[x, y, z]]."
        )
    names = read_labels(labels, len(array), keys)
    check_finite(array, lambda j: f"Bloch vector {j}")
    bloch = array.real.T.astype(float, order="C")
    lengths = np.hypot(np.hypot(bloch[0], bloch[1]), bloch[2])
    repairs = Repairs(remedy="Divide it by its length if a pure state is meant.")
    repairs.judge(
        lengths - 1, lambda j: f"Bloch vector {j} has length {lengths[j]:.6g} > 1", "shortened"
    )
    store = BlochStack(bloch / np.maximum(lengths, 1))
    return _with_priors(store, priors, names, row_names(vectors), repairs, array.dtype)


def check_gram(
    gram: NumbersLike, priors: PriorsLike | None, labels: Iterable[object] | None
) -> CheckedEnsemble:
    """Read an ensemble from its Gram matrix, and report the repairs."""
    table, keys = as_table(gram), None
    if table is not None and table.ndim == 2 and (rows := read_axis(table.index)) is not None:
        order = order_by_label(list(map(str, table.columns)), rows.names)
        gram, keys = table if order is None else table.iloc[:, order], tuple(rows.names)
    array = read_numbers(gram, "gram")
    if array.ndim != 2 or array.shape != (len(array),) * 2 or not array.size:
        raise ValueError(f"gram must be a square matrix of overlaps, not of shape {array.shape}.")
    check_entries(array.shape, "This Gram matrix")
    check_finite(array, lambda j: f"Row {j} of gram")
    names, matrix = read_labels(labels, len(array), keys), array.astype(complex)
    repairs = Repairs(
        remedy="Entry (i, j) is ⟨ψᵢ|ψⱼ⟩ of unit vectors: not squared, and with its phase."
    )
    repairs.judge(
        abs(matrix - dagger(matrix)).max(axis=1),
        lambda j: f"row {j} of gram is not Hermitian",
        "symmetrised",
    )
    diagonal = matrix.diagonal().real
    repairs.judge(
        abs(diagonal - 1), lambda j: f"gram[{j}][{j}] is {diagonal[j]:.6g}, not 1", "rescaled"
    )
    matrix = hermitian(matrix)
    kets = kets_with_gram(matrix)
    if abs(kets.conj() @ kets.T - matrix).max() > 1e-12 or precision_of(array.dtype):
        values, vectors = np.linalg.eigh(matrix)
        repairs.judge(
            -values[:1],
            lambda _: f"gram has the negative eigenvalue {values[0]:.3g}",
            "set to zero",
        )
        floor = max(-4 * values[0], 4 * len(array) * precision_of(array.dtype), ROUND_OFF)
        kets = spectral_factors(values, vectors, min(floor, ROUNDING)).conj()
    store = store_of_factors((kets / np.linalg.norm(kets, axis=1, keepdims=True))[:, :, None])
    held = _with_priors(store, priors, names, row_names(gram), repairs, array.dtype)
    return held._replace(basis=basis_name(array))


def _with_priors(
    store: StateStore,
    priors: PriorsLike | None,
    names: tuple[str, ...] | None,
    rows: list[str] | None,
    repairs: Repairs,
    dtype: np.dtype[Any],
) -> CheckedEnsemble:
    precision, weights = max(repairs.largest, precision_of(dtype)), _equal_priors(store.count)
    repairs.remedy = "Divide the priors by their sum."
    if priors is not None:
        weights = read_priors(list_priors(priors, store.count, names, rows), store.count, repairs)
    repairs.report()
    return CheckedEnsemble(store, weights, names, precision)


def _looks_like_gram(groups: list[tuple[Sequence[int], Array]]) -> bool:
    """Whether what was taken for kets is square and Hermitian, with ones on the diagonal."""
    if (
        any(stack.ndim != 2 for _, stack in groups)
        or sum(len(i) for i, _ in groups) != groups[0][1].shape[1]
    ):
        return False
    rows = np.concatenate([stack for _, stack in groups])[
        np.argsort([j for i, _ in groups for j in i])
    ]
    return bool(
        np.allclose(rows.diagonal(), 1, atol=1e-3) and np.allclose(rows, dagger(rows), atol=1e-3)
    )


def read_labels(
    labels: Iterable[object] | None, count: int, suggested: tuple[str, ...] | None
) -> tuple[str, ...] | None:
    """The names that were given, or else those that the states suggested."""
    if labels is None:
        return suggested
    if isinstance(labels, str | set | frozenset) or not isinstance(labels, Iterable):
        raise TypeError(f"labels must be a list with one name per state, not {labels!r}.")
    names = tuple(map(str, labels))
    if len(names) != count:
        raise ValueError(f"Got {len(names)} labels for {count} states. Give one label per state.")
    return names


def _equal_priors(count: int) -> RealArray:
    return np.full(count, 1 / count)


def _as_store(
    groups: list[tuple[Sequence[int], Array]], labels: Sequence[str] | None, repairs: Repairs
) -> StateStore:
    qubits = groups[0][1].shape[1] == 2
    parts = [_clean(stack, indices, labels, repairs) for indices, stack in groups]
    held = parts[0]
    if len(groups) > 1:
        order = np.argsort(np.concatenate([indices for indices, _ in groups]))
        if qubits:
            held = np.ascontiguousarray(np.concatenate(parts, axis=1)[:, order])
        else:
            held = stack_factors([factor for part in parts for factor in part])[order]
    return BlochStack(held) if qubits else FactorStack(held)


def _clean(
    stack: ComplexArray, indices: Sequence[int], labels: Sequence[str] | None, repairs: Repairs
) -> Array:
    """Bloch vectors for qubits, and factors for anything larger."""

    def name(j: int) -> str:
        return name_state(indices[j], labels)

    check_entries(stack.shape, "These states")
    qubits = stack.shape[1] == 2
    if stack.ndim == 3:
        return (bloch_from_matrices if qubits else factors_from_matrices)(stack, name, repairs)
    kets = unit_kets(stack, name, repairs)
    if not qubits:
        return kets
    trace, x, y, z, _ = stacked_components(kets * kets.conj().swapaxes(1, 2))
    bloch: Array = np.array([x, y, z]) / trace
    return bloch
