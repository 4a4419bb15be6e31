"""Run pubs on Aer, one parallel copy at a time, so that the cost is that of the qubits in use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BasePrimitiveJob, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import JobStatus
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from .._support import new_local_id
from ..circuits import qubit_indices
from .device import Device
from .noise import Qubits


class FinishedJob(BasePrimitiveJob):  # type: ignore[misc]
    """The job of a simulation that has already run."""

    def __init__(self, result: PrimitiveResult) -> None:
        super().__init__(new_local_id())
        self._outcome = result

    def result(self) -> PrimitiveResult:
        return self._outcome

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def done(self) -> bool:
        return True

    def in_final_state(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    def cancelled(self) -> bool:
        return False

    def cancel(self) -> bool:
        return False


def simulate(
    pubs: Sequence[SamplerPub], groups: Sequence[Qubits], device: Device, seed: int | None
) -> FinishedJob:
    """Sample ``pubs``, whose registers belong to the disjoint ``groups`` of qubits in order."""
    blocks = [[_block(pub.circuit, group) for group in groups] for pub in pubs]
    circuits = [
        block.assign_parameters(values)
        for pub, own in zip(pubs, blocks, strict=True)
        for block in own
        for values in np.atleast_2d(pub.parameter_values.as_array(block.parameters))
    ]
    # The noise is that of the moment when the experiment was built, like its prediction.
    options: dict[str, Any] = {"noise_model": NoiseModel()}
    if device.noise is not None:
        options["noise_model"] = device.noise.aer_model(
            (step.name, qubit_indices(block, step))
            for own in blocks
            for block in own
            for step in block.data
            if step.name != "barrier"
        )
        # Shot-by-shot methods seed each shot by counting up, so that circuits share their streams.
        options["method"] = "density_matrix"
    simulator = device.backend if device.is_aer else AerSimulator()
    seed = simulator.options.seed_simulator if seed is None else seed
    rng = np.random.default_rng(seed)
    shots = pubs[0].shots
    outcome = simulator.run(
        circuits, shots=shots, seed_simulator=int(rng.integers(2**48)), memory=False, **options
    ).result()
    if not outcome.success:
        raise RuntimeError(f"Aer could not simulate the experiment: {outcome.status}")

    tallies = (experiment.data.counts for experiment in outcome.results)
    results = []
    for pub in pubs:
        data = {}
        for register in pub.circuit.cregs:
            rows = [_shuffled(next(tallies), rng) for _ in range(pub.size)]
            data[register.name] = BitArray(np.reshape(rows, (*pub.shape, shots, 1)), register.size)
        metadata = {"shots": shots, "circuit_metadata": pub.circuit.metadata}
        results.append(SamplerPubResult(DataBin(**data, shape=pub.shape), metadata))
    return FinishedJob(PrimitiveResult(results, {"version": 2}))


def _block(circuit: QuantumCircuit, group: Qubits) -> QuantumCircuit:
    """One copy's instructions, still on its physical qubits, where the noise model expects them."""
    block = QuantumCircuit(max(group) + 1, len(group))
    for step in circuit.data:
        qubits = qubit_indices(circuit, step)
        if qubits[0] in group:
            bits = [circuit.find_bit(bit).registers[0][1] for bit in step.clbits]
            block.append(step.operation, qubits, bits)
    return block


def _shuffled(counts: dict[str, int], rng: np.random.Generator) -> Any:
    """Shots from counts, which is far quicker than having Aer list them."""
    strings = sorted(counts)
    values = np.array([int(string, 16) for string in strings], dtype=np.uint8)
    return rng.permutation(np.repeat(values, [counts[string] for string in strings]))
