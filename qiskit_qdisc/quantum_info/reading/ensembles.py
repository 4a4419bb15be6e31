"""Read states, priors and labels together, into a ``CheckedEnsemble``.

There is one function for each way to give the states: ``check_ensemble`` for kets and matrices,
``check_bloch_vectors`` and ``check_gram``. States of one qubit are stored as Bloch vectors, and
larger ones as factors F with ρ = F·F†.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._support import NEGLIGIBLE, ROUND_OFF, Array, Progress, RealArray
from ..aliases import NumbersLike, PriorsLike, StatesLike
from ..bloch import stacked_components
from ..linalg import check_entries, dagger, hermitian, kets_with_gram, spectral_factors, unit_rows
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
    MAX_ROUNDING,
    NOISE_MARGIN,
    Repairs,
    bloch_from_matrices,
    check_finite,
    factors_from_kets,
    factors_from_matrices,
    precision_of,
    read_priors,
)
from .states import StateGroup, list_states, name_state, read_numbers, stack_states

# How far kets may be from the rows of a Gram matrix, for a message to suggest that they are one.
# It allows for overlaps that were typed with three decimals.
_GRAM_RESEMBLANCE = 1e-3


def check_ensemble(
    states: StatesLike | CheckedEnsemble,
    priors: PriorsLike | None,
    labels: Iterable[object] | None,
    repairs: Repairs,
    dim: int | None = None,
) -> CheckedEnsemble:
    """Read an ensemble, or give a checked one new priors or labels.

    Args:
        states: In any of the forms that ``Ensemble`` takes.
        priors: None for equal priors, or for those that a checked ensemble has.
        labels: None for those that the states suggest.
        repairs: Collects the repairs, for the caller to report.
        dim: The dimension that the caller expects. If it is 3, real 3-vectors are kets.
    """
    if isinstance(states, CheckedEnsemble):
        count = states.states.count
        names = _read_labels(labels, count, states.labels)
        if priors is not None:
            states = states._replace(priors=_priors_for(None, priors, count, names, repairs))
        return states._replace(labels=names)

    items, suggested = list_states(states)
    names = _read_labels(labels, len(items), suggested)
    with Progress("Reading the states"):
        groups = stack_states(items, names, qutrits=dim == 3)
        if _resembles_gram(groups, len(items)):
            repairs.hint = " If this is a Gram matrix of overlaps, use Ensemble.from_gram."
        store = _store_of_groups(groups, names, repairs)
    if not repairs.notes:
        repairs.hint = ""  # the states are valid, and the hint would not explain wrong priors
    precision = max(repairs.largest, *(precision_of(group.stack.dtype) for group in groups))
    weights = _priors_for(states, priors, store.count, names, repairs)
    return CheckedEnsemble(store, weights, names, precision)


def check_bloch_vectors(
    vectors: StatesLike, priors: PriorsLike | None, labels: Iterable[object] | None
) -> CheckedEnsemble:
    """Read an ensemble from its Bloch vectors, shape (N, 3), and report the repairs."""
    if (table := as_table(vectors)) is not None and table.ndim == 2:
        order = order_by_label([str(name).lower() for name in table.columns], "xyz")
        vectors = table.iloc[:, order or slice(None)]
    items, suggested = list_states(vectors)
    array = read_numbers(items, "vectors")
    if array.shape != (len(items), 3) or np.any(array.imag):
        raise ValueError(
            f"Bloch vectors must form a real (N, 3) array, not {array.dtype} of shape "
            f"{array.shape}. For one vector write [[x, y, z]]."
        )
    names = _read_labels(labels, len(array), suggested)
    check_finite(array, "Bloch vector {}".format)
    bloch = array.real.T.astype(float, order="C")
    lengths = np.hypot(np.hypot(bloch[0], bloch[1]), bloch[2])
    repairs = Repairs(remedy="Divide it by its length if a pure state is meant.")
    repairs.judge(
        lengths - 1, lambda j: f"Bloch vector {j} has length {lengths[j]:.6g} > 1", "shortened"
    )
    store = BlochStack(bloch / np.maximum(lengths, 1))
    return _finish(store, vectors, priors, names, repairs, array.dtype)


def check_gram(
    gram: NumbersLike, priors: PriorsLike | None, labels: Iterable[object] | None
) -> CheckedEnsemble:
    """Read pure states from their overlaps ⟨ψᵢ|ψⱼ⟩, shape (N, N), and report the repairs."""
    suggested = None
    table = as_table(gram)
    if table is not None and table.ndim == 2 and (rows := read_axis(table.index)):
        order = order_by_label(list(map(str, table.columns)), rows.names)
        gram = table.iloc[:, order or slice(None)]
        suggested = tuple(rows.names)
    array = read_numbers(gram, "gram")
    if array.ndim != 2 or array.shape != (len(array),) * 2 or not array.size:
        raise ValueError(f"gram must be a square matrix of overlaps, not of shape {array.shape}.")
    check_entries(array.shape, "This Gram matrix")
    check_finite(array, "Row {} of gram".format)
    names = _read_labels(labels, len(array), suggested)
    repairs = Repairs(
        remedy="Entry (i, j) is ⟨ψᵢ|ψⱼ⟩ of unit vectors: not squared, and with its phase."
    )
    store = store_of_factors(unit_rows(_kets_from_gram(array, repairs))[:, :, None])
    return _finish(store, gram, priors, names, repairs, array.dtype)._replace(
        basis=basis_name(array)
    )


def _kets_from_gram(gram: Array, repairs: Repairs) -> Array:
    """Kets, shape (N, rank), whose overlaps are ``gram`` up to its defects."""
    precision = precision_of(gram.dtype)
    gram = gram.astype(complex)
    asymmetry = abs(gram - dagger(gram)).max(axis=1)
    repairs.judge(asymmetry, "row {} of gram is not Hermitian".format, "symmetrised")
    diagonal = gram.diagonal().real
    repairs.judge(
        abs(diagonal - 1), lambda j: f"gram[{j}][{j}] is {diagonal[j]:.6g}, not 1", "rescaled"
    )
    gram = hermitian(gram)
    kets = kets_with_gram(gram)
    if not precision and abs(kets.conj() @ kets.T - gram).max() <= NEGLIGIBLE:
        return kets
    # The matrix is rounded or not positive, and only its eigenvalues tell rank from noise.
    values, vectors = np.linalg.eigh(gram)
    repairs.judge_positive(values[:1], lambda _: "gram")
    noise = NOISE_MARGIN * max(-values[0], len(gram) * precision)
    return spectral_factors(values, vectors, np.clip(noise, ROUND_OFF, MAX_ROUNDING)).conj()


def _finish(
    store: StateStore,
    collection: object,
    priors: PriorsLike | None,
    labels: tuple[str, ...] | None,
    repairs: Repairs,
    dtype: np.dtype[Any],
) -> CheckedEnsemble:
    """Add the priors to states that were read from numbers of ``dtype``, and report the repairs."""
    precision = max(repairs.largest, precision_of(dtype))
    repairs.remedy = "Divide the priors by their sum."
    weights = _priors_for(collection, priors, store.count, labels, repairs)
    repairs.report()
    return CheckedEnsemble(store, weights, labels, precision)


def _priors_for(
    collection: object,
    priors: PriorsLike | None,
    count: int,
    labels: Sequence[str] | None,
    repairs: Repairs,
) -> RealArray:
    """The probabilities of the states in the user's ``collection``, whose keys priors may use."""
    if priors is None:
        return np.full(count, 1 / count)
    return read_priors(list_priors(priors, count, labels, row_names(collection)), count, repairs)


def _read_labels(
    labels: Iterable[object] | None, count: int, suggested: tuple[str, ...] | None
) -> tuple[str, ...] | None:
    if labels is None:
        return suggested
    if isinstance(labels, str | set | frozenset) or not isinstance(labels, Iterable):
        raise TypeError(f"labels must be a list with one name per state, not {labels!r}.")
    names = tuple(map(str, labels))
    if len(names) != count:
        raise ValueError(f"Got {len(names)} labels for {count} states. Give one label per state.")
    return names


def _resembles_gram(groups: list[StateGroup], count: int) -> bool:
    """Whether the states are kets that form a Hermitian matrix with ones on its diagonal."""
    if any(group.stack.shape[1:] != (count,) for group in groups):
        return False
    rows = _merged(groups, [group.stack for group in groups])
    unit_diagonal = np.allclose(rows.diagonal(), 1, atol=_GRAM_RESEMBLANCE)
    return unit_diagonal and np.allclose(rows, dagger(rows), atol=_GRAM_RESEMBLANCE)


def _merged(groups: list[StateGroup], parts: list[Array]) -> Array:
    """Join one array for each group, with a row for each state, in the order of the states."""
    if len(groups) == 1:
        return parts[0]
    return np.concatenate(parts)[np.argsort(np.concatenate([group.indices for group in groups]))]


def _store_of_groups(
    groups: list[StateGroup], labels: Sequence[str] | None, repairs: Repairs
) -> StateStore:
    parts = [_repaired(group, labels, repairs) for group in groups]
    dim = groups[0].stack.shape[1]
    if dim == 2:
        return BlochStack(np.ascontiguousarray(_merged(groups, [part.T for part in parts]).T))
    if len(parts) > 1:
        rank = max(part.shape[2] for part in parts)
        check_entries((sum(map(len, parts)), dim, rank), "These states")
        parts = [np.pad(part, ((0, 0), (0, 0), (0, rank - part.shape[2]))) for part in parts]
    return FactorStack(_merged(groups, parts))


def _repaired(group: StateGroup, labels: Sequence[str] | None, repairs: Repairs) -> Array:
    """Bloch vectors, shape (3, n), for qubits, and factors, shape (n, d, rank), for the rest."""

    def name(j: int) -> str:
        return name_state(group.indices[j], labels)

    check_entries(group.stack.shape, "These states")
    qubits = group.stack.shape[1] == 2
    if group.stack.ndim == 3:
        repair = bloch_from_matrices if qubits else factors_from_matrices
        return repair(group.stack, name, repairs)
    kets = factors_from_kets(group.stack, name, repairs)
    if not qubits:
        return kets
    trace, x, y, z, _ = stacked_components(kets * dagger(kets))
    return np.array([x, y, z]) / trace
