"""Choose qubits, and among equivalent circuits, by what the calibration predicts for them.

A rough estimate ranks every group of qubits. The leaders are then transpiled, once for each shape
of group, and simulated exactly with every equivalent circuit.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from math import ceil
from typing import NamedTuple, Protocol

import numpy as np
from qiskit import QuantumCircuit

from .._support import BoolArray, RealArray
from ..circuits import (
    MeasurementCircuit,
    PreparationBatch,
    TooWideError,
    readout_matrix,
    used_edges,
)
from .device import Device
from .groups import NoRoomError, best_disjoint, candidate_groups
from .noise import Noise, Qubits
from .prediction import Predictor
from .submission import check_fits
from .transpilation import Transpiler

SHORTLIST = 8
# Beyond this many two-qubit gates, the rough estimate alone chooses the group.
MAX_COMPARED_GATES = 60
MAX_NOISY_WIDTH = 6


class PlacedCircuit(NamedTuple):
    """One copy of the experiment. Qubit i of its native circuits is physical ``qubits[i]``."""

    qubits: Qubits
    preparations: tuple[QuantumCircuit, ...]
    """One for each batch."""
    measurement: QuantumCircuit
    gates: QuantumCircuit
    """The measurement before it was transpiled."""
    outcomes: tuple[int, ...]
    before_readout: RealArray | None = None
    """The predicted distribution of bit strings for each preparation, on a noisy backend."""
    readout_errors: RealArray | None = None
    """The two errors of each bit."""
    calibration_flips: RealArray | None = None
    """How often each bit is wrong before it is read, in the circuits that calibrate 0 and 1."""

    def circuit(self, batch: int) -> QuantumCircuit:
        """Preparation, barrier and measurement."""
        whole = self.preparations[batch].copy()
        whole.barrier()
        return whole.compose(self.measurement)


class PlacementScore(Protocol):
    """What placement maximises."""

    @property
    def rows(self) -> BoolArray:
        """The preparations that count."""

    def __call__(self, outcomes: Sequence[int], real: RealArray, ideal: RealArray) -> float:
        """The worth of those preparations' distributions of bit strings, beside the ideal ones."""

    def decoding(
        self, outcomes: tuple[int, ...], real: RealArray, ideal: RealArray
    ) -> tuple[int, ...]:
        """``outcomes``, with the best meaning for the bit strings that only noise gives."""


class Placer:
    """Places equivalent measurement circuits, after the same preparations, on one device."""

    def __init__(
        self,
        variants: Sequence[MeasurementCircuit],
        batches: Sequence[PreparationBatch],
        merit: PlacementScore,
        transpiler: Transpiler,
    ) -> None:
        self._variants, self._batches, self._merit = variants, batches, merit
        self._transpiler, self._device = transpiler, transpiler.device
        self.width = variants[0].width
        check_noisy_width(self.width, self._device)
        self._prepared = used_edges(*(batch.circuit for batch in batches if not batch.verbatim))
        self._prepared = Counter(
            {edge: ceil(n / len(batches)) for edge, n in self._prepared.items()}
        )
        self._edges = [used_edges(variant.gates) + self._prepared for variant in variants]
        self._predictor = Predictor(self._device.noise)
        self._joined = cache(self._join)
        self.best_copy = cache(self._find_best_copy)

    @cached_property
    def _ideal(self) -> list[RealArray]:
        wires, ideal = tuple(range(self.width)), Predictor(None)
        circuits = [self._widened(batch.circuit) for batch in self._batches]
        states = ideal.prepared(circuits, self._batches, wires, self._merit.rows)
        return [ideal.before_readout(states, variant.gates, wires) for variant in self._variants]

    @property
    def demand(self) -> tuple[int, int]:
        """Qubits, and then two-qubit gates."""
        return self.width, self._edges[0].total()

    def needed_edges(self) -> list[Counter[tuple[int, int]]]:
        """For each different pattern among the variants, the gates on each edge."""
        return list({frozenset(edges): edges for edges in self._edges}.values())

    def fits(self, group: Qubits) -> bool:
        return bool(self._fitting(group))

    def groups(
        self, count: int, edges: Iterable[tuple[int, int]] = (), hint: Qubits = ()
    ) -> list[Qubits]:
        """The best ``count`` disjoint groups. They have ``edges`` too, and ``hint`` is tried."""
        device, width = self._device, self.width
        if not device.has_layout:
            return [tuple(range(i * width, (i + 1) * width)) for i in range(count)]
        extra, groups, lack = Counter(edges), set[Qubits](), None
        for needed in self.needed_edges():
            try:
                groups.update(candidate_groups(device, width, needed | extra))
            except NoRoomError as error:
                lack = error
        if lack is not None and not groups:
            raise lack
        ranked = sorted(groups)
        if device.noise is None:
            return [
                ranked[i] for i in best_disjoint(ranked, -np.arange(len(ranked)), count, device)
            ]
        rough = np.array([self.rough_merit(group) for group in ranked])
        leaders = [ranked[i] for i in np.argsort(-rough, kind="stable")]
        chosen = [ranked[i] for i in best_disjoint(ranked, rough, count, device)]
        sets = set(map(frozenset, chosen))
        if self._edges[0].total() <= MAX_COMPARED_GATES:
            sets.update(list(dict.fromkeys(map(frozenset, leaders)))[:SHORTLIST])
        orders = Counter[frozenset[int]]()
        for group in leaders:
            orders[frozenset(group)] += 1
            chosen += [group] if frozenset(group) in sets and orders[frozenset(group)] <= 2 else []
        if len(hint) == width and self._device.qubit_errors.keys() >= set(hint) and self.fits(hint):
            chosen.append(hint)
        chosen = sorted(set(chosen))
        exact = np.array([self.best_copy(group, True)[0] for group in chosen])
        return [chosen[i] for i in best_disjoint(chosen, exact, count, device)]

    def copy_at(self, group: Qubits, *, thorough: bool = True) -> PlacedCircuit:
        """The best copy on ``group``, with its prediction. Only ``thorough`` tries all."""
        if self._device.is_foreign:
            check_fits(max(group) + 1, self._device.backend)
        copy = self.best_copy(group, thorough)[1]
        copy = with_prediction(copy, self._batches, self._predictor, self._device.noise)
        return copy._replace(calibration_flips=self._transpiler.calibration_flips(group))

    def rough_merit(self, group: Qubits) -> float:
        return max(self._rough_merits(group).values())

    def _fitting(self, group: Qubits) -> list[int]:
        near = self._device.neighbours
        return [
            index
            for index, edges in enumerate(self._edges)
            if not self._device.has_layout or all(group[b] in near[group[a]] for a, b in edges)
        ]

    def _rough_merits(self, group: Qubits) -> dict[int, float]:
        """By variant: all gate errors as one depolarising channel, followed by the true readout."""
        device = self._device
        assert device.noise is not None
        readout = readout_matrix(map(device.noise.readout, group)).T
        pulse_errors = sum(device.qubit_errors.get(qubit, 0) for qubit in group)
        merits = {}
        for index in self._fitting(group):
            edges, ideal = self._edges[index], self._ideal[index]
            exposure = 4 * (2 + 2 * edges.total() / len(group)) * pulse_errors
            for (a, b), gates in edges.items():
                exposure += (
                    4 / 3 * gates * device.edge_errors.get(frozenset((group[a], group[b])), 0)
                )
            # Never so deep in the noise that all groups look alike.
            mixed = exposure / (1 + exposure)
            real = ((1 - mixed) * ideal + mixed / len(readout)) @ readout
            merits[index] = self._merit(self._variants[index].outcomes, real, ideal)
        return merits

    def _find_best_copy(self, group: Qubits, thorough: bool) -> tuple[float, PlacedCircuit]:
        noise, indices = self._device.noise, self._fitting(group)
        if noise is not None and not thorough:
            merits = self._rough_merits(group)
            indices = [max(merits, key=merits.__getitem__)]
        scored, states = [], {}
        for index in indices:
            for first, measurement in self._transpiler.native(
                self._joined(index), group, tune=thorough
            ):
                copy = PlacedCircuit(
                    group, self._preparations(first, group), measurement, *self._variants[index]
                )
                if noise is None:
                    return 0.0, copy
                # Preparations differ only in how a tuned form spends the pulses of their gates.
                key = id(first) if self._prepared else 0
                if key not in states:
                    states[key] = self._predictor.prepared(
                        copy.preparations, self._batches, group, self._merit.rows
                    )
                before = self._predictor.before_readout(states[key], measurement, group)
                real, ideal = (
                    before @ readout_matrix(map(noise.readout, group)).T,
                    self._ideal[index],
                )
                outcomes = self._merit.decoding(copy.outcomes, real, ideal)
                scored.append(
                    (self._merit(outcomes, real, ideal), copy._replace(outcomes=outcomes))
                )
        return max(scored, key=lambda entry: entry[0])

    def _preparations(self, first: QuantumCircuit, group: Qubits) -> tuple[QuantumCircuit, ...]:
        return tuple(
            self._transpiler.verbatim(batch.circuit, group)
            if batch.verbatim
            else self._transpiler.native(self._joined(None, index), group, tune=False)[
                0
            ].preparation
            if index
            else first
            for index, batch in enumerate(self._batches)
        )

    def _join(self, variant: int | None, batch: int = 0) -> QuantumCircuit:
        """A preparation, a barrier and a measurement, which are transpiled in one go."""
        circuit = QuantumCircuit(self.width, self.width)
        if not self._batches[batch].verbatim:
            circuit.compose(self._widened(self._batches[batch].circuit), inplace=True)
        circuit.barrier()
        if variant is not None:
            circuit.compose(self._variants[variant].gates, inplace=True)
        circuit.measure(range(self.width), range(self.width))
        return circuit

    def _widened(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return QuantumCircuit(self.width).compose(circuit, range(circuit.num_qubits))


def with_prediction(
    copy: PlacedCircuit,
    batches: Sequence[PreparationBatch],
    predictor: Predictor,
    noise: Noise | None,
) -> PlacedCircuit:
    """``copy`` with what ``noise`` predicts for it."""
    if noise is None:
        return copy
    everything = np.ones(sum(len(batch.rows) for batch in batches), dtype=bool)
    states = predictor.prepared(copy.preparations, batches, copy.qubits, everything)
    before = predictor.before_readout(states, copy.measurement, copy.qubits)
    return copy._replace(
        before_readout=before, readout_errors=np.array([*map(noise.readout, copy.qubits)])
    )


def check_noisy_width(width: int, device: Device) -> None:
    """Refuse a circuit that is too wide to predict."""
    if device.noise is not None and width > MAX_NOISY_WIDTH:
        raise TooWideError(
            f"This circuit has {width} qubits; a noisy backend takes at most {MAX_NOISY_WIDTH}. "
            "Run it on the ideal simulator."
        )
