"""Record a placed experiment as a ``Design``, which is all that its analysis needs."""

from __future__ import annotations

from collections.abc import Sequence

from ..circuits import PreparationBatch
from ..devices import Device, PlacedCircuit
from ..quantum_info import POVM, Ensemble
from ..results import OUR_GATES, USERS_GATES, Design, Preparations, Replica, record_circuit
from .signals import Signals


def describe(
    povm: POVM,
    probes: Ensemble | None,
    signals: Signals,
    placed: Sequence[PlacedCircuit],
    batches: Sequence[PreparationBatch],
    device: Device,
    shots: int | None = None,
    seed: int | None = None,
) -> Design:
    """The design of an experiment, or with ``probes`` of a tomography."""
    # Replicas that run the very same circuits share one record of them.
    distinct = {_identity(circuit): circuit for circuit in placed}
    records = tuple(
        tuple(
            record_circuit(circuit.circuit(index), batch.angles, batch.rows)
            for index, batch in enumerate(batches)
        )
        for circuit in distinct.values()
    )
    places = [list(distinct).index(_identity(circuit)) for circuit in placed]
    instructions = {
        (name, tuple(circuit.qubits[wire] for wire in wires))
        for circuit, place in zip(placed, places, strict=True)
        for record in records[place]
        for name, wires, _, _ in record.steps
    }
    kets = None if (signals.weights == 1).all() else signals.kets[:, : povm.dim]
    return Design(
        povm,
        probes,
        Preparations(signals.states, signals.weights, kets),
        tuple(map(replica_of, placed, places)),
        device.name,
        prepared_by=USERS_GATES if batches[0].verbatim else OUR_GATES,
        calibrated=device.is_calibrated,
        shots=shots,
        seed=seed,
        circuits=records,
        calibration=device.snapshot(instructions),
    )


def replica_of(circuit: PlacedCircuit, record: int | None = None) -> Replica:
    """Where a placed circuit runs, what its bit strings mean, and what is predicted for it."""
    return Replica(
        circuit.qubits,
        circuit.outcomes,
        record,
        circuit.before_readout,
        circuit.readout_errors,
        circuit.calibration_flips,
    )


def _identity(copy: PlacedCircuit) -> tuple[int, ...]:
    return tuple(map(id, (copy.measurement, *copy.preparations)))
