"""Preparations that the user brings as circuits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Barrier
from qiskit.circuit.library import get_standard_gate_name_mapping

from .._support import counted, warn
from ..circuits import PreparationBatch, qubit_indices
from ..quantum_info import (
    Ensemble,
    StrategyPOVM,
    as_strategy,
    check_plain_circuit,
    checked,
    measurement_of,
    name_state,
    order_by_label,
    qubits_for,
)
from .signals import MAX_PREPARATIONS, Signals

# States that differ by more than this, in any entry, are other states.
SAME_STATE = 1e-6


def read_preparations(
    circuits: Iterable[QuantumCircuit] | Mapping[Any, QuantumCircuit], povm: StrategyPOVM
) -> tuple[StrategyPOVM, Signals, list[PreparationBatch]]:
    """The measurement of what the circuits really prepare, and the circuits as batches."""
    ensemble, width = povm.ensemble, qubits_for(povm.dim)
    listed = _in_order(circuits, ensemble)
    for j, circuit in enumerate(listed):
        name = f"preparation {j}"
        if not isinstance(circuit, QuantumCircuit):
            raise TypeError(f"{name} is a {type(circuit).__name__}, not a QuantumCircuit.")
        if circuit.num_qubits != width:
            raise ValueError(
                f"{name} has {counted(circuit.num_qubits, 'qubit')}, but the states have {width}. "
                "Pass it on the signal qubits alone, before any transpilation for a device."
            )
        check_plain_circuit(circuit, name)
    flat = list(map(_flattened, listed))
    made = Ensemble(flat).matrices
    if (outside := np.einsum("jaa->j", made[:, povm.dim :, povm.dim :]).real).max() > SAME_STATE:
        raise ValueError(
            f"preparation {outside.argmax()} leaves the {povm.dim} lowest basis states, which are "
            "all that the POVM measures. Correct the circuit."
        )
    made = made[:, : povm.dim, : povm.dim]
    errors = abs(made - ensemble.matrices).max(axis=(1, 2))
    if errors.max() > SAME_STATE:
        worst = int(errors.argmax())
        warn(
            f"preparation {worst} does not prepare {name_state(worst, checked(ensemble).labels)} "
            f"(off by {errors[worst]:.2g}). The predictions are for what the circuits do prepare."
        )
        prepared = Ensemble(made, ensemble.priors, labels=checked(ensemble).labels)
        povm = as_strategy(povm, prepared, measurement_of(povm).strategy)
    rows = np.arange(len(flat))
    batches = [
        PreparationBatch(circuit, np.empty((1, 0)), rows[j : j + 1], True)
        for j, circuit in enumerate(flat)
    ]
    return povm, Signals(np.empty((0, 2**width), dtype=complex), rows, np.ones(len(rows))), batches


def _in_order(circuits: object, ensemble: Ensemble) -> list[Any]:
    if isinstance(circuits, QuantumCircuit | str) or not isinstance(circuits, Iterable):
        raise TypeError(f"preparations must be a list of circuits, not {type(circuits).__name__}.")
    listed = list(circuits.values() if isinstance(circuits, Mapping) else circuits)
    if len(listed) != len(ensemble) or len(listed) > MAX_PREPARATIONS:
        raise ValueError(
            f"Got {len(listed)} preparations for {len(ensemble)} states. Give one circuit for each "
            f"state, and at most {MAX_PREPARATIONS:,}."
        )
    if not isinstance(circuits, Mapping):
        return listed
    order = order_by_label(list(map(str, circuits)), ensemble.labels)
    if order is None:
        raise ValueError(
            f"preparations must have the states' labels, {list(ensemble.labels)}, as its keys."
        )
    return [listed[place] for place in order]


def _flattened(circuit: QuantumCircuit) -> QuantumCircuit:
    """With every composite instruction spelled out, down to standard ones of one or two qubits."""
    standard, flat = get_standard_gate_name_mapping(), QuantumCircuit(circuit.num_qubits)
    for step in circuit.data:
        operation, qubits = step.operation, qubit_indices(circuit, step)
        known = (
            step.name in standard
            and getattr(operation, "base_class", None) is standard[step.name].base_class
        )
        if isinstance(operation, Barrier) or (known and len(qubits) in (1, 2)):
            flat.append(operation, qubits)
        elif qubits:
            parts = getattr(operation, "definition", None)
            if parts is None:
                alone = QuantumCircuit(len(qubits))
                alone.append(operation, alone.qubits)
                parts = transpile(alone, basis_gates=["u", "cx", "reset"], optimization_level=0)
            flat.compose(_flattened(parts), qubits, inplace=True)
    return flat
