"""Lay out built measurements as the pubs of one job.

There is a pub for each batch of preparations of each point, and then one for each readout
calibration. A pub's circuit holds all replicas side by side, each with its own classical register.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.primitives.containers.sampler_pub import SamplerPub

from ..circuits import qubit_indices
from ..devices import (
    PubSpec,
    Sampler,
    keeps_measurement_fixed,
    readout_calibration,
    reads_symmetrically,
)
from ..results import METADATA_KEY, SIGNALS, JobContents, PubContents, register_names
from .pipeline import Point
from .request import Settings


class JobPlan:
    """Everything that one job will send.

    Attributes:
        points: The measurements.
        groups: The physical qubits of each replica. A narrower point uses the first of them.
        specs: For each pub, the circuit of each replica and the values of the parameters.
        contents: For each pub, what its counts will mean.
        num_circuits: How many circuits there are once the parameters are bound.
        sent: For each time that it was sent to a provider, the ids of its parts in their order.
    """

    def __init__(
        self,
        kind: str,
        points: Sequence[Point],
        settings: Settings,
        values: list[Any] | None = None,
    ) -> None:
        # The settings themselves are not kept, since their caches are large and do not pickle.
        self.device, self.has_backend = settings.device, settings.has_backend
        self.shots, self.seed = settings.shots, settings.seed
        self.points = points
        designs = [point.design for point in points]
        self.groups = max(designs, key=lambda design: design.width).qubits
        self.sent: list[list[str]] = []
        self.specs: list[PubSpec] = []
        pubs = []
        for index, point in enumerate(points):
            for batch, *blocks in zip(point.batches, *point.circuits, strict=True):
                angles = batch.angles if batch.angles.size else None
                self.specs.append(PubSpec(SIGNALS, blocks, angles))
                pubs.append(PubContents(SIGNALS, index, tuple(batch.rows.tolist())))
        for bit, role in enumerate(settings.calibration_roles):
            blocks = [readout_calibration(group, self.device, bit) for group in self.groups]
            self.specs.append(PubSpec(role, blocks))
            pubs.append(PubContents(role))
        self.contents = JobContents(kind, values, designs, pubs)
        self.num_circuits = sum(spec.rows for spec in self.specs)

    @cached_property
    def circuits(self) -> list[QuantumCircuit]:
        """Each pub's circuit on the device's physical qubits, without its metadata."""
        return [self._side_by_side(spec) for spec in self.specs]

    def pubs(self, sampler: Sampler | None = None, ran_on: str | None = None) -> list[SamplerPub]:
        """New pubs whose metadata describe the job, as run by ``sampler`` on ``ran_on``."""
        ran_on = ran_on or (self.device.name if self.has_backend else "an unnamed sampler")
        is_fixed = keeps_measurement_fixed(sampler, self.device)
        designs = [
            replace(point.design, backend=ran_on, fixed_measurement=is_fixed)
            for point in self.points
        ]
        if reads_symmetrically(sampler):
            designs = [design.with_symmetric_readout() for design in designs]
        tags = replace(self.contents, designs=designs).tags()
        pubs = []
        for spec, circuit, tag in zip(self.specs, self.circuits, tags, strict=True):
            tagged = circuit.copy()
            tagged.metadata = {METADATA_KEY: tag}
            angles = None if spec.angles is None else spec.angles.copy()
            pubs.append(SamplerPub.coerce((tagged, angles, self.shots)))
        return pubs

    def _side_by_side(self, spec: PubSpec) -> QuantumCircuit:
        device, groups = self.device, self.groups
        width = device.target.num_qubits if device.has_layout else max(map(max, groups)) + 1
        size = spec.blocks[0].num_clbits
        registers = [ClassicalRegister(size, name) for name in register_names(len(groups))]
        circuit = QuantumCircuit(QuantumRegister(width, "q"), *registers, name=spec.role)
        wires = list(circuit.qubits)
        for block, group, register in zip(spec.blocks, groups, registers, strict=True):
            for step in block.data:
                qubits = [wires[group[qubit]] for qubit in qubit_indices(block, step)]
                bits = [register[block.find_bit(bit).index] for bit in step.clbits]
                circuit.append(step.replace(qubits=qubits, clbits=bits), copy=False)
        return circuit
