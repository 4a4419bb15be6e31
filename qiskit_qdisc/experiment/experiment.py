"""A measurement, made ready to run on one backend."""

from __future__ import annotations

from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2

from .._support import (
    Displayed,
    IntArray,
    Progress,
    Report,
    Table,
    counted,
    fixed,
    warn,
    whole_number,
)
from ..circuits import Key, check_width, qubits_for
from ..devices import (
    MAX_EXECUTIONS,
    Device,
    Job,
    QubitsLike,
    Sampler,
    Transpiler,
    check_noisy_width,
    finished,
    read_groups,
)
from ..quantum_info import NOISE_AWARE, POVMLike, StatesLike, measurement_of
from ..results import Design, ExperimentResult
from .analysis import JobResult
from .description import describe
from .intake import read_measurement
from .job_plan import JobPlan, Point, check_size
from .placing import layout_for
from .signals import signals_of

# A predicted loss of success from which on a simpler measurement is suggested.
LARGE_LOSS = 0.05


class Experiment(Displayed):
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

    Example:
        >>> result = Experiment(optimal_povm(library.trine()), seed=1).run()
        >>> round(result.predicted, 4), result.agrees
        (0.6667, True)
    """

    qubits: tuple[tuple[int, ...], ...]
    """The physical qubits, signal first, one tuple per copy. An idle ancilla is left out."""
    shots: int
    """For each prepared pure state, on each parallel copy."""
    predicted: float
    """The success probability on an ideal device."""
    predicted_noisy: float | None
    """The success probability under the backend's noise; None for an ideal backend."""

    _plan: JobPlan
    _seed: int | None

    def __init__(
        self,
        povm: POVMLike,
        ensemble: StatesLike | None = None,
        *,
        backend: BackendV2 | None = None,
        shots: int = 4096,
        seed: int | None = None,
        qubits: QubitsLike | None = None,
        parallel: int = 1,
        strategy: str | None = None,
    ) -> None:
        shots = whole_number(shots, "shots", least=1)
        parallel = whole_number(parallel, "parallel", least=1)
        seed = None if seed is None else whole_number(seed, "seed", least=0)
        measurement = read_measurement(povm, ensemble, strategy)
        check_width(measurement.dim)
        device = Device(backend)
        check_noisy_width(qubits_for(measurement.dim), device)
        calibrated = device.noise is not None or device.is_real_ibm
        with Progress("Building the experiment"):
            signals = signals_of(measurement.ensemble)
            check_size(len(signals.states) + 2 * calibrated, shots, parallel, device)
            groups = (
                None if qubits is None else partial(read_groups, qubits, parallel, device=device)
            )
            layout = layout_for(measurement, signals, Transpiler(device), groups)
            copies = layout.place(parallel)
        settings = {"backend": device.name, "shots": shots, "seed": seed, "calibrated": calibrated}
        design = Design(describe(measurement, signals, copies, **settings))
        self.qubits, self.shots = design.qubits, shots
        self.predicted = design.povm.success_probability
        self.predicted_noisy = design.success(design.after_readout)
        self._plan = JobPlan(
            device, [Point(design, copies, layout.batches)], shots, backend is not None
        )
        if not device.is_aer and (advice := self._advice(gates_only=True)):
            warn(advice)
        self._seed = seed

    @property
    def pubs(self) -> list[SamplerPub]:
        """``SamplerPub`` objects for any V2 sampler. They carry all that :func:`analyze` needs."""
        return self._plan.pubs()

    @property
    def circuits(self) -> list[QuantumCircuit]:
        """The bound and transpiled circuit of each prepared pure state, in the states' order.

        Without parallel copies, :func:`decode_counts` reads the counts of these very circuits. The
        two readout calibrations of a noisy backend are only in ``pubs``.
        """
        plan, (design, _, batches) = self._plan, self._plan.points[0]
        by_row = {
            row: circuit.assign_parameters(angles)
            for batch, circuit in zip(batches, plan.circuits, strict=False)
            for row, angles in zip(batch.rows.tolist(), batch.angles, strict=True)
        }
        circuits = [by_row[row] for row in sorted(by_row)]
        if plan.device.is_foreign:
            circuits = finished(circuits, plan.device.backend)
        for circuit in circuits if len(self.qubits) == 1 else ():
            key = Key(design.outcomes[0].tolist(), len(design.povm), design.povm.dim)
            circuit.metadata = key.as_metadata()
        return circuits

    def submit(self, sampler: Sampler | None = None) -> Job:
        """Check the job, send it, and return it; ``analyze(job.result())`` finishes the work.

        Args:
            sampler: A V2 sampler of your own. By default IBM's for a real IBM backend, Aer for a
                simulator or a fake device, and ``backend.run`` for any other.

        Raises:
            ValueError: If an instruction or the job's size does not fit. Nothing is sent then.
        """
        return self._plan.submit(sampler, self._seed)[0]

    def run(self, sampler: Sampler | None = None) -> ExperimentResult:
        """Submit, wait and analyse. A remote job's id and status are shown on stderr meanwhile.

        Args:
            sampler: As for :meth:`submit`.
        """
        return self._plan.run(sampler, self._seed)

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
        sampled, own = self._plan.sampled(result), self._plan.points[0].design
        design = sampled.contents.designs[0]
        if any(design.data[key] != own.data[key] for key in ("ensemble", "povm")):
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
        design = self._plan.points[0].design
        left = design.success(design.before_readout if gates_only else design.after_readout)
        if (
            left is None
            or self.predicted - left < LARGE_LOSS
            or measurement_of(design.povm).strategy is NOISE_AWARE
        ):
            return None
        if gates_only and measurement_of(design.povm).abstains:
            return None
        return (
            f"Noise is predicted to lower the success from {self.predicted:.4f} to "
            f"{self.predicted_noisy:.4f}. A simpler measurement may do better: see "
            "noise_aware_povm, or cheapest_povm with max_gates."
        )

    def _report_(self) -> Report:
        plan, (design, (copy, *_), _) = self._plan, self._plan.points[0]
        device, prepared, calibrations = plan.device, design.shape[1], 2 * design.calibrated
        longest = max(
            map(copy.circuit, range(len(copy.preparations))), key=QuantumCircuit.num_nonlocal_gates
        )
        entanglers = longest.num_nonlocal_gates()
        others = longest.size() - entanglers - longest.num_clbits
        executions = plan.executions
        over = device.has_ibm_limits and executions > MAX_EXECUTIONS
        rows = [
            *(
                ("" if i else "qubits", ", ".join(map(str, self.qubits[i : i + 5])))
                for i in range(0, len(self.qubits), 5)
            ),
            ("gates per copy", f"{entanglers} two-qubit, {others} single-qubit"),
            (
                "circuits",
                f"{prepared + calibrations}: {counted(prepared, 'pure state')}"
                + f" and {calibrations} readout calibrations" * bool(calibrations),
            ),
            (
                "executions",
                f"{executions:,}, at {counted(self.shots, 'shot')} a circuit"
                + f"; OVER IBM's limit of {MAX_EXECUTIONS:,}" * over,
            ),
        ]
        if device.has_layout and not device.is_foreign:
            rows.append(("estimated device time", f"{plan.device_seconds():.1f} s"))
        rows.append(("predicted", fixed(self.predicted)))
        if self.predicted_noisy is not None:
            rows.append(("predicted with noise", fixed(self.predicted_noisy)))
        title = f"{design.povm.strategy.capitalize()} experiment for {device.name}"
        return [title, Table((), rows), *filter(None, [self._advice(gates_only=False)])]
