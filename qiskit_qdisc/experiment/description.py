"""Write down a placed experiment in the layout that ``results.Design`` reads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._support import complex_to_json
from ..circuits import PreparationBatch
from ..devices import Device, PlacedCircuit
from ..quantum_info import POVM, Ensemble
from ..results import OUR_GATES, USERS_GATES, Design, describe_problem, record_circuit
from .signals import Signals


def describe(
    povm: POVM,
    ensemble: Ensemble,
    signals: Signals,
    copies: Sequence[PlacedCircuit],
    batches: Sequence[PreparationBatch],
    device: Device,
    *,
    scored: bool = True,
    **settings: object,
) -> Design:
    """An experiment as plain lists, numbers and strings, and as they are read back."""
    whole = bool((signals.weights == 1).all())
    distinct = list({_identity(copy): copy for copy in copies}.values())
    places = {_identity(copy): place for place, copy in enumerate(distinct)}
    records = [
        [
            record_circuit(copy.circuit(i), batch.angles, batch.rows)
            for i, batch in enumerate(batches)
        ]
        for copy in distinct
    ]
    used = {
        (name, tuple(copy.qubits[wire] for wire in wires))
        for copy in copies
        for record in records[places[_identity(copy)]]
        for name, wires, *_ in record["steps"]
    }
    data = {
        **settings,
        **describe_problem(povm, ensemble, scored=scored),
        "backend": device.name,
        "calibrated": device.is_calibrated,
        "prepared_by": USERS_GATES if batches[0].verbatim else OUR_GATES,
        "preparations": {
            "states": signals.states.tolist(),
            "weights": signals.weights.tolist(),
            "kets": None if whole else complex_to_json(signals.kets[:, : ensemble.dim]),
        },
        "copies": [
            {**entry, "circuits": places[_identity(copy)]}
            for entry, copy in zip(describe_copies(copies), copies, strict=True)
        ],
        "circuits": records,
        "calibration": device.snapshot(used),
    }
    return Design(data)


def describe_copies(copies: Sequence[PlacedCircuit]) -> list[dict[str, Any]]:
    """Where each copy runs, what its bit strings mean, and what is predicted for it."""
    names = ("before_readout", "readout_errors", "calibration_flips")
    return [
        {
            "qubits": list(copy.qubits),
            "outcomes": list(copy.outcomes),
            **{name: None if (a := getattr(copy, name)) is None else a.tolist() for name in names},
        }
        for copy in copies
    ]


def _identity(copy: PlacedCircuit) -> tuple[int, ...]:
    return tuple(map(id, (copy.measurement, *copy.preparations)))
