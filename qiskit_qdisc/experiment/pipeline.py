"""Build one measurement for a device, in four stages.

1. ``synthesise`` finds the gates, on logical qubits.
2. ``place`` chooses the physical qubits, and transpiles for them.
3. ``predict`` computes the distributions of bit strings under the device's noise.
4. ``package`` gathers what is sent, and what its analysis will need.

``build`` runs them in order, and the first is in ``synthesis.py``. A *replica* is one of the
repeats that run side by side, which users know as parallel copies. ``place`` returns a circuit for
each.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from qiskit import QuantumCircuit

from ..circuits import PreparationBatch, stored_qubits
from ..devices import PlacedCircuit, PlacementScore, Placer, Qubits, check_fits, uncoupled
from ..quantum_info import StrategyPOVM, measurement_of
from ..results import OUR_GATES, USERS_GATES, Design, Preparations, Replica, record_circuit
from .request import Request, Settings
from .synthesis import Synthesis, synthesise


class Point(NamedTuple):
    """One measurement, ready to be sent. A sweep's job has many, and any other job has one.

    Attributes:
        design: All that the analysis needs besides the counts.
        batches: The preparations, with the values of their parameters.
        placed: The parts of each replica's circuits.
        circuits: The whole circuits, by replica and batch.
    """

    design: Design
    batches: Sequence[PreparationBatch]
    placed: Sequence[PlacedCircuit]
    circuits: Sequence[Sequence[QuantumCircuit]]


def build(request: Request, settings: Settings) -> Point:
    """Run all four stages for a measurement that is a job by itself."""
    settings.check_size(request)
    synthesis = synthesise(request, settings)
    placed = place(synthesis, settings, hint=stored_qubits(request.povm))
    replicas = [predict(circuit, synthesis.circuits.batches, settings) for circuit in placed]
    return package(synthesis, placed, replicas, settings)


def place(
    synthesis: Synthesis, settings: Settings, *, hint: Qubits = (), thorough: bool = True
) -> list[PlacedCircuit]:
    """Transpile the best variant for each of the synthesis's groups, or for the best groups.

    Args:
        synthesis: The logical circuits.
        settings: The device, and the number of replicas.
        hint: A group of qubits that is likely to be good, and is compared with the best.
        thorough: Whether to simulate every variant, or to choose one by a quick estimate.
    """
    circuits, device = synthesis.circuits, settings.device
    placer = Placer(circuits, _score_for(synthesis), settings.transpiler, settings.predictor)
    groups = synthesis.groups or placer.best_groups(settings.parallel, hint)
    groups = [group[: circuits.width] for group in groups]
    if not all(circuits.fitting(group, device) for group in groups):
        raise uncoupled(device, groups)
    if device.is_third_party:
        check_fits(max(map(max, groups)) + 1, device.backend)
    return [placer.best_variant(group, thorough=thorough)[1] for group in groups]


def _score_for(synthesis: Synthesis) -> PlacementScore:
    """The predicted success for an optimal measurement, and otherwise closeness to the ideal.

    Noise can raise the success of a measurement that is not optimal, or that abstains or obeys a
    constraint. To maximise its success would be to seek out noisy qubits.
    """
    request = synthesis.request
    answers, states = len(request.povm), request.states
    relabels = not synthesis.has_closed_form
    rows = np.ones(len(states), dtype=bool)
    if request.is_tomography:
        return PlacementScore(rows, request.weights / len(request.ensemble), answers, relabels)
    povm = cast(StrategyPOVM, request.povm)
    measurement = measurement_of(povm)
    weights = request.ensemble.priors[states] * request.weights
    if measurement.abstains:  # a bit string that only noise gives is then inconclusive
        return PlacementScore(rows, weights, answers, relabels, noise_answer=answers - 1)
    is_optimal = povm.gap is not None or measurement.chosen_for is not None
    if not is_optimal or measurement.strategy.is_constrained:
        return PlacementScore(rows, weights, answers, relabels)
    if not relabels:  # a state that is never the answer then adds nothing to the success
        rows = np.isin(states, povm.identified)
    return PlacementScore(rows, weights[rows], answers, relabels, measurement.truth()[states[rows]])


def predict(
    circuit: PlacedCircuit, batches: Sequence[PreparationBatch], settings: Settings
) -> Replica:
    """Simulate every preparation on one replica, with the device's noise if it has any."""
    noise, qubits = settings.device.noise, circuit.qubits
    if noise is None:
        return Replica(qubits, circuit.variant.outcomes)
    all_rows = np.ones(sum(len(batch.rows) for batch in batches), dtype=bool)
    states = settings.predictor.prepared(circuit.preparations, batches, qubits, all_rows)
    return Replica(
        qubits,
        circuit.variant.outcomes,
        before_readout=settings.predictor.before_readout(states, circuit.measurement, qubits),
        readout_errors=np.array([noise.readout(qubit) for qubit in qubits]),
        calibration_flips=settings.transpiler.calibration_flips(qubits),
    )


def package(
    synthesis: Synthesis,
    placed: Sequence[PlacedCircuit],
    replicas: Sequence[Replica],
    settings: Settings,
) -> Point:
    """Join the circuits, and record them with the predictions and the calibration behind those."""
    request, batches, device = synthesis.request, synthesis.circuits.batches, settings.device
    # Replicas on groups with the same gates run the very same objects, which are recorded once.
    keys = [tuple(map(id, (circuit.measurement, *circuit.preparations))) for circuit in placed]
    circuits = {
        key: [circuit.circuit(batch) for batch in range(len(batches))]
        for key, circuit in dict(zip(keys, placed, strict=True)).items()
    }
    records = {
        key: tuple(
            record_circuit(circuit, batch.angles, batch.rows)
            for circuit, batch in zip(circuits[key], batches, strict=True)
        )
        for key in circuits
    }
    instructions = {
        (name, tuple(replica.qubits[wire] for wire in wires))
        for replica, key in zip(replicas, keys, strict=True)
        for record in records[key]
        for name, wires, _, _ in record.steps
    }
    # Where each state is sent whole, the ensemble already tells the kets.
    kets = None if (request.weights == 1).all() else request.kets[:, : request.povm.dim]
    design = Design(
        povm=request.povm,
        probes=request.ensemble if request.is_tomography else None,
        preparations=Preparations(request.states, request.weights, kets),
        replicas=tuple(
            replace(replica, circuits=list(records).index(key))
            for replica, key in zip(replicas, keys, strict=True)
        ),
        backend=device.name,
        prepared_by=USERS_GATES if request.user_batches else OUR_GATES,
        calibrated=device.measures_readout,
        shots=settings.shots,
        seed=settings.seed,
        circuits=tuple(records.values()),
        calibration=device.snapshot(instructions),
        placed=device.keeps_qubits,
        qubit_names=device.names_of([replica.qubits for replica in replicas]),
        fixed_measurement=device.keeps_measurement_fixed,
    )
    return Point(design, batches, placed, [circuits[key] for key in keys])
