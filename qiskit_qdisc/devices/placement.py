"""Choose physical qubits, and one of several equivalent circuits, by the device's calibration.

The problem is to maximise a ``PlacementScore`` over the groups of qubits that have a circuit's
edges, and over the *variants*: measurement circuits that are the same without noise. Simulating all
of them would be slow, so there are two rounds.

1. Every group gets an estimate, in which all gate errors act as one depolarising channel. That
   costs one small matrix product for each group and variant.
2. On the best few groups every variant is transpiled, and simulated as a density matrix.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from .._support import BoolArray, RealArray
from ..circuits import (
    MeasurementCircuit,
    PreparationBatch,
    TooWideError,
    by_effect,
    readout_matrix,
    used_edges,
)
from .device import Device
from .groups import best_disjoint, candidate_groups, coupling_of, no_group_error
from .noise import Qubits
from .prediction import Predictor
from .transpilation import Transpiler

# How many sets of qubits reach the second round, and in how many orders each.
SHORTLISTED_SETS, SHORTLISTED_ORDERS = 8, 2
# With more two-qubit gates, simulation is slow, and the estimate alone chooses the sets.
MAX_COMPARED_GATES = 60
# A density matrix on n qubits has 4ⁿ entries, and one is evolved for each preparation.
MAX_NOISY_WIDTH = 6
# A bit string whose ideal probability is below this comes only from noise.
IMPOSSIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class LogicalCircuits:
    """The circuits of an experiment before they are assigned to physical qubits.

    Attributes:
        variants: Equivalent measurement circuits of one width. Placement picks one.
        batches: The circuits that prepare the states, each of which the measurement follows.
    """

    variants: Sequence[MeasurementCircuit]
    batches: Sequence[PreparationBatch]

    @property
    def width(self) -> int:
        return self.variants[0].width

    @cached_property
    def preparation_edges(self) -> Counter[tuple[int, int]]:
        """The mean number of gates on each edge in a preparation, leaving out the user's gates."""
        total = used_edges(*(batch.circuit for batch in self.batches if not batch.verbatim))
        return Counter({edge: ceil(gates / len(self.batches)) for edge, gates in total.items()})

    @cached_property
    def edges(self) -> list[Counter[tuple[int, int]]]:
        """For each variant, the number of gates on each edge, with those of a preparation."""
        return [used_edges(variant.gates) + self.preparation_edges for variant in self.variants]

    def fitting(self, group: Qubits, device: Device) -> list[int]:
        """The indices of the variants whose edges ``group`` has."""
        return [
            index
            for index, edges in enumerate(self.edges)
            if not device.has_layout
            or all(group[b] in device.neighbours[group[a]] for a, b in edges)
        ]


class PlacedCircuit(NamedTuple):
    """One replica of an experiment, in the device's native gates.

    Attributes:
        qubits: The physical qubit for each qubit of the circuits.
        preparations: One circuit for each batch.
        measurement: The transpiled variant.
        variant: The same before it was transpiled, with the answer for each bit string.
    """

    qubits: Qubits
    preparations: tuple[QuantumCircuit, ...]
    measurement: QuantumCircuit
    variant: MeasurementCircuit

    def circuit(self, batch: int) -> QuantumCircuit:
        """A batch's preparation, a barrier and the measurement."""
        whole = self.preparations[batch].copy()
        whole.barrier()
        return whole.compose(self.measurement)


class PlacementScore(NamedTuple):
    """What placement maximises, as a function of the distributions of bit strings.

    With weights w_r of the preparations r, it is the success Σ_r w_r P(correct answer | r) if
    ``correct`` is given, and otherwise the closeness −Σ_r w_r Σ_k |P(k | r) − P_ideal(k | r)| over
    the answers k. In the methods, ``noisy`` and ``ideal`` have the shape (scored rows, strings).

    Attributes:
        rows: Which of the preparations are scored.
        weights: Shape (scored rows,).
        answers: The number of effects.
        relabels: Whether the bit strings that only noise gives may get other answers.
        correct: Shape (scored rows, answers): whether an answer is right for a preparation.
        noise_answer: The answer for those bit strings. By default each gets its likeliest.
    """

    rows: BoolArray
    weights: RealArray
    answers: int
    relabels: bool
    correct: BoolArray | None = None
    noise_answer: int | None = None

    def evaluate(self, outcomes: Sequence[int], noisy: RealArray, ideal: RealArray) -> float:
        """The score if bit string s means the answer ``outcomes[s]``."""
        if self.correct is not None:
            return float(self.weights @ (noisy * self.correct[:, list(outcomes)]).sum(axis=1))
        distances = abs(by_effect(noisy - ideal, outcomes, self.answers)).sum(axis=1)
        return -float(self.weights @ distances)

    def relabelled(
        self, outcomes: tuple[int, ...], noisy: RealArray, ideal: RealArray
    ) -> tuple[int, ...]:
        """``outcomes``, with the best answers for the bit strings that only noise gives."""
        if not self.relabels:
            return outcomes
        best = self.noise_answer
        if best is None:
            due = by_effect(ideal, outcomes, self.answers) if self.correct is None else self.correct
            best = (noisy.T * self.weights @ due).argmax(axis=1)
        return tuple(np.where(ideal.max(axis=0) < IMPOSSIBLE, best, outcomes).tolist())


class Placer:
    """Scores and places one experiment's circuits, and remembers what it has simulated."""

    def __init__(
        self,
        circuits: LogicalCircuits,
        score: PlacementScore,
        transpiler: Transpiler,
        predictor: Predictor,
    ) -> None:
        self._circuits, self._score = circuits, score
        self._transpiler, self._predictor, self._device = transpiler, predictor, transpiler.device
        # The transpiler knows circuits by identity, so each is joined only once.
        self._joined = cache(self._join)
        self.best_variant = cache(self._best_variant)

    def best_groups(self, count: int, hint: Qubits) -> list[Qubits]:
        """The best ``count`` disjoint groups. ``hint`` enters the second round if it fits."""
        device, width = self._device, self._circuits.width
        if not device.has_layout:
            return [tuple(range(i * width, (i + 1) * width)) for i in range(count)]
        groups = self._possible_groups()
        if device.noise is None:  # all are as good, so the lowest qubits are taken
            return best_disjoint(groups, -np.arange(len(groups)), count, device)

        estimates = np.array([max(self._estimates(group).values()) for group in groups])
        # For each set of qubits, its orders. Both come best first.
        orders = defaultdict(list)
        for index in np.argsort(-estimates, kind="stable"):
            orders[frozenset(groups[index])].append(groups[index])
        sets = list(map(frozenset, best_disjoint(groups, estimates, count, device)))
        if self._circuits.edges[0].total() <= MAX_COMPARED_GATES:
            sets += list(orders)[:SHORTLISTED_SETS]
        shortlist = {group for qubits in sets for group in orders[qubits][:SHORTLISTED_ORDERS]}
        is_working = len(hint) == width and device.qubit_errors.keys() >= set(hint)
        if is_working and self._circuits.fitting(hint, device):
            shortlist.add(hint)

        groups = sorted(shortlist)
        scores = np.array([self.best_variant(group, thorough=True)[0] for group in groups])
        return best_disjoint(groups, scores, count, device)

    def _possible_groups(self) -> list[Qubits]:
        """The groups that can run some variant, and also the user's preparations."""
        device, circuits, width = self._device, self._circuits, self._circuits.width
        patterns = list({frozenset(edges): edges for edges in circuits.edges}.values())
        users = Counter(used_edges(*(b.circuit for b in circuits.batches if b.verbatim)).keys())
        if users and not candidate_groups(device, width, users | patterns[0]):
            # The user's gates will be routed with swaps, for which any connected group will do.
            users = Counter(coupling_of(device)(width))
        groups = {g for edges in patterns for g in candidate_groups(device, width, edges | users)}
        if not groups:
            raise no_group_error(device, width, patterns[-1] | users)
        return sorted(groups)

    @cached_property
    def _ideal(self) -> list[RealArray]:
        """For each variant, the noiseless distributions, shape (scored rows, strings)."""
        circuits, ideal = self._circuits, Predictor(None)
        wires = tuple(range(circuits.width))
        preparations = [self._widened(batch.circuit) for batch in circuits.batches]
        states = ideal.prepared(preparations, circuits.batches, wires, self._score.rows)
        return [ideal.before_readout(states, variant.gates, wires) for variant in circuits.variants]

    def _readout(self, group: Qubits) -> RealArray:
        """The matrix by which a row of probabilities is multiplied when ``group`` is read."""
        assert self._device.noise is not None
        return readout_matrix(map(self._device.noise.readout, group)).T

    def _estimates(self, group: Qubits) -> dict[int, float]:
        """The first round's score of each variant that fits ``group``, by its index."""
        device, readout = self._device, self._readout(group)
        pulse_errors = sum(device.qubit_errors.get(qubit, 0) for qubit in group)
        estimates = {}
        for index in self._circuits.fitting(group, device):
            edges, ideal = self._circuits.edges[index], self._ideal[index]
            # A qubit has a rotation to prepare it, one to measure it, and one for each of its
            # two-qubit gates. A rotation takes two pulses. A gate error ε in dimension d is a
            # depolarising strength of ε d / (d − 1): 2ε on one qubit, and 4ε / 3 on two.
            strength = 4 * (2 + 2 * edges.total() / len(group)) * pulse_errors
            for (a, b), gates in edges.items():
                error = device.edge_errors.get(frozenset((group[a], group[b])), 0)
                strength += 4 / 3 * gates * error
            # This saturates slowly, so that groups still differ for a very long circuit.
            mixed = strength / (1 + strength)
            noisy = ((1 - mixed) * ideal + mixed / len(readout)) @ readout
            outcomes = self._circuits.variants[index].outcomes
            estimates[index] = self._score.evaluate(outcomes, noisy, ideal)
        return estimates

    def _best_variant(self, group: Qubits, *, thorough: bool) -> tuple[float, PlacedCircuit]:
        """The second round's best score on ``group``, and the circuit that reaches it.

        Unless ``thorough``, only the variant with the best estimate is transpiled, in one way.
        """
        circuits, score, predictor = self._circuits, self._score, self._predictor
        indices = circuits.fitting(group, self._device)
        if self._device.noise is not None and not thorough:
            estimates = self._estimates(group)
            indices = [max(estimates, key=estimates.__getitem__)]
        scored, states = [], {}
        for index in indices:
            variant = circuits.variants[index]
            forms = self._transpiler.native(self._joined(index), group, tune=thorough)
            for first_preparation, measurement in forms:
                preparations = self._preparations(first_preparation, group)
                if self._device.noise is None:
                    return 0.0, PlacedCircuit(group, preparations, measurement, variant)
                # Without two-qubit gates the preparations are the same in every form.
                key = id(first_preparation) if circuits.preparation_edges else None
                if key not in states:
                    states[key] = predictor.prepared(
                        preparations, circuits.batches, group, score.rows
                    )
                before_readout = predictor.before_readout(states[key], measurement, group)
                noisy = before_readout @ self._readout(group)
                outcomes = score.relabelled(variant.outcomes, noisy, self._ideal[index])
                placed = PlacedCircuit(
                    group, preparations, measurement, variant._replace(outcomes=outcomes)
                )
                scored.append((score.evaluate(outcomes, noisy, self._ideal[index]), placed))
        return max(scored, key=lambda pair: pair[0])

    def _preparations(self, first: QuantumCircuit, group: Qubits) -> tuple[QuantumCircuit, ...]:
        """Each batch in native gates. ``first`` was transpiled together with the measurement."""
        batches = self._circuits.batches
        if batches[0].verbatim:
            return tuple(self._transpiler.verbatim(batch.circuit, group) for batch in batches)
        others = (self._joined(None, batch) for batch in range(1, len(batches)))
        return first, *(
            self._transpiler.native(circuit, group, tune=False)[0].preparation for circuit in others
        )

    def _join(self, variant: int | None, batch: int = 0) -> QuantumCircuit:
        """A preparation, a barrier and a measurement, to be transpiled in one go."""
        circuits, width = self._circuits, self._circuits.width
        joined = QuantumCircuit(width, width)
        if not circuits.batches[batch].verbatim:
            joined.compose(self._widened(circuits.batches[batch].circuit), inplace=True)
        joined.barrier()
        if variant is not None:
            joined.compose(circuits.variants[variant].gates, inplace=True)
        joined.measure(range(width), range(width))
        return joined

    def _widened(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return QuantumCircuit(self._circuits.width).compose(circuit, range(circuit.num_qubits))


def check_noisy_width(width: int, device: Device) -> None:
    """Raise a ``TooWideError`` if a circuit has too many qubits to simulate with noise."""
    if device.noise is not None and width > MAX_NOISY_WIDTH:
        raise TooWideError(
            f"This circuit has {width} qubits; a noisy backend takes at most {MAX_NOISY_WIDTH}. "
            "Run it on the ideal simulator."
        )
