"""Write down states and effects in the layout that ``Design`` reads."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import IntArray, complex_to_json
from .._version import __version__
from ..quantum_info import (
    POVM,
    Ensemble,
    StrategyPOVM,
    as_table,
    check_entries,
    checked,
    effect_store,
    name_state,
    order_by_label,
    read_axis,
    read_numbers,
)
from .counts_data import CountsData
from .design import Design

_LIBRARIES = ("qiskit", "qiskit-aer", "qiskit-ibm-runtime", "numpy", "scipy")
ELSEWHERE = "counts from elsewhere"


def describe_problem(povm: POVM, ensemble: Ensemble, *, scored: bool) -> dict[str, Any]:
    """What was measured. Unless ``scored``, the effects are no answers about the states."""
    effects = effect_store(povm)
    check_entries((len(ensemble) + len(effects.indices), povm.dim, 8 * povm.dim), "The description")
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "ensemble": {
            "labels": list(ensemble.labels),
            "priors": ensemble.priors.tolist(),
            "matrices": complex_to_json(ensemble.matrices),
        },
        "povm": {
            "strategy": povm.strategy if isinstance(povm, StrategyPOVM) and scored else None,
            "labels": list(povm.outcome_labels)
            if isinstance(povm, StrategyPOVM) and not scored
            else None,
            "size": len(povm),
            "indices": list(effects.indices),
            "effects": complex_to_json(
                np.array([*map(effects.dense, range(len(effects.indices)))])
            ),
        },
    }


def outside_evidence(
    povm: POVM, ensemble: Ensemble, counts: ArrayLike, *, scored: bool
) -> CountsData:
    """Counts of each answer (columns) for each state (rows) that were taken elsewhere."""
    answers = povm.outcome_labels if isinstance(povm, StrategyPOVM) else None
    table = _read_table(counts, ensemble.labels, answers, (len(ensemble), len(povm)))
    sent = np.flatnonzero(table.any(axis=1))
    if len(unsent := np.setdiff1d(np.flatnonzero(ensemble.priors), sent)):
        raise ValueError(
            f"counts has no shots for {name_state(int(unsent[0]), checked(ensemble).labels)}. "
            "Give each state's counts in its row, or leave that state out."
        )
    data = {
        **describe_problem(povm, ensemble, scored=scored),
        "backend": ELSEWHERE,
        "calibrated": False,
        "prepared_by": None,
        "preparations": {"states": sent.tolist(), "weights": [1.0] * len(sent)},
        "copies": [{"qubits": [], "outcomes": list(range(len(povm)))}],
    }
    return CountsData(Design(data), table[None, sent], None, None)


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


@cache
def _versions() -> dict[str, str]:
    versions = {"qiskit-qdisc": __version__}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
