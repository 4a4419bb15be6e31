"""A measurement, made ready to run on one backend."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, SupportsFloat

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from .._support import ACCURACY, IntArray, Progress, Report, Table, fixed, warn
from ..circuits import DecodingKey, check_width
from ..devices import QubitsLike, Transpiler, check_noisy_width, finished
from ..quantum_info import (
    POVMLike,
    StatesLike,
    StrategyPOVM,
    effect_store,
    measurement_of,
    qubits_for,
)
from ..results import EXPERIMENT, ExperimentResult, read_measurement
from .analysis import JobResult
from .own_preparations import read_preparations
from .placing import layout_for
from .runnable import Runnable, Settings, plan_of
from .signals import signals_of

# A predicted loss of success from which on a simpler measurement is suggested.
LARGE_LOSS = 0.05


class Experiment(Runnable[ExperimentResult]):
    """Send each state through the measurement's circuit, and compare with the prediction.

    A mixed state is sent as its eigenstates, weighted afterwards. A barrier separates preparation
    from measurement, which is one fixed circuit. On a device that circuit is the shortest found
    for its couplings and the span of the states, and it is placed where the calibration predicts
    the most success. Print the experiment to see what it will cost.

    Args:
        povm: A :class:`POVM` with one effect per state, and perhaps an inconclusive one.
        ensemble: The states to send. By default those that ``povm`` was made for.
        backend: Any ``BackendV2``. By default the ideal Aer simulator.
        shots: For each prepared pure state, on each parallel copy.
        seed: Makes a simulation repeatable. A sampler of your own keeps its own seed.
        qubits: Physical qubits, signal first, or one such tuple per copy. By default the best.
        parallel: How many copies run side by side in the same circuits.
        strategy: What your own effects mean, by the names in :attr:`StrategyPOVM.strategy`, such as
            ``"exclusion"``. By default effect j answers "state j".
        preparations: One circuit for each state, in order or by label. They are run and predicted
            gate for gate. Without them the states are prepared by the fewest gates found.

    Example:
        >>> result = Experiment(optimal_povm(library.trine()), seed=1).run()
        >>> round(result.predicted, 4), result.agrees
        (0.6667, True)
    """

    predicted: float
    """The success probability on an ideal device."""
    predicted_noisy: float | None
    """The success probability under the backend's noise; None for an ideal backend."""
    _weighed: bool
    """Whether ``noise_aware_povm`` chose the measurement."""

    def __init__(
        self,
        povm: POVMLike,
        ensemble: StatesLike | None = None,
        *,
        backend: BackendV2 | None = None,
        shots: SupportsFloat = 4096,
        seed: int | None = None,
        qubits: QubitsLike | None = None,
        parallel: int = 1,
        strategy: str | None = None,
        preparations: Iterable[QuantumCircuit] | Mapping[Any, QuantumCircuit] | None = None,
    ) -> None:
        measurement = read_measurement(povm, ensemble, strategy)
        check_width(measurement.dim)
        settings = Settings.read(backend, shots, seed, parallel)
        device, batches = settings.device, None
        check_noisy_width(qubits_for(measurement.dim), device)
        with Progress("Building the experiment"):
            if preparations is None:
                signals = signals_of(measurement.ensemble)
            else:
                measurement, signals, batches = read_preparations(preparations, measurement)
            settings.check_size(len(signals.states))
            layout = layout_for(
                measurement, signals, Transpiler(device), settings.groups(qubits), batches
            )
            point = settings.point(layout, layout.place(settings.parallel))
        super().__init__(settings.plan([point], EXPERIMENT), settings.seed)
        self.predicted = point.design.strategy_povm.success_probability
        self.predicted_noisy = point.design.success(point.design.after_readout)
        self._weighed = measurement_of(measurement).chosen_for is not None
        if not device.is_aer and (advice := self._advice(gates_only=True)):
            warn(advice)

    @property
    def circuits(self) -> list[QuantumCircuit]:
        """The bound and transpiled circuit of each prepared pure state, in the states' order.

        Without parallel copies, :func:`decode_counts` reads the counts of these very circuits. The
        two readout calibrations of a noisy backend are only in ``pubs``.
        """
        plan, (design, _, batches) = plan_of(self), plan_of(self).points[0]
        by_row = {
            row: circuit.assign_parameters(angles)
            for batch, circuit in zip(batches, plan.circuits, strict=False)
            for row, angles in zip(batch.rows.tolist(), batch.angles, strict=True)
        }
        circuits = [by_row[row] for row in sorted(by_row)]
        if plan.device.is_foreign:
            circuits = finished(circuits, plan.device.backend)
        for circuit in circuits if len(self.qubits) == 1 else ():
            key = DecodingKey(
                design.outcomes[0].tolist(), len(design.strategy_povm), design.strategy_povm.dim
            )
            circuit.metadata = key.as_metadata()
        return circuits

    def decode(self, result: JobResult) -> IntArray:
        """The answer of every single shot, by copy, prepared pure state and shot.

        Use this, and not :func:`decode_counts` with a circuit of your own: an experiment chooses
        among equivalent circuits, whose bit strings mean different answers.

        Args:
            result: What ``job.result()`` returned for this experiment.

        Example:
            >>> experiment = Experiment(optimal_povm(["1", "0"]), shots=3)
            >>> experiment.decode(experiment.submit().result()).tolist()
            [[[0, 0, 0], [1, 1, 1]]]
        """
        sampled, own = plan_of(self).sampled(result), plan_of(self).points[0].design
        design = sampled.contents.designs[0]
        if sampled.contents.kind != EXPERIMENT or not _is_same(
            design.strategy_povm, own.strategy_povm
        ):
            raise ValueError(
                "This result is of another measurement or of other states. Decode it with the "
                "experiment that was sent, or read analyze(result).answer_counts."
            )
        strings = sampled.contents.gathered(
            0, lambda pub: np.array([bits.array[..., 0] for bits in sampled.shots(pub)])
        )
        pairs = zip(design.outcomes.astype(np.int32), strings & (design.shape[2] - 1), strict=True)
        return np.array([answers[shots] for answers, shots in pairs])

    def _advice(self, *, gates_only: bool) -> str | None:
        """What to say if the device is predicted to lose much."""
        design = plan_of(self).points[0].design
        left = design.success(design.before_readout if gates_only else design.after_readout)
        if left is None or self.predicted - left < LARGE_LOSS or self._weighed:
            return None
        if gates_only and measurement_of(design.strategy_povm).abstains:
            return None
        return (
            f"Noise is predicted to lower the success from {self.predicted:.4f} to "
            f"{self.predicted_noisy:.4f}. A simpler measurement may do better: see "
            "noise_aware_povm(povm.ensemble, backend=backend), or cheapest_povm with max_gates."
        )

    def _report_(self) -> Report:
        plan = plan_of(self)
        design, device, rows = plan.points[0].design, plan.device, plan.cost_rows()
        rows.append(("predicted", fixed(self.predicted)))
        if self.predicted_noisy is not None:
            rows.append(("predicted with noise", fixed(self.predicted_noisy)))
        title = (
            f"{measurement_of(design.strategy_povm).strategy.title} experiment for {device.name}"
        )
        return [title, Table((), rows), *filter(None, [self._advice(gates_only=False)])]


def _is_same(first: StrategyPOVM, second: StrategyPOVM) -> bool:
    """Whether two POVMs have the same strategy, states and effects, however those are held."""
    if len({(p.strategy, p.dim, p.outcome_labels) for p in (first, second)}) > 1:
        return False
    distances = (
        abs(first.ensemble.priors - second.ensemble.priors).max(),
        abs(first.ensemble.matrices - second.ensemble.matrices).max(),
        effect_store(first).distance(effect_store(second)),
    )
    return bool(max(distances) <= ACCURACY)
