"""Read states, priors and labels together, into a ``CheckedEnsemble``.

There is one function for each way to give the states: ``check_ensemble`` for kets and matrices,
``check_bloch_vectors`` and ``check_gram``. A table or a file says itself which it is, and goes to
``check_contents``. States of one qubit are stored as Bloch vectors, and larger ones as factors F
with ρ = F·F†.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._support import NEGLIGIBLE, ROUND_OFF, Array, Progress, RealArray, warn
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
from .alignment import MAX_LISTED, StateNames, in_order, list_priors, listed, square_in_order
from .columns import Kind, find_column_sets
from .labelled import row_names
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
from .state_table import Contents, read_state_table
from .states import (
    StateGroup,
    is_label,
    list_states,
    name_state,
    read_numbers,
    stack_states,
    subsystems_of,
)

# How far kets may be from the rows of a Gram matrix, for a message to suggest that they are one.
# It allows for overlaps that were typed with three decimals.
_GRAM_RESEMBLANCE = 1e-3
# The least dimension that has parts of different sizes, 2 × 3.
_SMALLEST_UNEVEN = 6


def check_ensemble(
    states: StatesLike | CheckedEnsemble,
    priors: PriorsLike | None,
    labels: Iterable[object] | None,
    repairs: Repairs,
    *,
    qutrits: bool = False,
) -> CheckedEnsemble:
    """Read an ensemble, or give a checked one new priors or labels.

    Args:
        states: In any of the forms that ``Ensemble`` takes.
        priors: None for equal priors, or for those that a checked ensemble has.
        labels: None for those that the states suggest.
        repairs: Collects the repairs, for the caller to report.
        qutrits: Whether real 3-vectors are known to be kets, and not Bloch vectors.
    """
    if isinstance(states, CheckedEnsemble):
        return _with_arguments(states, None, priors, labels, repairs)
    if (table := read_state_table(states)) is not None:
        return _with_arguments(check_contents(table, repairs), states, priors, labels, repairs)

    items, suggested = list_states(states)
    names = _read_labels(labels, StateNames(len(items), suggested, row_names(states)))
    with Progress("Reading the states"):
        groups = stack_states(items, names, qutrits=qutrits)
        if _resembles_gram(groups, len(items)):
            repairs.hint = " If this is a Gram matrix of overlaps, use Ensemble.from_gram."
        if priors is None:
            _mention_weights(groups, len(items), repairs)
        store = _store_of_groups(groups, names, repairs)
    if not repairs.notes:
        repairs.hint = ""  # the states are valid, and the hint would not explain wrong priors
    precision = max(repairs.largest, *(precision_of(group.stack.dtype) for group in groups))
    probabilities = _priors_for(states, priors, store.count, names, repairs)
    subsystems = subsystems_of(items, names) if store.dim >= _SMALLEST_UNEVEN else None
    return CheckedEnsemble(store, probabilities, names, precision, subsystems=subsystems)


def check_contents(contents: Contents, repairs: Repairs) -> CheckedEnsemble:
    """Read what a table or a file holds.

    The repairs of kets and matrices are left in ``repairs``. The other forms report their own.
    """
    states, form, priors, labels = contents
    if form == "bloch":
        return check_bloch_vectors(states, priors, labels, repairs.normalize)
    if form == "gram":
        return check_gram(states, priors, labels)
    return check_ensemble(states, priors, labels, repairs, qutrits=form == "kets")


def _with_arguments(
    ensemble: CheckedEnsemble,
    collection: object,
    priors: PriorsLike | None,
    labels: Iterable[object] | None,
    repairs: Repairs,
) -> CheckedEnsemble:
    """The ensemble read from ``collection``, with any priors and labels given beside it."""
    count = ensemble.states.count
    names = _read_labels(labels, StateNames(count, ensemble.labels, row_names(collection)))
    if priors is not None:
        ensemble = ensemble._replace(priors=_priors_for(collection, priors, count, names, repairs))
    return ensemble._replace(labels=names)


def check_bloch_vectors(
    vectors: StatesLike, priors: PriorsLike | None, labels: Iterable[object] | None, normalize: bool
) -> CheckedEnsemble:
    """Read an ensemble from its Bloch vectors, shape (N, 3), and report the repairs."""
    repairs = Repairs(normalize, "If a pure state is meant, pass from_bloch normalize=True.")
    table = read_state_table(vectors) or _read_dict_of_columns(vectors)
    if table is not None and table.form == "bloch":
        ensemble = _with_arguments(check_contents(table, repairs), vectors, priors, labels, repairs)
        repairs.report()
        return ensemble
    items, suggested = list_states(vectors)
    array = read_numbers(items, "vectors")
    if array.shape != (len(items), 3) or np.any(array.imag):
        raise ValueError(
            f"Bloch vectors must form a real (N, 3) array, not {array.dtype} of shape "
            f"{array.shape}. For one vector write [[x, y, z]]."
        )
    names = _read_labels(labels, StateNames(len(array), suggested, row_names(vectors)))
    check_finite(array, "Bloch vector {}".format)
    bloch = array.real.T.astype(float, order="C")
    lengths = np.hypot(np.hypot(bloch[0], bloch[1]), bloch[2])
    repairs.judge(
        lengths - 1, lambda j: f"Bloch vector {j} has length {lengths[j]:.6g} > 1", "shortened"
    )
    store = BlochStack(bloch / np.maximum(lengths, 1))
    return _finish(store, vectors, priors, names, repairs, array.dtype)


def _read_dict_of_columns(vectors: Any) -> Contents | None:
    """Read {"x": [...], "y": [...], "z": [...]} as columns, unless its values could be vectors."""
    if not isinstance(vectors, Mapping) or not find_column_sets(list(map(str, vectors))):
        return None
    shapes = {np.shape(column) for column in vectors.values()}
    if len(shapes) > 1 or len(next(iter(shapes))) != 1:
        return None
    rows = [dict(zip(vectors, row, strict=True)) for row in zip(*vectors.values(), strict=True)]
    if shapes != {(3,)}:
        return read_state_table(rows)
    kind = find_column_sets(list(map(str, vectors)))[0].kind
    values = np.array(list(vectors.values()))
    if kind is not Kind.KET and not np.array_equal(values, values.T):
        warn(
            f"The keys {listed(list(map(str, vectors)))} were read as the labels of vectors. If "
            "they name columns, pass pandas.DataFrame(vectors)."
        )
    return None


def check_gram(
    gram: NumbersLike, priors: PriorsLike | None, labels: Iterable[object] | None
) -> CheckedEnsemble:
    """Read pure states from their overlaps ⟨ψᵢ|ψⱼ⟩, shape (N, N), and report the repairs."""
    matrix, axis = square_in_order(gram, "gram")
    suggested = None if axis is None else tuple(axis.names)
    array = read_numbers(matrix, "gram")
    if array.ndim != 2 or array.shape != (len(array),) * 2 or not array.size:
        raise ValueError(f"gram must be a square matrix of overlaps, not of shape {array.shape}.")
    check_entries(array.shape, "This Gram matrix")
    check_finite(array, "Row {} of gram".format)
    names = _read_labels(labels, StateNames(len(array), suggested, row_names(gram)))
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
    keys = row_names(collection)
    if isinstance(collection, tuple) and keys and list(labels or ()) == keys:
        # Earlier releases did not label states by a named tuple's fields, so users' programs key
        # their priors by index, or by state labels such as "+".
        keys = StateNames(count, list_states(list(collection))[1]).shown
    states = StateNames(count, labels, keys)
    return read_priors(list_priors(priors, states), count, repairs)


def _read_labels(labels: Iterable[object] | None, states: StateNames) -> tuple[str, ...] | None:
    """The labels that were given, or else those that the states have."""
    if labels is None:
        return None if states.labels is None else tuple(states.labels)
    if isinstance(labels, str | set | frozenset) or not isinstance(labels, Iterable):
        raise TypeError(f"labels must be a list with one name per state, not {labels!r}.")
    if not isinstance(labels, Mapping) or _renames(labels, states):
        labels = in_order(labels, states, "labels", strict=False)
    names = tuple(map(str, labels))
    if len(names) != states.size:
        raise ValueError(
            f"Got {len(names)} labels for {states.size} states. Give one label per state."
        )
    return names


def _renames(labels: Mapping[Any, Any], states: StateNames) -> bool:
    """Whether a dict maps the states' labels to new ones. Any other stands for its keys."""
    has_names = all(isinstance(name, str) and not is_label(name) for name in labels.values())
    return has_names and set(map(str, labels)) == set(states.labels or ())


@np.errstate(over="ignore", invalid="ignore")  # what is not finite is refused later, by name
def _mention_weights(groups: list[StateGroup], count: int, repairs: Repairs) -> None:
    """Speak up if the states look like pⱼρⱼ, whose weights normalising would silently lose.

    With ``normalize`` that is a warning. Without it, it is the advice of the error to come.
    """
    if count < 2 or (
        not repairs.normalize and abs(_traces(groups[0].stack[:2]) - 1).max() <= MAX_ROUNDING
    ):
        return  # which spares normalised states a pass over them all
    weights = _merged(groups, [_traces(group.stack) for group in groups])
    total = weights.sum()
    are_uneven = weights.min() >= 0 and np.ptp(weights) > 2 * MAX_ROUNDING * total / count
    # Kets such as [1, 1] are often typed without their norm, so theirs must look like priors too.
    are_matrices = all(group.stack.ndim == 3 for group in groups)
    if not (are_uneven and (are_matrices or total <= 1 + MAX_ROUNDING)):
        return
    priors = "their traces"
    if count <= MAX_LISTED:
        priors = f"[{', '.join(f'{weight:.12g}' for weight in weights)}]"
    advice = (
        "If the states are weighted by their priors, keep those with "
        f"Ensemble(states, {priors}, normalize=True)."
    )
    if repairs.normalize:
        warn(
            f"The states have different traces, but were given equal priors. {advice} "
            "Otherwise pass equal priors yourself."
        )
    else:
        repairs.remedy = advice


def _traces(stack: Array) -> RealArray:
    """The traces of matrices, or the squared norms of kets."""
    return np.asarray(
        np.einsum("jaa->j", stack).real if stack.ndim == 3 else (abs(stack) ** 2).sum(axis=1)
    )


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
