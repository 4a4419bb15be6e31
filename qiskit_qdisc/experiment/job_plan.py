"""One job: its pubs, as ``results.read_result`` expects them back, and the ways to run them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.exceptions import QiskitError
from qiskit.primitives.containers.sampler_pub import SamplerPub

from .._support import IntArray, Progress, counted, new_local_id, warn
from ..circuits import PreparationBatch, qubit_indices
from ..devices import (
    MAX_EXECUTIONS,
    BackendSampler,
    Device,
    FinishedJob,
    Job,
    PlacedCircuit,
    Predictor,
    PubSpec,
    Qubits,
    Sampler,
    advice_for,
    as_sampler_result,
    check_executions,
    check_job,
    check_still_working,
    default_sampler,
    early_halves,
    generator_for,
    is_local,
    notes_for,
    provider_results,
    read_sampler,
    readout_calibration,
    reads_symmetrically,
    sampler_backend,
    simulate,
    wait,
    with_prediction,
)
from ..results import (
    CALIBRATION_ROLES,
    EXPERIMENT,
    METADATA_KEY,
    SIGNALS,
    TOMOGRAPHY,
    USERS_GATES,
    Design,
    JobContents,
    PubContents,
    PubCounts,
    SampledJob,
    read_result,
    register_names,
)
from .analysis import AnyResult, JobResult, analyze, result_of
from .description import replica_of

MAX_SAMPLES = 10**9
MAX_PARALLEL = 1000
# IBM's figure for loading a job into the control electronics.
JOB_OVERHEAD_SECONDS = 2.0
# A prediction that has changed by less is not worth a word.
MOVED = 1e-3


class Point(NamedTuple):
    """One measurement of a job, placed."""

    design: Design
    copies: Sequence[PlacedCircuit]
    batches: Sequence[PreparationBatch]


@dataclass(frozen=True, eq=False)
class JobPlan:
    """Placed circuits, with all that is needed to send them."""

    device: Device
    points: Sequence[Point]
    shots: int
    has_backend: bool
    """Whether the user named one."""
    kind: str = EXPERIMENT
    values: list[Any] | None = None

    @property
    def groups(self) -> tuple[Qubits, ...]:
        """The qubits of each copy. Narrower points use the first of them."""
        return max(
            (point.design.qubits for point in self.points), key=lambda groups: len(groups[0])
        )

    @cached_property
    def contents(self) -> JobContents:
        """What each pub holds: the batches of each point, and then any calibrations."""
        pubs = [
            PubContents(SIGNALS, index, tuple(batch.rows.tolist()))
            for index, point in enumerate(self.points)
            for batch in point.batches
        ]
        if self.device.is_calibrated:
            pubs += map(PubContents, CALIBRATION_ROLES)
        return JobContents(self.kind, self.values, [point.design for point in self.points], pubs)

    @cached_property
    def parts(self) -> list[PubSpec]:
        """The circuits of each pub, in the order of ``contents``."""
        parts = []
        for point in self.points:
            for number, batch in enumerate(point.batches):
                distinct = {
                    (id(c.preparations[number]), id(c.measurement)): c for c in point.copies
                }
                built = {key: copy.circuit(number) for key, copy in distinct.items()}
                blocks = [
                    built[id(c.preparations[number]), id(c.measurement)] for c in point.copies
                ]
                parts.append(PubSpec(SIGNALS, blocks, batch.angles if batch.angles.size else None))
        for bit, role in enumerate(CALIBRATION_ROLES if self.device.is_calibrated else ()):
            parts.append(
                PubSpec(role, [readout_calibration(g, self.device, bit) for g in self.groups])
            )
        return parts

    @cached_property
    def circuits(self) -> list[QuantumCircuit]:
        """Each part's circuit on the device's own qubits."""
        groups = self.groups
        width = (
            self.device.target.num_qubits if self.device.has_layout else max(map(max, groups)) + 1
        )
        return [_side_by_side(part, groups, width) for part in self.parts]

    @property
    def executions(self) -> int:
        return self.shots * sum(part.rows for part in self.parts)

    def pubs(self, sampler: Sampler | None = None, ran_on: str | None = None) -> list[SamplerPub]:
        """Fresh pubs that carry the design, as it holds for ``sampler``."""
        ran_on = ran_on or (self.device.name if self.has_backend else "an unnamed sampler")
        designs = [replace(point.design, backend=ran_on) for point in self.points]
        if reads_symmetrically(sampler):
            designs = [design.with_symmetric_readout() for design in designs]
        tags = replace(self.contents, designs=designs).tags()
        pubs = []
        for part, circuit, tag in zip(self.parts, self.circuits, tags, strict=True):
            tagged = circuit.copy()
            tagged.metadata = {METADATA_KEY: tag}
            angles = None if part.angles is None else part.angles.copy()
            pubs.append(SamplerPub.coerce((tagged, angles, self.shots)))
        return pubs

    def submit(self, sampler: Sampler | None, seed: int | None) -> tuple[Job, Sampler | None]:
        """The job, and the sampler that took it; None for our own simulation."""
        device, ran_on = self.device, self.device.name
        if self._is_simulated(sampler):
            counts, rng = self._simulate(seed)
            return FinishedJob(self.pubs(ran_on=ran_on), counts, rng), None
        if sampler is None:
            sampler = default_sampler(device, seed)
        else:
            sampler = read_sampler(sampler)
            told = getattr(sampler_backend(sampler), "name", None)
            if not self.has_backend:
                ran_on = told or type(sampler).__name__
            elif is_local(sampler) or told not in (None, device.name):
                ran_on = f"{told or type(sampler).__name__}, built for {device.name}"
        destination = sampler_backend(sampler)
        if device.is_real_ibm and destination is not None and destination.name == device.name:
            self._check_calibration(Device(destination))
        pubs = self.pubs(sampler, ran_on)
        check_job(pubs, device, sampler)
        return sampler.run(pubs), sampler

    def run(self, sampler: Sampler | None, seed: int | None) -> AnyResult:
        """Submit, wait and analyse. Our own simulation goes by counts, and never lists shots."""
        if self._is_simulated(sampler):
            counts, rng = self._simulate(seed)
            by_pub = list(map(PubCounts, counts, early_halves(counts, rng)))
            return result_of(self.contents.with_counts(by_pub, new_local_id()))
        job, sampler = self.submit(sampler, seed)
        if is_local(sampler):
            with Progress("Sampling"):
                return analyze(job.result(), job_id=job.job_id())
        return analyze(wait(job, advice_for(job, sampler)), job_id=job.job_id())

    def sampled(self, result: JobResult) -> SampledJob:
        """This job in a result, also in a provider's own that does not describe itself."""
        if (results := provider_results(result)) is not None:
            notes = notes_for(self.pubs())
            jobs = BackendSampler(self.device.backend).schedule(len(notes), self.shots)
            result = as_sampler_result(results, [notes[i] for _, sent in jobs for i, _ in sent])
        return read_result(result)

    def cost_rows(self) -> list[tuple[str, str]]:
        """What the job takes, for a table."""
        circuits = [p.copies[0].circuit(i) for p in self.points for i in range(len(p.batches))]
        longest = max(circuits, key=QuantumCircuit.num_nonlocal_gates)
        entanglers, groups = longest.num_nonlocal_gates(), self.groups
        prepared = sum(point.design.shape[1] for point in self.points)
        design = self.points[0].design
        own = design.prepared_by == USERS_GATES
        others = longest.size() - entanglers - longest.num_clbits
        states = counted(prepared, "state" if own else "pure state")
        over = self.device.has_ibm_limits and self.executions > MAX_EXECUTIONS
        rows = [
            *(
                ("" if i else "qubits", ", ".join(map(str, groups[i : i + 5])))
                for i in range(0, len(groups), 5)
            ),
            (
                "gates per copy",
                "up to " * (len(circuits) > 1) + f"{entanglers} two-qubit, {others} single-qubit",
            ),
            (
                "circuits",
                f"{self.executions // self.shots}: {states}"
                + " and 2 readout calibrations" * design.calibrated,
            ),
            ("states prepared by", "your gates" if own else "qdisc's gates"),
            (
                "executions",
                f"{self.executions:,}, at {counted(self.shots, 'shot')} a circuit"
                + f"; OVER IBM's limit of {MAX_EXECUTIONS:,}" * over,
            ),
        ]
        if self.device.has_layout and not self.device.is_foreign:
            rows.append(("estimated device time", f"{self._device_seconds():.1f} s"))
        return rows

    def _device_seconds(self) -> float:
        """IBM's estimate: an overhead, and for each execution a delay and the circuit's length."""
        seconds = JOB_OVERHEAD_SECONDS
        for part, circuit in zip(self.parts, self.circuits, strict=True):
            try:
                length = circuit.estimate_duration(self.device.target)
            except QiskitError:  # a duration is missing; the delay is far longer in any case
                length = 0.0
            seconds += part.rows * self.shots * (self.device.rep_delay + length)
        return float(seconds)

    def _is_simulated(self, sampler: Sampler | None) -> bool:
        return sampler is None and (self.device.is_aer or self.device.is_fake)

    def _simulate(self, seed: int | None) -> tuple[list[IntArray], np.random.Generator]:
        if self.device.has_ibm_limits:
            check_executions(self.executions // self.shots, self.shots, self.shots)
        rng = generator_for(self.device, seed)
        return simulate(self.parts, self.groups, self.device, self.shots, rng), rng

    def _check_calibration(self, fresh: Device) -> None:
        """Compare with the device as it is now, which may be days after the build."""
        check_still_working(self.circuits, fresh)
        if fresh.noise is None or self.points[0].design.after_readout is None:
            return
        predictor, pairs = Predictor(fresh.noise), []
        for design, copies, batches in self.points:
            latest = [with_prediction(copy, batches, predictor, fresh.noise) for copy in copies]
            again = replace(design, replicas=tuple(map(replica_of, latest)))
            pairs.append([_quality(d) for d in (design, again)])
        then, now = max(pairs, key=lambda pair: abs(pair[0] - pair[1]))
        figure = "agreement" if self.kind == TOMOGRAPHY else "success"
        if abs(now - then) > MOVED:
            warn(
                f"{fresh.name} was calibrated again since this experiment was built: the predicted "
                f"{figure} is now {now:.4f}, not {then:.4f}. The job is sent as built; build it "
                "again to place and predict it afresh."
            )


def check_size(circuits: int, shots: int, parallel: int, device: Device) -> None:
    """Refuse a job that is past our own limits."""
    if parallel > MAX_PARALLEL:
        raise ValueError(f"parallel={parallel} is above the limit of {MAX_PARALLEL}. Use fewer.")
    if circuits * shots * parallel > MAX_SAMPLES:
        if device.has_ibm_limits:
            check_executions(circuits, shots, shots)
        raise ValueError(
            f"{shots:,} shots make {circuits * shots * parallel:,} samples, above the limit of "
            f"{MAX_SAMPLES:,}. Keep shots to {MAX_SAMPLES // (circuits * parallel):,} or fewer."
        )


def _quality(design: Design) -> float:
    """The predicted success, or for a tomography the share of the ideal table that noise leaves."""
    assert design.after_readout is not None
    if design.probes is None:
        return design.success(design.after_readout) or 0.0
    tables = design.by_state(design.after_readout), design.povm.probabilities(design.ensemble)
    return float(np.minimum(*tables).sum(axis=1).mean())


def _side_by_side(part: PubSpec, groups: Sequence[Qubits], width: int) -> QuantumCircuit:
    registers = [
        ClassicalRegister(part.blocks[0].num_clbits, name) for name in register_names(len(groups))
    ]
    circuit = QuantumCircuit(QuantumRegister(width, "q"), *registers, name=part.role)
    wires = list(circuit.qubits)
    for block, group, register in zip(part.blocks, groups, registers, strict=True):
        for step in block.data:
            qubits = [wires[group[qubit]] for qubit in qubit_indices(block, step)]
            bits = [register[block.find_bit(bit).index] for bit in step.clbits]
            circuit.append(step.replace(qubits=qubits, clbits=bits), copy=False)
    return circuit
