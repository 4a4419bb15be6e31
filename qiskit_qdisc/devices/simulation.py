"""Simulate an experiment on Aer, at the cost of only the qubits in use.

A job may run several replicas of a circuit side by side, each on one group of qubits. The noise
models have no crosstalk, so each replica is simulated alone, with its errors written into the
circuit as Kraus channels. For a small job Aer draws the shots. For a large one Aer computes the
probabilities, and the counts are drawn from the multinomial distribution.

Aer is imported inside the functions, since it is slow to import and solving does not need it.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import JobStatus
from qiskit.quantum_info import SuperOp

from .._support import IntArray, Progress, RealArray, draw_without_replacement, new_local_id
from ..circuits import qubit_indices, readout_matrix
from ..quantum_info import kraus_operators
from .device import Device
from .jobs import StatusJob
from .noise import Noise, Qubits

# Aer draws up to this many shots in all. Its time and memory grow with them, and a circuit costs
# it as much as the second number of shots, however few it has.
MAX_AER_SAMPLES = 2**21
_MIN_SAMPLES_PER_CIRCUIT = 1024
# A call of Aer cannot be interrupted, so its work is limited. The unit is one gate on one entry of
# the state. Aer's overheads count as some more gates in a circuit, and as a least size of a state.
_MAX_WORK_PER_CALL = 2**26
_OVERHEAD_GATES = 10
_MIN_STATE_ENTRIES = 2**12
# Shots are shuffled in chunks of this many, which fit the processor's cache.
_SHUFFLE_CHUNK = 2**16


class PubSpec(NamedTuple):
    """One pub, before its replicas are joined into a circuit on the device's qubits.

    Attributes:
        role: What the pub measures: the signal states, or a readout calibration.
        blocks: The circuit of each replica, whose qubit i is the i-th of the replica's group.
        angles: The parameter values, (rows, parameters); None if there are no parameters.
    """

    role: str
    blocks: Sequence[QuantumCircuit]
    angles: RealArray | None = None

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
    """For each pub in ``parts``, its counts, of shape (replicas, rows, bit strings)."""
    noise = device.noise
    rows = sum(part.rows for part in parts)
    sampled = len(groups) * rows * max(shots, _MIN_SAMPLES_PER_CIRCUIT) <= MAX_AER_SAMPLES
    # Without noise all replicas have the same probabilities, which are computed only once.
    simulated = groups if sampled or noise is not None else groups[:1]
    options = _aer_options(parts, groups, noise, shots if sampled else None)
    circuits = (
        circuit
        for part in parts
        for block, group in zip(part.blocks, simulated, strict=False)
        for circuit in _aer_circuits(block, part.angles, group, noise, sampled=sampled)
    )
    outputs = iter(_run_on_aer(circuits, rows * len(simulated), device, options, rng))

    counts = []
    for part in parts:
        data = [next(outputs) for _ in range(len(simulated) * part.rows)]
        width = part.blocks[0].num_clbits
        shape = len(simulated), part.rows, 2**width
        if sampled:
            tallies = [
                [run["counts"].get(hex(bits), 0) for bits in range(2**width)] for run in data
            ]
            counts.append(np.reshape(tallies, shape))
            continue
        probabilities = np.reshape([run["probabilities"] for run in data], shape).clip(0)
        if noise is not None:
            for table, group in zip(probabilities, groups, strict=True):
                table[:] = table @ readout_matrix(map(noise.readout, group[:width])).T
        probabilities /= probabilities.sum(axis=2, keepdims=True)
        counts.append(rng.multinomial(shots, probabilities, size=(len(groups), part.rows)))
    return counts


def generator_for(device: Device, seed: int | None) -> np.random.Generator:
    """The random numbers of a simulation, from ``seed`` or else from the seed of the user's Aer."""
    if seed is None and device.is_aer:
        seed = device.backend.options.seed_simulator
    return np.random.default_rng(seed)


# The options of `AerSimulator.run`. If `shots` is None, Aer is to draw none.
def _aer_options(
    parts: Sequence[PubSpec], groups: Sequence[Qubits], noise: Noise | None, shots: int | None
) -> dict[str, Any]:
    from qiskit_aer.noise import NoiseModel

    # This model overrides that of the user's simulator, whose gate errors are in the circuits.
    model = NoiseModel()
    if shots is not None and noise is not None:
        for qubit in (qubit for group in groups for qubit in group):
            model.add_readout_error(readout_matrix([noise.readout(qubit)]).T, [qubit])
    options = {"noise_model": model, "shots": shots or 1, "memory": False}
    if noise is not None or any("reset" in part.blocks[0].count_ops() for part in parts):
        # The other methods go shot by shot with consecutive seeds, which correlates the circuits.
        options["method"] = "density_matrix"
    return options


# One replica's circuit with its noise written out, bound to each row of `angles`.
def _aer_circuits(
    block: QuantumCircuit,
    angles: RealArray | None,
    group: Qubits,
    noise: Noise | None,
    *,
    sampled: bool,
) -> Iterable[QuantumCircuit]:
    from qiskit_aer.library import SaveProbabilities

    group = group[: block.num_qubits]
    # Aer takes readout errors only from a model, which goes by physical qubit. Where there are
    # none, the qubits are renumbered from 0 in the same order.
    wires = group if sampled and noise is not None else [sorted(group).index(q) for q in group]
    circuit = QuantumCircuit(max(wires) + 1, len(group))
    for step in (step for step in block.data if step.name != "barrier"):
        indices = qubit_indices(block, step)
        targets = [wires[i] for i in indices]
        if step.name not in ("measure", "delay"):
            circuit.append(step.operation, targets)
        if noise is not None:
            physical = tuple(group[i] for i in indices)
            channels = [noise.channel(step.name, physical)]
            if step.name == "delay":
                channels.append(noise.relaxation(physical[0], noise.delay_seconds(step.operation)))
            for channel in (channel for channel in channels if channel is not None):
                circuit.append(_kraus_instruction(channel.tobytes(), len(targets)), targets)
    if sampled:
        circuit.measure(wires, range(len(group)))
    else:
        circuit.append(SaveProbabilities(len(group)), wires)
    return [circuit] if angles is None else map(circuit.assign_parameters, angles)


# The same few channels follow most gates. They come as bytes because arrays cannot be cached.
@lru_cache(maxsize=1024)
def _kraus_instruction(superoperator: bytes, width: int) -> Instruction:
    channel = SuperOp(np.frombuffer(superoperator, dtype=complex).reshape(4**width, -1))
    # Aer misreads an array that is not contiguous.
    matrices = np.ascontiguousarray(kraus_operators(channel, 2**width))
    return Instruction("kraus", width, 0, list(matrices))


# Aer's data for each of the `count` circuits, which are built only as they are needed.
def _run_on_aer(
    circuits: Iterable[QuantumCircuit],
    count: int,
    device: Device,
    options: dict[str, Any],
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    from qiskit_aer import AerSimulator

    simulator = device.backend if device.is_aer else AerSimulator()
    entries_per_qubit = 4 if options.get("method") == "density_matrix" else 2
    outputs: list[dict[str, Any]] = []
    batch, work = [], 0
    with Progress("Simulating", count) as progress:
        for number, circuit in enumerate(circuits, start=1):
            batch.append(circuit)
            entries = max(entries_per_qubit**circuit.num_clbits, _MIN_STATE_ENTRIES)
            work += (len(circuit) + _OVERHEAD_GATES) * entries
            if work >= _MAX_WORK_PER_CALL or number == count:
                seed = int(rng.integers(2**48))
                result = simulator.run(batch, seed_simulator=seed, **options).result()
                if not result.success:
                    raise RuntimeError(f"Aer could not simulate the experiment: {result.status}")
                outputs += [run.data.to_dict() for run in result.results]
                progress.advance(len(batch))
                batch, work = [], 0
    return outputs


def first_half_counts(counts: Sequence[IntArray], rng: np.random.Generator) -> list[IntArray]:
    """For each pub's counts, those of the first half of its shots, if their order is random."""
    return [draw_without_replacement(whole, whole.sum(axis=2) // 2, rng) for whole in counts]


class FinishedJob(StatusJob):
    """The job of a simulation that has already run. Its result lists the counts shot by shot."""

    def __init__(
        self, pubs: Sequence[SamplerPub], counts: Sequence[IntArray], rng: np.random.Generator
    ) -> None:
        super().__init__(new_local_id())
        results = []
        with Progress("Listing the shots"):
            # The halves are drawn first, as in a run that never lists shots, so that one seed gives
            # the same analysis either way.
            for pub, wholes, halves in zip(
                pubs, counts, first_half_counts(counts, rng), strict=True
            ):
                data = {
                    register.name: BitArray(
                        _shuffled_shots(whole, half, rng).reshape(*pub.shape, -1, 1), register.size
                    )
                    for register, whole, half in zip(pub.circuit.cregs, wholes, halves, strict=True)
                }
                metadata = {"shots": pub.shots, "circuit_metadata": pub.circuit.metadata}
                results.append(SamplerPubResult(DataBin(**data, shape=pub.shape), metadata))
        self._result = PrimitiveResult(results, {"version": 2})

    def result(self) -> PrimitiveResult:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def cancel(self) -> bool:
        return False


def _shuffled_shots(counts: IntArray, early: IntArray, rng: np.random.Generator) -> IntArray:
    """Shots in random order, (rows, shots), that have these ``counts``, (rows, bit strings).

    The first half of each row has the counts ``early``.
    """
    shots = np.empty((len(counts), counts[0].sum()), dtype=np.uint8)
    for row, whole, first in zip(shots, counts, early, strict=True):
        halves = np.split(row, [first.sum()])
        for half, remaining in zip(halves, (first.copy(), whole - first), strict=True):
            for chunk in np.split(half, range(_SHUFFLE_CHUNK, len(half), _SHUFFLE_CHUNK)):
                drawn = rng.multivariate_hypergeometric(remaining, len(chunk))
                chunk[:] = rng.permutation(np.repeat(np.arange(len(drawn)), drawn))
                remaining -= drawn
    return shots
