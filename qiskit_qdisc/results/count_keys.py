"""Tell which answer each column of a table of counts stands for, from the column's key.

One key can mean several things: "01" may be a state's label, the index 1 in binary, or a bit string
that a circuit gives for effect 2. The first of these meanings that covers all the keys is taken:

1. the answers' labels;
2. the computational basis states, if the POVM measures in that basis;
3. the effects' indices, counted from 0 or from 1;
4. the bit strings of ``naimark_circuit(povm)``, also in Qiskit's hexadecimal form;
5. the effects' indices in binary.

The counts never decide, since they are about to be tested against the prediction. They can only
lead to a warning that another meaning would fit far better.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._support import ACCURACY, IntArray, RealArray, warn
from ..circuits import TooWideError, by_effect, dilate, naimark_circuit, read_key, stored_circuit
from ..quantum_info import (
    POVM,
    Axis,
    Ensemble,
    Keys,
    StrategyPOVM,
    folded,
    listed,
    positions_in,
    qubits_for,
    warn_of_positions,
)

# A meaning is questioned if more than this share of the shots is not where the prediction has it.
POOR_FIT = 0.1
# An answer that has no column gives a warning if this many shots were expected to give it.
MANY_EXPECTED = 20


class Meaning(NamedTuple):
    """One way to understand the keys: in words, and as the answer that each column stands for."""

    description: str
    answers: Sequence[int]


def by_answer(
    counts: IntArray, keys: Axis, povm: POVM, ensemble: Ensemble, row_names: Sequence[str] | None
) -> IntArray:
    """Counts of shape (states, keys) as a table of shape (states, answers).

    Args:
        counts: Their rows are in the order of the states.
        keys: Those of the columns.
        povm: The measurement that was meant.
        ensemble: The states that were sent.
        row_names: What the table called the states, which may name the answers too.
    """
    if keys.kind is Keys.POSITIONS and not keys.title and len(keys.names) == len(povm):
        return counts
    meanings = _meanings(keys, povm, row_names)
    if (meaning := next(meanings, None)) is None:
        return _by_position(counts, keys, povm)
    expected = counts.sum(axis=1, keepdims=True) * povm.probabilities(ensemble)

    def misplaced(candidate: Meaning) -> float:
        table = by_effect(counts, candidate.answers, len(povm))
        return float(abs(table - expected).sum() / max(2 * counts.sum(), 1))

    if misplaced(meaning) > POOR_FIT:
        nearest = min(meanings, key=misplaced, default=meaning)
        if misplaced(nearest) < misplaced(meaning) / 2:
            warn(
                f"The keys {listed(keys.names)} of counts were read as {meaning.description}. As "
                f"{nearest.description} they would fit far better. If that is meant, pass an array "
                "with a column for each effect."
            )
    _warn_of_absent_answers(meaning, keys, expected, povm)
    return by_effect(counts, meaning.answers, len(povm))


def bit_width(axis: Axis) -> int | None:
    """The length of the keys if all are bit strings of one length, as Qiskit writes them."""
    strings = [name.replace(" ", "") for name in axis.names]
    lengths = set(map(len, strings))
    are_bits = axis.is_named and all(re.fullmatch("[01]+", string) for string in strings)
    return lengths.pop() if are_bits and len(lengths) == 1 else None


def _meanings(keys: Axis, povm: POVM, row_names: Sequence[str] | None) -> Iterator[Meaning]:
    """Each meaning that covers all the keys. They are made one by one, since circuits take time."""
    for labels in _labels_of_answers(povm, row_names):
        if list(labels) == keys.names:
            yield Meaning("the answers' labels", range(len(labels)))
        elif len(set(labels)) == len(labels) and (answers := positions_in(labels, keys.names)):
            yield Meaning("the answers' labels", answers)

    width = bit_width(keys)
    values = _values_of_bit_strings(keys)
    if width == qubits_for(povm.dim) and values and (outcomes := _outcomes_of_basis(povm)):
        yield from _decoded("basis states", outcomes, values)
    if all(re.fullmatch(r"0|[1-9]\d{0,8}", name.strip()) for name in keys.names):
        numbers = list(map(int, keys.names))
        yield from _decoded("the effects' indices", range(len(povm)), numbers)
        if sorted(numbers) == list(range(1, len(povm) + 1)):
            yield Meaning("the effects' numbers from 1", [number - 1 for number in numbers])
    if values:
        for outcomes in _outcomes_of_circuits(povm, width):
            yield from _decoded("bit strings of naimark_circuit(povm)", outcomes, values)
        yield from _decoded("the effects' indices in binary", range(len(povm)), values)


def _decoded(description: str, outcomes: Sequence[int], values: list[int]) -> Iterator[Meaning]:
    """The meaning in which the key of value v is ``outcomes[v]``, unless a value is too large."""
    if max(values) < len(outcomes):
        yield Meaning(description, [outcomes[value] for value in values])


def _values_of_bit_strings(keys: Axis) -> list[int] | None:
    """The integers that binary or hexadecimal keys stand for; None for other keys."""
    if bit_width(keys):
        return [int(name.replace(" ", ""), 2) for name in keys.names]
    if all(re.fullmatch(r"0x[\da-f]{1,8}", name) for name in keys.names):
        return [int(name, 16) for name in keys.names]
    return None


def _labels_of_answers(povm: POVM, row_names: Sequence[str] | None) -> list[Sequence[str]]:
    """The lists of names that the answers go by. Under exclusion, "not H" may be just "H"."""
    if not isinstance(povm, StrategyPOVM):
        return []
    names_of_states = [povm.ensemble.labels]
    if row_names is not None and len(row_names) == len(povm.ensemble):
        names_of_states.append(tuple(row_names))
    inconclusive = povm.outcome_labels[len(povm.ensemble) :]
    return [povm.outcome_labels, *((*names, *inconclusive) for names in names_of_states)]


def _outcomes_of_basis(povm: POVM) -> Sequence[int] | None:
    """The effect of each basis state, if a bare POVM gives one with certainty for each."""
    if isinstance(povm, StrategyPOVM) or len(povm) != povm.dim:
        return None
    diagonals = np.einsum("kaa->ka", povm.effects).real
    is_certain = diagonals.max(axis=0).min() > 1 - ACCURACY
    return diagonals.argmax(axis=0).tolist() if is_certain else None


def _outcomes_of_circuits(povm: POVM, width: int | None) -> Iterator[Sequence[int]]:
    """The effect of each bit string, in those circuits for ``povm`` that have ``width`` bits."""
    try:
        rows = len(dilate(povm).rows)
    except TooWideError:
        return
    # A search for a circuit takes seconds, so one of another width is not built.
    usual_width = max(qubits_for(rows), 2)  # naimark_circuit never has fewer than two qubits
    if stored_circuit(povm) is None and width not in (None, usual_width):
        return
    for search in (True, False):
        key = read_key(naimark_circuit(povm, search=search))
        if width in (None, key.width):
            yield key.outcomes


def _by_position(counts: IntArray, keys: Axis, povm: POVM) -> IntArray:
    """The columns as they stand, where no meaning covers their keys; or else a ``ValueError``."""
    labels = _names_of_effects(povm)
    has_positions = keys.kind is not Keys.DICT and len(keys.names) == len(povm)
    shares_a_label = keys.is_named and not set(keys.names).isdisjoint(labels)
    if not has_positions or (shares_a_label and isinstance(povm, StrategyPOVM)):
        known = set(map(folded, labels))
        unknown = [name for name in keys.names if folded(name) not in known] or keys.names
        raise ValueError(
            f"counts has the key {unknown[-1]!r:.40}, which is no answer. Use the labels "
            f"{listed(labels)}, or the bit strings of naimark_circuit(povm); for another circuit, "
            "pass what decode_counts gives. Trials without a click go in lost=."
        )
    if keys.is_named or keys.names != sorted(keys.names, key=int):
        warn_of_positions("counts", keys, labels)
    return counts


def _names_of_effects(povm: POVM) -> Sequence[str]:
    if isinstance(povm, StrategyPOVM):
        return povm.outcome_labels
    return list(map(str, range(len(povm))))


def _warn_of_absent_answers(meaning: Meaning, keys: Axis, expected: RealArray, povm: POVM) -> None:
    """A dict leaves out what never occurred, but so does a user who has dropped some trials."""
    totals = expected.sum(axis=0)
    totals[list(meaning.answers)] = 0
    if totals.max() > MANY_EXPECTED:
        warn(
            f"counts has no key for the answer {_names_of_effects(povm)[totals.argmax()]!r}, which "
            f"was expected {totals.max():,.0f} times: its keys {listed(keys.names)} were read as "
            f"{meaning.description}. If that answer never came, give it a count of 0."
        )
