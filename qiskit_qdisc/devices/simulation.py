"""Run an experiment on Aer, one parallel copy at a time, at the cost of the qubits in use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import JobStatus
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities
from qiskit_aer.noise import NoiseModel

from .._support import IntArray, Progress, RealArray, draw_without_replacement, new_local_id
from ..circuits import qubit_indices, readout_matrix
from .device import Device
from .interfaces import StatusJob
from .noise import Noise, Qubits, as_kraus

# Up to this many in all, Aer draws the shots. More are drawn from the probabilities that it
# computes, so that neither time nor memory grows with them.
MAX_AER_SAMPLES = 2**21
# Gates times entries of the state in one call of Aer, which cannot be interrupted.
BATCH_WORK = 2**26
_PIECE = 2**16


class PubSpec(NamedTuple):
    """The circuits of one pub: one for each parallel copy, on the qubits of its own group."""

    role: str
    blocks: Sequence[QuantumCircuit]
    angles: RealArray | None = None
    """A row of parameters for each circuit to run; None for just one."""
    tag: Mapping[str, Any] | None = None
    """What the analysis must know besides the role."""

    @property
    def rows(self) -> int:
        return 1 if self.angles is None else len(self.angles)


def simulate(
    parts: Sequence[PubSpec],
    groups: Sequence[Qubits],
    device: Device,
    shots: int,
    rng: np.random.Generator,
) -> list[IntArray]:
    """For each part, the counts by copy, row and bit string."""
    total = len(groups) * sum(part.rows for part in parts)
    sampled = total * shots <= MAX_AER_SAMPLES and total <= MAX_AER_SAMPLES // 1024
    # Ideal copies are all alike, and their probabilities are needed only once.
    distinct = groups if sampled or device.noise is not None else groups[:1]
    circuits = (
        circuit
        for part in parts
        for block, group in zip(part.blocks, distinct, strict=False)
        for circuit in _bound(
            _for_aer(block, group[: block.num_qubits], device.noise, sampled=sampled), part.angles
        )
    )
    mixed = device.noise is not None or any("reset" in part.blocks[0].count_ops() for part in parts)
    model = NoiseModel()
    if sampled and device.noise is not None:
        for qubit in chain(*groups):
            model.add_readout_error(readout_matrix([device.noise.readout(qubit)]).T, [qubit])
    with Progress("Simulating", total // len(groups) * len(distinct)) as progress:
        outputs = iter(
            _run(circuits, device, model, shots if sampled else 1, rng, progress, mixed=mixed)
        )
    counts = []
    for part in parts:
        rows = [[next(outputs) for _ in range(part.rows)] for _ in distinct]
        if sampled:
            counts.append(
                np.array(
                    [
                        [_tally(data["counts"], part.blocks[0].num_clbits) for data in own]
                        for own in rows
                    ]
                )
            )
            continue
        chances = np.array([[data["probabilities"] for data in own] for own in rows]).clip(0)
        if device.noise is not None:
            for own, group in zip(chances, groups, strict=True):
                read = group[: part.blocks[0].num_qubits]
                own[:] = own @ readout_matrix(map(device.noise.readout, read)).T
        chances /= chances.sum(axis=2, keepdims=True)
        counts.append(rng.multinomial(shots, chances, size=(len(groups), part.rows)))
    return counts


def early_halves(counts: Sequence[IntArray], rng: np.random.Generator) -> list[IntArray]:
    """For each part, the counts of the first half of its shots."""
    return [draw_without_replacement(whole, whole.sum(axis=2) // 2, rng) for whole in counts]


def generator_for(device: Device, seed: int | None) -> np.random.Generator:
    """The random numbers of a simulation: by ``seed``, or else by the simulator's own."""
    own = device.backend.options.seed_simulator if device.is_aer else None
    return np.random.default_rng(own if seed is None else seed)


class FinishedJob(StatusJob):
    """The job of a simulation that has already run, with its counts spelled out as shots."""

    def __init__(
        self, pubs: Sequence[SamplerPub], counts: Sequence[IntArray], rng: np.random.Generator
    ) -> None:
        super().__init__(new_local_id())
        results, halves = [], early_halves(counts, rng)
        with Progress("Listing the shots"):
            for pub, tallies, early in zip(pubs, counts, halves, strict=True):
                data = {
                    register.name: BitArray(
                        _shuffled(own, first, rng).reshape(*pub.shape, -1, 1), register.size
                    )
                    for register, own, first in zip(pub.circuit.cregs, tallies, early, strict=True)
                }
                metadata = {"shots": pub.shots, "circuit_metadata": pub.circuit.metadata}
                results.append(SamplerPubResult(DataBin(**data, shape=pub.shape), metadata))
        self._outcome = PrimitiveResult(results, {"version": 2})

    def result(self) -> PrimitiveResult:
        return self._outcome

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def cancel(self) -> bool:
        return False


def _bound(circuit: QuantumCircuit, angles: RealArray | None) -> Iterator[QuantumCircuit]:
    return iter([circuit]) if angles is None else map(circuit.assign_parameters, angles)


def _for_aer(
    block: QuantumCircuit, group: Qubits, noise: Noise | None, *, sampled: bool
) -> QuantumCircuit:
    """One copy with its noise spelled out: that of the moment when the experiment was built."""
    # Aer takes readout errors only from a model, which goes by physical qubit.
    wire = group if sampled and noise is not None else np.argsort(np.argsort(group)).tolist()
    circuit = QuantumCircuit(max(wire) + 1, len(group))
    for step in (step for step in block.data if step.name != "barrier"):
        qubits = qubit_indices(block, step)
        wires, physical = [wire[q] for q in qubits], tuple(group[q] for q in qubits)
        if step.name not in ("measure", "delay"):
            circuit.append(step.operation, wires)
        if noise is not None and (error := noise.kraus(step.name, physical)) is not None:
            circuit.append(error, wires)
        if noise is not None and step.name == "delay":
            circuit.append(
                as_kraus(noise.relaxation(physical[0], noise.seconds(step.operation))), wires
            )
    if not sampled:
        circuit.append(SaveProbabilities(len(group)), wire)
        return circuit
    circuit.measure(wire, range(len(group)))
    return circuit


def _run(
    circuits: Iterator[QuantumCircuit],
    device: Device,
    model: NoiseModel,
    shots: int,
    rng: np.random.Generator,
    progress: Progress,
    *,
    mixed: bool,
) -> list[dict[str, Any]]:
    simulator = device.backend if device.is_aer else AerSimulator()
    options: dict[str, Any] = {"noise_model": model, "shots": shots, "memory": False}
    if mixed:
        # Shot-by-shot methods seed each shot by counting up, so that circuits share their streams.
        options["method"] = "density_matrix"
    outputs = []
    for batch in _batches(circuits, 4 if mixed else 2):
        outcome = simulator.run(batch, seed_simulator=int(rng.integers(2**48)), **options).result()
        if not outcome.success:
            raise RuntimeError(f"Aer could not simulate the experiment: {outcome.status}")
        outputs += [run.data.to_dict() for run in outcome.results]
        progress.advance(len(batch))
    return outputs


def _batches(
    circuits: Iterator[QuantumCircuit], entries_per_qubit: int
) -> Iterator[list[QuantumCircuit]]:
    batch, work = [], 0
    for circuit in circuits:
        batch.append(circuit)
        work += (len(circuit) + 10) * max(entries_per_qubit**circuit.num_clbits, 2**12)
        if work >= BATCH_WORK:
            yield batch
            batch, work = [], 0
    if batch:
        yield batch


def _tally(counts: dict[str, int], width: int) -> IntArray:
    tally = np.zeros(2**width, dtype=np.int64)
    tally[[int(string, 16) for string in counts]] = list(counts.values())
    return tally


def _shuffled(counts: IntArray, early: IntArray, rng: np.random.Generator) -> IntArray:
    """Shots from each row of counts, in pieces that fit the processor's cache."""
    strings = np.arange(counts.shape[1])
    shots = np.empty((len(counts), counts[0].sum()), dtype=np.uint8)
    for row, whole, first in zip(shots, counts, early, strict=True):
        for half, left in zip(
            np.split(row, [first.sum()]), (first.copy(), whole - first), strict=True
        ):
            for start in range(0, len(half), _PIECE):
                piece = half[start : start + _PIECE]
                taken = rng.multivariate_hypergeometric(left, len(piece))
                piece[:] = rng.permutation(np.repeat(strings, taken))
                left -= taken
    return shots
