"""Tell which answer each column of a table of counts stands for, from the column's key.

A key is an answer's label, an effect's index, or a bit string of ``naimark_circuit(povm)``. One key
can be several of these: "01" may be a state's label, the index 1 in binary, or a bit string that
means effect 2. The readings are tried in a fixed order, and the first that covers all keys is
taken. Only if it is far from the prediction, and another is much nearer, is that other one taken
instead, and then with a warning.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._support import IntArray, RealArray, warn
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

# A reading is questioned if more than this share of the shots is not where the prediction has it.
POOR_FIT = 0.1
# An answer that has no column gives a warning if this many shots were expected to give it.
MANY_EXPECTED = 20


class Reading(NamedTuple):
    """One way to read the keys: in words, and as the answer that each column stands for."""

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
    if keys.kind is Keys.POSITIONS and len(keys.names) == len(povm):
        return counts
    readings = _readings(keys, povm, row_names)
    if (reading := next(readings, None)) is None:
        return _by_position(counts, keys, povm)
    expected = counts.sum(axis=1, keepdims=True) * povm.probabilities(ensemble)

    def misplaced(reading: Reading) -> float:
        table = by_effect(counts, reading.answers, len(povm))
        return float(abs(table - expected).sum() / max(2 * counts.sum(), 1))

    if misplaced(reading) > POOR_FIT:
        nearest = min(readings, key=misplaced, default=reading)
        if misplaced(nearest) < misplaced(reading) / 2:
            warn(
                f"The keys {listed(keys.names)} of counts could be {reading.description} or "
                f"{nearest.description}. They were read in the second way, which fits far better. "
                "To leave no doubt, pass an array with a column for each effect."
            )
            reading = nearest
    _warn_of_absent_answers(reading, expected, povm)
    return by_effect(counts, reading.answers, len(povm))


def is_bit_string(axis: Axis) -> bool:
    """Whether all the keys are bit strings of one length, as Qiskit writes them."""
    strings = [name.replace(" ", "") for name in axis.names]
    lengths = set(map(len, strings))
    return axis.is_named and len(lengths) == 1 and all(re.fullmatch("[01]+", s) for s in strings)


def _readings(keys: Axis, povm: POVM, row_names: Sequence[str] | None) -> Iterator[Reading]:
    """Each reading that covers all the keys. They are made one by one, since circuits take time."""
    labelled = False
    for labels in _labels_of_answers(povm, row_names):
        if len(set(labels)) < len(labels):
            answers = list(range(len(labels))) if list(labels) == keys.names else None
        else:
            answers = positions_in(labels, keys.names)
        if answers is not None:
            labelled = True
            yield Reading("the answers' labels", answers)

    names = [name.replace(" ", "") for name in keys.names]
    width = len(names[0]) if is_bit_string(keys) else None
    if all(re.fullmatch(r"\d{1,9}", name) and str(int(name)) == name for name in names):
        indices = list(map(int, names))
        if max(indices) < len(povm):
            yield Reading("the effects' indices", indices)
        elif sorted(indices) == list(range(1, len(povm) + 1)):
            yield Reading("the effects' numbers from 1", [index - 1 for index in indices])
        strings = indices if width is None else [int(name, 2) for name in names]
    elif width is not None:
        strings = [int(name, 2) for name in names]
    elif all(re.fullmatch(r"0x[\da-f]{1,8}", name) for name in names):
        strings = [int(name, 16) for name in names]
    else:
        return
    for outcomes in _outcomes_of_circuits(povm, width):
        if max(strings) < len(outcomes):
            yield Reading("bit strings of naimark_circuit(povm)", [outcomes[s] for s in strings])
    if max(strings) < len(povm):
        yield Reading("the effects' indices in binary", strings)
        if not labelled and keys.kind is not Keys.DICT and len(names) == len(povm):
            yield Reading("names that stand in the effects' order", range(len(povm)))


def _labels_of_answers(povm: POVM, row_names: Sequence[str] | None) -> list[Sequence[str]]:
    """The lists of names that the answers go by. Under exclusion, "not H" may be just "H"."""
    if not isinstance(povm, StrategyPOVM):
        return []
    names_of_states = [povm.ensemble.labels]
    if row_names is not None and len(row_names) == len(povm.ensemble):
        names_of_states.append(tuple(row_names))
    inconclusive = povm.outcome_labels[len(povm.ensemble) :]
    return [povm.outcome_labels, *((*names, *inconclusive) for names in names_of_states)]


def _outcomes_of_circuits(povm: POVM, width: int | None) -> Iterator[Sequence[int]]:
    """The effect of each bit string, in those circuits for ``povm`` that have ``width`` bits."""
    try:
        rows = len(dilate(povm).rows)
    except TooWideError:
        return
    # A search for a circuit takes seconds, so one of another width is not built.
    if stored_circuit(povm) is None and width not in (None, max(qubits_for(rows), 2)):
        return
    for search in (True, False):
        key = read_key(naimark_circuit(povm, search=search))
        if width in (None, key.width):
            yield key.outcomes


def _by_position(counts: IntArray, keys: Axis, povm: POVM) -> IntArray:
    """The columns as they stand, where no reading covers their keys; or else a ``ValueError``."""
    is_scored = isinstance(povm, StrategyPOVM)
    labels = (
        povm.outcome_labels if isinstance(povm, StrategyPOVM) else tuple(map(str, range(len(povm))))
    )
    partly_match = is_scored and keys.is_named and not set(keys.names).isdisjoint(labels)
    if keys.kind is Keys.DICT or len(keys.names) != len(povm) or partly_match:
        known = set(map(folded, labels))
        unknown = [name for name in keys.names if folded(name) not in known] or keys.names
        raise ValueError(
            f"counts has the key {unknown[0]!r:.40}, which is no answer. Use the labels "
            f"{listed(labels)}, or the bit strings of naimark_circuit(povm); for another circuit, "
            "pass what decode_counts gives. Trials without a click go in lost=."
        )
    if keys.is_named or keys.names != sorted(keys.names, key=int):
        warn_of_positions("counts", keys, labels)
    return counts


def _warn_of_absent_answers(reading: Reading, expected: RealArray, povm: POVM) -> None:
    """A dict leaves out what never occurred, but so does a user who has dropped some trials."""
    totals = expected.sum(axis=0)
    totals[list(reading.answers)] = 0
    if totals.max() > MANY_EXPECTED:
        answer = int(totals.argmax())
        label = povm.outcome_labels[answer] if isinstance(povm, StrategyPOVM) else str(answer)
        warn(
            f"counts has no key for the answer {label!r}, which was expected {totals.max():,.0f} "
            "times. It was counted as never given. If that is right, give it a count of 0."
        )
