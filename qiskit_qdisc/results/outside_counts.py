"""Counts that were taken elsewhere, as in an optics laboratory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._support import IntArray
from ..quantum_info import (
    POVM,
    Ensemble,
    StrategyPOVM,
    as_table,
    checked,
    name_state,
    order_by_label,
    read_axis,
    read_numbers,
)
from .counts_data import CountsData
from .design import Design, Preparations, Replica

ELSEWHERE = "counts from elsewhere"


def outside_counts(povm: POVM, probes: Ensemble | None, counts: ArrayLike) -> CountsData:
    """Counts of each answer (columns) for each state (rows). The other two are as in ``Design``."""
    ensemble = probes or cast(StrategyPOVM, povm).ensemble
    answers = povm.outcome_labels if isinstance(povm, StrategyPOVM) else None
    table = _read_table(counts, ensemble.labels, answers, (len(ensemble), len(povm)))
    sent = np.flatnonzero(table.any(axis=1))
    if len(unsent := np.setdiff1d(np.flatnonzero(ensemble.priors), sent)):
        raise ValueError(
            f"counts has no shots for {name_state(int(unsent[0]), checked(ensemble).labels)}. "
            "Give each state's counts in its row, or leave that state out."
        )
    replica = Replica(qubits=(), outcomes=tuple(range(len(povm))))
    design = Design(povm, probes, Preparations(sent, np.ones(len(sent))), (replica,), ELSEWHERE)
    return CountsData(design, table[None, sent])


def _read_table(
    counts: ArrayLike, states: Sequence[str], answers: Sequence[str] | None, shape: tuple[int, int]
) -> IntArray:
    if (frame := as_table(counts)) is not None and frame.ndim == 2:
        counts = frame.to_numpy()
        for place, labels in enumerate((states, answers)):
            axis = read_axis(frame.axes[place])
            if axis and labels and not axis.numbered:
                order = order_by_label(axis.names, labels)
                if order is None and not set(axis.names).isdisjoint(labels):
                    raise ValueError(
                        f"counts is labelled {axis.names}, where {list(labels)} belong. "
                        "Correct the labels, or pass counts.to_numpy()."
                    )
                counts = counts if order is None else np.take(counts, order, place)
    table = read_numbers(counts, "counts")
    if table.shape != shape:
        raise ValueError(
            f"counts has shape {table.shape}, but there are {shape[0]} states and {shape[1]} "
            "effects. Give a row for each state and a column for each effect."
        )
    whole = np.isfinite(table) & (table == abs(table).round()) & (abs(table) < 2**53)
    if not whole.all():
        row, column = np.argwhere(~whole)[0]
        raise ValueError(
            f"counts[{row}][{column}] is {table[row, column]}. Pass whole numbers of events, not "
            "frequencies: the intervals depend on them."
        )
    return table.real.astype(np.int64)
