"""Choose qubits, and among equivalent circuits, by what the calibration predicts for them.

A rough estimate ranks every group of qubits. The leaders are then transpiled, once for each shape
of group, and simulated exactly in every order and with every equivalent circuit.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from qiskit import QuantumCircuit

from .._support import BoolArray, RealArray
from ..circuits import readout_matrix
from .device import Device
from .groups import EXHAUSTIVE_WIDTH, QubitsLike, best_disjoint, candidate_groups, read_groups
from .noise import Noise, Qubits
from .prediction import Predictor
from .submission import check_fits
from .transpilation import Transpiler

SHORTLIST = 8
MAX_NOISY_WIDTH = 6


class Variant(NamedTuple):
    """Preparation, barrier and measurement, and the effect that each bit string means."""

    circuit: QuantumCircuit
    outcomes: tuple[int, ...]


class Copy(NamedTuple):
    """One copy of the experiment. Qubit i of its native circuit is physical ``qubits[i]``."""

    qubits: Qubits
    circuit: QuantumCircuit
    outcomes: tuple[int, ...]
    before_readout: RealArray | None = None
    """The predicted distribution of bit strings for each preparation, on a noisy backend."""
    readout_errors: RealArray | None = None
    """The two errors of each bit."""


class Merit(Protocol):
    """What placement maximises."""

    @property
    def rows(self) -> BoolArray:
        """The preparations that count."""

    def __call__(self, outcomes: Sequence[int], real: RealArray, ideal: RealArray) -> float:
        """The worth of those preparations' distributions of bit strings, beside the ideal ones."""


class Placer:
    """Places equivalent circuits, whose parameters take each row of ``angles``, on one device."""

    def __init__(
        self, variants: list[Variant], angles: RealArray, merit: Merit, device: Device
    ) -> None:
        self._variants, self._angles, self._score, self._device = variants, angles, merit, device
        self._width = self._variants[0].circuit.num_qubits
        self._coupled = self._variants[0].circuit.num_nonlocal_gates() > 0
        self._transpiler = Transpiler(device)
        self._best_copy = cache(self._find_best_copy)
        check_noisy_width(self._width, device)
        self._parameters = variants[0].circuit.parameters
        self._predictor = Predictor(self._parameters, angles[merit.rows])
        self._ideal: list[RealArray] = []
        if device.noise is not None:
            self._ideal = [self._predictor.before_readout(v.circuit) for v in self._variants]

    def place(self, qubits: QubitsLike | None, parallel: int) -> list[Copy]:
        """The copies, on the given qubits or on the best ones."""
        if qubits is not None:
            groups = read_groups(qubits, self._width, self._device, coupled=self._coupled)
            if parallel not in (1, len(groups)):
                raise ValueError(
                    f"parallel={parallel} needs {parallel} groups in qubits, not {len(groups)}. "
                    "Pass one tuple for each copy, or leave qubits out."
                )
        elif self._device.has_layout:
            groups = self._best_groups(parallel)
        else:
            groups = [tuple(range(i * self._width, (i + 1) * self._width)) for i in range(parallel)]
        if self._device.is_foreign:
            check_fits(max(map(max, groups)) + 1, self._device.backend)
        predictor = Predictor(self._parameters, self._angles)
        return [
            with_prediction(self._best_copy(group)[1], predictor, self._device.noise)
            for group in groups
        ]

    def _best_groups(self, count: int) -> list[Qubits]:
        groups = candidate_groups(self._device, self._width, coupled=self._coupled)
        if self._device.noise is None:
            return [
                groups[i]
                for i in best_disjoint(groups, -np.arange(len(groups)), count, self._device)
            ]
        rough = np.array([self._rough_merit(group) for group in groups])
        leaders = dict.fromkeys(frozenset(groups[i]) for i in np.argsort(-rough, kind="stable"))
        sets = {frozenset(groups[i]) for i in best_disjoint(groups, rough, count, self._device)}
        if self._width <= EXHAUSTIVE_WIDTH:
            sets.update(list(leaders)[:SHORTLIST])
        groups = [group for group in groups if frozenset(group) in sets]
        exact = np.array([self._best_copy(group)[0] for group in groups])
        return [groups[i] for i in best_disjoint(groups, exact, count, self._device)]

    def _merit(self, variant: int, distributions: RealArray) -> float:
        return self._score(self._variants[variant].outcomes, distributions, self._ideal[variant])

    def _rough_merit(self, group: Qubits) -> float:
        """All gate errors as one depolarising channel, followed by the true readout."""
        device, circuit = self._device, self._variants[0].circuit
        assert device.noise is not None
        edges = [
            device.edge_errors[frozenset((a, b))]
            for a in group
            for b in device.neighbours[a]
            if b in group
        ]
        entanglers = circuit.num_nonlocal_gates()
        pulses = 2 * (2 + 2 * entanglers / len(group))
        exposure = 2 * pulses * sum(device.qubit_errors[qubit] for qubit in group)
        if edges:
            exposure += 4 / 3 * entanglers * sum(edges) / len(edges)
        # Never so deep in the noise that all groups look alike.
        mixed = exposure / (1 + exposure)
        readout = readout_matrix(map(device.noise.readout, group)).T
        return max(
            self._merit(variant, ((1 - mixed) * ideal + mixed / len(readout)) @ readout)
            for variant, ideal in enumerate(self._ideal)
        )

    def _find_best_copy(self, group: Qubits) -> tuple[float, Copy]:
        forms = self._transpiler.native([variant.circuit for variant in self._variants], group)
        scored = []
        for index, variant in enumerate(self._variants):
            for circuit in forms[index]:
                copy = Copy(group, circuit, variant.outcomes)
                if self._device.noise is None:
                    return 0.0, copy
                *_, before, errors = with_prediction(copy, self._predictor, self._device.noise)
                assert before is not None
                assert errors is not None
                scored.append((self._merit(index, before @ readout_matrix(errors).T), copy))
        return max(scored, key=lambda entry: entry[0])


def with_prediction(copy: Copy, predictor: Predictor, noise: Noise | None) -> Copy:
    """``copy`` with what ``noise`` predicts for it."""
    if noise is None:
        return copy
    errors = predictor.readout_errors(copy.circuit, copy.qubits, noise)
    before = predictor.before_readout(copy.circuit, copy.qubits, noise)
    return copy._replace(before_readout=before, readout_errors=errors)


def check_noisy_width(width: int, device: Device) -> None:
    """Refuse a circuit that is too wide to predict."""
    if device.noise is not None and width > MAX_NOISY_WIDTH:
        raise ValueError(
            f"This circuit has {width} qubits and thousands of gates; a noisy backend "
            f"takes at most {MAX_NOISY_WIDTH}. Run it on the ideal simulator."
        )
