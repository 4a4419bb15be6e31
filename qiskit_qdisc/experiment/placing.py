"""Tell the devices layer what to place, and what a good place is for a strategy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit

from .._support import BoolArray, RealArray
from ..circuits import by_effect, dilate, equivalent_circuits, qubits_for, split_measurements
from ..devices import Copy, Device, Placer, QubitsLike, Variant, check_noisy_width
from ..quantum_info import NOISE_AWARE, StrategyPOVM, measurement_of
from .preparation import Preparations


class StrategyMerit:
    """Success up to a constant, or closeness to the ideal wherever noise could pass for success.

    Noise cannot help a measurement that is the best of its kind and must always answer.
    """

    def __init__(self, povm: StrategyPOVM, preparations: Preparations) -> None:
        self._measurement = measurement_of(povm)
        optimal = povm.gap is not None or self._measurement.strategy is NOISE_AWARE
        self._by_success = optimal and not self._measurement.abstains
        # Success depends only on the states that have an effect.
        self.rows: BoolArray = np.isin(preparations.states, povm.identified) | (
            not self._by_success
        )
        states = preparations.states[self.rows]
        self._weights = povm.ensemble.priors[states] * preparations.weights[self.rows]
        self._truth = self._measurement.truth()[states]

    def __call__(self, outcomes: Sequence[int], real: RealArray, ideal: RealArray) -> float:
        if not self._by_success:
            shift = by_effect(real - ideal, outcomes, self._measurement.effects.count)
            return -float(self._weights @ abs(shift).sum(axis=1))
        return float(self._weights @ (real * self._truth[:, list(outcomes)]).sum(axis=1))


def place(
    povm: StrategyPOVM,
    preparations: Preparations,
    device: Device,
    qubits: QubitsLike | None = None,
    parallel: int = 1,
) -> list[Copy]:
    """The copies of an experiment, on the given qubits or on the best ones."""
    if device.noise is not None:
        check_noisy_width(qubits_for(len(dilate(povm).rows)), device)
    variants = _variants(povm, preparations.circuit, every=device.noise is not None)
    merit = StrategyMerit(povm, preparations)
    return Placer(variants, preparations.angles, merit, device).place(qubits, parallel)


def _variants(povm: StrategyPOVM, preparation: QuantumCircuit, *, every: bool) -> list[Variant]:
    variants: list[Variant] = []
    for gates, outcomes in equivalent_circuits(povm):
        steps, _ = split_measurements(gates)
        busy = [qubit + 1 for _, qubits in steps for qubit in qubits]
        # An ancilla that no gate touches is left out, and spares a qubit and an edge.
        width = max([qubits_for(povm.dim), *busy])
        circuit = QuantumCircuit(width, width, name=f"variant{len(variants)}")
        circuit.compose(preparation, range(preparation.num_qubits), inplace=True)
        circuit.barrier()
        for gate, qubits in steps:
            circuit.append(gate, qubits)
        circuit.measure(range(width), range(width))
        variants.append(Variant(circuit, outcomes[: 2**width]))
        if not every:
            break
    return [v for v in variants if v.circuit.num_qubits == variants[0].circuit.num_qubits]
