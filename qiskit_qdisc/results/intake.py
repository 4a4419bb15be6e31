"""Read what users pass: a measurement, the states to send, and counts taken elsewhere."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._support import ACCURACY, MAX_EXACT_INTEGER, NEGLIGIBLE, IntArray, warn
from ..quantum_info import (
    POVM,
    Ensemble,
    POVMLike,
    StatesLike,
    StrategyPOVM,
    as_povm,
    as_strategy,
    as_table,
    checked,
    is_reordered,
    measurement_of,
    name_state,
    order_by_label,
    read_axis,
    read_numbers,
    states_for,
    strategy_named,
)
from ..strategies import Custom
from .counts_data import CountsData
from .design import Design, Preparations, Replica


def read_measurement(
    povm: POVMLike, states: StatesLike | None, strategy: str | None
) -> StrategyPOVM:
    """Read effect j as the answer about state j: of ``states``, or else of the POVM's own."""
    povm = as_povm(povm)
    named = None if strategy is None else strategy_named(strategy)
    if not isinstance(povm, StrategyPOVM):
        if states is None:
            raise ValueError("This POVM does not know which states to send. Pass them as ensemble.")
        measurement = as_strategy(povm, states_for(povm.dim, states), named or Custom())
        _warn_if_guessing_is_better(measurement)
        return measurement

    ensemble = povm.ensemble if states is None else states_for(povm.dim, states)
    if ensemble is povm.ensemble and (named is None or named.name == povm.strategy):
        return povm
    measurement = as_strategy(povm, ensemble, named or measurement_of(povm).strategy)
    came_without_priors = states is not None and not isinstance(states, Ensemble)
    if came_without_priors and np.ptp(povm.ensemble.priors) > NEGLIGIBLE:
        warn(
            "These states are sent with equal priors, but the POVM was made for others. "
            "To keep those, pass Ensemble(states, povm.ensemble.priors)."
        )
    elif named is not None or not is_reordered(povm.ensemble, ensemble):
        # For reordered states, ``as_strategy`` has given a warning already.
        _warn_if_guessing_is_better(measurement)
    return measurement


def _warn_if_guessing_is_better(povm: StrategyPOVM) -> None:
    priors = povm.ensemble.priors
    excludes = measurement_of(povm).strategy.excludes
    # Compare with the best guess from the priors alone, which abstains as often as the POVM.
    guess = (1 - priors.min() if excludes else priors.max()) * (1 - povm.inconclusive_probability)
    if povm.success_probability < guess - ACCURACY:
        hint = "" if excludes else ' If effect j means "not state j", pass strategy="exclusion".'
        warn(
            f"This POVM succeeds with probability {povm.success_probability:.4f}, which is worse "
            f"than guessing ({guess:.4f}). Check that its effects are in the states' order.{hint}"
        )


def read_probes(povm: POVM, probes: StatesLike) -> Ensemble:
    """States that ``povm`` can measure, all of which count alike."""
    ensemble = states_for(povm.dim, probes)
    povm._check_states_(ensemble)
    return Ensemble(ensemble, np.full(len(ensemble), 1 / len(ensemble)))


def outside_counts(povm: POVM, probes: Ensemble | None, counts: ArrayLike) -> CountsData:
    """Counts of each answer (columns) for each state (rows). See ``Design`` for ``probes``."""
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
    design = Design(
        povm, probes, Preparations(sent, np.ones(len(sent))), (replica,), "counts from elsewhere"
    )
    return CountsData(design, table[None, sent])


def _read_table(
    counts: ArrayLike, states: Sequence[str], answers: Sequence[str] | None, shape: tuple[int, int]
) -> IntArray:
    """Whole numbers of that shape. A labelled table is put in the order of the labels given."""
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
    whole = np.isfinite(table) & (table == abs(table).round()) & (abs(table) < MAX_EXACT_INTEGER)
    if not whole.all():
        row, column = np.argwhere(~whole)[0]
        raise ValueError(
            f"counts[{row}][{column}] is {table[row, column]}. Pass whole numbers of events, not "
            "frequencies: the intervals depend on them."
        )
    return table.real.astype(np.int64)
